//! Input from the host.

use fastrand::Rng;
use framelock_ccsds::convolution::{Convolution, Rate, Symbols};
use framelock_ccsds::tc::bch::{self, Mode};
use framelock_ccsds::tc::cltu::{self, START, TAIL};
use framelock_ccsds::{Batch, Code, Coding, Nrzm};
use framelock_driver::{BchEncoding, Bus, Card, Cltus, Error, Format, Frames, Options};
use framelock_sim::replay::Tape;

use crate::signal::*;

/// Feeds `bytes` in chunks from nothing to several rings, between which the card may run.
fn feed_unevenly<F: Format>(
    card: &mut Card<framelock_sim::Sim, F>,
    mut bytes: &[u8],
    out: &mut F::Output,
    rng: &mut Rng,
) {
    while !bytes.is_empty() {
        let most = [3, 130, 1500, 12_000][rng.usize(..4)];
        let chunk = bytes.split_off(..rng.usize(..=most).min(bytes.len())).unwrap();
        card.feed(chunk, out).unwrap();
        card.bus_mut().pause(std::time::Duration::from_nanos(rng.u64(..8000)));
    }
    card.finish(out).unwrap();
}

#[test]
fn records_are_the_softwares_under_random_chunks_and_stalls() {
    let codings = [
        coding(4, 0),
        coding(1, 3).with_randomizer(false),
        coding(8, 0),
        coding(5, 100).with_gap(77).unwrap(),
        coding(1, 207).without_parity(),
        coding(3, 0).without_parity().with_randomizer(false),
        coding(2, 1).with_gap(2049).unwrap(),
    ];
    for (seed, coding) in (0..).zip(codings.repeat(2)) {
        let mut rng = Rng::with_seed(seed);
        let bytes = rough_frames(coding, 20_000 / coding.period().max(200), seed);
        let options = rings(4096 << rng.u8(..3), 4096 << rng.u8(..3));
        let mut card = start(sim().with_stalls(seed), coding, options);
        let mut batch = Batch::new(coding);
        feed_unevenly(&mut card, &bytes, &mut batch, &mut rng);
        assert!(!batch.records().is_empty());
        assert_same(&batch, &software(coding, &bytes));
        assert_eq!(card.counts().input_bytes, bytes.len() as u64);
    }
}

#[test]
fn viterbi_gives_the_softwares_records_under_random_chunks_and_stalls() {
    for (seed, &rate) in (0..).zip(Rate::ALL) {
        let mut rng = Rng::with_seed(seed);
        let symbols = if seed % 3 == 2 { Symbols::Hard } else { Symbols::Soft };
        let code = Convolution::ccsds(rate).with_symbols(symbols);
        let coding = coding(1, 0).with_convolution(Some(code));
        let bytes = convolved(code, &rough_frames(coding, 12, seed), 4.5);
        let mut card = start(sim().with_stalls(seed), coding, rings(4096, 4096));
        let mut batch = Batch::new(coding);
        feed_unevenly(&mut card, &bytes, &mut batch, &mut rng);
        assert!(batch.records().len() >= 8);
        assert_same(&batch, &software(coding, &bytes));
    }
}

#[test]
fn the_line_code_reaches_the_decoder() {
    let plain = frames(coding(1, 0), 3, 2);
    for (nrzm, lag, skew) in [(Nrzm::Single, 1, 0), (Nrzm::Dual, 2, 3), (Nrzm::Dual, 2, -2i8)] {
        // One rail is sent early by as much as the decoder delays it, and then NRZ-M is applied.
        let bit = |n: usize| plain.get(n / 8).map_or(0, |byte| byte >> (7 - n % 8) & 1);
        let early = |n: usize| usize::from((n % 2 == 1) == (skew < 0)) * 2;
        let mut line: Vec<u8> = Vec::new();
        for n in 0..8 * plain.len() {
            let before = n.checked_sub(lag).map_or(0, |n| line[n]);
            line.push(bit(n + early(n) * usize::from(skew.unsigned_abs())) ^ before);
        }
        let bytes: Vec<u8> =
            line.chunks(8).map(|bits| bits.iter().fold(0, |byte, bit| byte << 1 | bit)).collect();

        let coded = coding(1, 0).with_line(nrzm, skew).unwrap();
        let (mut card, mut batch) = (start(sim(), coded, rings(4096, 4096)), Batch::new(coded));
        card.feed(&bytes, &mut batch).unwrap();
        card.finish(&mut batch).unwrap();
        assert_eq!(batch.records().len(), 3);
        assert_same(&batch, &software(coding(1, 0), &plain));
    }
}

#[test]
fn the_worst_frames_take_at_most_1_1_cycles_a_byte_in_each_lane() {
    let coding = coding(4, 0);
    let bytes = frames(coding, 500, 16);
    let (mut card, mut batch) = (start(sim(), coding, Options::default()), Batch::new(coding));
    for chunk in bytes.chunks(50_001) {
        card.feed(chunk, &mut batch).unwrap();
    }
    card.finish(&mut batch).unwrap();
    let corrected = batch.records().iter().filter(|record| record.corrections.total() == Some(64));
    assert_eq!(corrected.count(), 500);
    assert_same(&batch, &software(coding, &bytes));
    let cycles_a_byte = card.counts().cycles as f64 / bytes.len() as f64;
    println!("{} cycles, {cycles_a_byte:.4} a byte", card.counts().cycles);
    assert!((1.0..=1.1).contains(&(cycles_a_byte * lanes() as f64)), "{cycles_a_byte}");
}

#[test]
fn a_poll_gives_every_frame_whose_next_marker_has_come() {
    let coding = coding(4, 0);
    let bytes = frames(coding, 5, 16);
    let (mut card, mut batch) = (start(sim(), coding, Options::default()), Batch::new(coding));
    card.poll(&mut batch).unwrap();
    let (lead, rest) = bytes.split_at(20);
    card.feed(lead, &mut batch).unwrap();
    for (index, period) in rest.chunks_exact(coding.period()).enumerate() {
        card.feed(period, &mut batch).unwrap();
        card.poll(&mut batch).unwrap();
        assert_eq!(batch.records().len(), index + 1);
    }
}

#[test]
fn an_empty_input_finishes_and_then_takes_nothing() {
    let coding = coding(4, 0);
    let (mut card, mut batch) = (start(sim(), coding, rings(4096, 4096)), Batch::new(coding));
    card.finish(&mut batch).unwrap();
    assert!(batch.records().is_empty());
    assert!(matches!(card.feed(&[0], &mut batch), Err(Error::NoInput)));
}

#[test]
fn the_uplink_functions_use_the_same_rings() {
    let mut rng = Rng::with_seed(1);
    let information: Vec<[u8; 7]> = (0..1200).map(|_| [(); 7].map(|()| rng.u8(..))).collect();
    let mut encoder = Card::start(sim().with_stalls(1), BchEncoding, rings(4096, 4096)).unwrap();
    let mut codeblocks = Vec::new();
    feed_unevenly(&mut encoder, information.as_flattened(), &mut codeblocks, &mut rng);
    assert_eq!(codeblocks, information.into_iter().map(bch::encode).collect::<Vec<_>>());

    let cltu =
        |blocks: &[[u8; 8]]| [&START.to_be_bytes()[..], blocks.as_flattened(), &TAIL].concat();
    let mut bytes: Vec<u8> = codeblocks[..600].chunks(5).flat_map(cltu).collect();
    bytes.iter_mut().step_by(97).for_each(|byte| *byte ^= 4);
    for mode in [Mode::Detect, Mode::Correct] {
        let (mut got, mut expected) = (Vec::new(), Vec::new());
        cltu::Decoder::new(mode).feed(&bytes, &mut expected);
        let mut card = Card::start(sim().with_stalls(2), Cltus::new(mode), rings(4096, 4096));
        feed_unevenly(card.as_mut().unwrap(), &bytes, &mut got, &mut rng);
        assert_eq!(got, expected);
    }
}

#[test]
fn a_replay_gives_the_records_of_the_recording() {
    let coding = coding(4, 0);
    let bytes = frames(coding, 12, 1);
    let run = |bus: Box<dyn Bus>| {
        let mut card = Card::start(bus, Frames::new(coding), rings(4096, 4096)).unwrap();
        let mut batch = Batch::new(coding);
        card.feed(&bytes, &mut batch).and_then(|()| card.finish(&mut batch)).unwrap();
        batch
    };
    let tape = Tape::default();
    run(Box::new(tape.record(sim())));
    assert!(tape.calls().waits > 0);
    assert_same(&run(Box::new(tape.replay())), &software(coding, &bytes));
}

#[test]
fn a_restart_takes_another_coding_after_a_finished_or_an_abandoned_run() {
    let mut card = start(sim().with_stalls(9), coding(1, 0), rings(4096, 4096));
    for (round, coding) in [coding(4, 0), coding(1, 3), coding(5, 0)].into_iter().enumerate() {
        let (bytes, mut batch) = (frames(coding, 6, 4), Batch::new(coding));
        if round == 1 {
            card.restart(Frames::new(coding)).unwrap();
            card.feed(&bytes, &mut Batch::new(coding)).unwrap();
        }
        card.restart(Frames::new(coding)).unwrap();
        card.feed(&bytes, &mut batch).and_then(|()| card.finish(&mut batch)).unwrap();
        assert_same(&batch, &software(coding, &bytes));
        assert_eq!(card.counts().input_bytes, bytes.len() as u64);
    }
}

#[test]
fn a_coding_that_the_gateware_lacks_is_refused_by_name_and_the_run_goes_on() {
    let (coding, long) = (coding(1, 0), Coding::new(Code::uncoded(9000).unwrap()));
    let (bytes, mut batch) = (frames(coding, 3, 4), Batch::new(coding));
    let mut card = start(sim(), coding, rings(4096, 4096));
    card.feed(&bytes, &mut batch).unwrap();
    for (refused, name) in [(long, "9000 bytes"), (coding.with_marker([0x55; 4]), "55555555")] {
        let error = card.restart(Frames::new(refused)).unwrap_err();
        assert!(matches!(error, Error::Unsupported(_)) && error.to_string().contains(name));
        assert!(Card::start(sim(), Frames::new(refused), rings(4096, 4096)).is_err());
    }
    card.finish(&mut batch).unwrap();
    assert_same(&batch, &software(coding, &bytes));
}
