//! Holds each block until its errors are known, and sends the corrected frame.
//!
//! ```text
//! blocks ──► [ 8 KiB ] ──┐
//!                        ⊕ ──► queue ──► frames
//! errors ──► [ 8 KiB ] ──┘
//! ```
//!
//! A frame of `n` bytes takes `n + 6` clocks.

use rust_hdl_core::prelude::*;
use rust_hdl_widgets::prelude::*;

use super::items::BlockByte;
use crate::stream::{Delay, Queue, RecordByte, Source};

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
pub(super) struct Readout {
    pub(super) clock: Signal<In, Clock>,
    pub(super) reset: Signal<In, Bit>,
    /// Without parity there are no `errors`.
    pub(super) parity: Signal<In, Bit>,
    pub(super) frame_len: Signal<In, Bits<11>>,
    pub(super) block_len: Signal<In, Bits<11>>,
    pub(super) block: Signal<In, BlockByte>,
    /// Falls when 512 bytes are left for blocks.
    pub(super) room: Signal<Out, Bit>,
    pub(super) errors: Signal<In, BlockByte>,
    /// The oldest block and its errors are whole.
    pub(super) complete: Signal<In, Bit>,
    pub(super) source: Source<RecordByte>,
    /// High for one clock after a frame's last byte was taken.
    pub(super) retired: Signal<Out, Bit>,
    received: RAM<Bits<8>, 13>,
    mending: RAM<Bits<8>, 13>,
    state: DFF<State>,
    /// The address of the oldest block.
    base: DFF<Bits<13>>,
    used: DFF<Bits<13>>,
    roomy: DFF<Bit>,
    address: DFF<Bits<13>>,
    remaining: DFF<Bits<11>>,
    fetch: Delay<Fetch, 2>,
    received_byte: DFF<Bits<8>>,
    error_byte: DFF<Bits<8>>,
    queue: Queue<RecordByte, 4>,
}

impl Logic for Readout {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, state, base, used, roomy, address, remaining);
        dff_setup!(self, clock, received_byte, error_byte);
        clock!(self, clock, fetch, queue);
        self.received.write_clock.next = self.clock.val();
        self.received.write_address.next = self.block.val().address;
        self.received.write_data.next = self.block.val().value;
        self.received.write_enable.next = self.block.val().valid;
        self.mending.write_clock.next = self.clock.val();
        self.mending.write_address.next = self.errors.val().address;
        self.mending.write_data.next = self.errors.val().value;
        self.mending.write_enable.next = self.errors.val().valid;
        self.used.d.next = self.block.val().address - self.base.q.val();
        self.roomy.d.next = !self.used.q.val().get_bits::<4>(9).all();
        self.room.next = self.roomy.q.val();

        self.fetch.d.next.valid = (self.state.q.val() == State::Read) & self.queue.room.val();
        self.fetch.d.next.last = self.remaining.q.val() == 1;
        self.retired.next = self.state.q.val() == State::Retire;
        match self.state.q.val() {
            State::Idle => {
                self.address.d.next = self.base.q.val();
                self.remaining.d.next = self.frame_len.val();
                if self.complete.val() {
                    self.state.d.next = State::Read;
                }
            }
            State::Read => {
                if self.queue.room.val() {
                    self.address.d.next = self.address.q.val() + 1;
                    self.remaining.d.next = self.remaining.q.val() - 1;
                    if self.remaining.q.val() == 1 {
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
                self.base.d.next = self.base.q.val() + bit_cast::<13, 11>(self.block_len.val());
                self.state.d.next = State::Idle;
            }
        }

        self.received.read_clock.next = self.clock.val();
        self.received.read_address.next = self.address.q.val();
        self.mending.read_clock.next = self.clock.val();
        self.mending.read_address.next = self.address.q.val();
        self.received_byte.d.next = self.received.read_data.val();
        self.error_byte.d.next = self.mending.read_data.val();

        self.queue.reset.next = self.reset.val();
        self.queue.push.next = self.fetch.q.val().valid;
        self.queue.data.next.last = self.fetch.q.val().last;
        self.queue.data.next.value = self.received_byte.q.val();
        if self.parity.val() {
            self.queue.data.next.value = self.received_byte.q.val() ^ self.error_byte.q.val();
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
