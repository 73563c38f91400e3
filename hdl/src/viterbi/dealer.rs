//! Starts each window once its levels are stored, on the units in turn.
//!
//! It lets the input run 2,560 symbols past the start of the next window. With up to 4 units, that
//! overwrites nothing in a store of 8,192 before the oldest window has read it.

use rust_hdl_core::prelude::*;
use rust_hdl_widgets::prelude::*;

use super::code::{self, Convolution, Cursor, Onward, Shape, WINDOW};
use super::receiver::Extent;
use crate::generic::Number;
use crate::trial::{Trial, Undoable};

/// Looks up the shape of a rate's windows, in a clock.
#[derive(LogicBlock)]
struct Shapes {
    clock: Signal<In, Clock>,
    rate: Signal<In, Bits<3>>,
    shape: Signal<Out, Shape>,
    entries: ROM<Shape, 3>,
    held: DFF<Shape>,
}

impl Default for Shapes {
    fn default() -> Self {
        Self {
            clock: Signal::default(),
            rate: Signal::default(),
            shape: Signal::default(),
            entries: code::shape_table(),
            held: DFF::default(),
        }
    }
}

impl Logic for Shapes {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, held);
        self.entries.address.next = self.rate.val();
        self.held.d.next = self.entries.data.val();
        self.shape.next = self.held.q.val();
    }
}

#[derive(Default, LogicBlock)]
pub(super) struct Dealer<const UNITS: usize> {
    pub(super) clock: Signal<In, Clock>,
    pub(super) reset: Signal<In, Bit>,
    pub(super) code: Signal<In, Convolution>,
    pub(super) trial: Signal<In, Trial>,
    pub(super) long_overlap: Signal<Out, Bit>,
    pub(super) stored: Signal<In, Bits<16>>,
    pub(super) extent: Signal<In, Extent>,
    pub(super) room: Signal<Out, Bit>,
    /// The input has ended inside the next window, which needs more zeros after it.
    pub(super) pad: Signal<Out, Bit>,
    /// The unit that takes the next window, and whether it can.
    pub(super) turn: Signal<Out, Bits<3>>,
    pub(super) free: Signal<In, Bit>,
    pub(super) start: Signal<Out, Bit>,
    pub(super) first: Signal<Out, Cursor>,
    pub(super) idle: Signal<Out, Bit>,
    units: Number<3, UNITS>,
    shapes: Shapes,
    /// The first step of the next window.
    cursor: Undoable<Cursor>,
    onward: Onward<WINDOW>,
    /// Levels stored from there on, and the same less the zeros after the end. Both are signed.
    ahead: DFF<Bits<16>>,
    input_ahead: DFF<Bits<16>>,
    complete: DFF<Bit>,
    roomy: DFF<Bit>,
    padding: DFF<Bit>,
    unit: DFF<Bits<3>>,
    /// A start, and the clocks after it in which the flags are out of date.
    starting: DFF<Bits<4>>,
}

impl<const UNITS: usize> Logic for Dealer<UNITS> {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, cursor, ahead, input_ahead, complete, roomy, padding, unit);
        dff_setup!(self, clock, starting);
        clock!(self, clock, shapes);
        self.cursor.trial.next = self.trial.val();
        self.shapes.rate.next = self.code.val().rate;
        self.long_overlap.next = self.shapes.shape.val().long;
        self.onward.rate.next = self.code.val().rate;
        self.onward.from.next = self.cursor.q.val();

        self.ahead.d.next = self.stored.val() - self.cursor.q.val().period;
        self.input_ahead.d.next = self.extent.val().length - self.cursor.q.val().period;
        self.complete.d.next = !self.ahead.q.val().get_bit(15)
            & (self.ahead.q.val() >= self.shapes.shape.val().symbols);
        self.roomy.d.next = self.ahead.q.val() < 2560;
        self.padding.d.next = self.extent.val().ended
            & !self.input_ahead.q.val().get_bit(15)
            & !self.complete.q.val();
        self.room.next = self.roomy.q.val();
        self.pad.next = self.padding.q.val();
        self.idle.next = !self.complete.q.val();

        self.starting.d.next = self.starting.q.val() << 1;
        if self.complete.q.val() & self.free.val() & !self.starting.q.val().any() {
            self.starting.d.next = 1.into();
        }
        self.start.next = self.starting.q.val().get_bit(0);
        self.first.next = self.cursor.q.val();
        self.turn.next = self.unit.q.val();
        if self.starting.q.val().get_bit(0) {
            self.cursor.d.next = self.onward.to.val();
            self.unit.d.next = self.unit.q.val() + 1;
            if self.unit.q.val() == (self.units.val() - 1) {
                self.unit.d.next = 0.into();
            }
        }

        if self.reset.val() | self.trial.val().undo {
            self.unit.d.next = 0.into();
            self.starting.d.next = 0.into();
            self.padding.d.next = false;
        }
        if self.reset.val() {
            self.cursor.d.next.period =
                self.shapes.shape.val().first_period - bit_cast::<16, 3>(self.code.val().phase);
            self.cursor.d.next.bit = self.shapes.shape.val().first_bit;
        }
    }
}
