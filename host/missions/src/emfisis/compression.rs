//! The magnetometer's lossless compression (sections 3.3.1 to 3.5).
//!
//! A subpacket holds a first sample, a first slope, and then one byte a sample: how far the
//! sample falls short of the straight line through the two before it. Its 32-bit words go out
//! high byte first but fill from the low byte, so the bytes of each word are in reverse order.

use super::packet::Malformed;

const MAX_SAMPLES: usize = 128;

/// A steeper first slope ends the subpacket at one sample.
const MAX_FIRST_SLOPE: u16 = 512;

/// The words that a subpacket of this many samples takes.
fn words(samples: usize) -> usize {
    if samples == 1 { 1 } else { 1 + samples.div_ceil(4) }
}

/// Where sample `n`'s byte is, from the start of the second word.
fn residual_at(n: usize) -> usize {
    n ^ 3
}

/// Fills `samples` from whole subpackets, and gives the bytes that follow them.
pub(super) fn expand<'a>(
    mut bytes: &'a [u8],
    mut samples: &mut [i16],
) -> Result<&'a [u8], Malformed> {
    while !samples.is_empty() {
        let [count @ 1..=255, 0, ..] = *bytes else { return Err(Malformed::Compression) };
        let count = usize::from(count);
        if count > MAX_SAMPLES {
            return Err(Malformed::Compression);
        }
        let (subpacket, run);
        (subpacket, bytes) =
            bytes.split_at_checked(4 * words(count)).ok_or(Malformed::Compression)?;
        (run, samples) = samples.split_at_mut_checked(count).ok_or(Malformed::Compression)?;
        expand_subpacket(subpacket, run);
    }
    Ok(bytes)
}

fn expand_subpacket(subpacket: &[u8], run: &mut [i16]) {
    let (first, rest) = subpacket.split_at(4);
    let mut value = i16::from_be_bytes([first[2], first[3]]);
    run[0] = value;
    let [_, _, high, low, ..] = *rest else { return };
    let mut slope = i16::from_be_bytes([high, low]);
    value = value.wrapping_add(slope);
    run[1] = value;
    for (n, sample) in run.iter_mut().enumerate().skip(2) {
        slope = slope.wrapping_sub(i16::from(rest[residual_at(n)] as i8));
        value = value.wrapping_add(slope);
        *sample = value;
    }
}

/// Appends the subpackets that carry `samples`.
pub(super) fn compress(mut samples: &[i16], out: &mut Vec<u8>) {
    while !samples.is_empty() {
        let run;
        (run, samples) = samples.split_at(run_length(samples));
        let start = out.len();
        out.resize(start + 4 * words(run.len()), 0);
        let (first, rest) = out[start..].split_at_mut(4);
        first[0] = run.len() as u8;
        first[2..].copy_from_slice(&run[0].to_be_bytes());
        if let [x0, x1, ..] = *run {
            rest[2..4].copy_from_slice(&x1.wrapping_sub(x0).to_be_bytes());
        }
        for (n, three) in (2..).zip(run.windows(3)) {
            rest[residual_at(n)] = residual(three) as u8;
        }
    }
}

/// How far the last of three samples falls short of the line through the first two.
fn residual(three: &[i16]) -> i16 {
    three[1].wrapping_add(three[1].wrapping_sub(three[0])).wrapping_sub(three[2])
}

/// How many of `samples` the next subpacket takes.
fn run_length(samples: &[i16]) -> usize {
    match *samples {
        [x0, x1, ..] if x1.wrapping_sub(x0).unsigned_abs() <= MAX_FIRST_SLOPE => {
            let fits = |three: &&[i16]| i8::try_from(residual(three)).is_ok();
            2 + samples.windows(3).take(MAX_SAMPLES - 2).take_while(fits).count()
        }
        _ => 1,
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn compressed(samples: &[i16]) -> Vec<u8> {
        let mut bytes = Vec::new();
        compress(samples, &mut bytes);
        bytes
    }

    /// Table 6's two subpackets of 10 and 12 samples, with C[n] = n in the first and -n in the
    /// second. The samples were worked out from table 7.
    #[test]
    fn the_subpacket_example_has_the_layout_of_table_6() {
        let bytes = hex::decode(
            "0a0003e8 03020014 07060504 00000908 0c00ec78 fdfefff6 f9fafbfc f5f6f7f8"
                .replace(' ', ""),
        )
        .unwrap();
        let samples = [
            1000, 1020, 1038, 1053, 1064, 1070, 1070, 1063, 1048, 1024, //
            -5000, -5010, -5018, -5023, -5024, -5020, -5010, -4993, -4968, -4934, -4890, -4835,
        ];
        let mut expanded = [0; 22];
        assert_eq!(expand(&bytes, &mut expanded), Ok(&[][..]));
        assert_eq!(expanded, samples);
        assert_eq!(compressed(&samples), bytes);
    }

    #[test]
    fn a_subpacket_ends_at_the_limits_of_slope_residual_and_length() {
        assert_eq!(compressed(&[0, 512]), [2, 0, 0, 0, 0, 0, 2, 0]);
        assert_eq!(compressed(&[0, 513]), [1, 0, 0, 0, 1, 0, 2, 1]);
        for (third, count) in [(-127, 3), (-128, 2), (128, 3), (129, 2)] {
            assert_eq!(compressed(&[0, 0, third])[0], count, "{third}");
        }
        let flat = compressed(&[7; 129]);
        assert_eq!((flat[0], &flat[132..]), (128, &[1, 0, 0, 7][..]));
    }

    #[test]
    fn arithmetic_wraps_at_16_bits() {
        let mut samples = [0; 3];
        expand(&[3, 0, 0x7F, 0xFF, 0, 0, 0, 1], &mut samples).unwrap();
        assert_eq!(samples, [32_767, -32_768, -32_767]);
    }

    #[test]
    fn a_bad_count_or_a_missing_word_is_refused() {
        let with_count = |count, spare| [&[count, spare][..], &[0; 400]].concat();
        for bytes in [with_count(0, 0), with_count(129, 0), with_count(4, 1), vec![5, 0, 0, 0]] {
            assert_eq!(expand(&bytes, &mut [0; 256]), Err(Malformed::Compression));
        }
        assert_eq!(expand(&with_count(5, 0), &mut [0; 4]), Err(Malformed::Compression));
    }

    proptest! {
        #[test]
        fn any_samples_come_back(
            steps in prop::collection::vec(prop_oneof![9 => -70i16..70, 1 => any::<i16>()], 1..300),
        ) {
            let walk = |at: &mut i16, step: &i16| {
                *at = at.wrapping_add(*step);
                Some(*at)
            };
            let samples: Vec<i16> = steps.iter().scan(0, walk).collect();
            let (bytes, mut expanded) = (compressed(&samples), vec![0; samples.len()]);
            prop_assert_eq!(expand(&bytes, &mut expanded), Ok(&[][..]));
            prop_assert_eq!(expanded, samples);
        }
    }
}
