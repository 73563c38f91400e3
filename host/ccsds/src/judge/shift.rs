//! Telling a frame from the same codeblock read early or late by whole bytes.
//!
//! The code is cyclic and the randomizer's sequence is often a codeblock, so a shifted block is
//! "corrected" to garbage, and one in 1,024 of those has a valid version and spacecraft. But the
//! true frame is then a rotation of the garbage. So a frame that might be shifted is compared with
//! its rotations.

use std::cmp::Ordering;

use crate::code::{CODEWORD, INFORMATION};
use crate::frame::{CHANNELS, COUNTER_MODULUS, FILL_CHANNEL, Header, POINTER_LEN, Pointer};
use crate::{Coding, Link, randomizer, rs};

/// A counter within this many frames of its channel's last is no accident.
const NEAR: u32 = 4096;

/// Shifted-in bytes that may be right by chance, and so need no correction.
const LUCKY_BYTES: usize = 4;

/// How well the start of a block passes for a frame, worst first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Fit {
    None,
    Spacecraft,
    Pointer,
    NearCounter,
    NextCounter,
}

/// How the best rotation of a frame compares with it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Rotations {
    Worse,
    AsGood,
    Better,
}

pub(super) struct ShiftTest {
    link: Link,
    randomized: bool,
    encoder: rs::Encoder,
    counters: [Option<u32>; CHANNELS],
}

impl ShiftTest {
    pub(super) fn new(link: Link, coding: Coding) -> Self {
        let encoder = rs::Encoder::new(link.code());
        Self { link, randomized: coding.randomized(), encoder, counters: [None; CHANNELS] }
    }

    /// Takes note of a good frame.
    pub(super) fn learn(&mut self, header: Header) {
        self.counters[usize::from(header.channel)] = Some(header.counter);
    }

    /// Whether `frame` is the next on its channel.
    pub(super) fn continues(&self, frame: &[u8]) -> bool {
        self.fit(frame) == Fit::NextCounter
    }

    /// The most bytes that a block can be shifted by, and still be corrected.
    pub(super) fn longest(&self) -> u64 {
        ((CODEWORD - INFORMATION) / 2 * self.link.code().interleave() + LUCKY_BYTES) as u64
    }

    /// Compares `frame`, in which `corrected` symbols were changed, with its rotations.
    pub(super) fn rotations(&self, frame: &[u8], corrected: u32) -> Rotations {
        let code = self.link.code();
        let own = self.fit(frame);
        // At interleave 3 and 5 the sequence is no codeblock, and a shifted block fails by itself.
        let can_shift = !self.randomized || code.interleave().is_power_of_two();
        if own == Fit::NextCounter || !can_shift {
            return Rotations::Worse;
        }
        let whole = CODEWORD * code.interleave();
        let fill = whole - code.codeblock_len();
        let mut sent = vec![0; whole];
        sent[fill..][..frame.len()].copy_from_slice(frame);
        self.encoder.encode(&mut sent[fill..]);
        if self.randomized {
            randomizer::randomize(&mut sent[fill..]);
        }
        let mut start = vec![0; self.link.pointer_offset() + POINTER_LEN];
        let shifts = (1..=corrected as usize + LUCKY_BYTES).flat_map(|by| [by, whole - by]);
        let fits =
            shifts.flat_map(|shift| [(shift, 0x00), (shift, 0xFF)]).map(|(shift, polarity)| {
                for (index, byte) in start.iter_mut().enumerate() {
                    *byte = sent[(fill + shift + index) % whole] ^ polarity;
                }
                if self.randomized {
                    randomizer::randomize(&mut start);
                }
                self.fit(&start)
            });
        match fits.max().cmp(&Some(own)) {
            Ordering::Less => Rotations::Worse,
            Ordering::Equal => Rotations::AsGood,
            Ordering::Greater => Rotations::Better,
        }
    }

    fn fit(&self, start: &[u8]) -> Fit {
        let Some(header) =
            Header::parse(start).filter(|h| h.spacecraft_id == self.link.spacecraft_id())
        else {
            return Fit::None;
        };
        let is_fill = header.channel == FILL_CHANNEL;
        match self.counters[usize::from(header.channel)].map(|last| header.steps_after(last)) {
            Some(1) => return Fit::NextCounter,
            Some(0) if is_fill => return Fit::NextCounter,
            Some(steps) if steps.min(COUNTER_MODULUS - steps) <= NEAR => return Fit::NearCounter,
            _ => {}
        }
        let at = self.link.pointer_offset();
        let pointer = u16::from_be_bytes([start[at], start[at + 1]]);
        let plausible = if is_fill {
            header.counter == 0
        } else {
            Pointer::new(pointer, self.link.packet_zone().len()) != Pointer::Invalid
        };
        if plausible { Fit::Pointer } else { Fit::Spacecraft }
    }
}
