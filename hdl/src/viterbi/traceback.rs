//! Keeps a window's last 1,024 decisions, and follows them back from state 0, a step a clock.
//!
//! ```text
//! decisions ──► [ 1,024 × 64 ] ──► [ state ] ──► [ 2 windows of bytes ] ──► bits
//! ```
//!
//! Windows are written upwards and downwards in turn, so that the next one fills the places that
//! have just been read. It must start at least 2 clocks after this one ends.

use rust_hdl_core::prelude::*;
use rust_hdl_widgets::prelude::*;

use crate::store::Bank;
use crate::stream::Delay;

#[derive(Default, LogicBlock)]
pub(super) struct Traceback {
    pub(super) clock: Signal<In, Clock>,
    pub(super) reset: Signal<In, Bit>,
    pub(super) valid: Signal<In, Bit>,
    pub(super) decisions: Signal<In, Bits<64>>,
    /// High for one clock as a window's last byte is stored.
    pub(super) traced: Signal<Out, Bit>,
    /// The top bit is 0 and 1 for windows in turn. The rest counts bytes back from the window's end.
    pub(super) address: Signal<In, Bits<8>>,
    /// The byte at the address of 2 clocks before.
    pub(super) data: Signal<Out, Bits<8>>,
    survivors: Bank<Bits<64>, 10, 1>,
    /// Steps written and read. The top bit is the direction.
    written: DFF<Bits<11>>,
    read: DFF<Bits<11>>,
    reading: Signal<Local, Bit>,
    tracing: Delay<Bit, 2>,
    state: DFF<Bits<6>>,
    gathered: DFF<Bits<8>>,
    gathered_bits: DFF<Bits<3>>,
    complete: DFF<Bit>,
    stored: DFF<Bits<8>>,
    decoded: Bank<Bits<8>, 8, 1>,
}

impl Logic for Traceback {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, written, read, state, gathered, gathered_bits, complete, stored);
        clock!(self, clock, survivors, tracing, decoded);
        self.survivors.write.next = self.valid.val();
        self.survivors.write_data.next = self.decisions.val();
        self.survivors.write_address.next = self.written.q.val().get_bits::<10>(0);
        if self.written.q.val().get_bit(10) {
            self.survivors.write_address.next = !self.written.q.val().get_bits::<10>(0);
        }
        if self.valid.val() {
            self.written.d.next = self.written.q.val() + 1;
        }

        self.reading.next = self.read.q.val().get_bit(10) ^ self.written.q.val().get_bit(10);
        self.survivors.read_address.next = !self.read.q.val().get_bits::<10>(0);
        if self.read.q.val().get_bit(10) {
            self.survivors.read_address.next = self.read.q.val().get_bits::<10>(0);
        }
        if self.reading.val() {
            self.read.d.next = self.read.q.val() + 1;
        }

        self.tracing.d.next = self.reading.val();
        self.state.d.next = 0.into();
        self.gathered_bits.d.next = 0.into();
        if self.tracing.q.val() {
            self.state.d.next = (self.state.q.val() >> 1)
                | (bit_cast::<6, 1>(
                    self.survivors.read_data.val().get_bit(self.state.q.val().index()).into(),
                ) << 5);
            self.gathered_bits.d.next = self.gathered_bits.q.val() + 1;
        }
        self.gathered.d.next = (self.gathered.q.val() >> 1)
            | (bit_cast::<8, 1>(self.state.q.val().get_bits::<1>(0)) << 7);
        self.complete.d.next = self.gathered_bits.q.val().all();

        self.decoded.write.next = self.complete.q.val();
        self.decoded.write_address.next = self.stored.q.val();
        self.decoded.write_data.next = self.gathered.q.val();
        if self.complete.q.val() {
            self.stored.d.next = self.stored.q.val() + 1;
        }
        self.traced.next = self.complete.q.val() & self.stored.q.val().get_bits::<7>(0).all();
        self.decoded.read_address.next = self.address.val();
        self.data.next = self.decoded.read_data.val();

        if self.reset.val() {
            self.written.d.next = 0.into();
            self.read.d.next = 0.into();
            self.stored.d.next = 0.into();
        }
    }
}
