//! Turns frames into the bits that go to the modulator.

use std::collections::HashMap;
use std::time::Duration;

use framelock_ccsds::tc::cltu;
use framelock_decoder::engine::Kind;
use framelock_missions::uplink::{Plan, Profile};

use super::coder::Coder;
use super::error::{Error, Result};

const ACQUISITION: u8 = 0xAA;
const IDLE: u8 = 0x55;

/// The longest stream. At 2,000 bits a second it lasts three days.
const MAX_STREAM: usize = 64 << 20;

/// A whole plan as bits, to be radiated from a file.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Bitstream {
    /// The bits, most significant first.
    pub bytes: Vec<u8>,
    /// Where each step ends in `bytes`.
    pub ends: Vec<usize>,
}

impl Bitstream {
    /// Encodes a plan as CLTUs. The units of a mission without CLTUs are put end to end.
    pub fn encode(plan: &Plan, engine: Kind, device: Option<&str>) -> Result<Self> {
        if let Some(profile) = &plan.profile {
            return Self::of_cltus(plan, profile, &mut Coder::new(engine, device, profile.bch));
        }
        if engine != Kind::Software {
            return Err(Error::NoCltus { mission: plan.mission, wanted: "--engine" });
        }
        let mut stream = Self::default();
        for step in &plan.steps {
            stream.bytes.extend(&step.bytes);
            stream.ends.push(stream.bytes.len());
        }
        Ok(stream)
    }

    /// A file has no clock, so waits and spacing limits are kept with idle bits.
    fn of_cltus(plan: &Plan, profile: &Profile, coder: &mut Coder) -> Result<Self> {
        let frames: Vec<_> = plan.steps.iter().map(|step| &step.bytes[..]).collect();
        let Self { mut bytes, mut ends } = Self::default();
        let mut free_at = HashMap::new();
        for (step, cltus) in plan.steps.iter().zip(encode(coder, profile, &frames)?) {
            let held = step.spacing.and_then(|spacing| free_at.get(spacing.destination).copied());
            let idle = held.unwrap_or(0_usize).saturating_sub(bytes.len());
            let idle = idle.max(bytes_in(step.wait, profile.bit_rate));
            if bytes.len() + idle > MAX_STREAM {
                return Err(Error::StreamTooLong { line: step.line, limit_mib: MAX_STREAM >> 20 });
            }
            bytes.extend(lead_in(profile, ends.is_empty(), idle));
            bytes.extend(cltus);
            ends.push(bytes.len());
            if let Some(spacing) = step.spacing {
                let gap = bytes_in(spacing.gap, profile.bit_rate);
                free_at.insert(spacing.destination, bytes.len() + gap);
            }
        }
        Ok(Self { bytes, ends })
    }
}

/// The bits of each frame: the CLTU of the mission's lock frame if it has one, then its own CLTU.
pub(super) fn encode(
    coder: &mut Coder,
    profile: &Profile,
    frames: &[&[u8]],
) -> Result<Vec<Vec<u8>>> {
    let lock = profile.lock_frame.as_deref();
    let information = lock.iter().chain(frames).flat_map(|frame| cltu::split(frame));
    let mut codeblocks = coder.encode(&information.collect::<Vec<_>>())?.into_iter();
    let mut wrap = |frame: &[u8]| {
        let own: Vec<_> = codeblocks.by_ref().take(cltu::split(frame).count()).collect();
        cltu::wrap(&own, profile.tail)
    };
    let lock = lock.map(&mut wrap).unwrap_or_default();
    Ok(frames.iter().map(|frame| [lock.clone(), wrap(frame)].concat()).collect())
}

/// The alternating bits that go before a frame's CLTUs: at least `idle` bytes of them.
pub(super) fn lead_in(profile: &Profile, first: bool, idle: usize) -> Vec<u8> {
    if first || profile.lock_frame.is_some() {
        vec![ACQUISITION; idle + profile.acquisition_len]
    } else {
        // A byte between CLTUs lets a receiver that slipped a bit find the next one.
        vec![IDLE; idle.max(1)]
    }
}

/// How long some bytes take to send.
pub fn duration(bytes: usize, bit_rate: u32) -> Duration {
    Duration::from_secs(8 * bytes as u64) / bit_rate
}

/// The fewest bytes that take this long to send.
fn bytes_in(time: Duration, bit_rate: u32) -> usize {
    (time.as_nanos() * u128::from(bit_rate)).div_ceil(8_000_000_000) as usize
}
