//! The DMA reader: the input ring as a stream of chunks.
//!
//! ```text
//! head ──► requests        completions ──► [ FIFO ] ──► [ word to chunks] ──► source
//! ```
//!
//! `N` bytes a clock. Every request is for one aligned burst of 128 bytes, and up to 16 are under
//! way, which covers 15 / `N` µs of latency. A burst that the host has filled only in part is read
//! when nothing else is left, and read again when there is more in it. Such a burst is passed on a
//! byte a clock.

use rust_hdl_core::prelude::*;
use rust_hdl_widgets::prelude::*;

use super::fields::Ring;
use super::fifo::Fifo;
use crate::generic::Number;
use crate::stream::{Chunk, Source};

#[derive(Clone, Copy, Debug, PartialEq, LogicState)]
enum Asking {
    /// `whole` and `page` are catching up with `burst`.
    Settle,
    Decide,
    Ask,
}

#[derive(Default, LogicBlock)]
pub(super) struct Reader<const N: usize> {
    pub(super) clock: Signal<In, Clock>,
    pub(super) reset: Signal<In, Bit>,
    pub(super) running: Signal<In, Bit>,
    pub(super) ring: Signal<In, Ring>,
    /// Bytes that the host has written.
    pub(super) head: Signal<In, Bits<32>>,
    pub(super) request: Source<Bits<64>>,
    pub(super) completion_valid: Signal<In, Bit>,
    pub(super) completion_data: Signal<In, Bits<64>>,
    pub(super) completion_error: Signal<In, Bit>,
    /// Whole chunks are wanted.
    pub(super) wide: Signal<In, Bit>,
    pub(super) source: Source<Chunk>,
    pub(super) fault: Signal<Out, Bit>,
    /// Not running, and no request is under way.
    pub(super) drained: Signal<Out, Bit>,

    asking: DFF<Asking>,
    /// The first burst that has not been asked for whole.
    burst: DFF<Bits<25>>,
    /// Whether the host has filled it, and otherwise how far.
    whole: DFF<Bit>,
    filled: DFF<Bits<7>>,
    page: DFF<Bits<18>>,
    bus_page: DFF<Bits<52>>,
    asked: Signal<Local, Bit>,
    /// Bursts asked for that have not all come, and that have not all been passed on.
    awaited: DFF<Bits<5>>,
    held: DFF<Bits<5>>,

    came: DFF<Bit>,
    came_data: DFF<Bits<64>>,
    came_error: DFF<Bit>,
    came_words: DFF<Bits<4>>,
    answered: Signal<Local, Bit>,
    failed: DFF<Bit>,
    is_drained: DFF<Bit>,
    fifo: Fifo<Bits<64>, 9>,

    /// The place in the burst being passed on. Bytes before `start` were passed on before.
    place: DFF<Bits<7>>,
    start: DFF<Bits<7>>,
    /// The burst ends early, at `stop`. No other is then under way.
    partial: DFF<Bit>,
    stop: DFF<Bits<7>>,
    /// `start` is not 0.
    resumed: DFF<Bit>,
    lanes: Number<7, N>,
    chunked: Signal<Local, Bit>,
    /// The place of the chunk's last byte.
    reach: Signal<Local, Bits<7>>,
    lane: Signal<Local, Bits<6>>,
    front: Signal<Local, Bits<64>>,
    passed: Signal<Local, Bit>,
}

impl<const N: usize> Logic for Reader<N> {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, asking, burst, whole, filled, page, bus_page, awaited, held);
        dff_setup!(self, clock, came, came_data, came_error, came_words, failed, is_drained);
        dff_setup!(self, clock, place, start, partial, stop, resumed);
        clock!(self, clock, fifo);

        // Requests.
        self.whole.d.next = self.head.val().get_bits::<25>(7) != self.burst.q.val();
        self.filled.d.next = self.head.val().get_bits::<7>(0);
        self.page.d.next = self.burst.q.val().get_bits::<18>(5) & self.ring.val().mask;
        self.bus_page.d.next = self.ring.val().base + bit_cast::<52, 18>(self.page.q.val());
        self.request.data.next = (bit_cast::<64, 52>(self.bus_page.q.val()) << 12)
            | (bit_cast::<64, 5>(self.burst.q.val().get_bits::<5>(0)) << 7);
        self.request.valid.next = self.asking.q.val() == Asking::Ask;
        self.asked.next = false;
        match self.asking.q.val() {
            Asking::Settle => self.asking.d.next = Asking::Decide,
            Asking::Decide => {
                if self.running.val() & !self.failed.q.val() & !self.partial.q.val() {
                    if self.whole.q.val() {
                        if !self.held.q.val().get_bit(4) {
                            self.asking.d.next = Asking::Ask;
                        }
                    } else if !self.held.q.val().any() & (self.filled.q.val() != self.start.q.val())
                    {
                        self.partial.d.next = true;
                        self.asking.d.next = Asking::Ask;
                    }
                }
            }
            Asking::Ask => {
                if self.request.ready.val() {
                    self.asked.next = true;
                    self.asking.d.next = Asking::Settle;
                    if !self.partial.q.val() {
                        self.burst.d.next = self.burst.q.val() + 1;
                    }
                }
            }
        }
        if !self.partial.q.val() {
            self.stop.d.next = self.filled.q.val();
        }

        // Completions.
        self.came.d.next = self.completion_valid.val();
        self.came_data.d.next = self.completion_data.val();
        self.came_error.d.next = self.completion_error.val();
        self.fifo.reset.next = self.reset.val();
        self.fifo.data.next = self.came_data.q.val();
        self.fifo.push.next = false;
        self.answered.next = false;
        if self.came.q.val() & self.awaited.q.val().any() {
            self.fifo.push.next = !self.failed.q.val() & !self.came_error.q.val();
            self.answered.next = self.came_words.q.val().all() | self.came_error.q.val();
            self.came_words.d.next = self.came_words.q.val() + 1;
            if self.came_error.q.val() {
                self.came_words.d.next = 0.into();
                self.failed.d.next = true;
            }
        }
        if self.asked.val() & !self.answered.val() {
            self.awaited.d.next = self.awaited.q.val() + 1;
        } else if self.answered.val() & !self.asked.val() {
            self.awaited.d.next = self.awaited.q.val() - 1;
        }
        self.fault.next = self.failed.q.val();
        self.drained.next = self.is_drained.q.val();
        self.is_drained.d.next = !self.running.val()
            & !self.awaited.q.val().any()
            & (self.asking.q.val() != Asking::Ask);

        // Bytes.
        self.lane.next = bit_cast::<6, 3>(self.place.q.val().get_bits::<3>(0)) << 3;
        self.front.next = self.fifo.source.data.val() >> self.lane.val();
        self.source.data.next.bytes =
            self.front.val() & (!bits::<64>(0) >> (bits::<7>(64) - (self.lanes.val() << 3)));
        self.chunked.next = self.wide.val()
            & !self.partial.q.val()
            & !self.resumed.q.val()
            & (self.lanes.val() != 1);
        self.source.data.next.whole = self.chunked.val();
        self.reach.next = self.place.q.val();
        if self.chunked.val() {
            self.reach.next = self.place.q.val() | (self.lanes.val() - 1);
        }
        self.source.valid.next = self.fifo.source.valid.val()
            & (self.place.q.val() >= self.start.q.val())
            & (!self.partial.q.val() | (self.place.q.val() < self.stop.q.val()));
        self.fifo.source.ready.next =
            self.source.ready.val() & self.reach.val().get_bits::<3>(0).all();
        self.passed.next = false;
        if self.fifo.source.valid.val() & self.source.ready.val() {
            self.place.d.next = self.reach.val() + 1;
            self.passed.next = self.reach.val().all();
        }
        if self.passed.val() {
            self.partial.d.next = false;
            self.resumed.d.next = self.partial.q.val();
            self.start.d.next = 0.into();
            if self.partial.q.val() {
                self.start.d.next = self.stop.q.val();
            }
        }
        if self.asked.val() & !self.passed.val() {
            self.held.d.next = self.held.q.val() + 1;
        } else if self.passed.val() & !self.asked.val() {
            self.held.d.next = self.held.q.val() - 1;
        }

        if self.reset.val() {
            self.asking.d.next = Asking::Settle;
            self.burst.d.next = 0.into();
            self.awaited.d.next = 0.into();
            self.held.d.next = 0.into();
            self.came_words.d.next = 0.into();
            self.failed.d.next = false;
            self.place.d.next = 0.into();
            self.start.d.next = 0.into();
            self.partial.d.next = false;
            self.resumed.d.next = false;
        }
    }
}
