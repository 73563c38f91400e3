//! Memory that is written and read `N` bytes at a time.
//!
//! ```text
//! pieces ──► [ bank ] ×N ──► [ rotate ] ──► N bytes
//!                ▲ address
//! ```
//!
//! Bank `i` holds the bytes whose address is `i` modulo `N`. A read takes 4 clocks, and sees the
//! writes of earlier clocks.

use std::collections::BTreeMap;

use rust_hdl_core::prelude::*;
use rust_hdl_widgets::prelude::*;

use crate::generic::{Many, Number};
use crate::stream::Delay;

/// One in every `STRIDE` of `2^A` items, in block RAM. The low bits of an address are ignored.
///
/// A read takes 2 clocks, since block RAM is slow to answer and only a register may stand behind
/// it. Reading an item on the clock at which it is written gives an undefined value.
#[derive(Default, LogicBlock)]
pub(crate) struct Bank<T: Synth, const A: usize, const STRIDE: usize> {
    pub(crate) clock: Signal<In, Clock>,
    pub(crate) write: Signal<In, Bit>,
    pub(crate) write_address: Signal<In, Bits<A>>,
    pub(crate) write_data: Signal<In, T>,
    pub(crate) read_address: Signal<In, Bits<A>>,
    pub(crate) read_data: Signal<Out, T>,
    _items: BTreeMap<usize, T>,
    _fetched: T,
}

impl<T: Synth, const A: usize, const STRIDE: usize> Logic for Bank<T, A, STRIDE> {
    fn update(&mut self) {
        if self.clock.pos_edge() {
            let item = self._items.get(&(self.read_address.val().index() / STRIDE));
            self.read_data.next = self._fetched;
            self._fetched = item.copied().unwrap_or_default();
            if self.write.val() {
                let row = self.write_address.val().index() / STRIDE;
                self._items.insert(row, self.write_data.val());
            }
        }
    }

    fn connect(&mut self) {
        self.read_data.connect();
    }

    /// rust-hdl's own RAM cannot take its depth from a quotient of parameters.
    fn hdl(&self) -> Verilog {
        let (top, last) = (T::BITS - 1, (1 << A) / STRIDE - 1);
        let row = format!("[{}:{}]", A - 1, STRIDE.ilog2());
        Verilog::Custom(format!(
            "(* no_rw_check *) reg [{top}:0] items [{last}:0];\n\
             reg [{top}:0] fetched;\n\
             always @(posedge clock) begin\n    \
                 if (write) items[write_address{row}] <= write_data;\n    \
                 fetched <= items[read_address{row}];\n    \
                 read_data <= fetched;\n\
             end\n"
        ))
    }
}

/// What is written to a [`Store`] on one clock: one byte, or `N` at a multiple of `N`.
#[derive(Clone, Copy, Debug, Default, PartialEq, LogicStruct)]
pub(crate) struct Piece {
    pub(crate) valid: Bit,
    pub(crate) whole: Bit,
    pub(crate) address: Bits<13>,
    /// The first is lowest.
    pub(crate) bytes: Bits<64>,
}

/// A ring of 8 KiB. A read gives the `SPAN` bytes from its address, the first lowest.
///
/// `SPAN` is `N`, or else 1, which saves an adder for each bank. A read at a multiple of `N` gives
/// `N` bytes even then.
#[derive(Default, LogicBlock)]
pub(crate) struct Store<const N: usize, const SPAN: usize> {
    pub(crate) clock: Signal<In, Clock>,
    pub(crate) piece: Signal<In, Piece>,
    pub(crate) address: Signal<In, Bits<13>>,
    pub(crate) bytes: Signal<Out, Bits<64>>,
    lanes: Number<13, N>,
    span: Number<13, SPAN>,
    written: DFF<Piece>,
    written_bytes: Signal<Local, Bits<64>>,
    written_lane: Signal<Local, Bits<13>>,
    rows: Many<DFF<Bits<13>>, N>,
    banks: Many<Bank<Bits<8>, 13, N>, N>,
    first_lane: Delay<Bits<3>, 3>,
    lane: Signal<Local, Bits<13>>,
    octet: Signal<Local, Bits<8>>,
    rotated: Signal<Local, Bits<64>>,
    result: DFF<Bits<64>>,
}

impl<const N: usize, const SPAN: usize> Logic for Store<N, SPAN> {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, written, result);
        clock!(self, clock, first_lane);
        self.written.d.next = self.piece.val();
        self.written_bytes.next = self.written.q.val().bytes;
        self.written_lane.next = self.written.q.val().address & (self.lanes.val() - 1);
        for i in 0..N {
            self.banks[i].clock.next = self.clock.val();
            self.banks[i].write_address.next = self.written.q.val().address;
            self.banks[i].write.next = self.written.q.val().valid
                & (self.written.q.val().whole | (self.written_lane.val() == i.to_bits::<13>()));
            self.banks[i].write_data.next = self.written_bytes.val().get_bits::<8>(0);
            if self.written.q.val().whole {
                self.banks[i].write_data.next = self.written_bytes.val().get_bits::<8>(8 * i);
            }

            self.rows[i].clock.next = self.clock.val();
            self.rows[i].d.next = self.address.val();
            if self.span.val() != 1 {
                self.rows[i].d.next =
                    self.address.val() + (self.lanes.val() - (i + 1).to_bits::<13>());
            }
            self.banks[i].read_address.next = self.rows[i].q.val();
        }

        self.lane.next = self.address.val() & (self.lanes.val() - 1);
        self.first_lane.d.next = self.lane.val().get_bits::<3>(0);
        self.octet.next = 0.into();
        self.rotated.next = 0.into();
        for n in N..(N + 1) {
            for i in 0..N {
                self.octet.next = self.banks[i].read_data.val();
                for first in 1..N {
                    if self.first_lane.q.val() == first.to_bits::<3>() {
                        self.octet.next = self.banks[(first + i) % n].read_data.val();
                    }
                }
                self.rotated.next = self.rotated.val()
                    | (bit_cast::<64, 8>(self.octet.val()) << (8 * i).to_bits::<6>());
            }
        }
        self.result.d.next = self.rotated.val();
        self.bytes.next = self.result.q.val();
    }
}
