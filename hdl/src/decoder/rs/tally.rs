//! Gives each error value its address, and decides whether each codeword was corrected.
//!
//! A codeword is corrected if its locator has as many roots, among the symbols that were sent, as
//! its length. That refuses a root in the virtual fill and a repeated root. It also refuses a
//! length of 17 to 32, since the 17 terms searched vanish at 16 places at most, or at all 48 or more.

use rust_hdl_core::prelude::*;
use rust_hdl_widgets::prelude::*;

use super::deinterleaver::Codeword;
use crate::store::Piece;

#[derive(Default, LogicBlock)]
pub(super) struct Tally {
    pub(super) clock: Signal<In, Clock>,
    pub(super) reset: Signal<In, Bit>,
    pub(super) interleave: Signal<In, Bits<4>>,
    pub(super) last_symbol: Signal<In, Bits<8>>,
    /// Takes `codeword` and `expected`. Its positions follow from the next clock.
    pub(super) start: Signal<In, Bit>,
    pub(super) codeword: Signal<In, Codeword>,
    pub(super) expected: Signal<In, Bits<6>>,
    pub(super) root: Signal<In, Bit>,
    pub(super) error: Signal<In, Bits<8>>,
    pub(super) errors: Signal<Out, Piece>,
    /// High for one clock with a block's `corrections`, after all of its `errors`.
    pub(super) done: Signal<Out, Bit>,
    pub(super) corrections: Signal<Out, Bits<64>>,
    searching: DFF<Bit>,
    current: DFF<Codeword>,
    remaining: DFF<Bits<8>>,
    length: DFF<Bits<6>>,
    roots: DFF<Bits<8>>,
    searched: DFF<Bit>,
    closed: DFF<Bit>,
    verdicts: DFF<Bits<64>>,
    verdict: Signal<Local, Bits<8>>,
}

impl Logic for Tally {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, searching, current, remaining, length, roots);
        dff_setup!(self, clock, searched, closed, verdicts);
        self.errors.next.valid = self.searching.q.val();
        self.errors.next.address = self.current.q.val().address;
        self.errors.next.bytes = bit_cast::<64, 8>(self.error.val());
        self.errors.next.whole = false;
        self.done.next = self.closed.q.val();
        self.corrections.next = self.verdicts.q.val();

        self.current.d.next.address =
            self.current.q.val().address - bit_cast::<13, 4>(self.interleave.val());
        self.remaining.d.next = self.remaining.q.val() - 1;
        if self.root.val() {
            self.roots.d.next = self.roots.q.val() + 1;
        }
        self.searching.d.next = self.searching.q.val() & self.remaining.q.val().any();
        self.searched.d.next = self.searching.q.val() & !self.remaining.q.val().any();
        if self.start.val() {
            self.searching.d.next = true;
            self.current.d.next = self.codeword.val();
            self.remaining.d.next = self.last_symbol.val();
            self.length.d.next = self.expected.val();
            self.roots.d.next = 0.into();
        }

        self.verdict.next = 0xFF.into();
        if self.roots.q.val() == bit_cast::<8, 6>(self.length.q.val()) {
            self.verdict.next = self.roots.q.val();
        }
        self.closed.d.next = self.searched.q.val() & self.current.q.val().closes_block;
        if self.searched.q.val() {
            self.verdicts.d.next =
                (self.verdicts.q.val() << 8) | bit_cast::<64, 8>(self.verdict.val());
        }
        if self.closed.q.val() | self.reset.val() {
            self.verdicts.d.next = 0.into();
        }

        if self.reset.val() {
            self.searching.d.next = false;
        }
    }
}
