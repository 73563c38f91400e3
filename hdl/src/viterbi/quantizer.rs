//! Turns soft symbols into levels, `N` a clock.
//!
//! ```text
//! signed bytes ──► [ table of 256 ] ×N ──► levels
//! ```
//!
//! A level is a byte with the magnitude, 0 to 12, in its low bits, and bit 4 set if it is negative.
//! The tables are worked out from the gain, an entry a clock after the reset. Latency: 2 clocks.

use rust_hdl_core::prelude::*;
use rust_hdl_widgets::prelude::*;

use crate::generic::Many;
use crate::store::Bank;

#[derive(Default, LogicBlock)]
pub(super) struct Quantizer<const N: usize> {
    pub(super) clock: Signal<In, Clock>,
    pub(super) reset: Signal<In, Bit>,
    pub(super) gain: Signal<In, Bits<8>>,
    /// High for the 256 clocks after the reset. The tables are ready 2 clocks later.
    pub(super) filling: Signal<Out, Bit>,
    pub(super) symbols: Signal<In, Bits<64>>,
    pub(super) levels: Signal<Out, Bits<64>>,
    /// The symbol whose entry is being worked out, and its magnitude times the gain, plus 64.
    index: DFF<Bits<9>>,
    product: DFF<Bits<16>>,
    entry_index: DFF<Bits<9>>,
    entry: DFF<Bits<5>>,
    magnitude: Signal<Local, Bits<4>>,
    tables: Many<Bank<Bits<5>, 8, 1>, N>,
    level: Signal<Local, Bits<5>>,
    gathered: Signal<Local, Bits<64>>,
}

impl<const N: usize> Logic for Quantizer<N> {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, index, product, entry_index, entry);
        self.filling.next = !self.index.q.val().get_bit(8);
        if !self.index.q.val().get_bit(8) {
            self.index.d.next = self.index.q.val() + 1;
        }
        // 127, -128 and -127 have the same magnitude.
        if self.index.q.val() < 127 {
            self.product.d.next = self.product.q.val() + bit_cast::<16, 8>(self.gain.val());
        } else if self.index.q.val() > 128 {
            self.product.d.next = self.product.q.val() - bit_cast::<16, 8>(self.gain.val());
        }
        if self.reset.val() {
            self.index.d.next = 0.into();
            self.product.d.next = 64.into();
        }
        self.magnitude.next = 12.into();
        if self.product.q.val().get_bits::<9>(7) < 12 {
            self.magnitude.next = self.product.q.val().get_bits::<4>(7);
        }
        self.entry_index.d.next = self.index.q.val();
        self.entry.d.next = (bit_cast::<5, 1>(self.index.q.val().get_bits::<1>(7)) << 4)
            | bit_cast::<5, 4>(self.magnitude.val());

        self.gathered.next = 0.into();
        for i in 0..N {
            self.tables[i].clock.next = self.clock.val();
            self.tables[i].write.next = !self.entry_index.q.val().get_bit(8);
            self.tables[i].write_address.next = self.entry_index.q.val().get_bits::<8>(0);
            self.tables[i].write_data.next = self.entry.q.val();
            self.tables[i].read_address.next = self.symbols.val().get_bits::<8>(8 * i);
            self.level.next = self.tables[i].read_data.val();
            self.gathered.next = self.gathered.val()
                | (bit_cast::<64, 5>(self.level.val()) << (8 * i).to_bits::<6>());
        }
        self.levels.next = self.gathered.val();
    }
}
