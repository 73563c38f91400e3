//! Delays a stream of bits, which come high bit of each byte first, by up to 8 places.

use rust_hdl_core::prelude::*;
use rust_hdl_widgets::prelude::*;

use crate::trial::{Trial, Undoable};

/// `delayed` follows `bytes` on the same clock.
#[derive(Default, LogicBlock)]
pub(super) struct BitDelay<const N: usize> {
    pub(super) clock: Signal<In, Clock>,
    pub(super) trial: Signal<In, Trial>,
    pub(super) places: Signal<In, Bits<4>>,
    pub(super) valid: Signal<In, Bit>,
    /// There are `N` bytes, and not one.
    pub(super) whole: Signal<In, Bit>,
    pub(super) bytes: Signal<In, Bits<64>>,
    pub(super) delayed: Signal<Out, Bits<64>>,
    previous: Undoable<Bits<8>>,
    octet: Signal<Local, Bits<8>>,
    pair: Signal<Local, Bits<16>>,
    shifted: Signal<Local, Bits<16>>,
    gathered: Signal<Local, Bits<64>>,
}

impl<const N: usize> Logic for BitDelay<N> {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, previous);
        self.previous.trial.next = self.trial.val();
        self.pair.next = bit_cast::<16, 8>(self.previous.q.val());
        self.gathered.next = 0.into();
        for i in 0..N {
            self.octet.next = self.bytes.val().get_bits::<8>(8 * i);
            self.pair.next = (self.pair.val() << 8) | bit_cast::<16, 8>(self.octet.val());
            self.shifted.next = self.pair.val() >> self.places.val();
            self.gathered.next = self.gathered.val()
                | (bit_cast::<64, 8>(self.shifted.val().get_bits::<8>(0))
                    << (8 * i).to_bits::<6>());
            if self.valid.val() & (self.whole.val() | (i == 0)) {
                self.previous.d.next = self.octet.val();
            }
        }
        self.delayed.next = self.gathered.val();
    }
}
