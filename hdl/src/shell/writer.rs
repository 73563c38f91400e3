//! The DMA writer: words to the output ring, and reports, on one port so that they stay in order.
//!
//! ```text
//! words ──► [ 4 KiB FIFO ] ──┬──► [ slice ] ──► bursts
//! report ────────────────────┘
//! ```
//!
//! A burst starts when all of it is in hand and the host has given credit for it. It runs to the next
//! multiple of 128 bytes, or as far as there are words if they have stopped coming.

use rust_hdl_core::prelude::*;
use rust_hdl_widgets::prelude::*;

use super::fields::Ring;
use super::fifo::Fifo;
use crate::stream::{Slice, Source};

/// A word of a burst.
#[derive(Clone, Copy, Debug, Default, PartialEq, LogicStruct)]
pub(crate) struct Beat {
    pub(crate) data: Bits<64>,
    pub(crate) first: Bit,
    pub(crate) last: Bit,
}

#[derive(Clone, Copy, Debug, PartialEq, LogicState)]
enum Writing {
    Decide,
    Words,
    Report,
    /// The slice still holds a beat. This lasts the two clocks that the next decision needs.
    Finish,
}

#[derive(Default, LogicBlock)]
pub(crate) struct Writer {
    pub(crate) clock: Signal<In, Clock>,
    pub(crate) reset: Signal<In, Bit>,
    pub(crate) running: Signal<In, Bit>,
    pub(crate) ring: Signal<In, Ring>,
    /// The byte count that the ring may be written up to.
    pub(crate) limit: Signal<In, Bits<32>>,
    pub(crate) push: Signal<In, Bit>,
    pub(crate) word: Signal<In, Bits<64>>,
    /// No word has come for a while.
    pub(crate) lull: Signal<In, Bit>,
    /// The FIFO can take only a few more words.
    pub(crate) full: Signal<Out, Bit>,
    /// The FIFO and the ring each have 2 KiB free, which is more than any record.
    pub(crate) room: Signal<Out, Bit>,
    pub(crate) empty: Signal<Out, Bit>,
    pub(crate) written: Signal<Out, Bits<29>>,
    pub(crate) wrote: Signal<Out, Bit>,

    pub(crate) report_page: Signal<In, Bits<52>>,
    pub(crate) report: Signal<In, Bits<64>>,
    pub(crate) report_due: Signal<In, Bit>,
    pub(crate) report_taken: Signal<Out, Bit>,
    pub(crate) interrupt: Signal<Out, Bit>,

    pub(crate) source: Source<Beat>,
    pub(crate) address: Signal<Out, Bits<64>>,
    /// In words.
    pub(crate) length: Signal<Out, Bits<5>>,
    /// Not running, and no burst is under way.
    pub(crate) drained: Signal<Out, Bit>,

    fifo: Fifo<Bits<64>, 9>,
    slice: Slice<Beat>,
    queued: DFF<Bits<29>>,
    sent: DFF<Bits<29>>,

    // One clock behind the counts.
    unclaimed: DFF<Bits<29>>,
    credit: DFF<Bits<29>>,
    waiting: DFF<Bits<10>>,
    to_boundary: DFF<Bits<5>>,
    page: DFF<Bits<18>>,
    // Two clocks behind.
    has_room: DFF<Bit>,
    is_full: DFF<Bit>,
    has_credit: DFF<Bit>,
    has_burst: DFF<Bit>,
    size: DFF<Bits<5>>,
    bus_page: DFF<Bits<52>>,

    writing: DFF<Writing>,
    reporting: DFF<Bit>,
    burst_address: DFF<Bits<64>>,
    burst_length: DFF<Bits<5>>,
    left: DFF<Bits<5>>,
    first: DFF<Bit>,
    reported: DFF<Bit>,
    is_drained: DFF<Bit>,
}

impl Logic for Writer {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, queued, sent, unclaimed, credit, waiting, to_boundary, page);
        dff_setup!(self, clock, has_room, is_full, has_credit, has_burst, size, bus_page);
        dff_setup!(self, clock, writing, reporting, burst_address, burst_length, left, first);
        dff_setup!(self, clock, reported, is_drained);
        clock!(self, clock, fifo, slice);
        self.fifo.reset.next = self.reset.val();
        self.fifo.push.next = self.push.val();
        self.fifo.data.next = self.word.val();
        if self.push.val() {
            self.queued.d.next = self.queued.q.val() + 1;
        }

        self.unclaimed.d.next = self.limit.val().get_bits::<29>(3) - self.queued.q.val();
        self.credit.d.next = self.limit.val().get_bits::<29>(3) - self.sent.q.val();
        self.waiting.d.next =
            self.queued.q.val().get_bits::<10>(0) - self.sent.q.val().get_bits::<10>(0);
        self.to_boundary.d.next =
            bits::<5>(16) - bit_cast::<5, 4>(self.sent.q.val().get_bits::<4>(0));
        self.page.d.next = self.sent.q.val().get_bits::<18>(9) & self.ring.val().mask;

        self.has_room.d.next =
            self.unclaimed.q.val().get_bits::<21>(8).any() & !self.fifo.level.val().get_bit(8);
        self.is_full.d.next = self.fifo.level.val().get_bits::<5>(4).all();
        self.has_credit.d.next = self.credit.q.val().get_bits::<25>(4).any();
        self.has_burst.d.next = true;
        self.size.d.next = self.to_boundary.q.val();
        if self.waiting.q.val() < bit_cast::<10, 5>(self.to_boundary.q.val()) {
            self.has_burst.d.next = self.lull.val() & self.waiting.q.val().any();
            self.size.d.next = self.waiting.q.val().get_bits::<5>(0);
        }
        self.bus_page.d.next = self.ring.val().base + bit_cast::<52, 18>(self.page.q.val());

        self.slice.reset.next = self.reset.val();
        self.slice.sink.valid.next = false;
        self.slice.sink.data.next.data = self.fifo.source.data.val();
        if self.reporting.q.val() {
            self.slice.sink.data.next.data = self.report.val();
        }
        self.slice.sink.data.next.first = self.first.q.val();
        self.slice.sink.data.next.last = self.left.q.val() == 1;
        self.fifo.source.ready.next = false;
        self.wrote.next = false;
        self.report_taken.next = false;
        self.reported.d.next = false;
        match self.writing.q.val() {
            Writing::Decide => {
                self.first.d.next = true;
                self.reporting.d.next = self.report_due.val();
                if self.report_due.val() {
                    self.burst_address.d.next = bit_cast::<64, 52>(self.report_page.val()) << 12;
                    self.burst_length.d.next = 1.into();
                    self.left.d.next = 1.into();
                    if self.running.val() {
                        self.writing.d.next = Writing::Report;
                    }
                } else {
                    self.burst_address.d.next = (bit_cast::<64, 52>(self.bus_page.q.val()) << 12)
                        | (bit_cast::<64, 9>(self.sent.q.val().get_bits::<9>(0)) << 3);
                    self.burst_length.d.next = self.size.q.val();
                    self.left.d.next = self.size.q.val();
                    if self.running.val() & self.has_burst.q.val() & self.has_credit.q.val() {
                        self.writing.d.next = Writing::Words;
                    }
                }
            }
            Writing::Words => {
                // `waiting` counts only words that have reached the FIFO's front by now.
                self.slice.sink.valid.next = true;
                self.fifo.source.ready.next = self.slice.sink.ready.val();
                self.wrote.next = true;
                if self.slice.sink.ready.val() {
                    self.sent.d.next = self.sent.q.val() + 1;
                    self.left.d.next = self.left.q.val() - 1;
                    self.first.d.next = false;
                    if self.left.q.val() == 1 {
                        self.writing.d.next = Writing::Finish;
                    }
                }
            }
            Writing::Report => {
                self.slice.sink.valid.next = true;
                self.report_taken.next = true;
                self.writing.d.next = Writing::Finish;
            }
            Writing::Finish => {
                if !self.slice.source.valid.val() {
                    self.reported.d.next = self.reporting.q.val();
                    self.writing.d.next = Writing::Decide;
                }
            }
        }
        self.is_drained.d.next = !self.running.val() & (self.writing.q.val() == Writing::Decide);

        self.source.data.next = self.slice.source.data.val();
        self.source.valid.next = self.slice.source.valid.val();
        self.slice.source.ready.next = self.source.ready.val();
        self.address.next = self.burst_address.q.val();
        self.length.next = self.burst_length.q.val();
        self.full.next = self.is_full.q.val();
        self.room.next = self.has_room.q.val();
        self.empty.next = !self.waiting.q.val().any();
        self.written.next = self.sent.q.val();
        self.interrupt.next = self.reported.q.val();
        self.drained.next = self.is_drained.q.val();

        if self.reset.val() {
            self.queued.d.next = 0.into();
            self.sent.d.next = 0.into();
            self.writing.d.next = Writing::Decide;
        }
    }
}
