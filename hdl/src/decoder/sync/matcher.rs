//! Finds the marker at any bit and in either polarity, `N` bytes a clock.
//!
//! ```text
//! bytes ──► [ 5 bytes ] ──► [ distance to the marker ] ×8 ──► the match in the oldest byte   ×N
//! ```
//!
//! A byte has at most one match: the driver refuses a marker that could match twice within 8 bits.
//! Never stalls. Latency: 5 clocks.

use rust_hdl_core::prelude::*;
use rust_hdl_widgets::prelude::*;

use super::intake::LineChunk;
use crate::generic::Many;
use crate::stream::Delay;
use crate::trial::{Trial, Undoable};

/// A marker that starts in some byte. The other fields mean nothing unless it is `found`.
#[derive(Clone, Copy, Debug, Default, PartialEq, LogicStruct)]
pub(super) struct Match {
    pub(super) found: Bit,
    /// Found, with at most 2 wrong bits.
    pub(super) strong: Bit,
    /// Where it starts, from the byte's high bit.
    pub(super) bit: Bits<3>,
    pub(super) inverted: Bit,
    pub(super) errors: Bits<3>,
}

/// Takes a match out of the byte that holds it: `strong` in bit 7, `inverted` in bit 6, `bit` in
/// bits 5 to 3, and below them `errors`, or 7 if nothing was found.
#[derive(Default, LogicBlock)]
pub(super) struct Unpack {
    pub(super) code: Signal<In, Bits<8>>,
    pub(super) result: Signal<Out, Match>,
}

impl Logic for Unpack {
    #[hdl_gen]
    fn update(&mut self) {
        self.result.next.found = !self.code.val().get_bits::<3>(0).all();
        self.result.next.strong = self.code.val().get_bit(7);
        self.result.next.inverted = self.code.val().get_bit(6);
        self.result.next.bit = self.code.val().get_bits::<3>(3);
        self.result.next.errors = self.code.val().get_bits::<3>(0);
    }
}

/// Counts the bits in which 32 differ from the marker, in 2 clocks.
#[derive(LogicBlock)]
struct Correlator {
    clock: Signal<In, Clock>,
    marker: Signal<In, Bits<32>>,
    window: Signal<In, Bits<32>>,
    distance: Signal<Out, Bits<6>>,
    /// Nibble `n` is the number of ones in `n`.
    weights: Constant<Bits<64>>,
    wrong: Signal<Local, Bits<32>>,
    byte_distances: [DFF<Bits<4>>; 4],
    sum: DFF<Bits<6>>,
}

impl Default for Correlator {
    fn default() -> Self {
        Self {
            clock: Signal::default(),
            marker: Signal::default(),
            window: Signal::default(),
            distance: Signal::default(),
            weights: Constant::new(0x4332_3221_3221_2110.into()),
            wrong: Signal::default(),
            byte_distances: Default::default(),
            sum: DFF::default(),
        }
    }
}

impl Logic for Correlator {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, sum);
        self.wrong.next = self.window.val() ^ self.marker.val();
        for i in 0..4 {
            self.byte_distances[i].clock.next = self.clock.val();
            self.byte_distances[i].d.next =
                self.weights.val().get_bits::<4>(self.wrong.val().get_bits::<4>(8 * i).index() * 4)
                    + self
                        .weights
                        .val()
                        .get_bits::<4>(self.wrong.val().get_bits::<4>(8 * i + 4).index() * 4);
        }
        self.sum.d.next = bit_cast::<6, 4>(self.byte_distances[0].q.val())
            + bit_cast::<6, 4>(self.byte_distances[1].q.val())
            + bit_cast::<6, 4>(self.byte_distances[2].q.val())
            + bit_cast::<6, 4>(self.byte_distances[3].q.val());
        self.distance.next = self.sum.q.val();
    }
}

/// The match that starts in the first of 5 bytes, 4 clocks later, as [`Unpack`] reads it.
#[derive(LogicBlock)]
struct ByteSearch {
    clock: Signal<In, Clock>,
    marker: Signal<In, Bits<32>>,
    window: Signal<In, Bits<40>>,
    code: Signal<Out, Bits<8>>,
    held: DFF<Bits<40>>,
    correlators: [Correlator; 8],
    /// From a distance to its code, with `errors` inverted so that no match is all zeros.
    grades: [ROM<Bits<8>, 6>; 8],
    graded: [DFF<Bits<8>>; 8],
    merged: Signal<Local, Bits<8>>,
}

impl Default for ByteSearch {
    fn default() -> Self {
        let grade = |bit: u8, distance: u8| {
            let errors = distance.min(32 - distance);
            let code = u8::from(errors <= 2) << 7 | u8::from(distance > 16) << 6 | bit << 3;
            if errors <= 4 { code | (errors ^ 7) } else { 0 }
        };
        Self {
            clock: Signal::default(),
            marker: Signal::default(),
            window: Signal::default(),
            code: Signal::default(),
            held: DFF::default(),
            correlators: Default::default(),
            grades: std::array::from_fn(|bit| {
                (0..=32).map(|distance| grade(bit as u8, distance).to_bits()).into()
            }),
            graded: Default::default(),
            merged: Signal::default(),
        }
    }
}

impl Logic for ByteSearch {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, held);
        self.held.d.next = self.window.val();
        self.merged.next = 0.into();
        for i in 0..8 {
            self.correlators[i].clock.next = self.clock.val();
            self.correlators[i].marker.next = self.marker.val();
            self.correlators[i].window.next = self.held.q.val().get_bits::<32>(8 - i);
            self.grades[i].address.next = self.correlators[i].distance.val();
            self.graded[i].clock.next = self.clock.val();
            self.graded[i].d.next = self.grades[i].data.val();
            self.merged.next = self.merged.val() | self.graded[i].q.val();
        }
        self.code.next = self.merged.val() ^ 7;
    }
}

/// What is known of a window before it has been compared.
#[derive(Clone, Copy, Debug, Default, PartialEq, LogicStruct)]
struct Extent {
    valid: Bit,
    whole: Bit,
    /// Its fifth byte is padding, so only a marker at bit 0 can be whole.
    short: Bit,
    /// Its fourth byte is padding too.
    empty: Bit,
    last: Bit,
}

#[derive(Default, LogicBlock)]
pub(super) struct Matcher<const N: usize> {
    pub(super) clock: Signal<In, Clock>,
    pub(super) reset: Signal<In, Bit>,
    pub(super) trial: Signal<In, Trial>,
    pub(super) marker: Signal<In, Bits<32>>,
    pub(super) line: Signal<In, LineChunk>,
    /// In the place of each byte, the match that starts 4 bytes before it.
    pub(super) searched: Signal<Out, LineChunk>,
    /// The last 4 bytes, the newest lowest.
    recent: Undoable<Bits<32>>,
    padded: DFF<Bit>,
    extent: Delay<Extent, 4>,
    searches: Many<ByteSearch, N>,
    bytes: Signal<Local, Bits<64>>,
    octet: Signal<Local, Bits<8>>,
    window: Signal<Local, Bits<40>>,
    code: Signal<Local, Bits<8>>,
    codes: Signal<Local, Bits<64>>,
    result: DFF<LineChunk>,
}

impl<const N: usize> Logic for Matcher<N> {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, recent, padded, result);
        clock!(self, clock, extent);
        self.recent.trial.next = self.trial.val();
        if self.line.val().valid {
            self.padded.d.next = self.line.val().padding;
        }
        self.extent.d.next.valid = self.line.val().valid;
        self.extent.d.next.whole = self.line.val().whole;
        self.extent.d.next.short = self.line.val().padding;
        self.extent.d.next.empty = self.padded.q.val();
        self.extent.d.next.last = self.line.val().last;

        self.bytes.next = self.line.val().bytes;
        self.window.next = bit_cast::<40, 32>(self.recent.q.val());
        for i in 0..N {
            self.octet.next = self.bytes.val().get_bits::<8>(8 * i);
            self.window.next = (self.window.val() << 8) | bit_cast::<40, 8>(self.octet.val());
            self.searches[i].clock.next = self.clock.val();
            self.searches[i].marker.next = self.marker.val();
            self.searches[i].window.next = self.window.val();
            if self.line.val().valid & (self.line.val().whole | (i == 0)) {
                self.recent.d.next = self.window.val().get_bits::<32>(0);
            }
        }

        self.codes.next = 0.into();
        for i in 0..N {
            self.code.next = self.searches[i].code.val();
            if (i == 0)
                & (self.extent.q.val().empty
                    | (self.extent.q.val().short & self.code.val().get_bits::<3>(3).any()))
            {
                self.code.next = 7.into();
            }
            self.codes.next =
                self.codes.val() | (bit_cast::<64, 8>(self.code.val()) << (8 * i).to_bits::<6>());
        }
        self.result.d.next.valid = self.extent.q.val().valid;
        self.result.d.next.whole = self.extent.q.val().whole;
        self.result.d.next.bytes = self.codes.val();
        self.result.d.next.padding = self.extent.q.val().short;
        self.result.d.next.last = self.extent.q.val().last;
        self.searched.next = self.result.q.val();

        if self.reset.val() | self.trial.val().undo {
            self.padded.d.next = false;
        }
    }
}
