//! What the decoder says of an input that gives no frames.

use framelock_decoder::ccsds::convolution::{Convolution, Encoder, Rate, pack};
use framelock_decoder::ccsds::frame::{Crc, FrameType};
use framelock_decoder::ccsds::{Code, Coding, MARKER};
use framelock_decoder::{Decoder, Event, Settings};

use crate::codes::{format, frames_of, send};
use crate::signal::noise;

fn explain(input: &[u8]) -> String {
    let mut decoder = Decoder::new(Settings::default()).unwrap();
    let on = |event: Event<'_>| assert!(!matches!(event, Event::Frame { .. }));
    decoder.push(input, on).unwrap();
    decoder.finish(on).unwrap();
    decoder.diagnosis().explain().join("\n")
}

/// Random blocks of `len` bytes, each after `marker`.
fn marked(marker: &[u8], len: usize) -> Vec<u8> {
    noise(100 * len).chunks(len).flat_map(|block| [marker, block].concat()).collect()
}

#[test]
fn what_is_not_noise_is_named_and_not_called_noise() {
    let code = Code::new(5, 0).unwrap();
    let (coding, frames) =
        (Coding::new(code), frames_of(format(FrameType::Tm, 9, code, Crc::None), 90));
    let not_frames = Vec::from_iter(noise(90 * 1115).chunks(1115).map(<[u8]>::to_vec));
    let cases = [
        (marked(&MARKER, 1275), "markers repeat every 1,279 bytes, and no known code fits"),
        (marked(&MARKER, 70_000), "markers repeat every 70,004 bytes"),
        (send(coding, &frames, 30, 0), "no frame passes Reed-Solomon (255,223) at interleave 5"),
        (send(coding, &frames, 30, 0), "the TM headers name spacecraft 9"),
        (send(coding, &not_frames, 0, 0), "but they are not AOS, TM or USLP frames"),
        (send(coding, &frames[..1], 0, 0)[..700].to_vec(), "cut short"),
        (marked(&[0x03, 0x47, 0x76, 0xC7, 0x27, 0x28, 0x95, 0xB0], 2048), "turbo or LDPC"),
        (marked(&[0x93, 0x0B, 0x51, 0xDE], 300), "a pattern repeats every 304 bytes"),
        (pack(&Encoder::encode(Convolution::ccsds(Rate::Half), &noise(50_000))), "rate 1/2"),
        (b"Nothing here but a line of text.\n".repeat(200), "this is text"),
        (vec![0xFF; 9000], "a stuck receiver"),
        (noise(90_000).iter().map(|byte| byte % 11 * 3).collect(), "not random"),
        (noise(100), "too short"),
        (Vec::new(), "empty"),
    ];
    for (input, expected) in cases {
        let said = explain(&input);
        assert!(said.contains(expected) && !said.contains("noise"), "{expected}: {said}");
    }
}

#[test]
fn noise_is_called_noise_as_hard_bits_or_as_soft_symbols() {
    let bell = |four: &[u8]| four.iter().fold(0_u8, |sum, &n| sum + n / 8).wrapping_sub(62);
    for input in [noise(5000), noise(2_000_000), noise(800_000).chunks(4).map(bell).collect()] {
        let said = explain(&input);
        assert!(said.contains("noise"), "{said}");
    }
}
