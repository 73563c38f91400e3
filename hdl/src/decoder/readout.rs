//! Holds each block until its errors are known, and sends the corrected frame.
//!
//! ```text
//! blocks ──► [ 8 KiB ] ──┐
//!                        ⊕ ──► queue ──► frames
//! errors ──► [ 8 KiB ] ──┘
//! ```
//!
//! A frame of `n` bytes takes `n / N + 9` clocks.

use rust_hdl_core::prelude::*;
use rust_hdl_widgets::prelude::*;

use super::settings::Sizes;
use crate::generic::Number;
use crate::store::{Piece, Store};
use crate::stream::{Delay, Queue, RecordChunk, Source};

/// A read of the two memories that is under way.
#[derive(Clone, Copy, Debug, Default, PartialEq, LogicStruct)]
struct Fetch {
    valid: Bit,
    last: Bit,
}

#[derive(Clone, Copy, Debug, PartialEq, LogicState)]
enum State {
    Idle,
    Read,
    Drain,
    Retire,
}

#[derive(Default, LogicBlock)]
pub(super) struct Readout<const N: usize> {
    pub(super) clock: Signal<In, Clock>,
    pub(super) reset: Signal<In, Bit>,
    /// Without parity there are no `errors`.
    pub(super) parity: Signal<In, Bit>,
    pub(super) sizes: Signal<In, Sizes>,
    pub(super) block: Signal<In, Piece>,
    /// Falls when 512 bytes are left for blocks.
    pub(super) room: Signal<Out, Bit>,
    pub(super) errors: Signal<In, Piece>,
    /// The oldest block and its errors are whole.
    pub(super) complete: Signal<In, Bit>,
    pub(super) source: Source<RecordChunk>,
    /// High for one clock after a frame's last bytes were taken.
    pub(super) retired: Signal<Out, Bit>,
    lanes: Number<11, N>,
    received: Store<N, 1>,
    mending: Store<N, 1>,
    state: DFF<State>,
    /// The address of the oldest block.
    base: DFF<Bits<13>>,
    used: DFF<Bits<13>>,
    roomy: DFF<Bit>,
    address: DFF<Bits<13>>,
    remaining: DFF<Bits<11>>,
    fetch: Delay<Fetch, 4>,
    queue: Queue<RecordChunk, 4>,
}

impl<const N: usize> Logic for Readout<N> {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, state, base, used, roomy, address, remaining);
        clock!(self, clock, received, mending, fetch, queue);
        self.received.piece.next = self.block.val();
        self.mending.piece.next = self.errors.val();
        self.used.d.next = self.block.val().address - self.base.q.val();
        self.roomy.d.next = !self.used.q.val().get_bits::<4>(9).all();
        self.room.next = self.roomy.q.val();

        self.fetch.d.next.valid = (self.state.q.val() == State::Read) & self.queue.room.val();
        self.fetch.d.next.last = self.remaining.q.val() == self.lanes.val();
        self.retired.next = self.state.q.val() == State::Retire;
        match self.state.q.val() {
            State::Idle => {
                self.address.d.next = self.base.q.val();
                self.remaining.d.next = self.sizes.val().frame_span;
                if self.complete.val() {
                    self.state.d.next = State::Read;
                }
            }
            State::Read => {
                if self.queue.room.val() {
                    self.address.d.next =
                        self.address.q.val() + bit_cast::<13, 11>(self.lanes.val());
                    self.remaining.d.next = self.remaining.q.val() - self.lanes.val();
                    if self.remaining.q.val() == self.lanes.val() {
                        self.state.d.next = State::Drain;
                    }
                }
            }
            State::Drain => {
                if self.queue.source.valid.val()
                    & self.source.ready.val()
                    & self.queue.source.data.val().last
                {
                    self.state.d.next = State::Retire;
                }
            }
            _ => {
                self.base.d.next =
                    self.base.q.val() + bit_cast::<13, 11>(self.sizes.val().block_span);
                self.state.d.next = State::Idle;
            }
        }

        // The address is a multiple of N already. Saying so lets synthesis drop the rotation.
        self.received.address.next =
            self.address.q.val() & !(bit_cast::<13, 11>(self.lanes.val()) - 1);
        self.mending.address.next =
            self.address.q.val() & !(bit_cast::<13, 11>(self.lanes.val()) - 1);

        self.queue.reset.next = self.reset.val();
        self.queue.push.next = self.fetch.q.val().valid;
        self.queue.data.next.last = self.fetch.q.val().last;
        self.queue.data.next.bytes = self.received.bytes.val();
        if self.parity.val() {
            self.queue.data.next.bytes = self.received.bytes.val() ^ self.mending.bytes.val();
        }
        self.source.data.next = self.queue.source.data.val();
        self.source.valid.next = self.queue.source.valid.val();
        self.queue.source.ready.next = self.source.ready.val();

        if self.reset.val() {
            self.state.d.next = State::Idle;
            self.base.d.next = 0.into();
        }
    }
}
