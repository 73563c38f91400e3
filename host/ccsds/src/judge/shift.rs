//! Telling a frame from the same codeblock read early or late by whole bytes.
//!
//! The code is cyclic and the randomizer's sequence is often a codeblock, so a shifted block is
//! "corrected" to garbage, and one in 1,024 of those has a valid version and spacecraft. But the
//! true frame is then a rotation of the garbage. So a frame that might be shifted is compared with
//! its rotations.

use std::cmp::Ordering;

use crate::code::{CODEWORD, Code};
use crate::coding::Coding;
use crate::frame::{CHANNELS, DataField, FrameFormat, FrameId, Pointer, TransferFrame};
use crate::record::Record;
use crate::rs;

/// A counter within this many frames of its channel's last is no accident, if that is at most a
/// 32nd of its range.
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
    /// Whether a shifted block can pass Reed-Solomon at all.
    can_shift: bool,
    /// The latest good frame of each channel, and of any.
    latest: [Option<FrameId>; CHANNELS],
    last: Option<FrameId>,
}

impl ShiftTest {
    pub(super) fn new(format: FrameFormat, coding: Coding) -> Self {
        let encoder = rs::Encoder::new(coding.code());
        Self {
            format,
            coding,
            encoder,
            can_shift: can_shift(coding),
            latest: [None; CHANNELS],
            last: None,
        }
    }

    pub(super) fn set_coding(&mut self, coding: Coding) {
        *self = Self { latest: self.latest, last: self.last, ..Self::new(self.format, coding) };
    }

    /// Takes note of a good frame.
    pub(super) fn learn(&mut self, header: FrameId) {
        (self.latest[usize::from(header.channel)], self.last) = (Some(header), Some(header));
    }

    /// Whether `frame` is the next on its channel.
    pub(super) fn continues(&self, frame: &[u8]) -> bool {
        self.fit(frame) == Fit::NextCounter
    }

    /// The most bytes that a record's block can have been shifted by. Rescue corrects more than the code.
    pub(super) fn longest(&self, record: &Record) -> u64 {
        let by_code = self.coding.code().max_errors() * self.coding.code().interleave();
        (by_code.max(record.corrections.total().unwrap_or(0) as usize) + LUCKY_BYTES) as u64
    }

    /// Compares `frame`, in which `corrected` symbols were changed, with its rotations.
    pub(super) fn rotations(&self, frame: &[u8], corrected: u32) -> Rotations {
        let code = self.coding.code();
        let own = self.fit(frame);
        // Garbage goes on with a short counter too often for that to be proof.
        let has_long_counter = || FrameId::read(frame).is_some_and(|id| id.counter_bits >= 24);
        if own == Fit::NextCounter && has_long_counter() || !self.can_shift {
            return Rotations::Worse;
        }
        let whole = CODEWORD * code.interleave();
        let fill = whole - code.codeblock_len();
        let mut sent = vec![0; whole];
        sent[fill..][..frame.len()].copy_from_slice(frame);
        self.coding.randomize_frame(&mut sent[fill..][..frame.len()]);
        self.encoder.encode(&mut sent[fill..]);
        self.coding.randomize_block(&mut sent[fill..]);
        let mut start = vec![0; frame.len()];
        let headers = frame.len().min(FrameId::MAX_LEN + self.format.insert_zone() + 3);
        let furthest = (corrected as usize + LUCKY_BYTES).min(whole / 2);
        let shifts = (1..=furthest).flat_map(|by| [by, whole - by]);
        let fits =
            shifts.flat_map(|shift| [(shift, 0x00), (shift, 0xFF)]).map(|(shift, polarity)| {
                let head = &mut start[..headers];
                for (index, byte) in head.iter_mut().enumerate() {
                    *byte = sent[(fill + shift + index) % whole] ^ polarity;
                }
                self.coding.randomize_block(head);
                self.coding.randomize_frame(head);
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
        let latest = self.latest[usize::from(id.channel)];
        let latest =
            latest.filter(|last| id.counter_bits > 0 && id.counter_bits == last.counter_bits);
        // TM's count of all frames must be near too, which makes up for some of its short counter.
        let masters = id.master_counter.zip(self.last.and_then(|last| last.master_counter));
        let is_in_step = masters.is_none_or(|(own, last)| own.wrapping_sub(last) <= 8);
        let near = NEAR.min(id.counter_modulus() / 32);
        match latest.map(|last| id.steps_after(last.counter)) {
            Some(1) if is_in_step => return Fit::NextCounter,
            Some(0) if id.on_fill_channel() => return Fit::NextCounter,
            Some(steps) if steps.min(id.counter_modulus() - steps) <= near => {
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

/// A shifted block passes only if the randomizer's sequence is itself a codeblock. The 255-bit
/// sequence is one of the (255,223) code at interleave 1, 2, 4 and 8.
fn can_shift(coding: Coding) -> bool {
    let code = coding.code();
    let whole = |strength| Code::reed_solomon(strength, code.basis(), code.interleave(), 0).ok();
    code.strength().and_then(whole).is_some_and(|whole| {
        let mut sequence = vec![0; whole.codeblock_len()];
        coding.randomize_block(&mut sequence);
        let mut encoded = sequence.clone();
        rs::Encoder::new(whole).encode(&mut encoded);
        encoded == sequence
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::randomizer::Randomizer;

    /// libfec finds the sequence to be a codeblock at the same interleaves.
    #[test]
    fn shifts_are_looked_for_where_the_sequence_is_a_codeblock() {
        for interleave in [1, 2, 3, 4, 5, 8] {
            let coding = Coding::new(Code::new(interleave, 0).unwrap());
            assert_eq!(can_shift(coding), interleave.is_power_of_two());
            assert!(can_shift(coding.with_randomizer(false)));
            assert!(can_shift(coding.with_randomizer_kind(Some(Randomizer::Terra))));
            assert!(!can_shift(coding.with_randomizer_kind(Some(Randomizer::Long))));
        }
    }
}
