//! The settings of the convolutional code, and its puncture patterns as tables.

use framelock_abi::register::convolution::Rate;
use rust_hdl_core::prelude::*;
use rust_hdl_widgets::prelude::*;

/// Bits that a window gives.
pub(super) const WINDOW: usize = 896;

/// The `CONVOLUTION` register, decoded. `docs/soft-symbols.md` defines each part.
#[derive(Clone, Copy, Debug, Default, PartialEq, LogicStruct)]
pub(crate) struct Convolution {
    pub(crate) enabled: Bit,
    pub(crate) rate: Bits<3>,
    pub(crate) g2_first: Bit,
    pub(crate) g2_inverted: Bit,
    pub(crate) odd_inverted: Bit,
    pub(crate) hard: Bit,
    pub(crate) skew: Bits<2>,
    pub(crate) skew_odd: Bit,
    pub(crate) phase: Bits<3>,
    pub(crate) gain: Bits<8>,
}

/// What one bit sends: where its first symbol stands in the period, and which symbols it has.
#[derive(Clone, Copy, Debug, Default, PartialEq, LogicStruct)]
pub(super) struct Sent {
    pub(super) place: Bits<3>,
    pub(super) g1: Bit,
    pub(super) g2: Bit,
}

/// One period of a rate's pattern: an entry for each bit. It has one symbol more than it has bits.
fn pattern(rate: Rate) -> Vec<Sent> {
    let sent = |place: u64, g1, g2| Sent { place: place.into(), g1, g2 };
    let (both, g1, g2) =
        (sent(0, true, true), |at| sent(at, true, false), |at| sent(at, false, true));
    match rate {
        Rate::TwoThirds => vec![both, g2(2)],
        Rate::ThreeQuarters => vec![both, g2(2), g1(3)],
        Rate::FiveSixths => vec![both, g2(2), g1(3), g2(4), g1(5)],
        Rate::SevenEighths => vec![both, g2(2), g2(3), g2(4), g1(5), g2(6), g1(7)],
        Rate::Metop => vec![both, g2(3), g1(2)],
        _ => vec![both],
    }
}

/// The table of what each bit sends, by rate and then by its place in the period.
pub(super) fn sent_table() -> ROM<Sent, 6> {
    by_rate_and_bit(|pattern, bit| pattern.get(bit).copied().unwrap_or_default())
}

fn by_rate_and_bit<T: Synth>(entry: impl Fn(&[Sent], usize) -> T) -> ROM<T, 6> {
    let rows = Rate::ALL.iter().flat_map(|&rate| (0..8).map(move |bit| (pattern(rate), bit)));
    rows.map(|(pattern, bit)| entry(&pattern, bit)).into()
}

/// Where a decoded bit stands in the input.
#[derive(Clone, Copy, Debug, Default, PartialEq, LogicStruct)]
pub(super) struct Cursor {
    /// The index of the first symbol of its period, modulo 2¹⁶.
    pub(super) period: Bits<16>,
    /// Its place among the period's bits.
    pub(super) bit: Bits<3>,
}

impl Cursor {
    /// The cursor of bit `bit`, in an input that starts with a period of `bits` bits.
    fn at(bit: isize, bits: usize) -> Self {
        let period = bit.div_euclid(bits as isize) * (bits as isize + 1);
        let within = bit.rem_euclid(bits as isize) as usize;
        Self { period: (period as u16).to_bits(), bit: within.to_bits() }
    }
}

/// Moves a cursor on by `BITS` bits. It has no clock.
#[derive(LogicBlock)]
pub(super) struct Onward<const BITS: usize> {
    pub(super) rate: Signal<In, Bits<3>>,
    pub(super) from: Signal<In, Cursor>,
    pub(super) to: Signal<Out, Cursor>,
    moves: ROM<Cursor, 6>,
}

impl<const BITS: usize> Default for Onward<BITS> {
    fn default() -> Self {
        Self {
            rate: Signal::default(),
            from: Signal::default(),
            to: Signal::default(),
            moves: by_rate_and_bit(|pattern, bit| {
                Cursor::at((bit % pattern.len() + BITS) as isize, pattern.len())
            }),
        }
    }
}

impl<const BITS: usize> Logic for Onward<BITS> {
    #[hdl_gen]
    fn update(&mut self) {
        self.moves.address.next =
            (bit_cast::<6, 3>(self.rate.val()) << 3) | bit_cast::<6, 3>(self.from.val().bit);
        self.to.next.period = self.from.val().period + self.moves.data.val().period;
        self.to.next.bit = self.moves.data.val().bit;
    }
}

/// The windows of one rate.
#[derive(Clone, Copy, Debug, Default, PartialEq, LogicStruct)]
pub(super) struct Shape {
    /// The overlap is 128 steps, not 64.
    pub(super) long: Bit,
    /// The first step of the first window, at phase 0.
    pub(super) first_period: Bits<16>,
    pub(super) first_bit: Bits<3>,
    /// The most symbols from the start of a window's first period to the end of its last.
    pub(super) symbols: Bits<16>,
}

/// The table of shapes, by rate.
pub(super) fn shape_table() -> ROM<Shape, 3> {
    let shape = |&rate: &Rate| {
        let bits = pattern(rate).len();
        let overlap: usize = if bits > 2 { 128 } else { 64 };
        let first = Cursor::at(-(overlap as isize), bits);
        let periods = (WINDOW + 2 * overlap).div_ceil(bits) + 1;
        Shape {
            long: overlap == 128,
            first_period: first.period,
            first_bit: first.bit,
            symbols: (periods * (bits + 1)).to_bits(),
        }
    };
    Rate::ALL.iter().map(shape).into()
}
