//! The registers that set a run up. They cannot change while the card is busy.

use framelock_abi::register::mode::{Function, Source};
use framelock_abi::register::{self as abi, coding, interval, mode};
use rust_hdl_core::prelude::*;
use rust_hdl_widgets::prelude::*;

use super::fields::{Mode, Ring, Shift, shift};
use super::register::{Request, Stored};
use crate::decoder::settings::Settings;

/// The two halves of an address.
#[derive(LogicBlock)]
struct Address {
    clock: Signal<In, Clock>,
    request: Signal<In, Request>,
    answer: Signal<Out, Bits<32>>,
    page: Signal<Out, Bits<52>>,
    low: Stored,
    high: Stored,
}

impl Address {
    fn new(low: abi::Register, high: abi::Register) -> Self {
        Self {
            clock: Signal::default(),
            request: Signal::default(),
            answer: Signal::default(),
            page: Signal::default(),
            low: Stored::new(low),
            high: Stored::new(high),
        }
    }
}

impl Logic for Address {
    #[hdl_gen]
    fn update(&mut self) {
        clock!(self, clock, low, high);
        self.low.request.next = self.request.val();
        self.high.request.next = self.request.val();
        self.answer.next = self.low.answer.val() | self.high.answer.val();
        self.page.next = (bit_cast::<52, 32>(self.high.value.val()) << 20)
            | bit_cast::<52, 20>(self.low.value.val().get_bits::<20>(12));
    }
}

/// The `MODE` register.
#[derive(LogicBlock)]
struct ModeRegister {
    clock: Signal<In, Clock>,
    request: Signal<In, Request>,
    answer: Signal<Out, Bits<32>>,
    mode: Signal<Out, Mode>,
    word: Stored,
    decoded: DFF<Mode>,
    job: Signal<Local, Bits<2>>,
    source: Signal<Local, Bits<2>>,
    function_at: Shift,
    correct_at: Shift,
    source_at: Shift,
    downlink: Constant<Bits<2>>,
    cltu_decode: Constant<Bits<2>>,
    bch_encode: Constant<Bits<2>>,
    ring: Constant<Bits<2>>,
    serial: Constant<Bits<2>>,
    q_first: Constant<Bits<2>>,
}

impl Default for ModeRegister {
    fn default() -> Self {
        let value = |value: u64| Constant::new(value.into());
        Self {
            clock: Signal::default(),
            request: Signal::default(),
            answer: Signal::default(),
            mode: Signal::default(),
            word: Stored::new(abi::MODE),
            decoded: DFF::default(),
            job: Signal::default(),
            source: Signal::default(),
            function_at: shift(mode::FUNCTION, 2),
            correct_at: shift(mode::CORRECT, 1),
            source_at: shift(mode::SOURCE, 2),
            downlink: value(Function::Downlink as u64),
            cltu_decode: value(Function::CltuDecode as u64),
            bch_encode: value(Function::BchEncode as u64),
            ring: value(Source::Ring as u64),
            serial: value(Source::Serial as u64),
            q_first: value(Source::Qi as u64),
        }
    }
}

impl Logic for ModeRegister {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, decoded);
        clock!(self, clock, word);
        self.word.request.next = self.request.val();
        self.answer.next = self.word.answer.val();
        self.mode.next = self.decoded.q.val();

        self.job.next = self.word.value.val().get_bits::<2>(self.function_at.val().index());
        self.source.next = self.word.value.val().get_bits::<2>(self.source_at.val().index());
        self.decoded.d.next.downlink = self.job.val() == self.downlink.val();
        self.decoded.d.next.cltu = self.job.val() == self.cltu_decode.val();
        self.decoded.d.next.encode = self.job.val() == self.bch_encode.val();
        self.decoded.d.next.correct = self.word.value.val().get_bit(self.correct_at.val().index());
        self.decoded.d.next.line = self.source.val() != self.ring.val();
        self.decoded.d.next.paired =
            (self.source.val() != self.ring.val()) & (self.source.val() != self.serial.val());
        self.decoded.d.next.swapped = self.source.val() == self.q_first.val();
    }
}

/// The `CODING` register.
#[derive(LogicBlock)]
struct CodingRegister {
    clock: Signal<In, Clock>,
    request: Signal<In, Request>,
    answer: Signal<Out, Bits<32>>,
    settings: Signal<Out, Settings>,
    word: Stored,
    all: Signal<Local, Bits<32>>,
    interleave: Shift,
    virtual_fill: Shift,
    gap: Shift,
    randomized: Shift,
    parity: Shift,
    nrzm: Shift,
    skew: Shift,
    skew_odd: Shift,
}

impl Default for CodingRegister {
    fn default() -> Self {
        Self {
            clock: Signal::default(),
            request: Signal::default(),
            answer: Signal::default(),
            settings: Signal::default(),
            word: Stored::new(abi::CODING),
            all: Signal::default(),
            interleave: shift(coding::INTERLEAVE, 4),
            virtual_fill: shift(coding::VIRTUAL_FILL, 8),
            gap: shift(coding::GAP, 12),
            randomized: shift(coding::RANDOMIZED, 1),
            parity: shift(coding::PARITY, 1),
            nrzm: shift(coding::NRZM, 2),
            skew: shift(coding::SKEW, 2),
            skew_odd: shift(coding::SKEW_ODD, 1),
        }
    }
}

impl Logic for CodingRegister {
    #[hdl_gen]
    fn update(&mut self) {
        clock!(self, clock, word);
        self.word.request.next = self.request.val();
        self.answer.next = self.word.answer.val();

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
    }
}

/// Every setup register.
#[derive(LogicBlock)]
pub(crate) struct Setup {
    pub(crate) clock: Signal<In, Clock>,
    pub(crate) request: Signal<In, Request>,
    pub(crate) answer: Signal<Out, Bits<32>>,
    pub(crate) mode: Signal<Out, Mode>,
    pub(crate) settings: Signal<Out, Settings>,
    pub(crate) interval: Signal<Out, Bits<20>>,
    pub(crate) report_page: Signal<Out, Bits<52>>,
    pub(crate) input_ring: Signal<Out, Ring>,
    pub(crate) output_ring: Signal<Out, Ring>,
    mode_word: ModeRegister,
    coding: CodingRegister,
    report_interval: Stored,
    cycles_at: Shift,
    report: Address,
    input_base: Address,
    input_mask: Stored,
    output_base: Address,
    output_mask: Stored,
}

impl Default for Setup {
    fn default() -> Self {
        Self {
            clock: Signal::default(),
            request: Signal::default(),
            answer: Signal::default(),
            mode: Signal::default(),
            settings: Signal::default(),
            interval: Signal::default(),
            report_page: Signal::default(),
            input_ring: Signal::default(),
            output_ring: Signal::default(),
            mode_word: ModeRegister::default(),
            coding: CodingRegister::default(),
            report_interval: Stored::new(abi::REPORT_INTERVAL),
            cycles_at: shift(interval::CYCLES, 20),
            report: Address::new(abi::REPORT_LOW, abi::REPORT_HIGH),
            input_base: Address::new(abi::INPUT_LOW, abi::INPUT_HIGH),
            input_mask: Stored::new(abi::INPUT_MASK),
            output_base: Address::new(abi::OUTPUT_LOW, abi::OUTPUT_HIGH),
            output_mask: Stored::new(abi::OUTPUT_MASK),
        }
    }
}

impl Logic for Setup {
    #[hdl_gen]
    fn update(&mut self) {
        clock!(self, clock, mode_word, coding, report_interval, report);
        clock!(self, clock, input_base, input_mask, output_base, output_mask);
        self.mode_word.request.next = self.request.val();
        self.coding.request.next = self.request.val();
        self.report_interval.request.next = self.request.val();
        self.report.request.next = self.request.val();
        self.input_base.request.next = self.request.val();
        self.input_mask.request.next = self.request.val();
        self.output_base.request.next = self.request.val();
        self.output_mask.request.next = self.request.val();
        self.answer.next = self.mode_word.answer.val()
            | self.coding.answer.val()
            | self.report_interval.answer.val()
            | self.report.answer.val()
            | self.input_base.answer.val()
            | self.input_mask.answer.val()
            | self.output_base.answer.val()
            | self.output_mask.answer.val();

        self.mode.next = self.mode_word.mode.val();
        self.settings.next = self.coding.settings.val();
        self.interval.next =
            self.report_interval.value.val().get_bits::<20>(self.cycles_at.val().index());
        self.report_page.next = self.report.page.val();
        self.input_ring.next.base = self.input_base.page.val();
        self.input_ring.next.mask = self.input_mask.value.val().get_bits::<18>(12);
        self.output_ring.next.base = self.output_base.page.val();
        self.output_ring.next.mask = self.output_mask.value.val().get_bits::<18>(12);
    }
}
