//! The formats of soft symbols: telling them apart, scaling them, and measuring their noise.

use framelock_ccsds::convolution::Channel;
use framelock_ccsds::soft::{self, Sample};

/// Random symbols of ±1 at `es_n0` decibels, and what was sent.
fn received(es_n0: f64) -> (Vec<f32>, Vec<bool>) {
    let (mut channel, mut random) = (Channel::new(1, es_n0, 1.0), fastrand::Rng::with_seed(2));
    (0..6_144).map(|_| random.bool()).map(|one| (channel.sample(one), one)).unzip()
}

fn written(values: &[f32], sample: Sample, amplitude: f32, is_big: bool) -> Vec<u8> {
    let write = |&value: &f32| {
        let (value, rounded) = (value * amplitude, (value * amplitude).round());
        let mut bytes = match sample {
            Sample::I8 => vec![rounded as i8 as u8],
            Sample::U8 => vec![(rounded + 128.0) as u8],
            Sample::I16 => (rounded as i16).to_le_bytes().to_vec(),
            Sample::U16 => ((rounded + 32_768.0) as u16).to_le_bytes().to_vec(),
            Sample::F32 => value.to_le_bytes().to_vec(),
        };
        bytes[..if is_big { sample.size() } else { 0 }].reverse();
        bytes
    };
    values.iter().flat_map(write).collect()
}

const FORMATS: [(Sample, &[f32]); 5] = [
    (Sample::I8, &[2.0, 8.0, 32.0, 64.0, 100.0, 127.0]),
    (Sample::U8, &[2.0, 8.0, 32.0, 64.0, 100.0, 127.0]),
    (Sample::I16, &[5.0, 100.0, 1_000.0, 8_192.0, 25_000.0]),
    (Sample::U16, &[5.0, 100.0, 1_000.0, 8_192.0, 25_000.0]),
    (Sample::F32, &[1e-20, 1e-3, 1.0, 100.0, 1e20]),
];

#[test]
fn every_format_is_told_by_its_values_at_any_scale_with_or_without_unknown_symbols() {
    for (es_n0, unknown) in [(-2.0, 0), (1.0, 0), (5.0, 0), (1.0, 4), (5.0, 4)] {
        let mut values = received(es_n0).0;
        values
            .chunks_mut(11)
            .for_each(|part| part.iter_mut().take(unknown).for_each(|value| *value = 0.0));
        for (sample, amplitudes) in FORMATS {
            for (&amplitude, is_big) in
                amplitudes.iter().flat_map(|a| [(a, false), (a, sample.size() > 1)])
            {
                let formats =
                    soft::sniff(&written(&values, sample, amplitude, is_big)[..6_144]).formats;
                assert!(
                    formats.contains(&(sample, is_big)),
                    "{sample:?} × {amplitude}, {es_n0} dB, {unknown} unknown: {formats:?}"
                );
            }
        }
    }
}

#[test]
fn every_format_scales_to_the_same_bytes_and_signs() {
    let values = received(3.0).0;
    let level = values.iter().map(|value| value.abs()).sum::<f32>() / values.len() as f32;
    for (sample, amplitudes) in FORMATS {
        let (bytes, mut scaled, mut signs) =
            (written(&values, sample, amplitudes[2], false), Vec::new(), Vec::new());
        sample.scale(&bytes, &mut scaled);
        sample.signs(&bytes, &mut signs);
        let signs: Vec<bool> = framelock_ccsds::convolution::unpack(&signs).collect();
        assert_eq!([scaled.len(), signs.len()], [values.len(); 2]);
        for ((value, scaled), sign) in values.iter().zip(scaled).zip(signs) {
            assert!((32.0 * value / level - f32::from(scaled as i8)).abs() < 2.0, "{sample:?}");
            assert!(value.abs() < 0.05 || sign == (*value > 0.0), "{sample:?}");
        }
    }
}

#[test]
fn spikes_and_values_that_are_no_numbers_leave_the_other_floats_alone() {
    let mut values = [0.5, -0.5].repeat(512);
    values[..4].copy_from_slice(&[f32::NAN, f32::INFINITY, f32::MAX, -1e20]);
    let mut scaled = Vec::new();
    Sample::F32.scale(&written(&values, Sample::F32, 1.0, false), &mut scaled);
    assert_eq!(
        scaled[..6].iter().map(|&byte| byte as i8).collect::<Vec<_>>(),
        [0, 0, 127, -127, 32, -32]
    );
    for bytes in [[0; 64], [0xFF; 64], [1; 64]] {
        FORMATS.iter().for_each(|(sample, _)| sample.scale(&bytes, &mut scaled));
    }
    assert_eq!(scaled.len(), 1_024 + 3 * (64 + 64 + 32 + 32 + 16));
}

#[test]
fn error_rates_are_those_of_bpsk_both_ways() {
    for (decibels, rate) in [(-3.0, 1.584e-1), (0.0, 7.865e-2), (4.0, 1.250e-2), (9.6, 9.736e-6)] {
        let es_n0 = 10_f64.powf(decibels / 10.0);
        assert!((soft::error_rate_at(es_n0) / rate - 1.0).abs() < 0.002, "{decibels}");
        assert!((soft::es_n0_at(rate) / es_n0 - 1.0).abs() < 0.002, "{decibels}");
    }
}

#[test]
fn noise_is_measured_even_when_the_symbols_are_clipped() {
    for (decibels, amplitude) in [(5.0, 32.0), (12.0, 32.0), (7.0, 100.0), (12.0, 115.0)] {
        let (values, sent) = received(decibels);
        let right = |(value, one): (&f32, bool)| {
            (value * if one { amplitude } else { -amplitude }).round() as i8
        };
        let measured =
            soft::es_n0_of(&mut values.iter().zip(sent).map(right).collect::<Vec<_>>()).unwrap();
        assert!(
            (10.0 * measured.log10() - decibels).abs() < 0.4,
            "{decibels} dB × {amplitude}: {measured}"
        );
    }
    assert_eq!(soft::es_n0_of(&mut [64; 100]), None);
}
