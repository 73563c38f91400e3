//! The decoder's settings, and the lengths that follow from them.
//!
//! The lengths are right 6 clocks after the settings are.

use rust_hdl_core::prelude::*;
use rust_hdl_widgets::prelude::*;

use crate::generic::Number;

/// The coding of the input. `docs/synchronization.md` defines each part.
#[derive(Clone, Copy, Debug, Default, PartialEq, LogicStruct)]
pub(crate) struct Settings {
    /// 1 to 8.
    pub(crate) interleave: Bits<4>,
    /// 0 to 207.
    pub(crate) virtual_fill: Bits<8>,
    pub(crate) randomized: Bit,
    /// Whether the blocks still have their parity.
    pub(crate) parity: Bit,
    /// Bytes between CADUs. The period must be at most 4,096 bytes.
    pub(crate) gap: Bits<12>,
    /// 0 for NRZ-L, 1 for NRZ-M on one stream, 2 for NRZ-M on each of two rails.
    pub(crate) nrzm: Bits<2>,
    /// Symbols by which one rail is delayed.
    pub(crate) skew: Bits<2>,
    /// Whether that rail is the odd one, as for a negative skew.
    pub(crate) skew_odd: Bit,
    pub(crate) rail_inverted: Bit,
    pub(crate) rails_swapped: Bit,
    /// Symbols are sent in the conventional basis, not the dual one.
    pub(crate) conventional: Bit,
    /// The code is (255,239), not (255,223).
    pub(crate) rs239: Bit,
    /// Its first bit is highest.
    pub(crate) marker: Bits<32>,
}

/// Lengths in bytes. A span is a length rounded up to whole chunks.
#[derive(Clone, Copy, Debug, Default, PartialEq, LogicStruct)]
pub(super) struct Sizes {
    /// Symbols sent of each codeword, less one.
    pub(super) last_symbol: Bits<8>,
    pub(super) frame_span: Bits<11>,
    pub(super) block_span: Bits<11>,
    /// The period, less one.
    pub(super) last_phase: Bits<12>,
}

/// Works out the lengths, in bytes.
#[derive(Default, LogicBlock)]
pub(super) struct Lengths<const N: usize> {
    pub(super) clock: Signal<In, Clock>,
    pub(super) settings: Signal<In, Settings>,
    pub(super) sizes: Signal<Out, Sizes>,
    /// Ones in the bytes of a frame's last chunk that belong to the frame.
    pub(super) tail_mask: Signal<Out, Bits<64>>,
    lanes: Number<11, N>,
    parity_len: DFF<Bits<11>>,
    interleave: Signal<Local, Bits<4>>,
    /// The information symbols times each set bit of the interleave.
    partial: [Signal<Local, Bits<11>>; 4],
    symbols: DFF<Bits<8>>,
    information: DFF<Bits<11>>,
    low: DFF<Bits<11>>,
    high: DFF<Bits<11>>,
    frame: DFF<Bits<11>>,
    block: DFF<Bits<11>>,
    phase: DFF<Bits<12>>,
    frame_span: DFF<Bits<11>>,
    block_span: DFF<Bits<11>>,
    /// The lane of a frame's last byte.
    last_lane: DFF<Bits<11>>,
    mask: Signal<Local, Bits<64>>,
    tail: DFF<Bits<64>>,
}

impl<const N: usize> Logic for Lengths<N> {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, symbols, information, low, high, frame, block, phase);
        dff_setup!(self, clock, parity_len, frame_span, block_span, last_lane, tail);
        self.interleave.next = self.settings.val().interleave;
        self.symbols.d.next = bits::<8>(254) - self.settings.val().virtual_fill;
        self.information.d.next =
            bits::<11>(223) - bit_cast::<11, 8>(self.settings.val().virtual_fill);
        if self.settings.val().rs239 {
            self.information.d.next =
                bits::<11>(239) - bit_cast::<11, 8>(self.settings.val().virtual_fill);
        }

        for i in 0..4 {
            self.partial[i].next = 0.into();
            if self.interleave.val().get_bit(i) {
                self.partial[i].next = self.information.q.val() << i.to_bits::<2>();
            }
        }
        self.low.d.next = self.partial[0].val() + self.partial[1].val();
        // An interleave of 8 has no other bit set.
        self.high.d.next = self.partial[2].val() | self.partial[3].val();
        self.frame.d.next = self.low.q.val() + self.high.q.val();

        self.parity_len.d.next = bit_cast::<11, 4>(self.interleave.val()) << 5;
        if !self.settings.val().parity {
            self.parity_len.d.next = 0.into();
        } else if self.settings.val().rs239 {
            self.parity_len.d.next = bit_cast::<11, 4>(self.interleave.val()) << 4;
        }
        self.block.d.next = self.frame.q.val() + self.parity_len.q.val();
        self.phase.d.next = bit_cast::<12, 11>(self.block.q.val()) + self.settings.val().gap + 3;

        self.frame_span.d.next =
            (self.frame.q.val() + (self.lanes.val() - 1)) & !(self.lanes.val() - 1);
        self.block_span.d.next =
            (self.block.q.val() + (self.lanes.val() - 1)) & !(self.lanes.val() - 1);
        self.last_lane.d.next = (self.frame.q.val() - 1) & (self.lanes.val() - 1);
        self.mask.next = 0.into();
        for i in 0..N {
            if (self.last_lane.q.val() + 1) > i.to_bits::<11>() {
                self.mask.next = self.mask.val() | (bits::<64>(0xFF) << (8 * i).to_bits::<6>());
            }
        }
        self.tail.d.next = self.mask.val();

        self.sizes.next.last_symbol = self.symbols.q.val();
        self.sizes.next.frame_span = self.frame_span.q.val();
        self.sizes.next.block_span = self.block_span.q.val();
        self.sizes.next.last_phase = self.phase.q.val();
        self.tail_mask.next = self.tail.q.val();
    }
}
