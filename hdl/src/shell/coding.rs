//! The setup registers that describe a downlink's coding.
//!
//! A driver that knows only `CODING` must get what that register says, whatever an earlier run
//! left in the others. So a write to `CODING` clears `OPTIONS`, whose bits switch the others on.

use framelock_abi::register::{self as abi, coding, convolution, options};
use rust_hdl_core::prelude::*;

use super::fields::{Shift, shift};
use super::register::{Request, Stored};
use crate::decoder::settings::Settings;
use crate::viterbi::code::Convolution;

/// The attached sync marker (CCSDS 131.0-B, section 9).
const STANDARD_MARKER: u64 = 0x1ACF_FC1D;

/// The `CODING`, `OPTIONS` and `MARKER` registers.
#[derive(LogicBlock)]
pub(super) struct CodingRegisters {
    pub(super) clock: Signal<In, Clock>,
    pub(super) request: Signal<In, Request>,
    pub(super) answer: Signal<Out, Bits<32>>,
    pub(super) settings: Signal<Out, Settings>,
    pub(super) convolved: Signal<Out, Bit>,
    word: Stored,
    more: Stored,
    marker: Stored,
    all: Signal<Local, Bits<32>>,
    standard_marker: Constant<Bits<32>>,
    coding_offset: Constant<Bits<12>>,
    interleave: Shift,
    virtual_fill: Shift,
    gap: Shift,
    randomized: Shift,
    parity: Shift,
    nrzm: Shift,
    skew: Shift,
    skew_odd: Shift,
    rail_inverted: Shift,
    rails_swapped: Shift,
    own_marker: Shift,
    conventional: Shift,
    rs239: Shift,
    viterbi: Shift,
}

impl Default for CodingRegisters {
    fn default() -> Self {
        Self {
            clock: Signal::default(),
            request: Signal::default(),
            answer: Signal::default(),
            settings: Signal::default(),
            convolved: Signal::default(),
            word: Stored::new(abi::CODING),
            more: Stored::new(abi::OPTIONS),
            marker: Stored::new(abi::MARKER),
            all: Signal::default(),
            standard_marker: Constant::new(STANDARD_MARKER.into()),
            coding_offset: Constant::new(abi::CODING.offset.to_bits()),
            interleave: shift(coding::INTERLEAVE, 4),
            virtual_fill: shift(coding::VIRTUAL_FILL, 8),
            gap: shift(coding::GAP, 12),
            randomized: shift(coding::RANDOMIZED, 1),
            parity: shift(coding::PARITY, 1),
            nrzm: shift(coding::NRZM, 2),
            skew: shift(coding::SKEW, 2),
            skew_odd: shift(coding::SKEW_ODD, 1),
            rail_inverted: shift(options::RAIL_INVERTED, 1),
            rails_swapped: shift(options::RAILS_SWAPPED, 1),
            own_marker: shift(options::OWN_MARKER, 1),
            conventional: shift(options::CONVENTIONAL, 1),
            rs239: shift(options::RS239, 1),
            viterbi: shift(options::VITERBI, 1),
        }
    }
}

impl Logic for CodingRegisters {
    #[hdl_gen]
    fn update(&mut self) {
        clock!(self, clock, word, more, marker);
        self.word.request.next = self.request.val();
        self.marker.request.next = self.request.val();
        self.more.request.next = self.request.val();
        self.more.request.next.reset = self.request.val().reset
            | (self.request.val().write
                & !self.request.val().locked
                & (self.request.val().address == self.coding_offset.val()));
        self.answer.next =
            self.word.answer.val() | self.more.answer.val() | self.marker.answer.val();

        self.all.next = self.word.value.val();
        self.settings.next.interleave = self.all.val().get_bits::<4>(self.interleave.val().index());
        self.settings.next.virtual_fill =
            self.all.val().get_bits::<8>(self.virtual_fill.val().index());
        self.settings.next.gap = self.all.val().get_bits::<12>(self.gap.val().index());
        self.settings.next.randomized = self.all.val().get_bit(self.randomized.val().index());
        self.settings.next.parity = self.all.val().get_bit(self.parity.val().index());
        self.settings.next.nrzm = self.all.val().get_bits::<2>(self.nrzm.val().index());
        self.settings.next.skew = self.all.val().get_bits::<2>(self.skew.val().index());
        self.settings.next.skew_odd = self.all.val().get_bit(self.skew_odd.val().index());

        self.all.next = self.more.value.val();
        self.settings.next.rail_inverted = self.all.val().get_bit(self.rail_inverted.val().index());
        self.settings.next.rails_swapped = self.all.val().get_bit(self.rails_swapped.val().index());
        self.settings.next.conventional = self.all.val().get_bit(self.conventional.val().index());
        self.settings.next.rs239 = self.all.val().get_bit(self.rs239.val().index());
        self.settings.next.marker = self.standard_marker.val();
        if self.all.val().get_bit(self.own_marker.val().index()) {
            self.settings.next.marker = self.marker.value.val();
        }
        self.convolved.next = self.all.val().get_bit(self.viterbi.val().index());
    }
}

/// The `CONVOLUTION` register.
#[derive(LogicBlock)]
pub(super) struct ConvolutionRegister {
    pub(super) clock: Signal<In, Clock>,
    pub(super) request: Signal<In, Request>,
    pub(super) answer: Signal<Out, Bits<32>>,
    pub(super) enabled: Signal<In, Bit>,
    pub(super) code: Signal<Out, Convolution>,
    word: Stored,
    all: Signal<Local, Bits<32>>,
    rate: Shift,
    g2_first: Shift,
    g2_inverted: Shift,
    odd_inverted: Shift,
    hard: Shift,
    skew: Shift,
    skew_odd: Shift,
    phase: Shift,
    gain: Shift,
}

impl Default for ConvolutionRegister {
    fn default() -> Self {
        Self {
            clock: Signal::default(),
            request: Signal::default(),
            answer: Signal::default(),
            enabled: Signal::default(),
            code: Signal::default(),
            word: Stored::new(abi::CONVOLUTION),
            all: Signal::default(),
            rate: shift(convolution::RATE, 3),
            g2_first: shift(convolution::G2_FIRST, 1),
            g2_inverted: shift(convolution::G2_INVERTED, 1),
            odd_inverted: shift(convolution::ODD_INVERTED, 1),
            hard: shift(convolution::HARD, 1),
            skew: shift(convolution::SKEW, 2),
            skew_odd: shift(convolution::SKEW_ODD, 1),
            phase: shift(convolution::PHASE, 3),
            gain: shift(convolution::GAIN, 8),
        }
    }
}

impl Logic for ConvolutionRegister {
    #[hdl_gen]
    fn update(&mut self) {
        clock!(self, clock, word);
        self.word.request.next = self.request.val();
        self.answer.next = self.word.answer.val();

        self.all.next = self.word.value.val();
        self.code.next.enabled = self.enabled.val();
        self.code.next.rate = self.all.val().get_bits::<3>(self.rate.val().index());
        self.code.next.g2_first = self.all.val().get_bit(self.g2_first.val().index());
        self.code.next.g2_inverted = self.all.val().get_bit(self.g2_inverted.val().index());
        self.code.next.odd_inverted = self.all.val().get_bit(self.odd_inverted.val().index());
        self.code.next.hard = self.all.val().get_bit(self.hard.val().index());
        self.code.next.skew = self.all.val().get_bits::<2>(self.skew.val().index());
        self.code.next.skew_odd = self.all.val().get_bit(self.skew_odd.val().index());
        self.code.next.phase = self.all.val().get_bits::<3>(self.phase.val().index());
        self.code.next.gain = self.all.val().get_bits::<8>(self.gain.val().index());
    }
}
