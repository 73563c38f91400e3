//! What the judge asks of a frame, for each code and frame type.

use framelock_ccsds::frame::{Crc, FrameFormat, FrameType};
use framelock_ccsds::judge::{Counts, FrameJudge, Verdict};
use framelock_ccsds::synth::Packer;
use framelock_ccsds::{Basis, Code, Coding, Corrections, Record, Strength, randomize};

/// A record's place in periods, whether a marker follows it, its corrections, and its frame.
type Block<'a> = (f64, bool, u8, Option<&'a [u8]>);

fn frames(format: FrameFormat) -> Vec<Vec<u8>> {
    let (mut packer, mut frames) = (Packer::with_format(format, 1, 0), Vec::new());
    packer.push(&Vec::from_iter((0..5000).map(|n| (n % 251) as u8)), |f| frames.push(f.to_vec()));
    frames
}

/// The good frames and the counts, of an input that is `periods` long.
fn judge(
    format: FrameFormat,
    code: Code,
    blocks: &[Block<'_>],
    periods: f64,
) -> (Vec<Vec<u8>>, Counts) {
    let coding = Coding::new(code);
    let bit = |periods: f64| (periods * 8.0 * coding.period() as f64) as u64;
    let (mut judge, mut good) = (FrameJudge::new(format, coding), Vec::new());
    let mut report = |verdict: Verdict<'_>| {
        if let Verdict::Good { frame, .. } = verdict {
            good.push(frame.bytes().to_vec());
        }
    };
    for &(at, followed, corrected, frame) in blocks {
        let mut corrections = Corrections::default();
        corrections.0[0] = if frame.is_some() { corrected } else { Corrections::FAILED };
        let (bit_offset, marker_errors) = (bit(at), Some(0));
        let record = Record { bit_offset, inverted: false, marker_errors, followed, corrections };
        judge.push(&record, frame, &mut report);
    }
    judge.finish(bit(periods), &mut report);
    (good, judge.counts())
}

#[test]
fn noise_after_a_pass_is_no_loss_even_if_it_cuts_the_last_frame() {
    let (code, format) =
        (Code::new(1, 0).unwrap(), FrameFormat::new(FrameType::Aos, 9, 223).unwrap());
    let sent = frames(format);
    let blocks = [(0.0, true, 0, Some(&sent[0][..])), (1.0, false, 0, None)];
    let (_, counts) = judge(format, code, &blocks, 100.0);
    assert_eq!(
        (counts.uncorrectable, counts.lock_losses, counts.unlocked_bits),
        (0, 0, 99 * 8 * 259)
    );
    assert_eq!(judge(format, code, &blocks, 2.0).1.uncorrectable, 1);
    let (_, counts) =
        judge(format, code, &[blocks[0], blocks[1], (50.0, true, 0, Some(&sent[9]))], 51.0);
    assert_eq!((counts.uncorrectable, counts.lock_losses), (1, 1));
}

#[test]
fn a_dead_receiver_gives_no_frames_of_the_tm_spacecraft_that_it_resembles() {
    let mut ones = [0xFF; 223];
    randomize(&mut ones);
    for (id, dead) in [(0, [0; 223]), (11, ones)] {
        let format = FrameFormat::new(FrameType::Tm, id, 223).unwrap();
        assert!(format.identify(&dead).is_some());
        let blocks = [(0.0, true, 0, Some(&dead[..]))];
        assert_eq!(judge(format, Code::new(1, 0).unwrap(), &blocks, 9.0).1.good, 0);
    }
}

#[test]
fn a_lone_codeword_at_the_limit_of_the_weak_code_needs_a_good_neighbour_or_a_crc() {
    let code = Code::reed_solomon(Strength::Rs239, Basis::Dual, 1, 0).unwrap();
    let plain = FrameFormat::new(FrameType::Tm, 9, 239).unwrap();
    for (crc, corrected, next, good) in [
        (Crc::None, 7, 30.0, 2),
        (Crc::None, 8, 30.0, 1),
        (Crc::None, 8, 1.01, 1),
        (Crc::None, 8, 2.0, 2),
        (Crc::Crc16, 8, 30.0, 2),
    ] {
        let format = plain.with_crc(crc).unwrap();
        let sent = frames(format);
        let blocks = [(0.0, true, corrected, Some(&sent[0][..])), (next, true, 0, Some(&sent[2]))];
        assert_eq!(judge(format, code, &blocks, 99.0).1.good, good, "{corrected} and {next}");
    }
}

#[test]
fn with_no_code_a_crc_vouches_for_a_lone_frame_and_nothing_else_does() {
    let (code, plain) =
        (Code::uncoded(300).unwrap(), FrameFormat::new(FrameType::Uslp, 9, 300).unwrap());
    let with_crc = plain.with_crc(Crc::Crc16).unwrap();
    let mut sent = frames(with_crc);
    sent[1][200] ^= 4;
    let blocks = [(0.0, false, 0, Some(&sent[0][..])), (20.0, true, 0, Some(&sent[1]))];
    let (good, counts) = judge(with_crc, code, &blocks, 99.0);
    assert!(good == sent[..1] && counts.crc_failed == 1);
    assert_eq!(judge(plain, code, &blocks[..1], 99.0).1.good, 0);
}

#[test]
fn header_error_control_mends_a_header_where_there_is_no_other_code() {
    let format = FrameFormat::new(FrameType::Aos, 9, 300).unwrap();
    let format = format.with_header_error_control(true).unwrap().with_crc(Crc::Crc16).unwrap();
    let sent = frames(format);
    let mut got = sent[0].clone();
    got[1] ^= 0x93;
    let blocks = [(0.0, true, 0, Some(&got[..]))];
    assert!(judge(format, Code::uncoded(300).unwrap(), &blocks, 9.0).0 == sent[..1]);
}
