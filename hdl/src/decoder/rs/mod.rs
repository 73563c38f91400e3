//! The Reed-Solomon decoder: from blocks to the errors in them.
//!
//! ```text
//! blocks ─► deinterleaver ─► syndromes ─► key equation ─► root search ─► tally ─► errors
//! ```
//!
//! A codeword takes 256 clocks in each stage, whatever its errors or its fill, and nothing stalls.
//! The tally starts at most 242 clocks after a codeword's last symbol is read, so what the earlier stages
//! hold about that codeword still stands.

mod deinterleaver;
mod field;
mod key_equation;
mod planes;
mod root_search;
mod syndromes;
mod tally;

use rust_hdl_core::prelude::*;

use self::deinterleaver::Deinterleaver;
use self::key_equation::KeyEquation;
use self::root_search::RootSearch;
use self::syndromes::Syndromes;
use self::tally::Tally;
use super::settings::{Settings, Sizes};
use crate::store::Piece;

#[derive(Default, LogicBlock)]
pub(super) struct ReedSolomon<const N: usize> {
    pub(super) clock: Signal<In, Clock>,
    pub(super) reset: Signal<In, Bit>,
    pub(super) settings: Signal<In, Settings>,
    pub(super) sizes: Signal<In, Sizes>,
    pub(super) block: Signal<In, Piece>,
    /// `block` is the last piece of its block.
    pub(super) closing: Signal<In, Bit>,
    /// What to add to each byte of each block, in no useful order.
    pub(super) errors: Signal<Out, Piece>,
    /// High for one clock with a block's `corrections`, after all of its `errors`.
    pub(super) done: Signal<Out, Bit>,
    pub(super) corrections: Signal<Out, Bits<64>>,
    deinterleaver: Deinterleaver<N>,
    syndromes: Syndromes,
    key_equation: KeyEquation,
    root_search: RootSearch,
    tally: Tally,
}

impl<const N: usize> Logic for ReedSolomon<N> {
    #[hdl_gen]
    fn update(&mut self) {
        clock!(self, clock, deinterleaver, syndromes, key_equation, root_search, tally);
        self.deinterleaver.reset.next = self.reset.val();
        self.deinterleaver.interleave.next = self.settings.val().interleave;
        self.deinterleaver.conventional.next = self.settings.val().conventional;
        self.deinterleaver.last_symbol.next = self.sizes.val().last_symbol;
        self.deinterleaver.block_span.next = self.sizes.val().block_span;
        self.deinterleaver.block_ends.next = self.closing.val();
        self.deinterleaver.block.next = self.block.val();

        self.syndromes.coming.next = self.deinterleaver.coming.val();
        self.syndromes.symbol.next = self.deinterleaver.symbol.val();

        self.key_equation.reset.next = self.reset.val();
        self.key_equation.start.next = self.syndromes.done.val();
        self.key_equation.rs239.next = self.settings.val().rs239;
        self.root_search.conventional.next = self.settings.val().conventional;
        self.root_search.load.next = self.key_equation.done.val();
        for i in 0..8 {
            self.key_equation.syndromes[i].next = self.syndromes.planes[i].val();
            self.root_search.polynomials[i].next = self.key_equation.polynomials[i].val();
        }

        self.tally.reset.next = self.reset.val();
        self.tally.interleave.next = self.settings.val().interleave;
        self.tally.last_symbol.next = self.sizes.val().last_symbol;
        self.tally.start.next = self.root_search.starting.val();
        self.tally.codeword.next = self.deinterleaver.codeword.val();
        self.tally.expected.next = self.key_equation.errors.val();
        self.tally.root.next = self.root_search.root.val();
        self.tally.error.next = self.root_search.error.val();
        self.errors.next = self.tally.errors.val();
        self.done.next = self.tally.done.val();
        self.corrections.next = self.tally.corrections.val();
    }
}
