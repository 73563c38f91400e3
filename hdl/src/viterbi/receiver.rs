//! Takes the input, and gives its levels to the decoders' stores, with the QPSK ambiguity undone.
//!
//! ```text
//! bytes ──► [ hard to soft ] ──► quantizer ──► [ rails ] ──► pieces
//! ```
//!
//! Soft symbols pass `N` a clock. A byte of hard ones takes `8 / N + 1` clocks. Symbols before and
//! after the input count as 0, so zeros are stored there: 256 at the start, and at the end as many
//! as are asked for. Latency: 5 clocks.

use rust_hdl_core::prelude::*;
use rust_hdl_widgets::prelude::*;

use super::code::Convolution;
use super::quantizer::Quantizer;
use crate::generic::Number;
use crate::store::Piece;
use crate::stream::{Chunk, Delay, Sink};
use crate::trial::{Trial, Undoable};

/// What goes along with the symbols in the pipeline.
#[derive(Clone, Copy, Debug, Default, PartialEq, LogicStruct)]
struct Tag {
    valid: Bit,
    whole: Bit,
    ended: Bit,
}

/// How much input there has been.
#[derive(Clone, Copy, Debug, Default, PartialEq, LogicStruct)]
pub(super) struct Extent {
    /// Symbols, modulo 2¹⁶.
    pub(super) length: Bits<16>,
    pub(super) begun: Bit,
    /// There will be no more.
    pub(super) ended: Bit,
}

#[derive(Default, LogicBlock)]
pub(super) struct Receiver<const N: usize> {
    pub(super) clock: Signal<In, Clock>,
    pub(super) reset: Signal<In, Bit>,
    pub(super) code: Signal<In, Convolution>,
    pub(super) trial: Signal<In, Trial>,
    pub(super) sink: Sink<Chunk>,
    pub(super) ended: Signal<In, Bit>,
    pub(super) room: Signal<In, Bit>,
    /// Asks for a zero after the end.
    pub(super) pad: Signal<In, Bit>,
    pub(super) piece: Signal<Out, Piece>,
    /// The index after the last level stored, zeros included.
    pub(super) stored: Signal<Out, Bits<16>>,
    pub(super) extent: Signal<Out, Extent>,
    pub(super) idle: Signal<Out, Bit>,
    lanes: Number<4, N>,
    open: DFF<Bit>,
    taking: Signal<Local, Bit>,
    arriving: Signal<Local, Bits<64>>,
    /// Hard symbols that wait, the next highest, and how many they are.
    hard_bits: DFF<Bits<8>>,
    hard_count: DFF<Bits<4>>,
    softened: Signal<Local, Bits<64>>,
    symbols: DFF<Bits<64>>,
    tag: Delay<Tag, 3>,
    quantizer: Quantizer<N>,
    /// The last 6 levels, the newest lowest, and whether the next has an odd index.
    recent: DFF<Bits<48>>,
    odd: DFF<Bit>,
    run: Signal<Local, Bits<56>>,
    odd_lane: Signal<Local, Bit>,
    level: Signal<Local, Bits<8>>,
    levels: Signal<Local, Bits<64>>,
    result: DFF<Piece>,
    address: Undoable<Bits<16>>,
    step: Signal<Local, Bits<4>>,
    drained: Delay<Bit, 2>,
    so_far: DFF<Extent>,
}

impl<const N: usize> Logic for Receiver<N> {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, open, hard_bits, hard_count, symbols, recent, odd, result);
        dff_setup!(self, clock, address, so_far);
        clock!(self, clock, tag, quantizer, drained);
        self.address.trial.next = self.trial.val();
        self.open.d.next = self.room.val() & !self.quantizer.filling.val();
        self.sink.ready.next = self.open.q.val() & !self.hard_count.q.val().any();
        self.taking.next = self.sink.valid.val() & self.sink.ready.val();
        self.idle.next = !self.quantizer.filling.val() & !self.hard_count.q.val().any();

        // A hard 1 counts as 64, and a hard 0 as -64.
        self.softened.next = 0x4040_4040_4040_4040_u64.into();
        for i in 0..N {
            if !self.hard_bits.q.val().get_bit(7 - i) {
                self.softened.next =
                    self.softened.val() | (bits::<64>(0x80) << (8 * i).to_bits::<6>());
            }
        }
        self.arriving.next = self.sink.data.val().bytes;
        self.symbols.d.next = self.arriving.val();
        self.tag.d.next.valid = self.taking.val();
        self.tag.d.next.whole = self.sink.data.val().whole;
        self.tag.d.next.ended = self.ended.val() & !self.hard_count.q.val().any();
        if self.code.val().hard {
            self.hard_bits.d.next = self.arriving.val().get_bits::<8>(0);
            if self.hard_count.q.val().any() {
                self.hard_bits.d.next = self.hard_bits.q.val() << self.lanes.val();
                self.hard_count.d.next = self.hard_count.q.val() - self.lanes.val();
            } else if self.taking.val() {
                self.hard_count.d.next = 8.into();
            }
            self.symbols.d.next = self.softened.val();
            self.tag.d.next.valid = self.hard_count.q.val().any();
            self.tag.d.next.whole = true;
        }
        self.quantizer.reset.next = self.reset.val();
        self.quantizer.gain.next = self.code.val().gain;
        self.quantizer.symbols.next = self.symbols.q.val();

        self.run.next = bit_cast::<56, 48>(self.recent.q.val());
        self.odd_lane.next = self.odd.q.val();
        self.levels.next = 0.into();
        for i in 0..N {
            self.level.next = self.quantizer.levels.val().get_bits::<8>(8 * i);
            self.run.next = (self.run.val() << 8) | bit_cast::<56, 8>(self.level.val());
            for skew in 1..4 {
                if (self.odd_lane.val() == self.code.val().skew_odd)
                    & (self.code.val().skew == skew.to_bits::<2>())
                {
                    self.level.next = self.run.val().get_bits::<8>(16 * skew);
                }
            }
            if self.odd_lane.val() & self.code.val().odd_inverted {
                self.level.next = self.level.val() ^ 0x10;
            }
            self.level.next = self.level.val() & 0x1F;
            self.levels.next =
                self.levels.val() | (bit_cast::<64, 8>(self.level.val()) << (8 * i).to_bits::<6>());
            self.odd_lane.next = !self.odd_lane.val();
            if self.tag.q.val().valid & (self.tag.q.val().whole | (i == 0)) {
                self.recent.d.next = self.run.val().get_bits::<48>(0);
                self.odd.d.next = self.odd_lane.val();
            }
        }

        self.result.d.next.valid = self.quantizer.filling.val() | self.pad.val();
        self.result.d.next.whole = false;
        self.result.d.next.bytes = 0.into();
        if self.tag.q.val().valid {
            self.result.d.next.valid = true;
            self.result.d.next.whole = self.tag.q.val().whole;
            self.result.d.next.bytes = self.levels.val();
            self.so_far.d.next.begun = true;
        }
        self.piece.next = self.result.q.val();
        self.piece.next.address = self.address.q.val().get_bits::<13>(0);
        self.step.next = 1.into();
        if self.result.q.val().whole {
            self.step.next = self.lanes.val();
        }
        if self.result.q.val().valid {
            self.address.d.next = self.address.q.val() + bit_cast::<16, 4>(self.step.val());
        }
        self.stored.next = self.address.q.val();

        self.drained.d.next = self.tag.q.val().ended & !self.quantizer.filling.val();
        self.so_far.d.next.ended = self.drained.q.val();
        if !self.so_far.q.val().ended {
            self.so_far.d.next.length = self.address.q.val();
        }
        self.extent.next = self.so_far.q.val();

        if self.reset.val() {
            self.open.d.next = false;
            self.hard_count.d.next = 0.into();
            self.recent.d.next = 0.into();
            self.odd.d.next = false;
            self.result.d.next.valid = false;
            self.address.d.next = 0xFF00.into();
            self.so_far.d.next.begun = false;
        }
    }
}
