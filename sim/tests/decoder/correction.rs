//! Reed-Solomon, against codeblocks that libfec made.

use fastrand::Rng;
use framelock_ccsds::{Basis, Code, Coding, Corrections, MARKER, Strength, randomize};
use framelock_oracle::libfec::{self, Codec};

use crate::run::{Host, gateware, random_bytes};
use crate::signal::coding;

/// A frame, and its codeblock as it arrives.
struct Case {
    frame: Vec<u8>,
    block: Vec<u8>,
}

impl Case {
    fn new(rng: &mut Rng, coding: Coding) -> Self {
        let frame = random_bytes(rng, coding.code().frame_len());
        let block = codec(coding).encode(&frame, coding.code().interleave());
        Self { frame, block }
    }

    /// Makes each codeword wrong at the symbols that `places` gives for it.
    fn damaged(
        rng: &mut Rng,
        coding: Coding,
        mut places: impl FnMut(&mut Rng) -> Vec<usize>,
    ) -> Self {
        let mut case = Self::new(rng, coding);
        let interleave = coding.code().interleave();
        for lane in 0..interleave {
            for place in places(rng) {
                case.block[place * interleave + lane] ^= rng.u8(1..);
            }
        }
        case
    }
}

fn codec(coding: Coding) -> Codec {
    let code = coding.code();
    Codec::new(2 * code.max_errors(), code.basis() == Basis::Dual, code.virtual_fill())
}

fn anywhere(rng: &mut Rng, coding: Coding, errors: usize) -> Vec<usize> {
    rng.choose_multiple(0..255 - coding.code().virtual_fill(), errors)
}

/// Sends the cases back to back, and gives each one's corrections and frame.
fn decode(coding: Coding, cases: &[Case]) -> Vec<(Corrections, Option<Vec<u8>>)> {
    let mut input = Vec::new();
    for case in cases {
        input.extend(MARKER);
        let start = input.len();
        input.extend(&case.block);
        randomize(&mut input[start..]);
    }
    let (batch, _) = gateware(coding, &input, Host::Prompt);
    let period = 8 * coding.period() as u64;
    let sent =
        batch.iter().filter(|(record, _)| record.bit_offset % period == 0 && !record.inverted);
    let results: Vec<_> =
        sent.map(|(record, frame)| (record.corrections, frame.map(<[u8]>::to_vec))).collect();
    assert_eq!(results.len(), cases.len(), "{coding:?}");
    results
}

/// Checks the counts against libfec's, and the frames against those sent. Gives how many came out.
fn check(coding: Coding, cases: &[Case]) -> usize {
    let interleave = coding.code().interleave();
    let mut delivered = 0;
    for (index, (case, (corrections, frame))) in cases.iter().zip(decode(coding, cases)).enumerate()
    {
        let mut expected = Corrections::default();
        let counts = codec(coding).decode(&mut case.block.clone(), interleave);
        for (entry, count) in expected.0.iter_mut().zip(counts) {
            *entry = count.unwrap_or(Corrections::FAILED);
        }
        assert_eq!(corrections, expected, "case {index} of {coding:?}");
        if let Some(frame) = frame {
            assert_eq!(frame, case.frame, "case {index} of {coding:?}");
            delivered += 1;
        }
    }
    delivered
}

#[test]
fn up_to_16_errors_are_corrected_and_counted_at_every_interleave_and_fill() {
    let rng = &mut Rng::with_seed(1);
    for interleave in [1, 2, 3, 4, 5, 8] {
        for fill in [0, 3, rng.usize(4..207), 207] {
            let coding = coding(interleave, fill);
            let mut counts = (0..=16).cycle();
            let mut places = |rng: &mut Rng| anywhere(rng, coding, counts.next().unwrap());
            let cases: Vec<_> = (0..34).map(|_| Case::damaged(rng, coding, &mut places)).collect();
            assert_eq!(check(coding, &cases), cases.len());
        }
    }
}

#[test]
fn each_code_in_each_basis_corrects_up_to_its_limit_and_no_further() {
    let rng = &mut Rng::with_seed(7);
    let (strong, weak) = (Strength::Rs223, Strength::Rs239);
    for (strength, basis) in
        [(strong, Basis::Conventional), (weak, Basis::Dual), (weak, Basis::Conventional)]
    {
        for (interleave, fill) in [(1, 0), (3, 130), (8, 0)] {
            let coding =
                Coding::new(Code::reed_solomon(strength, basis, interleave, fill).unwrap());
            let limit = strength.max_errors();
            let cases: Vec<_> = (0..=limit + 12)
                .map(|count| Case::damaged(rng, coding, |rng| anywhere(rng, coding, count)))
                .collect();
            assert_eq!(check(coding, &cases), limit + 1, "{coding:?}");
        }
    }
}

#[test]
fn an_error_or_a_burst_of_16_is_corrected_at_every_position() {
    let rng = &mut Rng::with_seed(2);
    for fill in [0, 3] {
        let (coding, symbols) = (coding(1, fill), 255 - fill);
        let runs = [1, 16].into_iter().flat_map(|len| (0..symbols).map(move |at| at..at + len));
        let cases: Vec<_> = runs
            .map(|run| Case::damaged(rng, coding, |_| run.clone().map(|at| at % symbols).collect()))
            .collect();
        assert_eq!(check(coding, &cases), cases.len());
    }
}

#[test]
fn more_than_16_errors_are_refused() {
    let rng = &mut Rng::with_seed(3);
    let coding = coding(1, 0);
    let counts = (17..=255).chain([17; 200]);
    let cases: Vec<_> = counts
        .map(|count| Case::damaged(rng, coding, |rng| anywhere(rng, coding, count)))
        .collect();
    assert_eq!(check(coding, &cases), 0);
}

#[test]
fn a_failed_codeword_does_not_disturb_its_neighbours() {
    let rng = &mut Rng::with_seed(4);
    let coding = coding(5, 0);
    let places = |rng: &mut Rng| {
        let count = rng.usize(12..=17);
        anywhere(rng, coding, count)
    };
    let cases: Vec<_> = (0..60).map(|_| Case::damaged(rng, coding, places)).collect();
    assert!((10..50).contains(&check(coding, &cases)));
}

/// The nearest full-length codeword is not zero in the fill, so no sent codeword is near.
#[test]
fn an_error_in_the_virtual_fill_is_refused() {
    let rng = &mut Rng::with_seed(5);
    for fill in [1, 3, 100, 207] {
        let coding = coding(1, fill);
        let case = |errors| {
            let mut information = vec![0; fill];
            let place = [0, fill - 1, rng.usize(..fill)][errors % 3];
            information[place] = rng.u8(1..);
            information.extend(random_bytes(rng, 223 - fill));
            let mut block = libfec::encode(&information, 1).split_off(fill);
            for place in anywhere(rng, coding, errors) {
                block[place] ^= rng.u8(1..);
            }
            Case { frame: Vec::new(), block }
        };
        let cases: Vec<_> = (0..16).map(case).collect();
        for (corrections, _) in decode(coding, &cases) {
            assert_eq!(corrections.0[0], Corrections::FAILED, "fill {fill}");
        }
    }
}

/// Two codewords differ in 33 symbols, so 17 of those changes are 16 errors in the other codeword.
#[test]
fn a_word_near_another_codeword_is_corrected_to_that_one() {
    let rng = &mut Rng::with_seed(6);
    let coding = coding(1, 0);
    let case = |errors| {
        let mut information = [0; 223];
        information[rng.usize(..223)] = rng.u8(1..);
        let lightest = libfec::encode(&information, 1);
        let mut case = Case::new(rng, coding);
        let places = (0..255).filter(|&place| lightest[place] != 0);
        for place in rng.choose_multiple(places, errors) {
            case.block[place] ^= lightest[place];
        }
        if errors > 16 {
            case.frame.iter_mut().zip(information).for_each(|(byte, change)| *byte ^= change);
        }
        case
    };
    let cases: Vec<_> = (0..=33).cycle().take(136).map(case).collect();
    assert_eq!(check(coding, &cases), cases.len());
}
