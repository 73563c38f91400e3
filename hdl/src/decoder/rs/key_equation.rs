//! Solves the key equation by the reformulated inversionless Berlekamp-Massey algorithm
//! (Sarwate and Shanbhag, "High-speed architectures for Reed-Solomon decoders", 2001).
//!
//! ```text
//!   ┌─────────────── δ: 49 symbols ◄── γ·δ[i+1] ⊕ δ[0]·θ[i] ◄──┐
//!   └──► 7 symbols a clock ──► [ × ] ×14 ──────────────────────┤
//!   ┌──►                                                       │
//!   └─────────────── θ: 49 symbols ◄── δ[i+1] or θ[i] ◄────────┘
//! ```
//!
//! The two arrays turn once in a round of 7 clocks. Round 0 only copies the syndromes into θ, which
//! saves a second set of load multiplexers, and 32 rounds follow. Latency: 232 clocks.
//!
//! The syndromes of (255,239) are the middle 16 of those of (255,223). So 8 more copying rounds
//! shift them into place, and 16 rounds follow. That leaves the locator times z⁸, which is just what
//! the root search needs to turn its factor of z^(112 + 32) into this code's z^(120 + 16).

use rust_hdl_core::prelude::*;
use rust_hdl_widgets::prelude::*;

use super::planes::{Gather, Multiply};

/// One plane of δ and θ. Seven symbols leave at the low end on each clock, and seven enter at the top.
#[derive(Default, LogicBlock)]
struct Plane {
    clock: Signal<In, Clock>,
    /// Puts the syndromes in δ, from place 1.
    load: Signal<In, Bit>,
    syndromes: Signal<In, Bits<32>>,
    /// The last clock of a round, when place 7 already holds the next round's δ₀.
    at_end: Signal<In, Bit>,
    beyond_end: Signal<In, Bit>,
    grow: Signal<In, Bit>,
    new_delta: Signal<In, Bits<7>>,
    delta_ahead: Signal<Out, Bits<7>>,
    theta_front: Signal<Out, Bits<7>>,
    delta_all: Signal<Out, Bits<49>>,
    delta: DFF<Bits<49>>,
    theta: DFF<Bits<49>>,
    new_theta: Signal<Local, Bits<7>>,
}

impl Logic for Plane {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, delta, theta);
        self.delta_all.next = self.delta.q.val();
        self.theta_front.next = self.theta.q.val().get_bits::<7>(0);
        if self.at_end.val() {
            self.delta_ahead.next = (bit_cast::<7, 1>(self.beyond_end.val().into()) << 6)
                | bit_cast::<7, 6>(self.delta.q.val().get_bits::<6>(1));
        } else {
            self.delta_ahead.next = self.delta.q.val().get_bits::<7>(1);
        }
        if self.grow.val() {
            self.new_theta.next = self.delta_ahead.val();
        } else {
            self.new_theta.next = self.theta_front.val();
        }
        self.theta.d.next =
            (bit_cast::<49, 7>(self.new_theta.val()) << 42) | (self.theta.q.val() >> 7);
        if self.load.val() {
            self.delta.d.next = bit_cast::<49, 32>(self.syndromes.val()) << 1;
        } else {
            self.delta.d.next =
                (bit_cast::<49, 7>(self.new_delta.val()) << 42) | (self.delta.q.val() >> 7);
        }
    }
}

#[derive(Default, LogicBlock)]
pub(super) struct KeyEquation {
    pub(super) clock: Signal<In, Clock>,
    pub(super) reset: Signal<In, Bit>,
    pub(super) rs239: Signal<In, Bit>,
    /// Takes the syndromes. It must be at least 3 clocks after `done`.
    pub(super) start: Signal<In, Bit>,
    pub(super) syndromes: [Signal<In, Bits<32>>; 8],
    pub(super) done: Signal<Out, Bit>,
    /// With `done`: the evaluator's 16 coefficients, then the locator's 17, lowest first.
    pub(super) polynomials: [Signal<Out, Bits<33>>; 8],
    /// The length of the locator, from `done` to the next `start`. It is 32 if that is more than
    /// the code can correct.
    pub(super) errors: Signal<Out, Bits<6>>,
    planes: [Plane; 8],
    /// One bit for each clock of a round. All are 0 when idle.
    step: DFF<Bits<7>>,
    round: DFF<Bits<6>>,
    copying: DFF<Bit>,
    /// This is the first round of all, and how many more will copy.
    seeding: DFF<Bit>,
    copies: DFF<Bits<4>>,
    too_long: DFF<Bit>,
    finished: DFF<Bit>,
    length: DFF<Bits<6>>,
    /// This round makes the locator longer.
    grow: DFF<Bit>,
    gamma: DFF<Bits<8>>,
    discrepancy: DFF<Bits<8>>,
    by_gamma: Multiply<7>,
    by_discrepancy: Multiply<7>,
    coming: Gather,
}

impl Logic for KeyEquation {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, step, round, copying, finished, length, grow, gamma, discrepancy);
        dff_setup!(self, clock, seeding, copies, too_long);
        clock!(self, clock, by_gamma, by_discrepancy);
        self.by_gamma.factor.next = self.gamma.q.val();
        self.by_discrepancy.factor.next = self.discrepancy.q.val();
        self.done.next = self.finished.q.val();
        self.errors.next = self.length.q.val();
        self.too_long.d.next = self.rs239.val() & (self.length.q.val() > 8);
        if self.too_long.q.val() {
            self.errors.next = 32.into();
        }

        for i in 0..8 {
            self.planes[i].clock.next = self.clock.val();
            self.planes[i].load.next = self.start.val();
            self.planes[i].syndromes.next = self.syndromes[i].val();
            self.planes[i].at_end.next = self.step.q.val().get_bit(6);
            self.planes[i].beyond_end.next = false;
            self.planes[i].grow.next = self.grow.q.val();
            self.by_gamma.symbols[i].next = self.planes[i].delta_ahead.val();
            self.by_discrepancy.symbols[i].next = self.planes[i].theta_front.val();
            self.planes[i].new_delta.next =
                self.by_gamma.products[i].val() ^ self.by_discrepancy.products[i].val();
            self.polynomials[i].next = self.planes[i].delta_all.val().get_bits::<33>(0);
        }
        // The copy takes the first locator, 1, from beyond the end of δ.
        self.planes[0].beyond_end.next = self.seeding.q.val();

        for i in 0..8 {
            self.coming.planes[i].next = self.planes[i].delta_all.val().get_bit(14);
        }
        self.step.d.next = self.step.q.val() << 1;
        self.finished.d.next = false;
        // The multipliers need their factors a clock early. The new δ₀ is then in place 14.
        if self.step.q.val().get_bit(5) & !self.copies.q.val().any() {
            self.discrepancy.d.next = self.coming.symbol.val();
            if self.grow.q.val() & !self.copying.q.val() {
                self.gamma.d.next = self.discrepancy.q.val();
                self.length.d.next = self.round.q.val() - self.length.q.val();
            }
        }
        if self.step.q.val().get_bit(6) {
            self.seeding.d.next = false;
        }
        if self.step.q.val().get_bit(6) & self.copies.q.val().any() {
            self.copies.d.next = self.copies.q.val() - 1;
            self.step.d.next = 1.into();
        } else if self.step.q.val().get_bit(6) {
            self.grow.d.next =
                self.discrepancy.q.val().any() & (self.length.q.val() <= (self.round.q.val() >> 1));
            self.round.d.next = self.round.q.val() + 1;
            self.copying.d.next = false;
            if self.round.q.val().get_bit(5) | (self.round.q.val().get_bit(4) & self.rs239.val()) {
                self.finished.d.next = true;
            } else {
                self.step.d.next = 1.into();
            }
        }
        if self.finished.q.val() | self.reset.val() {
            self.step.d.next = 0.into();
            self.round.d.next = 0.into();
            self.copying.d.next = true;
            self.seeding.d.next = true;
            self.copies.d.next = bit_cast::<4, 1>(self.rs239.val().into()) << 3;
            self.grow.d.next = true;
            self.gamma.d.next = 1.into();
            self.discrepancy.d.next = 0.into();
        } else if self.start.val() {
            self.step.d.next = 1.into();
            self.length.d.next = 0.into();
        }
    }
}
