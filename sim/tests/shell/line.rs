//! Input from a demodulator, which cannot wait.

use std::time::Duration;

use framelock_abi::record::frame::HEADER_LEN;
use framelock_ccsds::convolution::{Convolution, Rate, Symbols};
use framelock_ccsds::{Batch, Coding, MARKER};
use framelock_driver::{Card, Counts, Error, Frames, Options, Source};
use framelock_sim::{Line, Sim};

use crate::signal::*;

const RATE: u64 = 150_000_000;
const PAUSE: Duration = Duration::from_millis(100);

fn listen(sim: Sim, coding: Coding, source: Source, output_ring: usize) -> Card<Sim, Frames> {
    let mut options = rings(4096, output_ring);
    options.source = source;
    start(sim, coding, options)
}

/// Receives all of `line`, but does nothing for `pause` once the first frames have come.
fn receive(
    mut card: Card<Sim, Frames>,
    coding: Coding,
    line: Line,
    pause: Duration,
) -> (Batch, Counts) {
    let mut batch = Batch::new(coding);
    card.bus_mut().connect(line);
    while batch.records().is_empty() && card.bus_mut().is_receiving() {
        card.poll(&mut batch).unwrap();
    }
    card.bus_mut().pause(pause);
    assert!(pause.is_zero() || card.bus_mut().is_receiving(), "the signal outlasts the pause");
    while card.bus_mut().is_receiving() {
        card.poll(&mut batch).unwrap();
    }
    let dropped = card.counts().dropped_frames;
    card.finish(&mut batch).unwrap();
    assert_eq!(dropped, card.counts().dropped_frames, "drops are known before the end");
    (batch, card.counts())
}

/// Runs with the default ring and a pause of 100 ms, each divided by `scale`.
fn assert_a_pause_loses_nothing(scale: u32) {
    let (coding, pause) = (coding(4, 0), PAUSE / scale);
    let count = (pause.as_secs_f64() * RATE as f64) as usize / (8 * coding.period()) + 30;
    let bytes = frames(coding, count, 16);
    let ring = Options::default().output_ring / scale as usize;
    let card = listen(sim(), coding, Source::Serial, ring);
    let (batch, counts) = receive(card, coding, Line::serial(bytes.clone(), RATE), pause);
    assert_eq!((batch.records().len(), counts.dropped_frames, counts.lost_bytes), (count, 0, 0));
    assert_same(&batch, &software(coding, &bytes));
}

#[test]
fn a_pause_loses_nothing_with_ring_and_pause_scaled_down_by_64() {
    assert_a_pause_loses_nothing(64);
}

#[test]
#[ignore = "simulates 13 million cycles"]
fn a_pause_of_100_ms_loses_nothing() {
    assert_a_pause_loses_nothing(1);
}

#[test]
fn the_default_rings_fit_8_mib_and_hold_100_ms_of_the_shortest_frames() {
    let Options { input_ring, output_ring, .. } = Options::default();
    assert!(4096 + input_ring + output_ring <= 8 << 20);
    let shortest = coding(1, 206).without_parity();
    let cadus = RATE as usize / 8 / 10 / shortest.period();
    let record = (HEADER_LEN + shortest.code().frame_len()).next_multiple_of(8);
    assert!(cadus * record < output_ring - 2048);
}

#[test]
fn a_longer_pause_drops_whole_frames_and_counts_them() {
    let coding = coding(4, 0);
    let bytes = frames(coding, 45, 16);
    let card = listen(sim(), coding, Source::Iq, 16 << 10);
    let pause = Duration::from_micros(1600);
    let (batch, counts) = receive(card, coding, Line::iq(bytes.clone(), RATE), pause);

    let all = software(coding, &bytes);
    let got: Vec<_> = batch.iter().collect();
    let mut expected: Vec<_> = all.iter().collect();
    let first = got.iter().zip(&expected).position(|(got, sent)| got != sent).unwrap();
    assert!(counts.dropped_frames >= 10, "{counts:?}");
    expected.drain(first..first + counts.dropped_frames as usize);
    assert!(got == expected, "all but one run of frames arrive as they were sent");
    assert_eq!((counts.lost_bytes, counts.input_bytes), (0, bytes.len() as u64));
}

#[test]
fn every_rail_order_and_rate_crosses_clocks() {
    let coding = coding(1, 0);
    let bytes = frames(coding, 4, 3);
    let swapped: Vec<u8> = bytes.iter().map(|byte| byte << 1 & 0xAA | byte >> 1 & 0x55).collect();
    let lines = [
        (Source::Serial, Line::serial(bytes.clone(), 15_000_000)),
        (Source::Serial, Line::serial(bytes.clone(), 125_000_001)),
        (Source::Serial, Line::serial(bytes.clone(), 499_000_000)),
        (Source::Iq, Line::iq(bytes.clone(), 900_000_000)),
        (Source::Qi, Line::iq(swapped, RATE)),
    ];
    for (source, line) in lines {
        let card = listen(sim().with_stalls(3), coding, source, 8192);
        let (batch, _) = receive(card, coding, line, Duration::ZERO);
        assert_same(&batch, &software(coding, &bytes));
    }
}

#[test]
fn viterbi_takes_hard_symbols_from_the_line() {
    let code = Convolution::ccsds(Rate::Half).with_symbols(Symbols::Hard);
    let coding = coding(1, 0).with_convolution(Some(code));
    let bytes = convolved(code, &frames(coding, 30, 0), 5.5);
    let card = listen(sim(), coding, Source::Iq, 1 << 20);
    let (batch, counts) = receive(card, coding, Line::iq(bytes.clone(), 2 * RATE), Duration::ZERO);
    assert_eq!(batch.iter().filter(|(_, frame)| frame.is_some()).count(), 30);
    assert_eq!(counts.lost_bytes, 0);
    assert_same(&batch, &software(coding, &bytes));
}

#[test]
fn a_release_gives_the_last_frame_from_the_line() {
    let coding = coding(1, 0);
    let bytes = frames(coding, 3, 16);
    let (mut card, mut batch) = (listen(sim(), coding, Source::Iq, 8192), Batch::new(coding));
    card.bus_mut().connect(Line::iq(bytes.clone(), RATE));
    card.bus_mut().pause(Duration::from_micros(60));
    card.release(&mut batch).unwrap();
    assert_same(&batch, &software(coding, &bytes));
    card.finish(&mut batch).unwrap();
    assert_eq!(batch.records().len(), 3);
}

#[test]
fn bytes_that_the_decoder_has_no_time_for_are_counted() {
    // Nothing but markers: each period brings many proposals, and each takes a frame's time.
    let (coding, bytes) = (coding(4, 0), MARKER.repeat(6000));
    let card = listen(sim(), coding, Source::Iq, 1 << 20);
    let (_, counts) = receive(card, coding, Line::iq(bytes.clone(), 900_000_000), Duration::ZERO);
    assert!(counts.lost_bytes > 0);
    assert_eq!(counts.input_bytes + counts.lost_bytes, bytes.len() as u64);
}

#[test]
fn a_line_without_a_clock_is_no_stall() {
    let coding = coding(4, 0);
    let (mut card, mut batch) = (listen(sim(), coding, Source::Serial, 4096), Batch::new(coding));
    assert!(matches!(card.feed(&[0], &mut batch), Err(Error::NoInput)));
    // Each waits 2 ms, and the patience is 6.
    for _ in 0..5 {
        card.poll(&mut batch).unwrap();
    }
    card.finish(&mut batch).unwrap();
    assert_eq!(card.counts().input_bytes, 0);
}
