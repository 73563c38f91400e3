//! Which formats of soft symbols some bytes could be in, judged by their values alone.

use super::rails::neighbour_agreement;
use super::sample::Sample;

/// How often each value of a byte occurs.
type Histogram = [u32; 256];

/// The formats worth trying.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Sniffed {
    /// Each format and whether it is big-endian, the likeliest first. One of 8 bits is always there.
    pub formats: Vec<(Sample, bool)>,
    /// Whether the bytes are as evenly spread as randomized hard bits are.
    pub is_uniform: bool,
}

/// Looks at a few kilobytes that start with a whole sample.
pub fn sniff(bytes: &[u8]) -> Sniffed {
    let words = bytes.as_chunks::<4>().0;
    let mut places = [[0; 256]; 4];
    for word in words {
        for (histogram, &byte) in places.iter_mut().zip(word) {
            histogram[usize::from(byte)] += 1;
        }
    }
    let halves = [sum(&places[0], &places[2]), sum(&places[1], &places[3])];
    let all = sum(&halves[0], &halves[1]);
    let is_wide = differ(&halves[0], &halves[1]);
    let is_uniform = !is_wide && concentration(&all) < 1.25 / 256.0;

    let mut formats = Vec::new();
    if differ(&places[1], &places[3]) || differ(&places[0], &places[2]) {
        let is_little =
            is_exponent(&places[3]) && (!is_exponent(&places[0]) || has_both_signs(&places[3]));
        formats.extend((is_little || is_exponent(&places[0])).then_some((Sample::F32, !is_little)));
    }
    // Words that fill their range have even bytes throughout, but for those that are clipped or zero.
    let may_be_words = if is_wide {
        !are_rails(bytes, &halves)
    } else {
        concentration(&all[1..255]) < 1.25 / 256.0
    };
    if formats.is_empty() && may_be_words {
        // The high byte varies less, but does vary. Unknown symbols make zeros of both.
        let [even, odd] = halves
            .each_ref()
            .map(|half| if has_both_signs(half) { concentration(&half[1..]) } else { 0.0 });
        for (is_big, high, other) in [(false, odd, even), (true, even, odd)] {
            let values = bytes.as_chunks::<2>().0.iter().map(|&word| u16::from_le_bytes(word));
            let in_order = values.clone().map(|word| if is_big { word.swap_bytes() } else { word });
            let offset =
                is_wide.then(|| clipped_at_zero(in_order)).flatten().unwrap_or_else(|| {
                    is_offset(&halves[usize::from(!is_big)], two_values(values), false)
                });
            let is_likely = high > 0.0 && 1.2 * high >= other && !(is_big && is_uniform);
            formats.extend(
                is_likely.then_some((if offset { Sample::U16 } else { Sample::I16 }, is_big)),
            );
        }
    }
    let offset = is_offset(&all, two_values(bytes.iter().map(|&byte| byte.into())), true);
    formats.insert(
        if is_uniform { 0 } else { formats.len() },
        (if offset { Sample::U8 } else { Sample::I8 }, false),
    );
    Sniffed { formats, is_uniform }
}

/// Whether bytes of two kinds are the same data on I and Q at unequal power, and not the halves of words.
///
/// The halves agree in sign too if the words are small, clipped or nearly free of noise. But then one half
/// keeps to a few values, or to those near zero and full scale, which are left out here.
fn are_rails(bytes: &[u8], halves: &[Histogram; 2]) -> bool {
    let is_varied = |half: &Histogram| concentration(&half[1..]) < 0.15;
    let is_middling = |byte: u8| (3..125).contains(&(byte as i8).unsigned_abs());
    halves.iter().all(is_varied) && {
        let middling = bytes.iter().map(|&byte| if is_middling(byte) { byte } else { 0 });
        let [even, odd] = neighbour_agreement(&middling.collect::<Vec<_>>());
        f64::from(even.abs().abs_diff(odd.abs())) > 6.0 * (bytes.len() as f64).sqrt()
    }
}

fn sum(a: &Histogram, b: &Histogram) -> Histogram {
    std::array::from_fn(|value| a[value] + b[value])
}

fn total(histogram: &[u32]) -> u32 {
    histogram.iter().sum()
}

/// The chance that two of the bytes are equal.
fn concentration(histogram: &[u32]) -> f64 {
    let pairs = |count: u32| f64::from(count) * f64::from(count.saturating_sub(1));
    histogram.iter().copied().map(pairs).sum::<f64>() / pairs(total(histogram)).max(1.0)
}

/// Whether the bytes are clearly of two kinds. Chi-squared is near the number of values in use if they are not.
fn differ(a: &Histogram, b: &Histogram) -> bool {
    let used = || a.iter().zip(b).filter(|&(a, b)| a + b > 0);
    let chi_squared: f64 =
        used().map(|(&a, &b)| f64::from(a.abs_diff(b)).powi(2) / f64::from(a + b)).sum();
    chi_squared > 1.5 * used().count() as f64 + 0.05 * f64::from(total(a)) + 10.0
}

fn has_both_signs(top: &Histogram) -> bool {
    10 * total(&top[..128]).min(total(&top[128..])) > total(top) / 2
}

/// Whether these are the top bytes of floats, which but for zeros keep to a few neighbouring exponents.
fn is_exponent(top: &Histogram) -> bool {
    let exponents: Vec<u32> =
        (1..127).map(|exponent| top[exponent] + top[exponent + 128]).collect();
    let most = exponents.windows(4).map(total).max().unwrap_or(0);
    10 * most > 8 * total(&exponents) && 10 * most > total(top)
}

/// If there are at most two values, whether one of them is 0.
fn two_values(mut values: impl Iterator<Item = u16>) -> Option<bool> {
    let first = values.next()?;
    let second = values.find(|&value| value != first).unwrap_or(first);
    values.all(|value| value == first || value == second).then_some(first == 0 || second == 0)
}

/// If many 16-bit words are clipped, whether that is at 0 and 65,535, as offset ones are.
///
/// With little noise the rest are so near full scale that their top bytes show no heap.
fn clipped_at_zero(words: impl ExactSizeIterator<Item = u16> + Clone) -> Option<bool> {
    let is_clipped_at = |edge: u16| {
        let steps = words.clone().map(|word| word.wrapping_sub(edge) as i16);
        let are_many = |steps_from: fn(&i16) -> bool| {
            10 * steps.clone().filter(steps_from).count() > words.len()
        };
        are_many(|&step| step == -1)
            && are_many(|step| (0..=1).contains(step))
            && are_many(|step| (16..4096).contains(&step.unsigned_abs()))
    };
    [(0, true), (0x8000, false)]
        .into_iter()
        .find(|&(edge, _)| is_clipped_at(edge))
        .map(|(_, is)| is)
}

/// Whether zero is at 128 of the top byte, and not at 0.
///
/// Both readings give the same signs, but each takes the other's surest symbols for its least sure. Noise
/// runs smoothly through zero, while at full scale there is nothing, or a heap of clipped values on each side.
fn is_offset(top: &Histogram, two_values: Option<bool>, is_whole_sample: bool) -> bool {
    if let Some(has_zero) = two_values {
        return has_zero;
    }
    let count = |centre: i32, range: std::ops::RangeInclusive<i32>| -> u32 {
        range.map(|step| top[(centre + step).rem_euclid(256) as usize]).sum()
    };
    let holds_nearly_all = |centre| 50 * count(centre, -16..=16) >= 49 * total(top);
    let beside = |centre| count(centre, -8..=-2) + count(centre, 2..=8);
    // By how many standard deviations the lesser heap stands above its neighbours, if it does so threefold.
    let clipping = |centre| {
        let heap = count(centre, -1..=-1).min(count(centre, 0..=i32::from(is_whole_sample)));
        let (heap, usual) = (f64::from(heap), f64::from(beside(centre)) / 14.0);
        if heap > 3.0 * usual { 2.0 * (heap.sqrt() - usual.sqrt()) } else { 0.0 }
    };
    match [0, 128].map(|centre| (holds_nearly_all(centre), clipping(centre))) {
        [(true, _), _] => false,
        [_, (true, _)] => true,
        [(_, at_0), (_, at_128)] if at_0.max(at_128) >= 4.0 => at_0 > at_128,
        // Unknown symbols make a heap on one side only.
        _ if top[128] > 8 * (top[127] + top[129]) + 30 => true,
        // A small heap decides only if the values beside the two places do not.
        [(_, at_0), (_, at_128)] if at_0 >= 2.5 && at_128 == 0.0 => {
            beside(0) <= 2 * beside(128) + 4
        }
        _ => beside(128) > 2 * beside(0) + 4,
    }
}
