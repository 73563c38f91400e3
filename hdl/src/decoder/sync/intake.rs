//! Takes bytes while there is room, and pushes the last of them through with padding.
//!
//! ```text
//! bytes ──► [ register ] ──► bytes, then gap + 5 bytes of padding
//! ```
//!
//! The tracker runs a period and 4 bytes behind the input. That much padding brings it to the last
//! byte at which a CADU can start. Latency: 1 clock.

use rust_hdl_core::prelude::*;
use rust_hdl_widgets::prelude::*;

use crate::stream::{Chunk, Sink};

/// A [`Chunk`] on its way to the matcher. Padding comes a byte at a time.
#[derive(Clone, Copy, Debug, Default, PartialEq, LogicStruct)]
pub(super) struct LineChunk {
    pub(super) valid: Bit,
    pub(super) whole: Bit,
    pub(super) bytes: Bits<64>,
    pub(super) padding: Bit,
    /// The last byte of the padding.
    pub(super) last: Bit,
}

#[derive(Default, LogicBlock)]
pub(super) struct Intake {
    pub(super) clock: Signal<In, Clock>,
    pub(super) reset: Signal<In, Bit>,
    pub(super) gap: Signal<In, Bits<12>>,
    pub(super) sink: Sink<Chunk>,
    pub(super) ended: Signal<In, Bit>,
    pub(super) room: Signal<In, Bit>,
    pub(super) taken: Signal<Out, LineChunk>,
    open: DFF<Bit>,
    padding: DFF<Bit>,
    flushed: DFF<Bit>,
    /// Bytes of padding still to send, less one.
    remaining: DFF<Bits<12>>,
    held: DFF<LineChunk>,
}

impl Logic for Intake {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, open, padding, flushed, remaining, held);
        self.open.d.next = self.room.val();
        self.padding.d.next = self.ended.val();
        self.sink.ready.next = self.open.q.val();
        self.taken.next = self.held.q.val();

        self.held.d.next.valid = self.open.q.val() & self.sink.valid.val();
        self.held.d.next.whole = self.sink.data.val().whole & !self.padding.q.val();
        self.held.d.next.bytes = self.sink.data.val().bytes;
        self.held.d.next.padding = self.padding.q.val();
        self.held.d.next.last = self.padding.q.val() & !self.remaining.q.val().any();
        if self.padding.q.val() {
            self.held.d.next.valid = self.open.q.val() & !self.flushed.q.val();
            if self.open.q.val() {
                self.remaining.d.next = self.remaining.q.val() - 1;
                self.flushed.d.next = self.flushed.q.val() | !self.remaining.q.val().any();
            }
        } else {
            self.flushed.d.next = false;
            self.remaining.d.next = self.gap.val() + 4;
        }

        if self.reset.val() {
            self.open.d.next = false;
            self.padding.d.next = false;
        }
    }
}
