//! The downlink decoder: bits in, frame records out.
//!
//! ```text
//!                          ┌─► proposals ─────────────────────────────┐
//! bytes ──► synchronizer ──┤                        ┌─► corrections ──┴─► record
//!                          └─► blocks ─┬─► Reed-Solomon ─► errors ─┐
//!                                      └───────────────────────────┴─► readout ──► frames
//! ```
//!
//! In lock, a period of `P` bytes takes `P + 3` clocks, or 256 for each codeword if that is more.
//! `docs/gateware.md` has the measurements.

pub(crate) mod items;
mod readout;
mod rs;
pub(crate) mod settings;
mod sync;

use rust_hdl_core::prelude::*;
use rust_hdl_widgets::prelude::*;

use self::items::Marker;
use self::readout::Readout;
use self::rs::ReedSolomon;
use self::settings::{Lengths, Settings};
use self::sync::{Proposal, Synchronizer};
use crate::stream::{Delay, Queue, RecordByte, Sink, Source};

/// What is known about a frame, besides its bytes.
#[derive(Clone, Debug, Default, LogicInterface)]
pub(crate) struct Record {
    pub(crate) bit_offset: Signal<Out, Bits<64>>,
    pub(crate) marker: Signal<Out, Marker>,
    /// A byte for each codeword, the first lowest: symbols corrected, or 0xFF if it failed.
    pub(crate) corrections: Signal<Out, Bits<64>>,
}

/// The downlink decoder.
#[derive(Default, LogicBlock)]
pub(crate) struct Decoder {
    pub(crate) clock: Signal<In, Clock>,
    /// Synchronous. One clock is enough.
    pub(crate) reset: Signal<In, Bit>,
    /// Steady from the fall of `reset`.
    pub(crate) settings: Signal<In, Settings>,
    pub(crate) sink: Sink<Bits<8>>,
    /// Rises after the last byte was taken, and stays high until `reset`.
    pub(crate) ended: Signal<In, Bit>,
    /// Each record's frame, without marker or parity. A failed frame has its full length too.
    pub(crate) source: Source<RecordByte>,
    /// Steady whenever `source` is valid, from a frame's first byte to its last.
    pub(crate) record: Record,
    /// The input has ended, and every record has been taken.
    pub(crate) done: Signal<Out, Bit>,
    /// `reset`, stretched until the lengths are right and the pipelines have run empty.
    clearing: DFF<Bit>,
    clearing_clocks: DFF<Bits<5>>,
    held: DFF<Settings>,
    lengths: Lengths,
    synchronizer: Synchronizer,
    proposals: Queue<Proposal, 4>,
    reed_solomon: ReedSolomon,
    /// Never holds more than `proposals` does.
    corrections: Queue<Bits<64>, 4>,
    readout: Readout,
    /// Late enough for the last proposal to show in its queue.
    finished: Delay<Bit, 2>,
    drained: DFF<Bit>,
}

impl Logic for Decoder {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, clearing, clearing_clocks, held, drained);
        clock!(self, clock, lengths, synchronizer, proposals, reed_solomon, corrections, readout);
        clock!(self, clock, finished);
        self.clearing.d.next = self.reset.val() | !self.clearing_clocks.q.val().all();
        if self.reset.val() {
            self.clearing_clocks.d.next = 0.into();
        } else if !self.clearing_clocks.q.val().all() {
            self.clearing_clocks.d.next = self.clearing_clocks.q.val() + 1;
        }
        self.held.d.next = self.settings.val();
        self.lengths.settings.next = self.held.q.val();

        self.synchronizer.reset.next = self.clearing.q.val();
        self.synchronizer.settings.next = self.held.q.val();
        self.synchronizer.block_len.next = self.lengths.block_len.val();
        self.synchronizer.last_phase.next = self.lengths.last_phase.val();
        self.synchronizer.sink.data.next = self.sink.data.val();
        self.synchronizer.sink.valid.next = self.sink.valid.val();
        self.sink.ready.next = self.synchronizer.sink.ready.val() & !self.clearing.q.val();
        self.synchronizer.ended.next = self.ended.val();
        self.synchronizer.proposal_room.next = self.proposals.room.val();
        self.synchronizer.block_room.next = self.readout.room.val();

        self.proposals.reset.next = self.clearing.q.val();
        self.proposals.push.next = self.synchronizer.proposed.val();
        self.proposals.data.next = self.synchronizer.proposal.val();
        self.proposals.source.ready.next = self.readout.retired.val();
        self.record.bit_offset.next = self.proposals.source.data.val().bit_offset;
        self.record.marker.next = self.proposals.source.data.val().marker;

        self.reed_solomon.reset.next = self.clearing.q.val();
        self.reed_solomon.interleave.next = self.held.q.val().interleave;
        self.reed_solomon.last_symbol.next = self.lengths.last_symbol.val();
        self.reed_solomon.block_len.next = self.lengths.block_len.val();
        self.reed_solomon.block.next = self.synchronizer.block.val();
        self.corrections.push.next = self.reed_solomon.done.val();
        if !self.held.q.val().parity {
            self.reed_solomon.block.next.last = false;
            self.corrections.push.next = self.synchronizer.block.val().last;
        }

        self.corrections.reset.next = self.clearing.q.val();
        self.corrections.data.next = self.reed_solomon.corrections.val();
        self.corrections.source.ready.next = self.readout.retired.val();
        self.record.corrections.next = self.corrections.source.data.val();

        self.readout.reset.next = self.clearing.q.val();
        self.readout.parity.next = self.held.q.val().parity;
        self.readout.frame_len.next = self.lengths.frame_len.val();
        self.readout.block_len.next = self.lengths.block_len.val();
        self.readout.block.next = self.synchronizer.block.val();
        self.readout.errors.next = self.reed_solomon.errors.val();
        self.readout.complete.next = self.corrections.source.valid.val();
        self.source.data.next = self.readout.source.data.val();
        self.source.valid.next = self.readout.source.valid.val() & !self.clearing.q.val();
        self.readout.source.ready.next = self.source.ready.val();

        self.finished.d.next = self.synchronizer.finished.val();
        self.drained.d.next =
            self.finished.q.val() & !self.proposals.source.valid.val() & !self.clearing.q.val();
        self.done.next = self.drained.q.val() & !self.clearing.q.val();
    }
}
