//! Every Reed-Solomon path against libfec.

use fastrand::Rng;
use framelock_ccsds::rs::{Decoder, Encoder, Path};
use framelock_ccsds::{Basis, Batch, Code, Coding, Corrections, Record, Strength};
use framelock_oracle::libfec;

/// Every shape of the standard code, and a few of each other strength and basis.
fn codes() -> impl Iterator<Item = Code> {
    let fills =
        |interleave| [0, 1, 3, 30, 100, 207].map(|fill| Code::new(interleave, fill).unwrap());
    let others = [
        (Strength::Rs223, Basis::Conventional),
        (Strength::Rs239, Basis::Dual),
        (Strength::Rs239, Basis::Conventional),
    ];
    let shapes = |(strength, basis)| {
        [(1, 0), (2, 207), (3, 30), (4, 0), (5, 3), (8, 100)].map(|(interleave, fill)| {
            Code::reed_solomon(strength, basis, interleave, fill).unwrap()
        })
    };
    [1, 2, 3, 4, 5, 8].into_iter().flat_map(fills).chain(others.into_iter().flat_map(shapes))
}

fn codec(code: Code) -> libfec::Codec {
    libfec::Codec::new(2 * code.max_errors(), code.basis() == Basis::Dual, code.virtual_fill())
}

fn sent(code: Code) -> usize {
    255 - code.virtual_fill()
}

fn codeblock(code: Code, rng: &mut Rng) -> Vec<u8> {
    let mut frame = vec![0; code.frame_len()];
    rng.fill(&mut frame);
    codec(code).encode(&frame, code.interleave())
}

/// A codeblock with `errors(rng)` wrong symbols in each codeword.
fn damaged(code: Code, rng: &mut Rng, mut errors: impl FnMut(&mut Rng) -> usize) -> Vec<u8> {
    let mut block = codeblock(code, rng);
    for lane in 0..code.interleave() {
        let count = errors(rng);
        for position in rng.choose_multiple(0..sent(code), count) {
            block[position * code.interleave() + lane] ^= rng.u8(1..);
        }
    }
    block
}

fn batch_of(code: Code, blocks: &[Vec<u8>]) -> Batch {
    let mut batch = Batch::new(Coding::new(code));
    for block in blocks {
        let stale = Record { corrections: Corrections([7; 8]), ..Record::default() };
        batch.push(stale).copy_from_slice(block);
    }
    batch
}

/// What libfec makes of each block.
fn expected(code: Code, blocks: &[Vec<u8>]) -> Batch {
    let mut batch = batch_of(code, blocks);
    let (records, blocks) = batch.parts_mut();
    for (record, block) in records.iter_mut().zip(blocks.chunks_mut(code.codeblock_len())) {
        record.corrections = Corrections::default();
        for (lane, count) in codec(code).decode(block, code.interleave()).into_iter().enumerate() {
            // libfec goes past the limit when the longer locator happens to have all its roots.
            let count = count.filter(|&count| usize::from(count) <= code.max_errors());
            record.corrections.0[lane] = count.unwrap_or(Corrections::FAILED);
        }
    }
    batch
}

fn assert_paths_give(code: Code, blocks: &[Vec<u8>], expected: &Batch) {
    for path in Path::available() {
        let mut decoder = Decoder::with_path(code, path).unwrap();
        // The second round meets whatever the first left in the decoder.
        for _ in 0..2 {
            let mut batch = batch_of(code, blocks);
            decoder.correct(&mut batch);
            for (index, (got, expected)) in batch.iter().zip(expected.iter()).enumerate() {
                assert_eq!(got, expected, "{path:?}, {code:?}, block {index}");
            }
        }
    }
}

fn assert_paths_match_libfec(code: Code, blocks: &[Vec<u8>]) {
    assert_paths_give(code, blocks, &expected(code, blocks));
}

#[test]
fn rs_parity_is_libfecs() {
    let mut rng = Rng::with_seed(1);
    for code in codes() {
        let expected = codeblock(code, &mut rng);
        let mut block = expected.clone();
        block[code.frame_len()..].fill(0xA5);
        Encoder::new(code).encode(&mut block);
        assert_eq!(block, expected, "{code:?}");
    }
}

#[test]
fn rs_corrects_and_refuses_as_libfec_does() {
    let mut rng = Rng::with_seed(2);
    for code in codes() {
        for most in [0, 1, 2, 5, code.max_errors(), code.max_errors() + 4] {
            let count = rng.usize(1..=200 / code.interleave());
            let blocks: Vec<_> =
                (0..count).map(|_| damaged(code, &mut rng, |rng| rng.usize(..=most))).collect();
            assert_paths_match_libfec(code, &blocks);
        }
    }
}

#[test]
fn rs_corrects_every_position() {
    let mut rng = Rng::with_seed(3);
    for code in codes().filter(|code| code.virtual_fill() <= 3) {
        let clean = codeblock(code, &mut rng);
        // Bursts that start at each symbol, and wrap from the parity to the header.
        for errors in [1, code.max_errors()] {
            let mut expected = batch_of(code, &vec![clean.clone(); sent(code)]);
            let mut blocks = Vec::new();
            for (symbol, record) in expected.parts_mut().0.iter_mut().enumerate() {
                record.corrections = Corrections::default();
                record.corrections.0[..code.interleave()].fill(errors as u8);
                let mut block = clean.clone();
                for byte in symbol * code.interleave()..(symbol + errors) * code.interleave() {
                    block[byte % clean.len()] ^= rng.u8(1..);
                }
                blocks.push(block);
            }
            assert_paths_give(code, &blocks, &expected);
        }
    }
}

#[test]
fn rs_refuses_more_than_sixteen_errors() {
    let mut rng = Rng::with_seed(4);
    for code in codes().filter(|code| code.max_errors() == 16) {
        let blocks: Vec<_> = [17, 17, 18, 32, 33, sent(code)]
            .map(|errors| damaged(code, &mut rng, |_| errors))
            .into();
        let expected = expected(code, &blocks);
        assert!(expected.iter().all(|(_, frame)| frame.is_none()));
        assert_paths_give(code, &blocks, &expected);
    }
}

#[test]
fn rs_finds_rare_errors_in_long_batches() {
    let mut rng = Rng::with_seed(5);
    for code in codes().filter(|code| code.virtual_fill() == 3) {
        for one_in in [2, 9, 300] {
            let errors =
                |rng: &mut Rng| if rng.usize(..one_in) == 0 { rng.usize(1..=18) } else { 0 };
            let blocks: Vec<_> = (0..301).map(|_| damaged(code, &mut rng, errors)).collect();
            assert_paths_match_libfec(code, &blocks);
        }
    }
}

#[test]
fn rs_takes_batches_of_any_length() {
    let mut rng = Rng::with_seed(6);
    let code = Code::new(4, 0).unwrap();
    let blocks: Vec<_> = (0..35).map(|_| damaged(code, &mut rng, |_| 16)).collect();
    for len in 0..=blocks.len() {
        assert_paths_match_libfec(code, &blocks[..len]);
    }
}

#[test]
fn rs_refuses_an_error_in_the_virtual_fill() {
    let mut rng = Rng::with_seed(7);
    for fill in [1, 3, 17, 207] {
        let code = Code::new(1, fill).unwrap();
        // One symbol from a full-length codeword, but that symbol is not sent.
        let blocks: Vec<_> = (0..fill)
            .map(|symbol| {
                let mut frame = [0; 223];
                rng.fill(&mut frame[fill..]);
                frame[symbol] = rng.u8(1..);
                libfec::encode(&frame, 1).split_off(fill)
            })
            .collect();
        let mut expected = batch_of(code, &blocks);
        for record in expected.parts_mut().0 {
            record.corrections = Corrections([Corrections::FAILED, 0, 0, 0, 0, 0, 0, 0]);
        }
        assert_paths_give(code, &blocks, &expected);
    }
}

/// Random errors seldom make a syndrome 0, and so seldom make the locator grow by more than one.
#[test]
fn rs_copes_with_runs_of_zero_syndromes() {
    let mut rng = Rng::with_seed(8);
    let code = Code::new(1, 0).unwrap();
    let mut blocks = Vec::new();
    for period in [3, 5, 15, 17, 51] {
        for extra in (0..60).map(|round| round % 4) {
            // Equal errors at even spaces show only in every `period`th syndrome.
            let mut block = damaged(code, &mut rng, |_| extra);
            let (start, error) = (rng.usize(..255 / period), rng.u8(1..));
            block[start..].iter_mut().step_by(255 / period).for_each(|symbol| *symbol ^= error);
            blocks.push(block);
        }
    }
    assert_paths_match_libfec(code, &blocks);
    for block in blocks.chunks(1) {
        assert_paths_match_libfec(code, block);
    }
}

#[test]
fn rs_239_refuses_what_libfec_refuses_past_eight_errors() {
    let mut rng = Rng::with_seed(9);
    for code in codes().filter(|code| code.max_errors() == 8) {
        let blocks: Vec<_> =
            (0..40).map(|round| damaged(code, &mut rng, |_| 9 + round % 10)).collect();
        let expected = expected(code, &blocks);
        assert!(expected.iter().all(|(_, frame)| frame.is_none()));
        assert_paths_give(code, &blocks, &expected);
    }
}

#[test]
fn rs_223_codewords_are_also_rs_239_codewords() {
    let block = codeblock(Code::new(2, 5).unwrap(), &mut Rng::with_seed(10));
    let weaker = Code::reed_solomon(Strength::Rs239, Basis::Dual, 2, 5).unwrap();
    let mut again = block.clone();
    Encoder::new(weaker).encode(&mut again);
    assert_eq!(again, block);
}

#[test]
fn libfecs_general_codec_agrees_with_its_ccsds_one() {
    let code = Code::new(2, 5).unwrap();
    let block = codeblock(code, &mut Rng::with_seed(11));
    assert_eq!(libfec::encode(&block[..code.frame_len()], 2), block);
}
