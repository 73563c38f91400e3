//! The demo's pass: made-up magnetometer data over a weak link, and the check of its decode.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, Write};
use std::path::Path;

use framelock_ccsds::Nrzm;
use framelock_ccsds::synth::Fault;
use framelock_decoder::{Downlink, Packing};
use framelock_missions::emfisis::mag::{Block, Form};
use framelock_products::instrument::emfisis::MagGenerator;
use framelock_products::output::{OutputDir, packet_file_name};

use super::error::{Result, SynthError, cannot};
use super::radio::{Fades, Radio};
use super::signal::Signal;

const SEED: u64 = 1;

/// An hour of field data.
const PACKETS: usize = 900;

/// Frames from one fade to the next, which gives three.
const FADE_EVERY: u64 = 270;

/// Faults that leave a frame whole, so that every vector must come back.
const FAULTS: &[Fault] = &[Fault::DamagedMarker, Fault::DestroyedMarker, Fault::Noise];

/// What the demo sends.
#[derive(Debug)]
pub struct Demo {
    packets: Vec<Vec<u8>>,
    blocks: Vec<Block>,
}

impl Default for Demo {
    fn default() -> Self {
        let mut generator = MagGenerator::new(SEED);
        let (packets, blocks) = (0..PACKETS).map(|_| generator.packet(Form::Compressed)).unzip();
        Self { packets, blocks }
    }
}

impl Demo {
    /// The name of the signal in the output folder.
    pub const SIGNAL: &str = "raw.bin";

    /// The signal's Eb/N0 in decibels, at which Reed-Solomon corrects every frame.
    pub const EB_N0: f64 = 7.5;

    /// The depth of its fades in decibels. There Reed-Solomon gives up about one frame in six.
    pub const FADE: f64 = 1.55;

    /// The name of the table of vectors.
    pub const TABLE: &str = "emfisis/mag.csv";

    /// The name of the packet file.
    pub fn packet_file() -> String {
        format!("packets/{}", packet_file_name(Form::Compressed.apid()))
    }

    /// The number of packets.
    pub fn packets(&self) -> usize {
        self.packets.len()
    }

    /// Writes the signal into `out`.
    pub fn send(&self, link: &Downlink, out: &OutputDir) -> Result<()> {
        let radio = Radio {
            nrzm: Nrzm::Dual,
            eb_n0: Some(Self::EB_N0),
            fades: Some(Fades { depth: Self::FADE, every: FADE_EVERY }),
            packing: Packing::Soft,
            ..Radio::default()
        };
        let signal = Signal {
            channel: Some(7),
            fill_every: Some(15),
            errors: 0,
            faults: FAULTS.to_vec(),
            fault_every: 30,
            bit_offset: 12_345,
            invert: false,
            seed: SEED,
            radio,
        };
        let (mut raw, path) = (out.file(Self::SIGNAL)?, out.path().join(Self::SIGNAL));
        let packets = self.packets.iter().cloned().map(Ok);
        signal.send(link, packets, u64::MAX, |piece| {
            raw.write_all(piece).map_err(cannot("write", &path))
        })?;
        Ok(())
    }

    /// Checks the packets, and the time and the counts of every vector, in `folder`. Gives the number of vectors.
    pub fn check(&self, folder: &Path) -> Result<u64> {
        let (packets, table) = (folder.join(Self::packet_file()), folder.join(Self::TABLE));
        if fs::read(&packets).map_err(cannot("read", &packets))? != self.packets.concat() {
            return Err(SynthError::Mismatch(
                "the decoded packets are not those that were sent".into(),
            ));
        }
        let mut rows =
            BufReader::new(File::open(&table).map_err(cannot("read", &table))?).lines().skip(1);
        let mut count = 0;
        for (met, [u, v, w]) in self.blocks.iter().flat_map(Block::samples) {
            let row = rows.next().transpose().map_err(cannot("read", &table))?.unwrap_or_default();
            if !row.starts_with(&format!("{met},{u},{v},{w},")) {
                return Err(SynthError::Mismatch(format!(
                    "vector {count} is not the one that was sent"
                )));
            }
            count += 1;
        }
        match rows.next() {
            Some(_) => Err(SynthError::Mismatch("there are more vectors than were sent".into())),
            None => Ok(count),
        }
    }
}
