//! The input of a run, from the ring or from the line, and its end.
//!
//! ```text
//! DMA reader ──┬──► [ slice ] ──► source, and a count of what was taken
//! line ────────┘
//! ```

use rust_hdl_core::prelude::*;
use rust_hdl_widgets::prelude::*;

use super::fields::{Mode, Ring};
use super::line::Line;
use super::reader::Reader;
use crate::generic::Number;
use crate::stream::{Chunk, Slice, Source};

#[derive(Default, LogicBlock)]
pub(crate) struct Intake<const N: usize> {
    pub(crate) clock: Signal<In, Clock>,
    pub(crate) reset: Signal<In, Bit>,
    pub(crate) running: Signal<In, Bit>,
    pub(crate) mode: Signal<In, Mode>,
    pub(crate) ring: Signal<In, Ring>,
    pub(crate) head: Signal<In, Bits<32>>,
    /// The host says that there will be no more input.
    pub(crate) ending: Signal<In, Bit>,
    pub(crate) request: Source<Bits<64>>,
    pub(crate) completion_valid: Signal<In, Bit>,
    pub(crate) completion_data: Signal<In, Bits<64>>,
    pub(crate) completion_error: Signal<In, Bit>,
    pub(crate) line_clock: Signal<In, Clock>,
    pub(crate) line_valid: Signal<In, Bit>,
    pub(crate) line_i: Signal<In, Bit>,
    pub(crate) line_q: Signal<In, Bit>,
    /// Whole chunks are wanted. The line gives single bytes even so.
    pub(crate) wide: Signal<In, Bit>,
    pub(crate) source: Source<Chunk>,
    /// The last byte has been taken.
    pub(crate) ended: Signal<Out, Bit>,
    /// `taken` is about to rise.
    pub(crate) taking: Signal<Out, Bit>,
    pub(crate) taken: Signal<Out, Bits<32>>,
    pub(crate) lost: Signal<Out, Bits<32>>,
    pub(crate) fault: Signal<Out, Bit>,
    pub(crate) drained: Signal<Out, Bit>,
    lanes: Number<32, N>,
    reader: Reader<N>,
    line: Line,
    slice: Slice<Chunk>,
    moved: DFF<Bit>,
    step: DFF<Bits<32>>,
    count: DFF<Bits<32>>,
    ring_empty: DFF<Bit>,
    line_empty: DFF<Bit>,
    /// `ending`, delayed until the two flags above have seen the last of the input.
    ending_for: DFF<Bits<3>>,
    has_ended: DFF<Bit>,
}

impl<const N: usize> Logic for Intake<N> {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, moved, count, ring_empty, line_empty, ending_for, has_ended);
        dff_setup!(self, clock, step);
        clock!(self, clock, reader, line, slice);

        self.reader.reset.next = self.reset.val();
        self.reader.running.next = self.running.val();
        self.reader.ring.next = self.ring.val();
        self.reader.wide.next = self.wide.val();
        self.reader.head.next = self.head.val();
        self.request.data.next = self.reader.request.data.val();
        self.request.valid.next = self.reader.request.valid.val();
        self.reader.request.ready.next = self.request.ready.val();
        self.reader.completion_valid.next = self.completion_valid.val();
        self.reader.completion_data.next = self.completion_data.val();
        self.reader.completion_error.next = self.completion_error.val();
        self.fault.next = self.reader.fault.val();
        self.drained.next = self.reader.drained.val();

        self.line.reset.next = self.reset.val();
        self.line.line_clock.next = self.line_clock.val();
        self.line.line_valid.next = self.line_valid.val();
        self.line.line_i.next = self.line_i.val();
        self.line.line_q.next = self.line_q.val();
        self.line.paired.next = self.mode.val().paired;
        self.line.swapped.next = self.mode.val().swapped;
        self.line.listening.next = self.mode.val().line & !self.ending.val();
        self.lost.next = self.line.lost.val();

        self.slice.reset.next = self.reset.val();
        self.reader.source.ready.next = self.slice.sink.ready.val();
        self.line.source.ready.next = self.slice.sink.ready.val();
        self.slice.sink.data.next = self.reader.source.data.val();
        self.slice.sink.valid.next = self.reader.source.valid.val();
        if self.mode.val().line {
            self.slice.sink.data.next.bytes = bit_cast::<64, 8>(self.line.source.data.val());
            self.slice.sink.data.next.whole = false;
            self.slice.sink.valid.next = self.line.source.valid.val();
        }
        self.source.data.next = self.slice.source.data.val();
        self.source.valid.next = self.slice.source.valid.val();
        self.slice.source.ready.next = self.source.ready.val();

        self.moved.d.next = self.slice.source.valid.val() & self.source.ready.val();
        self.step.d.next = 1.into();
        if self.slice.source.data.val().whole {
            self.step.d.next = self.lanes.val();
        }
        if self.moved.q.val() {
            self.count.d.next = self.count.q.val() + self.step.q.val();
        }
        self.taking.next = self.moved.q.val();
        self.taken.next = self.count.q.val();

        self.ring_empty.d.next = self.count.q.val() == self.head.val();
        self.line_empty.d.next = self.count.q.val().get_bits::<13>(0) == self.line.received.val();
        self.ending_for.d.next =
            (self.ending_for.q.val() << 1) | bit_cast::<3, 1>(self.ending.val().into());
        if self.ending_for.q.val().all()
            & ((self.mode.val().line & self.line_empty.q.val())
                | (!self.mode.val().line & self.ring_empty.q.val()))
        {
            self.has_ended.d.next = true;
        }
        self.ended.next = self.has_ended.q.val();

        if self.reset.val() {
            self.moved.d.next = false;
            self.count.d.next = 0.into();
            self.has_ended.d.next = false;
        }
    }
}
