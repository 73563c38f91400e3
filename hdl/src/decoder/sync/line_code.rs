//! Undoes the line code, a byte a clock.
//!
//! ```text
//! bytes ──► [ NRZ-M ] ──► [ delay one rail ] ──► bytes
//! ```
//!
//! Never stalls. Latency: 2 clocks.

use rust_hdl_core::prelude::*;
use rust_hdl_widgets::prelude::*;

use super::intake::LineByte;
use crate::decoder::settings::Settings;

#[derive(Default, LogicBlock)]
pub(super) struct LineCode {
    pub(super) clock: Signal<In, Clock>,
    pub(super) reset: Signal<In, Bit>,
    pub(super) settings: Signal<In, Settings>,
    pub(super) coded: Signal<In, LineByte>,
    pub(super) plain: Signal<Out, LineByte>,
    previous_coded: DFF<Bits<8>>,
    level: DFF<LineByte>,
    previous_level: DFF<Bits<8>>,
    aligned: DFF<LineByte>,
    coded_pair: Signal<Local, Bits<16>>,
    delayed_pair: Signal<Local, Bits<16>>,
    /// The bits of a byte that are on the delayed rail.
    rail: Signal<Local, Bits<8>>,
}

impl Logic for LineCode {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, previous_coded, level, previous_level, aligned);
        self.coded_pair.next = (bit_cast::<16, 8>(self.previous_coded.q.val()) << 8)
            | bit_cast::<16, 8>(self.coded.val().value);
        self.level.d.next = self.coded.val();
        if self.settings.val().nrzm == 1 {
            self.level.d.next.value =
                self.coded.val().value ^ self.coded_pair.val().get_bits::<8>(1);
        } else if self.settings.val().nrzm == 2 {
            self.level.d.next.value =
                self.coded.val().value ^ self.coded_pair.val().get_bits::<8>(2);
        }
        if self.coded.val().valid {
            self.previous_coded.d.next = self.coded.val().value;
        }

        self.delayed_pair.next = ((bit_cast::<16, 8>(self.previous_level.q.val()) << 8)
            | bit_cast::<16, 8>(self.level.q.val().value))
            >> (bit_cast::<3, 2>(self.settings.val().skew) << 1);
        self.rail.next = 0xAA.into();
        if self.settings.val().skew_odd {
            self.rail.next = 0x55.into();
        }
        self.aligned.d.next = self.level.q.val();
        self.aligned.d.next.value = (self.level.q.val().value & !self.rail.val())
            | (self.delayed_pair.val().get_bits::<8>(0) & self.rail.val());
        if self.level.q.val().valid {
            self.previous_level.d.next = self.level.q.val().value;
        }
        self.plain.next = self.aligned.q.val();

        if self.reset.val() {
            self.previous_coded.d.next = 0.into();
            self.previous_level.d.next = 0.into();
        }
    }
}
