//! The packets that a test signal carries.

use std::path::{Path, PathBuf};

use fastrand::Rng;
use framelock_ccsds::packet::{Apid, HEADER_LEN, Header};
use framelock_ccsds::time::Utc;
use framelock_products::packet_file::{Input, Kind, PacketReader};

use super::error::{Result, SynthError, cannot};
use crate::log::Log;

/// A stream of packets, which need not end.
pub(super) type Packets = Box<dyn Iterator<Item = Result<Vec<u8>>>>;

/// What a signal carries.
#[derive(Clone, Debug)]
pub enum Contents {
    /// Random packets of these APIDs, taken in turn.
    Random(Vec<Apid>),
    /// The packets of a file.
    File(PathBuf),
}

impl Contents {
    pub(super) fn open(&self, seed: u64, log: &Log) -> Result<Packets> {
        match self {
            Self::Random(apids) => Ok(random(apids.clone(), seed)),
            Self::File(path) => file(path, log.clone()),
        }
    }
}

/// 2024-01-01, in microseconds since 1958.
const START: u64 = 24_106 * 86_400_000_000;

/// Packets as long as MODIS's and stamped like them, a millisecond apart, with random data.
fn random(apids: Vec<Apid>, seed: u64) -> Packets {
    const LEN: usize = 642;
    let mut rng = Rng::with_seed(seed);
    let mut data = [0; LEN - HEADER_LEN];
    let turn = apids.len() as u64;
    Box::new(apids.into_iter().cycle().zip(0..).map(move |(apid, index): (_, u64)| {
        let header = Header::telemetry(apid, (index / turn) as u16);
        let time = Utc::from_micros(START + 1000 * index).ok_or(SynthError::TooLong)?;
        rng.fill(&mut data);
        data[..8].copy_from_slice(&time.to_cds());
        header.emit(&data).ok_or(SynthError::TooLong)
    }))
}

/// The packets of a file.
fn file(path: &Path, log: Log) -> Result<Packets> {
    let input = Input::open(path)?;
    input.expect(&[Kind::Packets])?;
    let name = input.name().to_owned();
    let mut reader = PacketReader::new(input);
    Ok(Box::new(std::iter::from_fn(move || {
        let packet =
            reader.next_packet().map(|packet| packet.map(|packet| packet.bytes().to_vec()));
        if let Ok(None) = packet {
            reader.damage().warning(&name).iter().for_each(|warning| log.warn(warning));
        }
        packet.map_err(cannot("read", Path::new(&name))).transpose()
    })))
}
