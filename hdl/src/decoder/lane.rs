//! One lane: corrects each block that it is dealt, and holds the frame until its turn.
//!
//! ```text
//! blocks ─┬─► Reed-Solomon ─┬─► corrections
//!         │                 ▼ errors
//!         └────────────► readout ──► frames
//! ```
//!
//! Blocks and frames move `N` bytes a clock, and Reed-Solomon takes one. Blocks lie end to end in a
//! ring of 8 KiB, each at a multiple of `N`, and at the same addresses in every memory that holds
//! them. So the readout alone decides whether there is room.

use rust_hdl_core::prelude::*;
use rust_hdl_widgets::prelude::*;

use super::items::BlockChunk;
use super::readout::Readout;
use super::rs::ReedSolomon;
use super::settings::{Settings, Sizes};
use crate::generic::Number;
use crate::store::Piece;
use crate::stream::{Queue, RecordChunk, Source};

#[derive(Default, LogicBlock)]
pub(super) struct Lane<const N: usize> {
    pub(super) clock: Signal<In, Clock>,
    pub(super) reset: Signal<In, Bit>,
    pub(super) settings: Signal<In, Settings>,
    pub(super) sizes: Signal<In, Sizes>,
    /// `block` is for this lane.
    pub(super) dealt: Signal<In, Bit>,
    pub(super) block: Signal<In, BlockChunk>,
    pub(super) room: Signal<Out, Bit>,
    pub(super) source: Source<RecordChunk>,
    /// Those of the frame in `source`.
    pub(super) corrections: Signal<Out, Bits<64>>,
    /// High for one clock after a frame's last bytes were taken.
    pub(super) retired: Signal<Out, Bit>,
    lanes: Number<13, N>,
    piece: DFF<Piece>,
    closing: DFF<Bit>,
    reed_solomon: ReedSolomon<N>,
    /// Never holds more than the decoder's queue of proposals does.
    verdicts: Queue<Bits<64>, 5>,
    readout: Readout<N>,
}

impl<const N: usize> Logic for Lane<N> {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, piece, closing);
        clock!(self, clock, reed_solomon, verdicts, readout);
        self.piece.d.next.valid = self.dealt.val() & self.block.val().valid;
        self.piece.d.next.whole = true;
        self.piece.d.next.bytes = self.block.val().bytes;
        self.closing.d.next = self.dealt.val() & self.block.val().last;
        if self.piece.q.val().valid {
            self.piece.d.next.address = self.piece.q.val().address + self.lanes.val();
        }
        if self.reset.val() {
            self.piece.d.next.address = 0.into();
        }

        self.reed_solomon.reset.next = self.reset.val();
        self.reed_solomon.settings.next = self.settings.val();
        self.reed_solomon.sizes.next = self.sizes.val();
        self.reed_solomon.block.next = self.piece.q.val();
        self.reed_solomon.closing.next = self.closing.q.val() & self.settings.val().parity;

        self.verdicts.reset.next = self.reset.val();
        self.verdicts.push.next =
            self.reed_solomon.done.val() | (self.closing.q.val() & !self.settings.val().parity);
        self.verdicts.data.next = self.reed_solomon.corrections.val();
        self.verdicts.source.ready.next = self.readout.retired.val();
        self.corrections.next = self.verdicts.source.data.val();

        self.readout.reset.next = self.reset.val();
        self.readout.parity.next = self.settings.val().parity;
        self.readout.sizes.next = self.sizes.val();
        self.readout.block.next = self.piece.q.val();
        self.readout.errors.next = self.reed_solomon.errors.val();
        self.readout.complete.next = self.verdicts.source.valid.val();
        self.source.data.next = self.readout.source.data.val();
        self.source.valid.next = self.readout.source.valid.val();
        self.readout.source.ready.next = self.source.ready.val();
        self.room.next = self.readout.room.val();
        self.retired.next = self.readout.retired.val();
    }
}
