//! Test signals, and ways to decode them.

use std::collections::BTreeMap;

use fastrand::Rng;
use framelock_decoder::ccsds::frame::Header;
use framelock_decoder::ccsds::packet::{self, Apid};
use framelock_decoder::ccsds::{Code, MARKER, randomize, rs};
use framelock_decoder::{Decoder, Event, Settings, Statistics};

pub(crate) const CADU_BITS: usize = 8192;

pub(crate) fn frames(spacecraft_id: u8, count: u32) -> Vec<Vec<u8>> {
    let mut rng = Rng::with_seed(spacecraft_id.into());
    let frame = |counter: u32| {
        let mut data = vec![0; 878];
        rng.fill(&mut data);
        let packet = packet::Header::telemetry(Apid::new(100).unwrap(), counter as u16);
        let header = Header { spacecraft_id, channel: 30, counter };
        [&header.emit()[..], &[0, 0], &packet.emit(&data).unwrap()].concat()
    };
    (0..count).map(frame).collect()
}

pub(crate) fn cadus(frames: &[Vec<u8>]) -> Vec<u8> {
    let encoder = rs::Encoder::new(Code::new(4, 0).unwrap());
    let cadu = |frame: &Vec<u8>| {
        let mut block = frame.clone();
        block.resize(1020, 0);
        encoder.encode(&mut block);
        randomize(&mut block);
        [&MARKER[..], &block].concat()
    };
    frames.iter().flat_map(cadu).collect()
}

pub(crate) fn noise(len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    Rng::with_seed(len as u64).fill(&mut bytes);
    bytes
}

pub(crate) fn bits(bytes: &[u8]) -> Vec<u8> {
    bytes.iter().flat_map(|byte| (0..8).rev().map(move |bit| byte >> bit & 1)).collect()
}

pub(crate) fn bytes(bits: &[u8]) -> Vec<u8> {
    let byte = |bits: &[u8]| (0..8).fold(0, |byte, n| byte << 1 | bits.get(n).unwrap_or(&0));
    bits.chunks(8).map(byte).collect()
}

pub(crate) fn nrzm(mut bits: Vec<u8>, stride: usize) -> Vec<u8> {
    (stride..bits.len()).filter(|_| stride > 0).for_each(|n| bits[n] ^= bits[n - stride]);
    bits
}

/// One of the eight QPSK ambiguities: its bits say to swap the rails, invert I, and invert Q.
pub(crate) fn turn(bits: &mut [u8], ambiguity: u8) {
    for [i, q] in bits.as_chunks_mut().0 {
        if ambiguity & 4 != 0 {
            std::mem::swap(i, q);
        }
        (*i, *q) = (*i ^ ambiguity >> 1 & 1, *q ^ ambiguity & 1);
    }
}

/// Delays Q by one symbol.
pub(crate) fn stagger(bits: &[u8]) -> Vec<u8> {
    let at = |n: usize| if n.is_multiple_of(2) { Some(n) } else { n.checked_sub(2) };
    (0..bits.len() + 2).map(|n| at(n).and_then(|n| bits.get(n)).copied().unwrap_or(0)).collect()
}

#[derive(Default)]
pub(crate) struct Decoded {
    /// By the name of the link.
    pub(crate) frames: BTreeMap<String, Vec<Vec<u8>>>,
    pub(crate) packets: usize,
    /// In the order that the links were announced in.
    pub(crate) statistics: Vec<Statistics>,
}

pub(crate) fn decode_with(
    settings: Settings,
    input: &[u8],
    mut chunk_len: impl FnMut() -> usize,
) -> Decoded {
    let (mut decoded, mut names) = (Decoded::default(), BTreeMap::new());
    let mut on = |event: Event<'_>| match event {
        Event::LinkFound { link, downlink, .. } => {
            _ = names.insert(link, downlink.name().to_owned())
        }
        Event::Frame { link, frame, .. } => {
            decoded.frames.entry(names[&link].clone()).or_default().push(frame.bytes().to_vec());
        }
        Event::Packet { .. } => decoded.packets += 1,
        _ => {}
    };
    let (mut decoder, mut rest) = (Decoder::new(settings).unwrap(), input);
    while let Some(chunk @ [_, ..]) = rest.split_off(..chunk_len().min(rest.len())) {
        decoder.push(chunk, &mut on).unwrap();
    }
    decoder.finish(&mut on).unwrap();
    decoded.statistics = decoder.links().filter_map(|link| decoder.statistics(link)).collect();
    decoded
}

/// Decodes `input` whole and in random chunks, which must agree, and live, which must give the same frames.
#[track_caller]
pub(crate) fn decode(input: &[u8]) -> Decoded {
    let mut rng = Rng::with_seed(1);
    let whole = decode_with(Settings::default(), input, || usize::MAX);
    let chunked = decode_with(Settings::default(), input, || rng.usize(1..30_000));
    let mut live = Settings::default();
    live.live = true;
    let live = decode_with(live, input, || rng.usize(1..3000));
    let progress = |run: &Decoded| Vec::from_iter(run.statistics.iter().map(|link| link.progress));
    assert_eq!(progress(&whole), progress(&chunked));
    let counts = |run: &Decoded| {
        let links = run.statistics.iter();
        Vec::from_iter(links.map(|it| (it.progress.frames.good, it.first_frame, it.form)))
    };
    for (name, run) in [("in chunks", chunked), ("live", live)] {
        assert!(
            run.frames == whole.frames,
            "{:?} {name}, {:?} whole",
            counts(&run),
            counts(&whole)
        );
    }
    whole
}
