//! Telling a frame from the same codeblock read early or late by whole bytes.
//!
//! The code is cyclic and the randomizer's sequence is often a codeblock, so a shifted block is
//! "corrected" to garbage, and one in 1,024 of those has a valid version and spacecraft. But the
//! true frame is then a rotation of the garbage. So a frame that might be shifted is compared with
//! its rotations.

use std::cmp::Ordering;

use crate::code::CODEWORD;
use crate::coding::Coding;
use crate::frame::{CHANNELS, DataField, FrameFormat, FrameId, Pointer, TransferFrame};
use crate::{randomizer, rs};

/// A counter within this many frames of its channel's last is no accident.
const NEAR: u64 = 4096;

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
    pub(super) format: FrameFormat,
    coding: Coding,
    encoder: rs::Encoder,
    counters: [Option<u64>; CHANNELS],
}

impl ShiftTest {
    pub(super) fn new(format: FrameFormat, coding: Coding) -> Self {
        let encoder = rs::Encoder::new(coding.code());
        Self { format, coding, encoder, counters: [None; CHANNELS] }
    }

    pub(super) fn set_coding(&mut self, coding: Coding) {
        *self = Self { counters: self.counters, ..Self::new(self.format, coding) };
    }

    /// Takes note of a good frame.
    pub(super) fn learn(&mut self, header: FrameId) {
        self.counters[usize::from(header.channel)] = Some(header.counter);
    }

    /// Whether `frame` is the next on its channel.
    pub(super) fn continues(&self, frame: &[u8]) -> bool {
        self.fit(frame) == Fit::NextCounter
    }

    /// The most bytes that a block can be shifted by, and still be corrected.
    pub(super) fn longest(&self) -> u64 {
        (self.coding.code().max_errors() * self.coding.code().interleave() + LUCKY_BYTES) as u64
    }

    /// Compares `frame`, in which `corrected` symbols were changed, with its rotations.
    pub(super) fn rotations(&self, frame: &[u8], corrected: u32) -> Rotations {
        let code = self.coding.code();
        let own = self.fit(frame);
        // At interleave 3 and 5 the sequence is no codeblock, and a shifted block fails by itself.
        let can_shift = !self.coding.randomized() || code.interleave().is_power_of_two();
        if own == Fit::NextCounter || !can_shift {
            return Rotations::Worse;
        }
        let whole = CODEWORD * code.interleave();
        let fill = whole - code.codeblock_len();
        let mut sent = vec![0; whole];
        sent[fill..][..frame.len()].copy_from_slice(frame);
        self.encoder.encode(&mut sent[fill..]);
        if self.coding.randomized() {
            randomizer::randomize(&mut sent[fill..]);
        }
        let mut start = vec![0; frame.len()];
        let headers = frame.len().min(FrameId::MAX_LEN + self.format.insert_zone() + 3);
        let shifts = (1..=corrected as usize + LUCKY_BYTES).flat_map(|by| [by, whole - by]);
        let fits =
            shifts.flat_map(|shift| [(shift, 0x00), (shift, 0xFF)]).map(|(shift, polarity)| {
                let head = &mut start[..headers];
                for (index, byte) in head.iter_mut().enumerate() {
                    *byte = sent[(fill + shift + index) % whole] ^ polarity;
                }
                if self.coding.randomized() {
                    randomizer::randomize(head);
                }
                self.fit(&start)
            });
        match fits.max().cmp(&Some(own)) {
            Ordering::Less => Rotations::Worse,
            Ordering::Equal => Rotations::AsGood,
            Ordering::Greater => Rotations::Better,
        }
    }

    fn fit(&self, bytes: &[u8]) -> Fit {
        let Some(frame) = TransferFrame::parse(bytes, &self.format) else { return Fit::None };
        let id = frame.id();
        match self.counters[usize::from(id.channel)].map(|last| id.steps_after(last)) {
            Some(1) => return Fit::NextCounter,
            Some(0) if id.on_fill_channel() => return Fit::NextCounter,
            Some(steps) if steps.min(id.counter_modulus() - steps) <= NEAR => {
                return Fit::NearCounter;
            }
            _ => {}
        }
        let plausible = match frame.data() {
            _ if id.on_fill_channel() => id.counter == 0,
            DataField::Packets { pointer: Pointer::Invalid, .. } | DataField::Malformed => false,
            _ => true,
        };
        if plausible { Fit::Pointer } else { Fit::Spacecraft }
    }
}
