//! Stores blocks, and reads them back a codeword at a time, the last codeword first.
//!
//! ```text
//! blocks ──► [ 8 KiB ] ──► [ from the dual basis ] ──► symbols
//! ```
//!
//! A codeword starts at most every 256 clocks, which sets the pace of all that follows: no later
//! stage needs longer, so none has a handshake. Latency: a block, and 7 clocks.

use rust_hdl_core::prelude::*;
use rust_hdl_widgets::prelude::*;

use super::field::FromDual;
use crate::linear::Linear;
use crate::store::{Piece, Store};
use crate::stream::Delay;

/// Where a codeword belongs.
#[derive(Clone, Copy, Debug, Default, PartialEq, LogicStruct)]
pub(super) struct Codeword {
    /// The address of its last symbol.
    pub(super) address: Bits<13>,
    /// No more of its block follow.
    pub(super) closes_block: Bit,
}

#[derive(Default, LogicBlock)]
pub(super) struct Deinterleaver<const N: usize> {
    pub(super) clock: Signal<In, Clock>,
    pub(super) reset: Signal<In, Bit>,
    pub(super) interleave: Signal<In, Bits<4>>,
    pub(super) last_symbol: Signal<In, Bits<8>>,
    pub(super) conventional: Signal<In, Bit>,
    pub(super) block_span: Signal<In, Bits<11>>,
    pub(super) block: Signal<In, Piece>,
    pub(super) block_ends: Signal<In, Bit>,
    /// A symbol comes on the next clock. Low for at least one clock between codewords.
    pub(super) coming: Signal<Out, Bit>,
    pub(super) symbol: Signal<Out, Bits<8>>,
    /// Steady for 256 clocks, from 4 clocks before the codeword's last symbol.
    pub(super) codeword: Signal<Out, Codeword>,
    memory: Store<N, 1>,
    /// Whole blocks with a codeword that has not been started.
    waiting: DFF<Bits<5>>,
    /// The address before the oldest such block.
    base: DFF<Bits<13>>,
    /// Its codewords that have not been started.
    unstarted: DFF<Bits<4>>,
    /// Clocks since a codeword started. It rests at 255.
    elapsed: DFF<Bits<8>>,
    starting: DFF<Bit>,
    reading: DFF<Bit>,
    current: DFF<Codeword>,
    finished: DFF<Codeword>,
    validity: Delay<Bit, 4>,
    basis: Linear<FromDual>,
    converted: DFF<Bits<8>>,
    closing: Signal<Local, Bit>,
}

impl<const N: usize> Logic for Deinterleaver<N> {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, waiting, base, unstarted, elapsed, starting, reading);
        dff_setup!(self, clock, current, finished, converted);
        clock!(self, clock, memory, validity);
        self.memory.piece.next = self.block.val();

        self.closing.next = self.starting.q.val() & (self.unstarted.q.val() == 1);
        if self.block_ends.val() & !self.closing.val() {
            self.waiting.d.next = self.waiting.q.val() + 1;
        } else if self.closing.val() & !self.block_ends.val() {
            self.waiting.d.next = self.waiting.q.val() - 1;
        }

        if !self.elapsed.q.val().all() {
            self.elapsed.d.next = self.elapsed.q.val() + 1;
        }
        self.starting.d.next = self.elapsed.q.val().get_bits::<7>(1).all()
            & self.waiting.q.val().any()
            & !self.starting.q.val();
        self.current.d.next.address =
            self.current.q.val().address + bit_cast::<13, 4>(self.interleave.val());
        if self.reading.q.val() & (self.elapsed.q.val() == self.last_symbol.val()) {
            self.reading.d.next = false;
            self.finished.d.next = self.current.q.val();
        }
        if self.starting.q.val() {
            self.elapsed.d.next = 0.into();
            self.reading.d.next = true;
            self.current.d.next.address =
                self.base.q.val() + bit_cast::<13, 4>(self.unstarted.q.val());
            self.current.d.next.closes_block = self.closing.val();
            self.unstarted.d.next = self.unstarted.q.val() - 1;
        }
        if self.closing.val() {
            self.unstarted.d.next = self.interleave.val();
            self.base.d.next = self.base.q.val() + bit_cast::<13, 11>(self.block_span.val());
        }

        self.memory.address.next = self.current.q.val().address;
        self.basis.argument.next = self.memory.bytes.val().get_bits::<8>(0);
        self.converted.d.next = self.basis.image.val();
        if self.conventional.val() {
            self.converted.d.next = self.memory.bytes.val().get_bits::<8>(0);
        }
        self.validity.d.next = self.reading.q.val();
        self.coming.next = self.validity.q.val();
        self.symbol.next = self.converted.q.val();
        self.codeword.next = self.finished.q.val();

        if self.reset.val() {
            self.waiting.d.next = 0.into();
            self.base.d.next = 0x1FFF.into();
            self.unstarted.d.next = self.interleave.val();
            self.elapsed.d.next = 0xFF.into();
            self.reading.d.next = false;
        }
    }
}
