//! The same data on I and Q: telling it, and making one symbol of the two.

/// Four pairs of equal symbols are counted with those that came, so that a very few leave the weights near even.
const EVEN_START: i64 = 4 * (super::sample::LEVEL as i64).pow(2);

/// For the pairs of signed bytes that start at even places, and at odd ones: how many more agree in sign than
/// disagree.
pub fn neighbour_agreement(symbols: &[u8]) -> [i32; 2] {
    [0, 1].map(|first| {
        let pairs = symbols.get(first..).unwrap_or_default().as_chunks::<2>().0;
        let agreement =
            |&[a, b]: &[u8; 2]| i32::from((a as i8).signum().wrapping_mul((b as i8).signum()));
        crate::kernel::dispatch::vectorized(
            #[inline(always)]
            || pairs.iter().map(agreement).fold(0, i32::wrapping_add),
        )
    })
}

/// Makes one signed byte of each pair, in the first half of `symbols`. The rails may be `opposite` in sign.
///
/// Each counts by its amplitude, so that no power is lost when one is the stronger. The amplitudes are the
/// direction in which the pairs spread most, since the noise is alike on both.
pub fn combine(symbols: &mut [u8], opposite: bool) {
    let sign = if opposite { -1 } else { 1 };
    let pair = |i: u8, q: u8| (i32::from(i as i8), sign * i32::from(q as i8));
    let (mut excess, mut product) = (0, 0);
    for (i, q) in symbols.as_chunks().0.iter().map(|&[i, q]| pair(i, q)) {
        excess += i64::from(i * i - q * q);
        product += i64::from(i * q);
    }
    let (excess, product) = (excess as f64, 2.0 * (product.max(0) + EVEN_START) as f64);
    let of_i = excess + (excess * excess + product * product).sqrt();
    // In 256ths.
    let weight = (256.0 * of_i / (of_i + product)).round() as i32;
    for index in 0..symbols.len() / 2 {
        let (i, q) = pair(symbols[2 * index], symbols[2 * index + 1]);
        let sum = weight * i + (256 - weight) * q;
        symbols[index] = ((sum + 128 * sum.signum()) / 256).clamp(-127, 127) as u8;
    }
}
