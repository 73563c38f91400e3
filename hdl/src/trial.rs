//! A trial end of the input, which lets out the frames that only wait for the next marker.
//!
//! The decoder is told that the input has ended, gives its last records, and is then put back as
//! it was. Only the registers that track the input need putting back, since a trial starts and
//! stops with every pipeline empty.

use rust_hdl_core::prelude::*;
use rust_hdl_widgets::prelude::*;

/// Where a trial stands.
#[derive(Clone, Copy, Debug, Default, PartialEq, LogicStruct)]
pub(crate) struct Trial {
    pub(crate) on: Bit,
    /// The last part of a trial, at least 32 clocks long, in which the input is no longer ended.
    pub(crate) undo: Bit,
}

/// A register that gets its value back at the end of a trial.
#[derive(Default, LogicBlock)]
pub(crate) struct Undoable<T: Synth> {
    pub(crate) clock: Signal<In, Clock>,
    pub(crate) trial: Signal<In, Trial>,
    pub(crate) d: Signal<In, T>,
    pub(crate) q: Signal<Out, T>,
    held: DFF<T>,
    saved: DFF<T>,
}

impl<T: Synth> Logic for Undoable<T> {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, held, saved);
        self.q.next = self.held.q.val();
        self.held.d.next = self.d.val();
        if self.trial.val().undo {
            self.held.d.next = self.saved.q.val();
        }
        if !self.trial.val().on {
            self.saved.d.next = self.held.q.val();
        }
    }
}
