//! Undoes the line code, `N` bytes a clock.
//!
//! ```text
//! bytes ──► [ invert a rail, swap the rails ] ──► [ NRZ-M ] ──► [ delay one rail ] ──► bytes
//! ```
//!
//! Never stalls. Latency: 3 clocks. Bits before the input are 0, so it decodes zeros during the reset.

use rust_hdl_core::prelude::*;
use rust_hdl_widgets::prelude::*;

use super::bit_delay::BitDelay;
use super::intake::LineChunk;
use crate::decoder::settings::Settings;
use crate::trial::Trial;

#[derive(Default, LogicBlock)]
pub(super) struct LineCode<const N: usize> {
    pub(super) clock: Signal<In, Clock>,
    pub(super) reset: Signal<In, Bit>,
    pub(super) settings: Signal<In, Settings>,
    pub(super) trial: Signal<In, Trial>,
    pub(super) coded: Signal<In, LineChunk>,
    pub(super) plain: Signal<Out, LineChunk>,
    upright: Signal<Local, Bits<64>>,
    ordered: DFF<LineChunk>,
    earlier: BitDelay<N>,
    level: DFF<LineChunk>,
    skewed: BitDelay<N>,
    /// The bits that are on the delayed rail.
    rail: Signal<Local, Bits<64>>,
    aligned: DFF<LineChunk>,
}

impl<const N: usize> Logic for LineCode<N> {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, ordered, level, aligned);
        clock!(self, clock, earlier, skewed);
        self.upright.next = self.coded.val().bytes;
        if self.reset.val() {
            self.upright.next = 0.into();
        }
        if self.settings.val().rail_inverted {
            self.upright.next = self.upright.val() ^ 0x5555_5555_5555_5555_u64;
        }
        self.ordered.d.next = self.coded.val();
        self.ordered.d.next.bytes = self.upright.val();
        if self.settings.val().rails_swapped {
            self.ordered.d.next.bytes = ((self.upright.val() & 0x5555_5555_5555_5555_u64) << 1)
                | ((self.upright.val() >> 1) & 0x5555_5555_5555_5555_u64);
        }

        self.earlier.trial.next = self.trial.val();
        self.earlier.places.next = bit_cast::<4, 2>(self.settings.val().nrzm);
        self.earlier.valid.next = self.ordered.q.val().valid | self.reset.val();
        self.earlier.whole.next = self.ordered.q.val().whole;
        self.earlier.bytes.next = self.ordered.q.val().bytes;
        self.level.d.next = self.ordered.q.val();
        if self.settings.val().nrzm.any() {
            self.level.d.next.bytes = self.ordered.q.val().bytes ^ self.earlier.delayed.val();
        }

        self.skewed.trial.next = self.trial.val();
        self.skewed.places.next = bit_cast::<4, 2>(self.settings.val().skew) << 1;
        self.skewed.valid.next = self.level.q.val().valid | self.reset.val();
        self.skewed.whole.next = self.level.q.val().whole;
        self.skewed.bytes.next = self.level.q.val().bytes;
        self.rail.next = 0x5555_5555_5555_5555_u64.into();
        if !self.settings.val().skew_odd {
            self.rail.next = !self.rail.val();
        }
        self.aligned.d.next = self.level.q.val();
        self.aligned.d.next.bytes = (self.level.q.val().bytes & !self.rail.val())
            | (self.skewed.delayed.val() & self.rail.val());
        self.plain.next = self.aligned.q.val();
    }
}
