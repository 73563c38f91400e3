//! Aqua packets and signals, made for tests.

use framelock_ccsds::packet::{Apid, Grouping, Header};
use framelock_ccsds::synth::{Packer, Transmitter};
use framelock_ccsds::{Code, Link};
use framelock_oracle::data::reference;

/// Bytes in each packet of the real MODIS file.
pub(crate) const MODIS_LEN: usize = 642;

/// 3,340 real MODIS packets, from `../shared`.
pub(crate) fn real_modis() -> Vec<u8> {
    std::fs::read(reference("aqua-modis.pds")).unwrap()
}

pub(crate) fn packet(apid: u16, count: u16, grouping: Grouping, data: &[u8]) -> Vec<u8> {
    Header { grouping, ..Header::telemetry(Apid::new(apid).unwrap(), count) }.emit(data).unwrap()
}

/// The spacecraft's time code, this many seconds after the start of 2024.
fn cuc(seconds: u32) -> Vec<u8> {
    let tai = 24_106 * 86_400 + 37 + seconds;
    [&[0xAE, 37], &tai.to_be_bytes()[..], &[0, 0]].concat()
}

/// A controller's packet, whose time in seconds is its count.
pub(crate) fn bus(apid: u16, count: u16, data: &[u8]) -> Vec<u8> {
    packet(apid, count, Grouping::Standalone, &[&cuc(count.into()), data].concat())
}

/// An instrument's packet with a GIRD header, whose time in seconds is its count.
pub(crate) fn gird(apid: u16, count: u16, grouping: Grouping, flags: u8, data: &[u8]) -> Vec<u8> {
    packet(apid, count, grouping, &[&[flags], &cuc(count.into())[..], data].concat())
}

/// A MODIS night packet of 1 January 2024, whose `counts` are by detector from 1 and by band.
pub(crate) fn modis_night(
    count: u16,
    scan: u32,
    column: u16,
    counts: fn(u16, u16) -> u16,
) -> Vec<u8> {
    let mut words: Vec<u16> =
        (0..170).map(|n| counts(1 + n / 17, 20 + n % 17)).chain([0]).collect();
    words.push(words.iter().fold(0u16, |sum, &word| sum.wrapping_add(word)) >> 4);
    let flags = 0x10 | (scan % 8 * 2 + scan % 2);
    let head = format!("{:04X}{:08X}0000{flags:02X}{column:03X}000", 24_106, scan * 1477);
    let digits: String = words.iter().map(|word| format!("{word:03X}")).collect();
    packet(64, count, Grouping::Standalone, &hex::decode(head + &digits).unwrap())
}

pub(crate) fn x_band() -> Link {
    Link::new(154, Code::new(4, 0).unwrap())
}

/// The frames of one channel that carries these packets.
pub(crate) fn frames<'a>(
    link: Link,
    channel: u8,
    packets: impl IntoIterator<Item = &'a [u8]>,
) -> Vec<Vec<u8>> {
    let mut frames = Vec::new();
    let mut packer = Packer::new(link, channel, 0);
    for packet in packets {
        packer.push(packet, |frame| frames.push(frame.to_vec()));
    }
    packer.flush(|frame| frames.push(frame.to_vec()));
    frames
}

/// The signal of these frames, with this many wrong symbols in each codeword.
pub(crate) fn signal(link: Link, frames: &[Vec<u8>], errors: usize) -> Vec<u8> {
    let mut transmitter = Transmitter::new(link.coding(), 1);
    for frame in frames {
        transmitter.send(frame, errors, None);
    }
    let mut bits = Vec::new();
    transmitter.finish(&mut bits);
    bits
}
