//! The release of the frames before a silence, call for call against the software's.

use fastrand::Rng;
use framelock_ccsds::convolution::{Convolution, Rate, Symbols, Viterbi};
use framelock_ccsds::sync::Synchronizer;
use framelock_ccsds::{Batch, Coding, Corrector, Nrzm};

use crate::signal::*;

/// Goes silent at random places in `bytes`, and compares the records after each silence.
fn assert_releases_agree(coding: Coding, mut bytes: &[u8], longest: usize, seed: u64) {
    let mut rng = Rng::with_seed(seed);
    let mut card = start(sim().with_stalls(seed), coding, rings(4096, 4096));
    let mut viterbi = coding.convolution().map(Viterbi::new);
    let mut synchronizer = Synchronizer::new(coding);
    while !bytes.is_empty() {
        let most = if rng.bool() { longest } else { 9 };
        let chunk = bytes.split_off(..rng.usize(..=most).min(bytes.len())).unwrap();
        let (mut got, mut expected) = (Batch::new(coding), Batch::new(coding));
        card.feed(chunk, &mut got).and_then(|()| card.release(&mut got)).unwrap();

        let (mut bits, mut tail) = (Vec::new(), Vec::new());
        if let Some(viterbi) = &mut viterbi {
            viterbi.push(chunk, &mut bits);
            viterbi.release(&mut tail);
        }
        synchronizer.feed(if viterbi.is_some() { &bits } else { chunk }, &mut expected);
        synchronizer.release_after(&tail, &mut expected);
        Corrector::new(coding).correct(&mut expected);
        assert_same(&got, &expected);
    }
    let mut rest = Batch::new(coding);
    card.finish(&mut rest).unwrap();
    assert_eq!(rest.records(), []);
}

#[test]
fn a_release_gives_the_last_frame_once() {
    let coding = coding(4, 0);
    let bytes = frames(coding, 4, 16);
    let (mut card, mut batch) = (start(sim(), coding, rings(4096, 4096)), Batch::new(coding));
    let (first, rest) = bytes.split_at(bytes.len() - 2 * coding.period());
    card.feed(first, &mut batch).and_then(|()| card.poll(&mut batch)).unwrap();
    assert_eq!(batch.records().len(), 1);
    card.release(&mut batch).and_then(|()| card.release(&mut batch)).unwrap();
    assert_eq!(batch.records().len(), 2);
    card.feed(rest, &mut batch).and_then(|()| card.finish(&mut batch)).unwrap();
    let followed = batch.records().iter().map(|record| record.followed);
    assert_eq!(Vec::from_iter(followed), [true, false, true, false]);
}

#[test]
fn releases_anywhere_give_the_softwares_records() {
    let codings = [coding(1, 0), coding(1, 200).with_gap(300).unwrap(), coding(2, 190)];
    for (seed, coding) in (0..).zip(codings) {
        assert_releases_agree(coding, &rough_frames(coding, 25, seed), 2 * coding.period(), seed);
    }
}

#[test]
fn a_release_keeps_the_state_of_the_line_code() {
    let coding = coding(1, 200).without_parity();
    let mut level = 0;
    let nrzm = |byte: u8| {
        (0..8).fold(0, |coded, bit| {
            level ^= byte >> (7 - bit) & 1;
            coded << 1 | level
        })
    };
    let bytes = Vec::from_iter(frames(coding, 20, 0).into_iter().map(nrzm));
    assert_releases_agree(coding.with_line(Nrzm::Single, 0).unwrap(), &bytes, 50, 1);
}

#[test]
fn releases_behind_viterbi_give_the_softwares_records() {
    let hard = Convolution::new(Rate::FiveSixths).with_symbols(Symbols::Hard);
    let soft = Convolution::ccsds(Rate::Half).with_rails(2, true).unwrap();
    for (seed, (code, longest)) in (0..).zip([(soft, 2500), (hard, 200)]) {
        let coding = coding(1, 180).without_parity().with_convolution(Some(code));
        assert_releases_agree(coding, &convolved(code, &frames(coding, 20, 0), 5.0), longest, seed);
    }
}
