//! Lays a stream out in a ring, as pieces for a store.

use rust_hdl_core::prelude::*;
use rust_hdl_widgets::prelude::*;

use super::intake::LineChunk;
use crate::generic::Number;
use crate::store::Piece;
use crate::trial::{Trial, Undoable};

/// `piece` follows `line` on the same clock, from address 0. Padding is counted but not stored, so
/// that a trial overwrites nothing that is still needed.
#[derive(Default, LogicBlock)]
pub(super) struct Recorder<const N: usize> {
    pub(super) clock: Signal<In, Clock>,
    pub(super) reset: Signal<In, Bit>,
    pub(super) trial: Signal<In, Trial>,
    pub(super) line: Signal<In, LineChunk>,
    pub(super) piece: Signal<Out, Piece>,
    lanes: Number<13, N>,
    step: Signal<Local, Bits<13>>,
    address: Undoable<Bits<13>>,
}

impl<const N: usize> Logic for Recorder<N> {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, address);
        self.address.trial.next = self.trial.val();
        self.piece.next.valid = self.line.val().valid & !self.line.val().padding;
        self.piece.next.whole = self.line.val().whole;
        self.piece.next.address = self.address.q.val();
        self.piece.next.bytes = self.line.val().bytes;

        self.step.next = 1.into();
        if self.line.val().whole {
            self.step.next = self.lanes.val();
        }
        if self.line.val().valid {
            self.address.d.next = self.address.q.val() + self.step.val();
        }
        if self.reset.val() {
            self.address.d.next = 0.into();
        }
    }
}
