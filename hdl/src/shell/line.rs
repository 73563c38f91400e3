//! The line input: a demodulator's clock and data, as bytes on the core's clock.
//!
//! ```text
//!      line clock                      │      core clock
//! I, Q ──► [ bits to bytes ] ──► [ 16 bytes ] ──► [ 4 KiB FIFO ] ──► source
//!                  Gray-coded head ────┼──► two flip-flops
//! ```
//!
//! The line cannot wait, and its clock may be missing. So the crossing has no reset and no way
//! back: the core empties it on every clock, and throws the bytes away unless it is listening.

use rust_hdl_core::prelude::*;
use rust_hdl_widgets::prelude::*;

use super::fifo::Fifo;
use crate::stream::Source;

/// The part on the line's clock. A byte is announced three clocks after its last bit.
#[derive(Default, LogicBlock)]
struct Receiver {
    clock: Signal<In, Clock>,
    valid: Signal<In, Bit>,
    i: Signal<In, Bit>,
    q: Signal<In, Bit>,
    /// From the core's clock. They change only between runs.
    paired: Signal<In, Bit>,
    swapped: Signal<In, Bit>,
    write: Signal<Out, Bit>,
    address: Signal<Out, Bits<4>>,
    data: Signal<Out, Bits<8>>,
    head: Signal<Out, Bits<4>>,
    paired_meta: DFF<Bit>,
    paired_synced: DFF<Bit>,
    swapped_meta: DFF<Bit>,
    swapped_synced: DFF<Bit>,
    got: DFF<Bit>,
    got_i: DFF<Bits<1>>,
    got_q: DFF<Bits<1>>,
    with_i: Signal<Local, Bits<8>>,
    with_q: Signal<Local, Bits<8>>,
    shifter: DFF<Bits<8>>,
    count: DFF<Bits<3>>,
    complete: DFF<Bit>,
    written: DFF<Bits<4>>,
    written_gray: DFF<Bits<4>>,
}

impl Logic for Receiver {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, paired_meta, paired_synced, swapped_meta, swapped_synced);
        dff_setup!(self, clock, got, got_i, got_q, shifter, count, complete, written, written_gray);
        self.paired_meta.d.next = self.paired.val();
        self.paired_synced.d.next = self.paired_meta.q.val();
        self.swapped_meta.d.next = self.swapped.val();
        self.swapped_synced.d.next = self.swapped_meta.q.val();
        self.got.d.next = self.valid.val();
        self.got_i.d.next = self.i.val().into();
        self.got_q.d.next = self.q.val().into();

        self.with_i.next = (self.shifter.q.val() << 1) | bit_cast::<8, 1>(self.got_i.q.val());
        self.with_q.next = (self.shifter.q.val() << 1) | bit_cast::<8, 1>(self.got_q.q.val());
        self.complete.d.next = false;
        if self.got.q.val() {
            self.shifter.d.next = self.with_i.val();
            self.count.d.next = self.count.q.val() + 1;
            self.complete.d.next = self.count.q.val().all();
            if self.paired_synced.q.val() {
                self.shifter.d.next =
                    (self.with_i.val() << 1) | bit_cast::<8, 1>(self.got_q.q.val());
                if self.swapped_synced.q.val() {
                    self.shifter.d.next =
                        (self.with_q.val() << 1) | bit_cast::<8, 1>(self.got_i.q.val());
                }
                // The count may be odd after a serial run. Bytes must start with a symbol.
                self.count.d.next = (self.count.q.val() | 1) + 1;
                self.complete.d.next = self.count.q.val().get_bits::<2>(1).all();
            }
        }

        self.write.next = self.complete.q.val();
        self.address.next = self.written.q.val();
        self.data.next = self.shifter.q.val();
        if self.complete.q.val() {
            self.written.d.next = self.written.q.val() + 1;
        }
        self.written_gray.d.next = self.written.q.val() ^ (self.written.q.val() >> 1);
        self.head.next = self.written_gray.q.val();
    }
}

#[derive(Default, LogicBlock)]
pub(super) struct Line {
    pub(super) clock: Signal<In, Clock>,
    pub(super) reset: Signal<In, Bit>,
    pub(super) line_clock: Signal<In, Clock>,
    pub(super) line_valid: Signal<In, Bit>,
    pub(super) line_i: Signal<In, Bit>,
    pub(super) line_q: Signal<In, Bit>,
    pub(super) paired: Signal<In, Bit>,
    pub(super) swapped: Signal<In, Bit>,
    pub(super) listening: Signal<In, Bit>,
    pub(super) source: Source<Bits<8>>,
    /// Bytes put in the FIFO. It stops two clocks after `listening` falls.
    pub(super) received: Signal<Out, Bits<13>>,
    /// Bytes for which the FIFO had no room.
    pub(super) lost: Signal<Out, Bits<32>>,
    receiver: Receiver,
    crossing: RAM<Bits<8>, 4>,
    head_meta: DFF<Bits<4>>,
    head_synced: DFF<Bits<4>>,
    tail: DFF<Bits<4>>,
    tail_code: Signal<Local, Bits<4>>,
    fetched: DFF<Bit>,
    arrived: DFF<Bits<8>>,
    keep: DFF<Bit>,
    lose: DFF<Bit>,
    full: DFF<Bit>,
    kept: DFF<Bits<13>>,
    losses: DFF<Bits<32>>,
    fifo: Fifo<Bits<8>, 12>,
}

impl Logic for Line {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, head_meta, head_synced, tail, fetched, arrived, keep, lose, full);
        dff_setup!(self, clock, kept, losses);
        clock!(self, clock, fifo);
        self.receiver.clock.next = self.line_clock.val();
        self.receiver.valid.next = self.line_valid.val();
        self.receiver.i.next = self.line_i.val();
        self.receiver.q.next = self.line_q.val();
        self.receiver.paired.next = self.paired.val();
        self.receiver.swapped.next = self.swapped.val();
        self.crossing.write_clock.next = self.line_clock.val();
        self.crossing.write_enable.next = self.receiver.write.val();
        self.crossing.write_address.next = self.receiver.address.val();
        self.crossing.write_data.next = self.receiver.data.val();

        self.head_meta.d.next = self.receiver.head.val();
        self.head_synced.d.next = self.head_meta.q.val();
        self.crossing.read_clock.next = self.clock.val();
        self.crossing.read_address.next = self.tail.q.val();
        self.tail_code.next = self.tail.q.val() ^ (self.tail.q.val() >> 1);
        self.fetched.d.next = false;
        if self.tail_code.val() != self.head_synced.q.val() {
            self.tail.d.next = self.tail.q.val() + 1;
            self.fetched.d.next = true;
        }

        self.arrived.d.next = self.crossing.read_data.val();
        self.full.d.next = self.fifo.level.val().get_bits::<8>(4).all();
        self.keep.d.next = self.fetched.q.val() & self.listening.val() & !self.full.q.val();
        self.lose.d.next = self.fetched.q.val() & self.listening.val() & self.full.q.val();
        self.fifo.reset.next = self.reset.val();
        self.fifo.push.next = self.keep.q.val();
        self.fifo.data.next = self.arrived.q.val();
        self.source.data.next = self.fifo.source.data.val();
        self.source.valid.next = self.fifo.source.valid.val();
        self.fifo.source.ready.next = self.source.ready.val();

        self.received.next = self.kept.q.val();
        self.lost.next = self.losses.q.val();
        if self.keep.q.val() {
            self.kept.d.next = self.kept.q.val() + 1;
        }
        if self.lose.q.val() {
            self.losses.d.next = self.losses.q.val() + 1;
        }
        if self.reset.val() {
            self.kept.d.next = 0.into();
            self.losses.d.next = 0.into();
        }
    }
}
