//! The sequence counts of one channel's APIDs.

use crate::packet::{Apid, COUNT_MODULUS, HEADER_LEN, Packet};
use crate::sequence::{FrameHistory, Sequences, Step, steps};

/// A count this far ahead of an APID's last still marks a header as one of its packets.
const FAMILIAR_STEPS: u16 = 16;

/// What one APID delivered.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ApidCounts {
    /// Whole packets.
    pub packets: u64,
    /// Their bytes, headers included.
    pub bytes: u64,
    /// Packets that the sequence count skipped.
    pub missing: u64,
    /// Times that the sequence count started again.
    pub restarts: u64,
}

/// How often a channel's frames have broken off, which explains a jump in a sequence count.
#[derive(Clone, Copy, Debug, Default)]
struct Breaks {
    gaps: u32,
    restarts: u32,
}

#[derive(Clone, Copy, Debug, Default)]
struct Latest {
    counts: ApidCounts,
    /// The count and length of the latest packet, and the breaks before it.
    count: u16,
    len: usize,
    /// Whether the packet before that had the same length.
    steady: bool,
    breaks: Breaks,
    sample: Sample,
    /// The count and sample of the packet after which the count last went back, until it is there again.
    turn: Option<(u16, Sample)>,
}

/// The first eight bytes of a packet's data, where its time is, and the last eight.
type Sample = [[u8; 8]; 2];

#[inline]
fn sample(packet: Packet<'_>) -> Sample {
    let data = &packet.bytes()[HEADER_LEN..];
    [data.first_chunk(), data.last_chunk()].map(|part| part.copied().unwrap_or_default())
}

#[derive(Debug)]
pub(super) struct Apids {
    latest: Vec<Latest>,
    rule: Sequences,
    breaks: Breaks,
}

/// The version, flags and APID of the header that `bytes` starts with, and its sequence count.
fn identity(bytes: &[u8]) -> Option<(u16, u16)> {
    let [id0, id1, count0, count1, ..] = *bytes.first_chunk::<HEADER_LEN>()?;
    Some((u16::from_be_bytes([id0, id1]), u16::from_be_bytes([count0, count1])))
}

impl Apids {
    pub(super) fn new() -> Self {
        Self {
            latest: vec![Latest::default(); Apid::COUNT],
            rule: Sequences::default(),
            breaks: Breaks::default(),
        }
    }

    pub(super) fn counts(&self) -> impl Iterator<Item = (Apid, ApidCounts)> {
        let apids = (0..).map_while(Apid::new).zip(&self.latest);
        apids
            .map(|(apid, sequence)| (apid, sequence.counts))
            .filter(|(_, counts)| counts.packets > 0)
    }

    /// Takes note of a break in the channel's frames.
    pub(super) fn note(&mut self, history: FrameHistory) {
        let Breaks { gaps, restarts } = &mut self.breaks;
        let count = if history == FrameHistory::Lost { gaps } else { restarts };
        *count = count.wrapping_add(1);
    }

    /// Counts a packet that is delivered. Returns whether it shows that packets have come twice.
    #[inline]
    pub(super) fn count(&mut self, packet: Packet<'_>) -> bool {
        let sequence = &mut self.latest[usize::from(packet.apid().get())];
        let count = packet.count();
        let frames = if self.breaks.restarts != sequence.breaks.restarts {
            FrameHistory::Restarted
        } else if self.breaks.gaps != sequence.breaks.gaps {
            FrameHistory::Lost
        } else {
            FrameHistory::NoKnownLoss
        };
        let (step, sample) = (self.rule.push(packet, None, frames), sample(packet));
        if step != Step::Next {
            sequence.counts.missing += u64::from(step.missing());
            sequence.counts.restarts += u64::from(step == Step::Restart);
            // Packets that never change would seem to come twice after every restart.
            let goes_back = steps(sequence.count, count) > COUNT_MODULUS / 2;
            if goes_back && step != Step::First && sample != sequence.sample {
                sequence.turn = Some((sequence.count, sequence.sample));
            }
        }
        let turn = sequence.turn.take_if(|(turned_at, _)| *turned_at == count);
        sequence.sample = sample;
        sequence.steady = sequence.len == packet.bytes().len();
        (sequence.count, sequence.len, sequence.breaks) =
            (count, packet.bytes().len(), self.breaks);
        sequence.counts.packets += 1;
        sequence.counts.bytes += packet.bytes().len() as u64;
        turn.is_some_and(|(_, earlier)| earlier == sample)
    }

    /// Whether `bytes` starts with the header of an idle packet, or of a known APID's next few.
    #[inline]
    pub(super) fn is_familiar(&self, bytes: &[u8]) -> bool {
        identity(bytes).is_some_and(|(id, count)| {
            let apid = id & Apid::IDLE.get();
            let known = &self.latest[usize::from(apid)];
            let continues = known.counts.packets > 0 && steps(known.count, count) <= FAMILIAR_STEPS;
            id >> 13 == 0 && (continues || apid == Apid::IDLE.get())
        })
    }

    /// Whether `after` starts with a familiar header, or that of the next packet of the same APID.
    #[inline]
    pub(super) fn is_followed(&self, packet: &[u8], after: &[u8]) -> bool {
        let pair = identity(packet).zip(identity(after));
        self.is_familiar(after)
            || pair.is_some_and(|(own, next)| own.0 == next.0 && steps(own.1, next.1) == 1)
    }

    /// Whether `packet` is as long as the last of its APID.
    #[inline]
    pub(super) fn has_last_len(&self, packet: Packet<'_>) -> bool {
        self.latest[usize::from(packet.apid().get())].len == packet.bytes().len()
    }

    /// The length of the APID's last two packets, if they had the same.
    pub(super) fn steady_len(&self, apid: Apid) -> Option<usize> {
        let latest = &self.latest[usize::from(apid.get())];
        latest.steady.then_some(latest.len)
    }
}
