//! Chien's search and Forney's formula, a position a clock, from a codeword's last symbol back.
//!
//! ```text
//!                                    ┌─► Λ even = Λ odd ──────────► root
//! Λ, Ω ──► [ × β^-i ] ×33 ──► sums ──┤
//!                                    └─► exp(log Ω - log Λ odd) ──► error, as it is sent
//! ```
//!
//! Going backwards, the search starts at z = 1 whatever the virtual fill, and simply stops before
//! the fill. Latency: 7 clocks from `load` to the first position.

use rust_hdl_core::prelude::*;
use rust_hdl_widgets::prelude::*;

use super::field::{self, FIRST_ROOT, ORDER, beta};
use super::planes::{Factors, Gather, Scale};
use crate::stream::Delay;

/// What takes each term from one position to the one before it.
struct Steps;

impl Factors for Steps {
    /// The key equation gives the high half of Λ·S, so Forney's formula has a factor of
    /// z^(112 + 32). The evaluator's terms carry it.
    fn log(term: usize) -> usize {
        let power = term.checked_sub(16).unwrap_or(term + FIRST_ROOT + 32);
        ORDER - beta(power)
    }
}

/// Divides symbols by way of their logarithms, in 4 clocks. Neither may be 0.
#[derive(LogicBlock)]
struct Divider {
    clock: Signal<In, Clock>,
    dividend: Signal<In, Bits<8>>,
    divisor: Signal<In, Bits<8>>,
    /// The quotient is in the conventional basis, not the dual one.
    conventional: Signal<In, Bit>,
    quotient: Signal<Out, Bits<8>>,
    logs: SyncROM<Bits<8>, 8>,
    inverse_logs: SyncROM<Bits<8>, 8>,
    powers: SyncROM<Bits<8>, 10>,
    dividend_log: DFF<Bits<8>>,
    divisor_log: DFF<Bits<8>>,
    quotient_log: DFF<Bits<9>>,
}

impl Default for Divider {
    fn default() -> Self {
        let logs: Vec<usize> = (0..=u8::MAX).map(field::log).collect();
        let powers: Vec<u8> = (0..512).map(|log| field::scale(1, log)).collect();
        let in_both_bases = powers.iter().copied().map(field::to_dual).chain(powers.clone());
        Self {
            clock: Signal::default(),
            dividend: Signal::default(),
            divisor: Signal::default(),
            conventional: Signal::default(),
            quotient: Signal::default(),
            logs: logs.iter().map(|log| log.to_bits()).into(),
            inverse_logs: logs.iter().map(|log| (ORDER - log).to_bits()).into(),
            powers: in_both_bases.map(|power| power.to_bits()).into(),
            dividend_log: DFF::default(),
            divisor_log: DFF::default(),
            quotient_log: DFF::default(),
        }
    }
}

impl Logic for Divider {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, dividend_log, divisor_log, quotient_log);
        clock!(self, clock, logs, inverse_logs, powers);
        self.logs.address.next = self.dividend.val();
        self.inverse_logs.address.next = self.divisor.val();
        self.dividend_log.d.next = self.logs.data.val();
        self.divisor_log.d.next = self.inverse_logs.data.val();
        self.quotient_log.d.next = bit_cast::<9, 8>(self.dividend_log.q.val())
            + bit_cast::<9, 8>(self.divisor_log.q.val());
        self.powers.address.next = bit_cast::<10, 9>(self.quotient_log.q.val())
            | (bit_cast::<10, 1>(self.conventional.val().into()) << 9);
        self.quotient.next = self.powers.data.val();
    }
}

#[derive(Default, LogicBlock)]
pub(super) struct RootSearch {
    pub(super) clock: Signal<In, Clock>,
    pub(super) conventional: Signal<In, Bit>,
    pub(super) load: Signal<In, Bit>,
    pub(super) polynomials: [Signal<In, Bits<33>>; 8],
    /// The result for a codeword's last symbol comes on the next clock.
    pub(super) starting: Signal<Out, Bit>,
    pub(super) root: Signal<Out, Bit>,
    /// 0 except at a root.
    pub(super) error: Signal<Out, Bits<8>>,
    terms: [DFF<Bits<33>>; 8],
    scale: Scale<Steps, 33>,
    evaluator_sum: Gather,
    even_sum: Gather,
    odd_sum: Gather,
    evaluator: DFF<Bits<8>>,
    even: DFF<Bits<8>>,
    odd: DFF<Bits<8>>,
    divider: Divider,
    loaded: Delay<Bit, 6>,
    vanishes: Delay<Bit, 4>,
    found: DFF<Bit>,
    value: DFF<Bits<8>>,
}

impl Logic for RootSearch {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, evaluator, even, odd, found, value);
        clock!(self, clock, divider, loaded, vanishes);
        for i in 0..8 {
            self.terms[i].clock.next = self.clock.val();
            self.scale.symbols[i].next = self.terms[i].q.val();
            if self.load.val() {
                self.terms[i].d.next = self.polynomials[i].val();
            } else {
                self.terms[i].d.next = self.scale.products[i].val();
            }
            self.evaluator_sum.planes[i].next = self.terms[i].q.val().get_bits::<16>(0).xor();
            self.even_sum.planes[i].next =
                (self.terms[i].q.val().get_bits::<17>(16) & 0x1_5555).xor();
            self.odd_sum.planes[i].next =
                (self.terms[i].q.val().get_bits::<17>(16) & 0x0_AAAA).xor();
        }
        self.evaluator.d.next = self.evaluator_sum.symbol.val();
        self.even.d.next = self.even_sum.symbol.val();
        self.odd.d.next = self.odd_sum.symbol.val();

        self.divider.conventional.next = self.conventional.val();
        self.divider.dividend.next = self.evaluator.q.val();
        self.divider.divisor.next = self.odd.q.val();
        self.vanishes.d.next = self.even.q.val() == self.odd.q.val();
        self.found.d.next = self.vanishes.q.val();
        self.value.d.next = 0.into();
        if self.vanishes.q.val() {
            self.value.d.next = self.divider.quotient.val();
        }

        self.loaded.d.next = self.load.val();
        self.starting.next = self.loaded.q.val();
        self.root.next = self.found.q.val();
        self.error.next = self.value.q.val();
    }
}
