//! A seeded Aqua X-band pass, and the check of the packet files that come from it.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, BufWriter, Read, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use fastrand::Rng;
use framelock_ccsds::packet::{Apid, HEADER_LEN, Header};
use framelock_ccsds::synth::{Packer, Transmitter};
use framelock_ccsds::{Code, Link};

/// Aqua's X-band link.
pub const LINK: Link = match Code::new(4, 0) {
    Ok(code) => Link::new(154, code),
    Err(_) => unreachable!(),
};

/// Bits of noise before the first marker, which put every frame off the byte grid.
pub const LEAD_IN: usize = 3;

/// 2024-12-06 in the day-segmented code, and in the unsegmented one with its flags and P-field.
const CDS: [u8; 8] = [0x5F, 0x7F, 0x03, 0xDB, 0x9D, 0x62, 0, 0];
const CUC: [u8; 8] = [0x00, 0xAE, 37, 0x7D, 0xE7, 0x9D, 0x79, 0];

struct Source {
    channel: u8,
    apid: u16,
    len: usize,
    time: [u8; 8],
    /// Its packets in each round.
    share: usize,
}

/// MODIS, AIRS, AMSR-E and CERES, in about their shares of a real pass. There is no fill.
const SOURCES: [Source; 4] = [
    Source { channel: 30, apid: 64, len: 642, time: CDS, share: 600 },
    Source { channel: 35, apid: 404, len: 4286, time: CUC, share: 16 },
    Source { channel: 40, apid: 192, len: 1024, time: CUC, share: 5 },
    Source { channel: 10, apid: 141, len: 6994, time: CDS, share: 1 },
];

/// Wrong symbols in each codeword.
#[derive(Clone, Copy, Debug)]
pub enum Errors {
    /// This many in every frame.
    Exactly(usize),
    /// From 0 to 16, drawn for each frame.
    Varying,
}

/// What was sent.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sent {
    /// Bytes of signal.
    pub bytes: u64,
    /// Frames.
    pub frames: u64,
    /// Packets, but the idle ones.
    pub packets: u64,
    /// Wrong symbols.
    pub errors: u64,
}

/// Each packet of the endless pass, with the index of its source.
fn packets() -> impl Iterator<Item = (usize, Vec<u8>)> {
    let mut rng = Rng::with_seed(1);
    let mut round: Vec<_> = (0..SOURCES.len()).flat_map(|i| vec![i; SOURCES[i].share]).collect();
    rng.shuffle(&mut round);
    let mut counts = [0u16; SOURCES.len()];
    round.into_iter().cycle().map_while(move |index| {
        let source = &SOURCES[index];
        let mut data = vec![0; source.len - HEADER_LEN];
        rng.fill(&mut data);
        data[..source.time.len()].copy_from_slice(&source.time);
        counts[index] = counts[index].wrapping_add(1);
        Some((index, Header::telemetry(Apid::new(source.apid)?, counts[index]).emit(&data)?))
    })
}

/// Gives `write` a pass of at least `len` bytes, a piece at a time.
pub fn send(len: u64, errors: Errors, mut write: impl FnMut(&[u8]) -> Result<()>) -> Result<Sent> {
    let mut transmitter = Transmitter::new(LINK.coding(), 2);
    transmitter.noise(LEAD_IN);
    let mut packers = SOURCES.map(|source| Packer::new(LINK, source.channel, 0));
    let (mut sent, mut rng, mut piece) = (Sent::default(), Rng::with_seed(3), Vec::new());
    let mut transmit = |transmitter: &mut Transmitter, sent: &mut Sent, frame: &[u8]| {
        let count = if let Errors::Exactly(count) = errors { count } else { rng.usize(0..=16) };
        transmitter.send(frame, count, None);
        sent.frames += 1;
        sent.errors += (count * LINK.code().interleave()) as u64;
    };
    for (source, packet) in packets() {
        packers[source].push(&packet, |frame| transmit(&mut transmitter, &mut sent, frame));
        sent.packets += 1;
        transmitter.drain(&mut piece);
        if sent.bytes + piece.len() as u64 >= len {
            break;
        }
        if piece.len() >= 64 << 10 {
            write(&piece)?;
            sent.bytes += piece.len() as u64;
            piece.clear();
        }
    }
    for packer in &mut packers {
        packer.flush(|frame| transmit(&mut transmitter, &mut sent, frame));
    }
    transmitter.finish(&mut piece);
    write(&piece)?;
    sent.bytes += piece.len() as u64;
    Ok(sent)
}

/// A pass in memory.
pub fn signal(len: u64, errors: Errors) -> Result<(Vec<u8>, Sent)> {
    let mut signal = Vec::new();
    let sent = send(len, errors, |piece| Ok(signal.write_all(piece)?))?;
    Ok((signal, sent))
}

/// A pass in a file. It is on the disk, so that writing it back does not disturb a timing.
pub fn record(path: &Path, len: u64, errors: Errors) -> Result<Sent> {
    let mut file = File::create(path)?;
    let sent = send(len, errors, |piece| Ok(file.write_all(piece)?))?;
    file.sync_all()?;
    Ok(sent)
}

/// Random bytes.
pub fn noise(len: usize) -> Vec<u8> {
    let mut noise = vec![0; len];
    Rng::with_seed(4).fill(&mut noise);
    noise
}

fn packet_file(out: &Path, apid: u16) -> PathBuf {
    out.join(format!("packets/apid-{apid:04}.pkts"))
}

/// Packet files laid out as `framelock decode` does, for the programs that are timed beside it.
pub struct PacketFiles {
    out: PathBuf,
    files: BTreeMap<u16, BufWriter<File>>,
}

impl PacketFiles {
    /// Creates the folder.
    pub fn create(out: &Path) -> io::Result<Self> {
        fs::create_dir_all(out.join("packets"))?;
        Ok(Self { out: out.to_owned(), files: BTreeMap::new() })
    }

    /// Appends a packet to its APID's file.
    pub fn write(&mut self, apid: u16, packet: &[u8]) -> io::Result<()> {
        if let Some(file) = self.files.get_mut(&apid) {
            return file.write_all(packet);
        }
        let file = File::create(packet_file(&self.out, apid))?;
        self.files
            .entry(apid)
            .or_insert(BufWriter::with_capacity(256 << 10, file))
            .write_all(packet)
    }

    /// Writes out what is buffered.
    pub fn finish(mut self) -> io::Result<()> {
        self.files.values_mut().try_for_each(Write::flush)
    }
}

impl Sent {
    /// Checks that the packet files in `out` hold every byte of every packet sent, and no other.
    pub fn check_packets(&self, out: &Path) -> Result<()> {
        let mut files = BTreeMap::new();
        let mut found = Vec::new();
        for (number, (source, packet)) in (0..self.packets).zip(packets()) {
            let apid = SOURCES[source].apid;
            if let std::collections::btree_map::Entry::Vacant(entry) = files.entry(apid) {
                let file = File::open(packet_file(out, apid)).context("no packet file")?;
                entry.insert(BufReader::with_capacity(256 << 10, file));
            }
            found.resize(packet.len(), 0);
            let read = files.get_mut(&apid).is_some_and(|file| file.read_exact(&mut found).is_ok());
            ensure!(
                read && found == packet,
                "packet {number}, of APID {apid}, is missing or wrong"
            );
        }
        for (apid, file) in &mut files {
            ensure!(file.fill_buf()?.is_empty(), "APID {apid} has packets that were not sent");
        }
        let written = fs::read_dir(out.join("packets"))?.count();
        ensure!(written == files.len(), "{written} packet files for {} APIDs", files.len());
        Ok(())
    }

    /// Checks that the packet files in `out` hold only packets that were sent, in order, and that each
    /// one they lack was sent about where the signal `may_lose` it. That takes a position in the signal.
    pub fn check_packets_but(&self, out: &Path, may_lose: impl Fn(u64) -> bool) -> Result<()> {
        let mut files = Vec::new();
        for source in &SOURCES {
            let file = File::open(packet_file(out, source.apid)).context("no packet file")?;
            files.push((BufReader::with_capacity(256 << 10, file), Vec::new()));
        }
        let mut packet_bytes = 0;
        // A frame's header and pointer take 8 bytes.
        let (cadu_len, zone_len) =
            (LINK.coding().cadu_len() as u64, LINK.code().frame_len() as u64 - 8);
        for (number, (source, packet)) in (0..self.packets).zip(packets()) {
            let (file, next) = &mut files[source];
            if next.is_empty() {
                file.take(packet.len() as u64).read_to_end(next)?;
            }
            packet_bytes += packet.len() as u64;
            if *next == packet {
                next.clear();
            } else {
                let may_be_lost = may_lose(packet_bytes * cadu_len / zone_len);
                ensure!(may_be_lost, "packet {number} is missing or wrong");
            }
        }
        for (file, next) in &mut files {
            ensure!(next.is_empty() && file.fill_buf()?.is_empty(), "a packet was not sent");
        }
        ensure!(fs::read_dir(out.join("packets"))?.count() == files.len(), "an APID was not sent");
        Ok(())
    }

    /// Checks the frames, corrections and packets that `summary.json` counts.
    pub fn check_summary(&self, out: &Path) -> Result<()> {
        let summary = summary(out)?;
        let apids = summary["apids"].as_object().into_iter().flatten();
        let packets = apids.map(|(_, apid)| apid["packets"].as_u64()).sum();
        let frames = &summary["frames"];
        let counted = [frames["good"].as_u64(), frames["symbols_corrected"].as_u64(), packets];
        let sent = [self.frames, self.errors, self.packets].map(Some);
        ensure!(counted == sent, "frames, errors and packets are {counted:?}, not {sent:?}");
        Ok(())
    }
}

/// The `summary.json` in `out`.
pub fn summary(out: &Path) -> Result<serde_json::Value> {
    Ok(serde_json::from_slice(&fs::read(out.join("summary.json")).context("no summary.json")?)?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_check_refuses_a_wrong_a_missing_an_extra_and_a_foreign_packet() {
        let sent = Sent { packets: 700, ..Sent::default() };
        let passes = |change: fn(&mut Vec<(u16, Vec<u8>)>)| {
            let mut all = packets().take(700).map(|(i, bytes)| (SOURCES[i].apid, bytes)).collect();
            change(&mut all);
            let out = tempfile::tempdir().unwrap();
            let mut files = PacketFiles::create(out.path()).unwrap();
            all.iter().for_each(|(apid, packet)| files.write(*apid, packet).unwrap());
            files.finish().unwrap();
            let is_whole = sent.check_packets(out.path()).is_ok();
            assert_eq!(sent.check_packets_but(out.path(), |_| false).is_ok(), is_whole);
            is_whole
        };
        assert!(passes(|_| {}));
        assert!(!passes(|all| all[699].1[600] ^= 1));
        assert!(!passes(|all| all.truncate(699)));
        assert!(!passes(|all| all.push(all[0].clone())));
        assert!(!passes(|all| all.push((65, vec![0; 7]))));
    }
}
