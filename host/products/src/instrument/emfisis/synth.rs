//! Simulated EMFISIS telemetry.

use std::collections::BTreeMap;
use std::io::{self, Write};

use framelock_ccsds::packet::{Grouping, Packet};
use framelock_missions::emfisis::Met;
use framelock_missions::emfisis::itf::Framer;
use framelock_missions::emfisis::mag::{Block, Form};
use framelock_missions::emfisis::telemetry::{
    HOUSEKEEPING, LVPS, MEMORY_DUMP_APID, MemoryDump, SPACE_WEATHER, TIME_AND_STATUS,
};
use framelock_missions::emfisis::waves::{DUMP_APID, Part};

use super::generator::{MagGenerator, SPIN};

/// Packet bytes in a frame: few enough that long packets span frames.
const FRAME_DATA: usize = 1000;

/// Seconds from one set of Waves packets to the next, and from one set of dumps to the next.
const WAVES_PERIOD: u32 = 60;
const DUMP_PERIOD: u32 = 300;

/// EMFISIS telemetry from a model of a spinning spacecraft in the radiation belts. Not a supported interface.
#[derive(Clone, Debug)]
pub struct Simulation {
    /// The same seed gives the same file.
    pub seed: u64,
    /// How long the instrument runs; at most a year.
    pub seconds: u32,
    /// The magnetometer's packets.
    pub mag: MagPackets,
    /// Make no packets but the magnetometer's.
    pub mag_only: bool,
    /// Put the packets in instrument transfer frames.
    pub frames: bool,
    /// Lose this percentage of the packets.
    pub lose: u8,
}

/// The forms in which the magnetometer sends its vectors. Not a supported interface.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MagPackets {
    /// Compressed packets only.
    Compressed,
    /// Uncompressed packets only.
    Uncompressed,
    /// Each block of vectors in both forms.
    Both,
    /// Failsafe packets, one a second.
    Failsafe,
}

impl Simulation {
    /// Writes them to `file`, and gives their number.
    pub fn write(&self, mut file: impl Write) -> io::Result<u64> {
        let (mut instrument, mut framer) = (Instrument::new(self.seed), Framer::default());
        let (mut losses, mut packets) = (fastrand::Rng::with_seed(!self.seed), 0);
        for second in 0..self.seconds {
            let mut made = instrument.mag(self.mag, second);
            if !self.mag_only {
                made.extend(instrument.others(second));
            }
            made.retain(|_| losses.u8(..100) >= self.lose);
            packets += made.len() as u64;
            if !self.frames {
                file.write_all(&made.concat())?;
                continue;
            }
            made.iter()
                .filter_map(|bytes| Packet::parse(bytes))
                .for_each(|packet| framer.push(packet));
            while framer.queued() > 0 {
                file.write_all(&framer.frame(FRAME_DATA).expect("the packets have even lengths"))?;
            }
        }
        file.flush().map(|()| packets)
    }
}

struct Instrument {
    generator: MagGenerator,
    rng: fastrand::Rng,
    start: Met,
    /// The first vector of the latest magnetometer packet, and its range code.
    latest: ([i16; 3], i64),
    counts: BTreeMap<u16, u16>,
}

impl Instrument {
    fn new(seed: u64) -> Self {
        let generator = MagGenerator::new(seed);
        let (start, rng) = (generator.met(), fastrand::Rng::with_seed(seed));
        Self { generator, rng, start, latest: ([0; 3], 0), counts: BTreeMap::new() }
    }

    fn count(&mut self, apid: u16) -> u16 {
        *self.counts.entry(apid).and_modify(|count| *count = count.wrapping_add(1)).or_default()
    }

    fn mag(&mut self, mag: MagPackets, second: u32) -> Vec<Vec<u8>> {
        let form = match mag {
            MagPackets::Failsafe => Form::Failsafe,
            _ if !second.is_multiple_of(4) => return Vec::new(),
            MagPackets::Compressed => Form::Compressed,
            MagPackets::Uncompressed | MagPackets::Both => Form::Uncompressed,
        };
        let (packet, block) = self.generator.packet(form);
        self.latest = (block.vectors[0], block.range as i64);
        let twin = || self.generator.emit(&Block { form: Form::Compressed, ..block });
        [packet].into_iter().chain((mag == MagPackets::Both).then(twin)).collect()
    }

    fn others(&mut self, second: u32) -> Vec<Vec<u8>> {
        let met = Met(self.start.0 + Met::from_seconds(second).0);
        let mut packets = self.fixed(met, second);
        if second.is_multiple_of(WAVES_PERIOD) {
            let tone = |n| (8000.0 * (f64::from(n) * 0.3).sin()) as i16;
            let waveform: Vec<u8> = (0..4096).flat_map(|n| tone(n).to_be_bytes()).collect();
            packets.extend(self.group(met, 0x2B0, 4, &waveform));
            let spectrum = self.noise(256);
            packets.extend(self.group(met, 0x2A1, 5, &spectrum));
        }
        if second.is_multiple_of(DUMP_PERIOD) {
            let memory = self.noise(256);
            let dump = MemoryDump { met, address: 0x4000_0000, words: memory.as_chunks().0 };
            packets.push(dump.emit(self.count(MEMORY_DUMP_APID)));
            packets.extend(self.group(met, DUMP_APID, 0, &memory));
        }
        packets.into_iter().map(|packet| packet.expect("the contents fit the packet")).collect()
    }

    fn fixed(&mut self, met: Met, second: u32) -> Vec<Option<Vec<u8>>> {
        let ([u, v, w], range) = self.latest;
        let housekeeping = [
            ("subcom_counter", i64::from(second % 16)),
            ("current_plus_5v_counts", self.rng.i64(100..104)),
            ("current_3v3_counts", self.rng.i64(80..84)),
            ("ad_counts", self.rng.i64(120..130)),
            ("range_code", range),
        ];
        // The phase is that at the next whole second of MET, and it is 0 at the start.
        let pulse = (met.0 / 1_000_000 + 1) as f64 - self.start.0 as f64 / 1e6;
        let status = [
            ("spin_period_valid", 1),
            ("spin_phase_valid", 1),
            ("spin_period_s", (SPIN / 320e-6).round() as i64),
            ("spin_phase_deg", ((pulse / SPIN).fract() * 65_535.0).round() as i64),
        ];
        let weather =
            [("mag_x_counts", u.into()), ("mag_y_counts", v.into()), ("mag_z_counts", w.into())];
        let power = [("ad_counts_0", self.rng.i64(30_000..30_100))];
        let schedule: [(_, u32, &[(&str, i64)]); 4] = [
            (HOUSEKEEPING, 1, &housekeeping),
            (TIME_AND_STATUS, 1, &status),
            (SPACE_WEATHER, 12, &weather),
            (LVPS, 16, &power),
        ];
        let due = schedule.into_iter().filter(|(_, period, _)| second.is_multiple_of(*period));
        due.map(|(layout, _, counts)| layout.emit(met, self.count(layout.apid), counts)).collect()
    }

    fn group(&mut self, met: Met, apid: u16, packet_type: u8, data: &[u8]) -> Vec<Option<Vec<u8>>> {
        const PART: usize = 2048;
        let header = (apid != DUMP_APID).then(|| self.rng.u64(..6));
        let part = |(start, part): (usize, &[u8])| {
            let grouping = match (start == 0, start + part.len() == data.len()) {
                (true, true) => Grouping::Standalone,
                (true, false) => Grouping::First,
                (false, true) => Grouping::Last,
                (false, false) => Grouping::Continuation,
            };
            let (count, offset) = (self.count(apid), start as u32 / 4);
            Part { apid, count, met, grouping, packet_type, offset, header, data: part }.emit()
        };
        (0..).step_by(PART).zip(data.chunks(PART)).map(part).collect()
    }

    fn noise(&mut self, len: usize) -> Vec<u8> {
        (0..len).map(|_| self.rng.u8(..)).collect()
    }
}
