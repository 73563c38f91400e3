//! Runs through a window, and gives the cost of each branch at each step.
//!
//! ```text
//! levels ──► [ 8,192 ] ──► [ depuncture ] ──► [ add ] ──► costs
//!                ▲ cursor
//! ```
//!
//! A step a clock, with no stall: a window starts only when all its levels are stored.
//! Latency: 8 clocks.

use rust_hdl_core::prelude::*;
use rust_hdl_widgets::prelude::*;

use super::code::{self, Convolution, Cursor, Onward, Sent};
use crate::store::{Piece, Store};
use crate::stream::Delay;

/// A step of the trellis.
#[derive(Clone, Copy, Debug, Default, PartialEq, LogicStruct)]
pub(super) struct Step {
    pub(super) valid: Bit,
    /// Valid, and among the last 1,024 of its window, which are traced back.
    pub(super) kept: Bit,
    /// Which symbols it has.
    g1: Bit,
    g2: Bit,
}

/// Looks up what a bit sends. It has no clock.
#[derive(LogicBlock)]
struct Pattern {
    rate: Signal<In, Bits<3>>,
    at: Signal<In, Bits<3>>,
    sent: Signal<Out, Sent>,
    entries: ROM<Sent, 6>,
}

impl Default for Pattern {
    fn default() -> Self {
        Self {
            rate: Signal::default(),
            at: Signal::default(),
            sent: Signal::default(),
            entries: code::sent_table(),
        }
    }
}

impl Logic for Pattern {
    #[hdl_gen]
    fn update(&mut self) {
        self.entries.address.next =
            (bit_cast::<6, 3>(self.rate.val()) << 3) | bit_cast::<6, 3>(self.at.val());
        self.sent.next = self.entries.data.val();
    }
}

#[derive(Default, LogicBlock)]
pub(super) struct Branches<const N: usize> {
    pub(super) clock: Signal<In, Clock>,
    pub(super) reset: Signal<In, Bit>,
    pub(super) code: Signal<In, Convolution>,
    pub(super) long_overlap: Signal<In, Bit>,
    pub(super) piece: Signal<In, Piece>,
    /// Starts a window at `first`, unless `busy`.
    pub(super) start: Signal<In, Bit>,
    pub(super) first: Signal<In, Cursor>,
    pub(super) busy: Signal<Out, Bit>,
    pub(super) step: Signal<Out, Step>,
    /// Byte `2 × G1 + G2` is the cost of a branch that sends those symbols.
    pub(super) costs: Signal<Out, Bits<32>>,
    store: Store<N, N>,
    running: DFF<Bit>,
    /// Steps after this one.
    left: DFF<Bits<11>>,
    cursor: DFF<Cursor>,
    onward: Onward<1>,
    pattern: Pattern,
    address: DFF<Bits<16>>,
    fetched: Delay<Step, 5>,
    costed: Delay<Step, 3>,
    g1: DFF<Bits<5>>,
    g2: DFF<Bits<5>>,
    /// The cost of sending 0, and of sending 1, as each of the symbols.
    g1_costs: [DFF<Bits<5>>; 2],
    g2_costs: [DFF<Bits<5>>; 2],
    sums: [DFF<Bits<5>>; 4],
}

impl<const N: usize> Logic for Branches<N> {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, running, left, cursor, address, g1, g2);
        clock!(self, clock, store, fetched, costed);
        self.busy.next = self.running.q.val() | self.costed.q.val().valid;
        self.onward.rate.next = self.code.val().rate;
        self.onward.from.next = self.cursor.q.val();
        if self.running.q.val() {
            self.cursor.d.next = self.onward.to.val();
            self.left.d.next = self.left.q.val() - 1;
            self.running.d.next = self.left.q.val().any();
        } else {
            self.cursor.d.next = self.first.val();
            self.left.d.next = 1023.into();
            if self.long_overlap.val() {
                self.left.d.next = 1151.into();
            }
            self.running.d.next = self.start.val();
        }
        if self.reset.val() {
            self.running.d.next = false;
        }

        self.pattern.rate.next = self.code.val().rate;
        self.pattern.at.next = self.cursor.q.val().bit;
        self.address.d.next =
            self.cursor.q.val().period + bit_cast::<16, 3>(self.pattern.sent.val().place);
        self.store.piece.next = self.piece.val();
        self.store.address.next = self.address.q.val().get_bits::<13>(0);
        self.fetched.d.next.valid = self.running.q.val();
        self.fetched.d.next.kept = self.running.q.val() & !self.left.q.val().get_bit(10);
        // The last 6 steps have no symbols, which leads the best path to state 0.
        self.fetched.d.next.g1 = self.pattern.sent.val().g1 & (self.left.q.val() > 5);
        self.fetched.d.next.g2 = self.pattern.sent.val().g2 & (self.left.q.val() > 5);

        self.g1.d.next = self.store.bytes.val().get_bits::<5>(0);
        self.g2.d.next = self.store.bytes.val().get_bits::<5>(0);
        if !self.fetched.q.val().g1 {
            self.g1.d.next = 0.into();
        } else if self.fetched.q.val().g2 & self.code.val().g2_first {
            self.g1.d.next = self.store.bytes.val().get_bits::<5>(8);
        }
        if !self.fetched.q.val().g2 {
            self.g2.d.next = 0.into();
        } else if self.fetched.q.val().g1 & !self.code.val().g2_first {
            self.g2.d.next = self.store.bytes.val().get_bits::<5>(8);
        }

        for symbol in 0..2 {
            self.g1_costs[symbol].clock.next = self.clock.val();
            self.g1_costs[symbol].d.next = 0.into();
            if self.g1.q.val().get_bit(4) == (symbol == 1) {
                self.g1_costs[symbol].d.next = self.g1.q.val() & 0xF;
            }
            self.g2_costs[symbol].clock.next = self.clock.val();
            self.g2_costs[symbol].d.next = 0.into();
            if (self.g2.q.val().get_bit(4) ^ self.code.val().g2_inverted) == (symbol == 1) {
                self.g2_costs[symbol].d.next = self.g2.q.val() & 0xF;
            }
        }
        for pair in 0..4 {
            self.sums[pair].clock.next = self.clock.val();
            self.sums[pair].d.next =
                self.g1_costs[pair / 2].q.val() + self.g2_costs[pair % 2].q.val();
        }
        self.costs.next = bit_cast::<32, 5>(self.sums[0].q.val())
            | (bit_cast::<32, 5>(self.sums[1].q.val()) << 8)
            | (bit_cast::<32, 5>(self.sums[2].q.val()) << 16)
            | (bit_cast::<32, 5>(self.sums[3].q.val()) << 24);
        self.costed.d.next = self.fetched.q.val();
        self.step.next = self.costed.q.val();
    }
}
