//! Reads the windows' bits from the units in turn, a byte every 2 clocks, and ends the output.
//!
//! The output has every byte whose first bit is in a period that the input reaches.

use rust_hdl_core::prelude::*;
use rust_hdl_widgets::prelude::*;

use super::code::{Convolution, Cursor, Onward};
use super::receiver::Extent;
use crate::generic::{Many, Number};
use crate::stream::{Delay, Queue, Source};
use crate::trial::{Trial, Undoable};

/// A read of a unit that is under way.
#[derive(Clone, Copy, Debug, Default, PartialEq, LogicStruct)]
struct Fetch {
    valid: Bit,
    unit: Bits<3>,
}

#[derive(Default, LogicBlock)]
pub(super) struct Collector<const UNITS: usize> {
    pub(super) clock: Signal<In, Clock>,
    pub(super) reset: Signal<In, Bit>,
    pub(super) code: Signal<In, Convolution>,
    pub(super) trial: Signal<In, Trial>,
    pub(super) long_overlap: Signal<In, Bit>,
    pub(super) extent: Signal<In, Extent>,
    pub(super) filled: Many<Signal<In, Bit>, UNITS>,
    pub(super) address: Signal<Out, Bits<8>>,
    pub(super) data: Many<Signal<In, Bits<8>>, UNITS>,
    pub(super) emptied: Many<Signal<Out, Bit>, UNITS>,
    pub(super) source: Source<Bits<8>>,
    /// The last byte has been taken.
    pub(super) ended: Signal<Out, Bit>,
    units: Number<3, UNITS>,
    /// The first bit of the next byte.
    cursor: Undoable<Cursor>,
    onward: Onward<8>,
    unit: DFF<Bits<3>>,
    /// Which of a unit's two windows is read in this round, and the bytes of it after the next.
    second: DFF<Bits<1>>,
    left: DFF<Bits<7>>,
    place: Signal<Local, Bits<7>>,
    unreached: Signal<Local, Bits<16>>,
    /// The next byte can be read. It is low for a clock after each.
    due: DFF<Bit>,
    past_end: DFF<Bit>,
    sending: Signal<Local, Bit>,
    fetch: Delay<Fetch, 2>,
    queue: Queue<Bits<8>, 4>,
    /// Late enough for the last byte to show in the queue.
    finished: Delay<Bit, 4>,
    drained: DFF<Bit>,
}

impl<const UNITS: usize> Logic for Collector<UNITS> {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, cursor, unit, second, left, due, past_end, drained);
        clock!(self, clock, fetch, queue, finished);
        self.cursor.trial.next = self.trial.val();
        self.onward.rate.next = self.code.val().rate;
        self.onward.from.next = self.cursor.q.val();
        self.unreached.next = self.cursor.q.val().period - self.extent.val().length;
        self.past_end.d.next =
            self.extent.val().ended & !(self.extent.val().begun & self.unreached.val().get_bit(15));
        self.sending.next = self.due.q.val() & !self.past_end.q.val();

        // The bytes of the overlap come first in a unit.
        self.place.next = self.left.q.val() + 8;
        if self.long_overlap.val() {
            self.place.next = self.left.q.val() + 16;
        }
        self.address.next =
            (bit_cast::<8, 1>(self.second.q.val()) << 7) | bit_cast::<8, 7>(self.place.val());
        self.fetch.d.next.valid = self.sending.val();
        self.fetch.d.next.unit = self.unit.q.val();

        self.due.d.next = false;
        self.queue.data.next = 0.into();
        for i in 0..UNITS {
            self.emptied[i].next = false;
            if self.unit.q.val() == i.to_bits::<3>() {
                self.due.d.next = self.filled[i].val() & self.queue.room.val() & !self.due.q.val();
                self.emptied[i].next = self.sending.val() & !self.left.q.val().any();
            }
            if self.fetch.q.val().unit == i.to_bits::<3>() {
                self.queue.data.next = self.data[i].val();
            }
        }
        if self.sending.val() {
            self.cursor.d.next = self.onward.to.val();
            self.left.d.next = self.left.q.val() - 1;
            if !self.left.q.val().any() {
                self.left.d.next = 111.into();
                self.unit.d.next = self.unit.q.val() + 1;
                if self.unit.q.val() == (self.units.val() - 1) {
                    self.unit.d.next = 0.into();
                    self.second.d.next = !self.second.q.val();
                }
            }
        }

        self.queue.reset.next = self.reset.val();
        self.queue.push.next = self.fetch.q.val().valid;
        self.source.data.next = self.queue.source.data.val();
        self.source.valid.next = self.queue.source.valid.val();
        self.queue.source.ready.next = self.source.ready.val();
        self.finished.d.next = self.past_end.q.val();
        self.drained.d.next = self.finished.q.val() & !self.queue.source.valid.val();
        self.ended.next = self.drained.q.val();

        if self.reset.val() | self.trial.val().undo {
            self.unit.d.next = 0.into();
            self.second.d.next = 0.into();
            self.left.d.next = 111.into();
            self.due.d.next = false;
        }
        if self.reset.val() {
            self.cursor.d.next.period = bits::<16>(0) - bit_cast::<16, 3>(self.code.val().phase);
            self.cursor.d.next.bit = 0.into();
        }
    }
}
