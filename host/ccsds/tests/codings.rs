//! The synchronizer and the corrector under each setting of a coding, on signals made with libfec.

use fastrand::Rng;
use framelock_ccsds::sync::Synchronizer;
use framelock_ccsds::{Basis, Batch, Code, Coding, Corrector, Nrzm, Randomizer, Strength};
use framelock_oracle::libfec::Codec;

fn frames(code: Code) -> Vec<Vec<u8>> {
    let mut rng = Rng::with_seed(1);
    (0..5).map(|_| (0..code.frame_len()).map(|_| rng.u8(..)).collect()).collect()
}

/// The frames as CADUs between a few bytes of idle, with one wrong byte in each if it has parity.
fn signal(coding: Coding) -> Vec<u8> {
    let code = coding.code();
    let mut signal = vec![0; 3];
    for mut block in frames(code) {
        coding.randomize_frame(&mut block);
        if coding.parity() {
            let dual = code.basis() == Basis::Dual;
            let codec = Codec::new(2 * code.max_errors(), dual, code.virtual_fill());
            block = codec.encode(&block, code.interleave());
            block[9] ^= 0x5A;
        }
        coding.randomize_block(&mut block);
        signal.extend(coding.marker());
        signal.extend(block);
    }
    signal.extend([0; 3]);
    signal
}

fn decode(coding: Coding, signal: &[u8]) -> Vec<Vec<u8>> {
    let (mut synchronizer, mut batch) = (Synchronizer::new(coding), Batch::new(coding));
    signal.chunks(999).for_each(|chunk| synchronizer.feed(chunk, &mut batch));
    synchronizer.finish(&mut batch);
    Corrector::new(coding).correct(&mut batch);
    let marked = batch.iter().filter(|(record, _)| record.marker_errors == Some(0));
    marked.filter_map(|(_, frame)| frame.map(<[u8]>::to_vec)).collect()
}

#[test]
fn every_code_decodes_under_every_randomizer_and_another_marker() {
    let codes = [
        Code::new(4, 0),
        Code::reed_solomon(Strength::Rs239, Basis::Conventional, 5, 3),
        Code::uncoded(16),
        Code::uncoded(65_536),
    ];
    for code in codes.map(Result::unwrap) {
        for kind in [None, Some(Randomizer::Short), Some(Randomizer::Long), Some(Randomizer::Terra)]
        {
            let coding = Coding::new(code).with_randomizer_kind(kind);
            let coding = coding.with_marker([0x35, 0x2E, 0xF8, 0x53]);
            assert!(decode(coding, &signal(coding)) == frames(code), "{coding:?}");
        }
    }
}

#[test]
fn an_inverted_rail_and_a_skew_undo_all_eight_qpsk_ambiguities() {
    let sent = Coding::new(Code::new(1, 0).unwrap());
    for swapped in [false, true] {
        for negated in [0x00, 0x55, 0xAA, 0xFF] {
            let turn = |byte: u8| {
                negated ^ if swapped { (byte & 0xAA) >> 1 | (byte & 0x55) << 1 } else { byte }
            };
            let received: Vec<u8> = signal(sent).into_iter().map(turn).collect();
            let upright = sent.with_rail_inverted(matches!(negated, 0x55 | 0xAA));
            let by_skew = upright.with_line(Nrzm::Off, swapped.into()).unwrap();
            for coding in [by_skew, upright.with_rails_swapped(swapped)] {
                assert!(decode(coding, &received) == frames(sent.code()), "{coding:?}");
            }
        }
    }
}

#[test]
fn settings_past_their_limits_are_refused_by_name() {
    let message = Code::uncoded(65_537).unwrap_err().to_string();
    assert_eq!(message, "frame_length is 65537, but must be 16 to 65536");
    let long = Coding::new(Code::uncoded(65_000).unwrap());
    assert_eq!(long.with_gap(536).map(Coding::period), Ok(65_540));
    assert!(long.with_gap(537).unwrap_err().to_string().ends_with("the limit is 65540"));
}
