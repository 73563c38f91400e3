//! A decoder of one window at a time, which holds the bits of up to two.
//!
//! ```text
//! levels ──► branches ──► trellis ──► traceback ──► bits
//! ```
//!
//! A window occupies it for its steps and about 12 clocks. The bits follow 1,024 clocks later.

use rust_hdl_core::prelude::*;
use rust_hdl_widgets::prelude::*;

use super::branches::Branches;
use super::code::{Convolution, Cursor};
use super::traceback::Traceback;
use super::trellis::Trellis;
use crate::store::Piece;

#[derive(Default, LogicBlock)]
pub(super) struct Unit<const N: usize> {
    pub(super) clock: Signal<In, Clock>,
    /// At least 16 clocks long. It leaves the stored levels as they are.
    pub(super) reset: Signal<In, Bit>,
    pub(super) code: Signal<In, Convolution>,
    pub(super) long_overlap: Signal<In, Bit>,
    pub(super) piece: Signal<In, Piece>,
    /// It can start a window. This falls 2 clocks after `start`.
    pub(super) free: Signal<Out, Bit>,
    pub(super) start: Signal<In, Bit>,
    pub(super) first: Signal<In, Cursor>,
    /// The bits of its oldest window are ready.
    pub(super) filled: Signal<Out, Bit>,
    pub(super) address: Signal<In, Bits<8>>,
    pub(super) data: Signal<Out, Bits<8>>,
    /// They have been read.
    pub(super) emptied: Signal<In, Bit>,
    pub(super) idle: Signal<Out, Bit>,
    branches: Branches<N>,
    trellis: Trellis,
    kept: DFF<Bit>,
    traceback: Traceback,
    /// Windows started, traced back and read, modulo 4.
    started: DFF<Bits<2>>,
    traced: DFF<Bits<2>>,
    read: DFF<Bits<2>>,
    is_free: DFF<Bit>,
}

impl<const N: usize> Logic for Unit<N> {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, kept, started, traced, read, is_free);
        clock!(self, clock, branches, trellis, traceback);
        self.branches.reset.next = self.reset.val();
        self.branches.code.next = self.code.val();
        self.branches.long_overlap.next = self.long_overlap.val();
        self.branches.piece.next = self.piece.val();
        self.branches.start.next = self.start.val();
        self.branches.first.next = self.first.val();
        self.trellis.running.next = self.branches.step.val().valid;
        self.trellis.costs.next = self.branches.costs.val();
        self.kept.d.next = self.branches.step.val().kept;
        self.traceback.reset.next = self.reset.val();
        self.traceback.valid.next = self.kept.q.val();
        self.traceback.decisions.next = self.trellis.decisions.val();
        self.traceback.address.next = self.address.val();
        self.data.next = self.traceback.data.val();

        if self.start.val() {
            self.started.d.next = self.started.q.val() + 1;
        }
        if self.traceback.traced.val() {
            self.traced.d.next = self.traced.q.val() + 1;
        }
        if self.emptied.val() {
            self.read.d.next = self.read.q.val() + 1;
        }
        self.is_free.d.next =
            !self.branches.busy.val() & ((self.started.q.val() ^ self.read.q.val()) != 2);
        self.free.next = self.is_free.q.val();
        self.filled.next = self.traced.q.val() != self.read.q.val();
        self.idle.next = self.started.q.val() == self.read.q.val();

        if self.reset.val() {
            self.started.d.next = 0.into();
            self.traced.d.next = 0.into();
            self.read.d.next = 0.into();
        }
    }
}
