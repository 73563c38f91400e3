//! The downlink decoder: bits in, frame records out, `N` bytes a clock.
//!
//! ```text
//!                          ┌─► proposals ──────────────────────┬─► record
//! bytes ──► synchronizer ──┤             ┌─► lane 0 ───┐       │ corrections
//!                          └─► blocks ───┼─► …         ├───────┴─► frames
//!                                in turn └─► lane N−1 ─┘ in turn
//! ```
//!
//! `docs/gateware.md` has the clocks that a frame takes.

pub(crate) mod items;
mod lane;
mod readout;
mod rs;
pub(crate) mod settings;
mod sync;

use rust_hdl_core::prelude::*;
use rust_hdl_widgets::prelude::*;

use self::items::Marker;
use self::lane::Lane;
use self::settings::{Lengths, Settings};
use self::sync::{Proposal, Synchronizer};
use crate::generic::{Many, Number};
use crate::stream::{Chunk, Delay, Queue, RecordChunk, Sink, Source, Stretch};
use crate::trial::Trial;

/// What is known about a frame, besides its bytes.
#[derive(Clone, Debug, Default, LogicInterface)]
pub(crate) struct Record {
    pub(crate) bit_offset: Signal<Out, Bits<56>>,
    pub(crate) marker: Signal<Out, Marker>,
    /// A byte for each codeword, the first lowest: symbols corrected, or 0xFF if it failed. They
    /// come a clock after the rest.
    pub(crate) corrections: Signal<Out, Bits<64>>,
}

/// The downlink decoder.
#[derive(Default, LogicBlock)]
pub(crate) struct Decoder<const N: usize> {
    pub(crate) clock: Signal<In, Clock>,
    /// Synchronous. One clock is enough.
    pub(crate) reset: Signal<In, Bit>,
    /// Steady from the fall of `reset`.
    pub(crate) settings: Signal<In, Settings>,
    pub(crate) trial: Signal<In, Trial>,
    pub(crate) sink: Sink<Chunk>,
    /// Rises after the last byte was taken, and stays high until `reset` or the end of a trial.
    pub(crate) ended: Signal<In, Bit>,
    /// Each record's frame, without marker or parity. A failed frame has its full length too.
    pub(crate) source: Source<RecordChunk>,
    /// Steady whenever `source` is valid, from a frame's first byte to its last.
    pub(crate) record: Record,
    /// If this holds for 32 clocks without input, the input so far has given all that it will.
    pub(crate) idle: Signal<Out, Bit>,
    /// The input has ended, and every record has been taken.
    pub(crate) done: Signal<Out, Bit>,
    count: Number<4, N>,
    clearing: Stretch,
    held: DFF<Settings>,
    lengths: Lengths<N>,
    synchronizer: Synchronizer<N>,
    proposals: Queue<Proposal, 5>,
    lanes: Many<Lane<N>, N>,
    /// The lanes that take the next block, and that give the next frame.
    dealing: DFF<Bits<4>>,
    serving: DFF<Bits<4>>,
    roomy: DFF<Bit>,
    retired: Signal<Local, Bit>,
    all_roomy: Signal<Local, Bit>,
    frame: Signal<Local, RecordChunk>,
    corrections: DFF<Bits<64>>,
    /// Late enough for the last proposal to show in its queue.
    finished: Delay<Bit, 2>,
    drained: DFF<Bit>,
    is_idle: DFF<Bit>,
}

impl<const N: usize> Logic for Decoder<N> {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, held, dealing, serving, roomy);
        dff_setup!(self, clock, corrections, drained, is_idle);
        clock!(self, clock, clearing, lengths, synchronizer, proposals, finished);
        self.clearing.d.next = self.reset.val();
        self.held.d.next = self.settings.val();
        self.lengths.settings.next = self.held.q.val();

        self.synchronizer.reset.next = self.clearing.q.val();
        self.synchronizer.settings.next = self.held.q.val();
        self.synchronizer.sizes.next = self.lengths.sizes.val();
        self.synchronizer.trial.next = self.trial.val();
        self.synchronizer.sink.data.next = self.sink.data.val();
        self.synchronizer.sink.valid.next = self.sink.valid.val();
        self.sink.ready.next = self.synchronizer.sink.ready.val() & !self.clearing.q.val();
        self.synchronizer.ended.next = self.ended.val();
        self.synchronizer.proposal_room.next = self.proposals.room.val();
        self.synchronizer.block_room.next = self.roomy.q.val();

        self.all_roomy.next = true;
        self.retired.next = false;
        self.frame.next = self.lanes[0].source.data.val();
        self.source.valid.next = false;
        self.corrections.d.next = self.lanes[0].corrections.val();
        for i in 0..N {
            self.lanes[i].clock.next = self.clock.val();
            self.lanes[i].reset.next = self.clearing.q.val();
            self.lanes[i].settings.next = self.held.q.val();
            self.lanes[i].sizes.next = self.lengths.sizes.val();
            self.lanes[i].dealt.next = self.dealing.q.val() == i.to_bits::<4>();
            self.lanes[i].block.next = self.synchronizer.block.val();
            self.all_roomy.next = self.all_roomy.val() & self.lanes[i].room.val();
            self.retired.next = self.retired.val() | self.lanes[i].retired.val();
            self.lanes[i].source.ready.next = false;
            if self.serving.q.val() == i.to_bits::<4>() {
                self.lanes[i].source.ready.next = self.source.ready.val();
                self.frame.next = self.lanes[i].source.data.val();
                self.source.valid.next = self.lanes[i].source.valid.val() & !self.clearing.q.val();
                self.corrections.d.next = self.lanes[i].corrections.val();
            }
        }
        self.roomy.d.next = self.all_roomy.val();
        self.source.data.next = self.frame.val();
        if self.frame.val().last {
            self.source.data.next.bytes = self.frame.val().bytes & self.lengths.tail_mask.val();
        }
        if self.synchronizer.block.val().last {
            self.dealing.d.next = (self.dealing.q.val() + 1) & (self.count.val() - 1);
        }
        if self.retired.val() {
            self.serving.d.next = (self.serving.q.val() + 1) & (self.count.val() - 1);
        }
        if self.clearing.q.val() {
            self.dealing.d.next = 0.into();
            self.serving.d.next = 0.into();
        }

        self.proposals.reset.next = self.clearing.q.val();
        self.proposals.push.next = self.synchronizer.proposed.val();
        self.proposals.data.next = self.synchronizer.proposal.val();
        self.proposals.source.ready.next = self.retired.val();
        self.record.bit_offset.next = self.proposals.source.data.val().bit_offset;
        self.record.marker.next = self.proposals.source.data.val().marker;
        self.record.corrections.next = self.corrections.q.val();

        self.finished.d.next = self.synchronizer.finished.val();
        self.drained.d.next =
            self.finished.q.val() & !self.proposals.source.valid.val() & !self.clearing.q.val();
        self.done.next = self.drained.q.val() & !self.clearing.q.val();
        self.is_idle.d.next = self.synchronizer.idle.val()
            & !self.proposals.source.valid.val()
            & !self.clearing.q.val();
        self.idle.next = self.is_idle.q.val();
    }
}
