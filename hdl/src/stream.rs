//! The one stream interface that blocks speak, and the buffers that go between them.
//!
//! An item moves on each clock at which `valid` and `ready` are both high. A source holds `valid`
//! and `data` until then, and never waits for `ready` before it raises `valid`.

use rust_hdl_core::prelude::*;
use rust_hdl_widgets::prelude::*;

/// The sending end of a stream.
#[derive(Clone, Debug, Default, LogicInterface)]
#[join = "Sink"]
pub(crate) struct Source<T: Synth> {
    pub(crate) data: Signal<Out, T>,
    pub(crate) valid: Signal<Out, Bit>,
    pub(crate) ready: Signal<In, Bit>,
}

/// The receiving end of a stream.
#[derive(Clone, Debug, Default, LogicInterface)]
#[join = "Source"]
pub(crate) struct Sink<T: Synth> {
    pub(crate) data: Signal<In, T>,
    pub(crate) valid: Signal<In, Bit>,
    pub(crate) ready: Signal<Out, Bit>,
}

/// A byte of a record, and whether it ends the record.
#[derive(Clone, Copy, Debug, Default, PartialEq, LogicStruct)]
pub(crate) struct RecordByte {
    pub(crate) value: Bits<8>,
    pub(crate) last: Bit,
}

/// One byte of the input in the lowest lane, or a byte in each of the core's `N` lanes, the first
/// lowest. Whole chunks start at a multiple of `N` bytes into the input.
///
/// Chunks have room for 8 lanes. Synthesis drops those that are not used.
#[derive(Clone, Copy, Debug, Default, PartialEq, LogicStruct)]
pub(crate) struct Chunk {
    pub(crate) bytes: Bits<64>,
    pub(crate) whole: Bit,
}

/// Bytes of a record, the first lowest, and whether they end the record.
#[derive(Clone, Copy, Debug, Default, PartialEq, LogicStruct)]
pub(crate) struct RecordChunk {
    pub(crate) bytes: Bits<64>,
    pub(crate) last: Bit,
}

/// Cuts every timing path through a stream. An item a clock, with one clock of latency.
#[derive(Default, LogicBlock)]
pub(crate) struct Slice<T: Synth> {
    pub(crate) clock: Signal<In, Clock>,
    pub(crate) reset: Signal<In, Bit>,
    pub(crate) sink: Sink<T>,
    pub(crate) source: Source<T>,
    front: DFF<T>,
    front_full: DFF<Bit>,
    /// Catches the item that arrives on the clock at which the output stalls.
    spare: DFF<T>,
    spare_full: DFF<Bit>,
}

impl<T: Synth> Logic for Slice<T> {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, front, front_full, spare, spare_full);
        self.sink.ready.next = !self.spare_full.q.val();
        self.source.data.next = self.front.q.val();
        self.source.valid.next = self.front_full.q.val();

        if !self.spare_full.q.val() {
            self.spare.d.next = self.sink.data.val();
            self.spare_full.d.next = self.sink.valid.val();
        }
        if self.source.ready.val() | !self.front_full.q.val() {
            self.front.d.next = self.sink.data.val();
            if self.spare_full.q.val() {
                self.front.d.next = self.spare.q.val();
            }
            self.front_full.d.next = self.spare_full.q.val() | self.sink.valid.val();
            self.spare_full.d.next = false;
        }

        if self.reset.val() {
            self.front_full.d.next = false;
            self.spare_full.d.next = false;
        }
    }
}

/// A short queue of `2^N` items at the end of a pipeline that cannot stall.
///
/// `room` falls at half full, a clock late. The other half takes what is still in the pipeline.
#[derive(Default, LogicBlock)]
pub(crate) struct Queue<T: Synth, const N: usize> {
    pub(crate) clock: Signal<In, Clock>,
    pub(crate) reset: Signal<In, Bit>,
    pub(crate) push: Signal<In, Bit>,
    pub(crate) data: Signal<In, T>,
    pub(crate) room: Signal<Out, Bit>,
    pub(crate) source: Source<T>,
    memory: RAM<T, N>,
    head: DFF<Bits<N>>,
    tail: DFF<Bits<N>>,
    filled: DFF<Bit>,
    roomy: DFF<Bit>,
    after_head: Signal<Local, Bits<N>>,
    level: Signal<Local, Bits<N>>,
}

impl<T: Synth, const N: usize> Logic for Queue<T, N> {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, head, tail, filled, roomy);
        self.memory.write_clock.next = self.clock.val();
        self.memory.write_address.next = self.tail.q.val();
        self.memory.write_data.next = self.data.val();
        self.memory.write_enable.next = self.push.val();
        if self.push.val() {
            self.tail.d.next = self.tail.q.val() + 1;
        }

        self.after_head.next = self.head.q.val() + 1;
        self.memory.read_clock.next = self.clock.val();
        self.memory.read_address.next = self.head.q.val();
        self.filled.d.next = self.head.q.val() != self.tail.q.val();
        if self.filled.q.val() & self.source.ready.val() {
            self.memory.read_address.next = self.after_head.val();
            self.head.d.next = self.after_head.val();
            self.filled.d.next = self.after_head.val() != self.tail.q.val();
        }
        self.source.data.next = self.memory.read_data.val();
        self.source.valid.next = self.filled.q.val();

        self.level.next = self.tail.q.val() - self.head.q.val();
        for top in (N - 1)..N {
            self.roomy.d.next = !self.level.val().get_bit(top);
        }
        self.room.next = self.roomy.q.val();

        if self.reset.val() {
            self.head.d.next = 0.into();
            self.tail.d.next = 0.into();
            self.filled.d.next = false;
        }
    }
}

/// Carries a value `N` clocks along a pipeline that cannot stall. It has no reset.
#[derive(LogicBlock)]
pub(crate) struct Delay<T: Synth, const N: usize> {
    pub(crate) clock: Signal<In, Clock>,
    pub(crate) d: Signal<In, T>,
    pub(crate) q: Signal<Out, T>,
    stages: [DFF<T>; N],
}

impl<T: Synth, const N: usize> Default for Delay<T, N> {
    fn default() -> Self {
        Self {
            clock: Signal::default(),
            d: Signal::default(),
            q: Signal::default(),
            stages: std::array::from_fn(|_| DFF::default()),
        }
    }
}

impl<T: Synth, const N: usize> Logic for Delay<T, N> {
    #[hdl_gen]
    fn update(&mut self) {
        for i in 0..N {
            self.stages[i].clock.next = self.clock.val();
        }
        self.stages[0].d.next = self.d.val();
        for i in 1..N {
            self.stages[i].d.next = self.stages[i - 1].q.val();
        }
        for last in (N - 1)..N {
            self.q.next = self.stages[last].q.val();
        }
    }
}

/// Stretches a reset by 32 clocks, in which settings settle and pipelines run empty.
#[derive(Default, LogicBlock)]
pub(crate) struct Stretch {
    pub(crate) clock: Signal<In, Clock>,
    pub(crate) d: Signal<In, Bit>,
    pub(crate) q: Signal<Out, Bit>,
    held: DFF<Bit>,
    clocks: DFF<Bits<5>>,
}

impl Logic for Stretch {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, held, clocks);
        self.q.next = self.held.q.val();
        self.held.d.next = self.d.val() | !self.clocks.q.val().all();
        if self.d.val() {
            self.clocks.d.next = 0.into();
        } else if !self.clocks.q.val().all() {
            self.clocks.d.next = self.clocks.q.val() + 1;
        }
    }
}
