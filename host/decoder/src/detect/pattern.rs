//! The search for a marker that is not known: 32 bits that repeat, and have a header after them.
//!
//! bits ──► words that come again at even steps ──► each line code and bit offset ──► headers that count

use framelock_ccsds::frame::FrameId;
use framelock_ccsds::{Coding, MARKER, MAX_UNCODED_PERIOD, MIN_FRAME_LEN, sync};

use super::cadus::bytes_from;
use super::headers::{self, Mask, RANDOMIZERS};
use super::reading::Reading;
use crate::form::Form;

/// The most places of a repeat that are compared, and the fewest that must agree.
const MOST_ROWS: usize = 24;
const FEWEST_ROWS: usize = 3;

/// The most repeats that are looked into, and the most pairs of words that are followed up.
const MOST_REPEATS: usize = 12;
const MOST_PAIRS: usize = 4096;

/// The bytes that are kept of each place, and how many of them come before the word that repeats.
const ROW: usize = 32;
const LEAD: usize = 6;

/// The bits of a row at which a marker may start. The line code needs those before them.
const STARTS: std::ops::Range<u64> = 16..88;

/// The most markers that are worth a trial.
const MOST_GUESSES: usize = 4;

/// A word that comes again every `period` bytes.
pub(super) struct Repeat {
    at: usize,
    pub(super) period: usize,
    /// The bytes around each of its places, end to end.
    rows: Vec<u8>,
}

/// The word at `at`, in a form that is the same in either polarity of each rail. NRZ-M sends a
/// marker in any of those.
#[inline]
fn key(bits: &[u8], at: usize) -> Option<u32> {
    let word = u32::from_be_bytes(*bits.get(at..)?.first_chunk()?);
    (word != word.rotate_left(16)).then_some((word ^ word >> 2) & (u32::MAX >> 2))
}

/// The first few words of `bits` that repeat, with something that changes soon after them.
pub(super) fn repeats(bits: &[u8]) -> Vec<Repeat> {
    // Each word, and where it was last seen. A collision only hides one pair of many.
    let width = bits.len().clamp(2, 2 * MAX_UNCODED_PERIOD).ilog2();
    let mut latest = vec![[0_u32; 2]; 1 << width];
    let (mut found, mut pairs) = (Vec::<Repeat>::new(), 0);
    for at in LEAD..bits.len() {
        let Some(own) = key(bits, at) else { continue };
        let slot = (own.wrapping_mul(0x9E37_79B1) >> (32 - width)) as usize;
        let [seen, first] = std::mem::replace(&mut latest[slot], [own, at as u32]);
        if seen != own {
            continue;
        }
        let (first, period) = (first as usize, at - first as usize);
        if first == 0 || !(MARKER.len() + MIN_FRAME_LEN..=MAX_UNCODED_PERIOD).contains(&period) {
            continue;
        }
        let is_known = |other: &Repeat| {
            period.is_multiple_of(other.period) && (at - other.at) % other.period <= 4
        };
        if !found.iter().any(is_known) {
            found.extend(Repeat::new(bits, first, period));
            pairs += 1;
        }
        if found.len() == MOST_REPEATS || pairs == MOST_PAIRS {
            break;
        }
    }
    found
}

/// Whether these bits could be a marker, which fill and most counters could not.
fn is_varied(word: u32) -> bool {
    let transitions = (word ^ word.rotate_left(1)).count_ones();
    (6..=26).contains(&word.count_ones()) && transitions >= 6 && word != word.rotate_left(16)
}

impl Repeat {
    fn new(bits: &[u8], at: usize, period: usize) -> Option<Self> {
        let places = (at % period..).step_by(period).skip_while(|&place| place + period < at);
        let places = places.take_while(|place| place + ROW - LEAD <= bits.len()).take(MOST_ROWS);
        let (all, own) = (places.clone().count(), key(bits, at));
        let row = |place: usize| {
            // A marker may start the input, and then zeros stand before it.
            let mut row = [0; ROW];
            let known = &bits[place.saturating_sub(LEAD)..place + ROW - LEAD];
            row[ROW - known.len()..].copy_from_slice(known);
            row
        };
        let rows = Vec::from_iter(places.filter(|&place| key(bits, place) == own).map(row));
        let counters = LEAD + 2..LEAD + 18;
        let changes = |row: &[u8; ROW]| row[counters.clone()] != rows[0][counters.clone()];
        let is_repeat = rows.len() >= FEWEST_ROWS.max(all / 2) && rows.iter().any(changes);
        is_repeat.then(|| Self { at, period, rows: rows.concat() })
    }

    /// How well headers count. A USLP header has enough steady bytes before its counter to pass for
    /// a marker and an AOS header, so it wins that tie.
    fn score(headers: &[FrameId]) -> usize {
        headers::steps(headers) + usize::from(headers[0].declared_len.is_some())
    }

    /// Each marker that has headers after it under this line code, with how well those count.
    fn markers(&self, line: Coding, found: &mut Vec<(usize, Coding)>) {
        let mut rows = self.rows.clone();
        sync::undo_line_code(line, &mut rows);
        let masks = RANDOMIZERS.map(Mask::of);
        for start in STARTS {
            let word =
                |row: &[u8]| bytes_from(row, start).take(4).fold(0, |w, b| w << 8 | u32::from(b));
            let is_like = |a: u32, b: u32| a == b || a == !b;
            let [a, b, c] = [0, 1, 2].map(|row| word(&rows[row * ROW..]));
            let usual = if is_like(a, b) || is_like(a, c) { a } else { b };
            if !is_varied(usual) || !is_like(usual, a) && !is_like(usual, c) {
                continue;
            }
            for marker in [usual, !usual] {
                let alike = rows.chunks(ROW).filter(|row| is_like(word(row), marker));
                let heads = Vec::from_iter(alike.map(|row| {
                    let polarity = if word(row) == marker { 0x00 } else { 0xFF };
                    let mut head = [0; FrameId::MAX_LEN];
                    let bytes = bytes_from(row, start + 32);
                    head.iter_mut().zip(bytes).for_each(|(own, byte)| *own = byte ^ polarity);
                    head
                }));
                let steps = masks.iter().flat_map(|mask| {
                    let headers = heads
                        .iter()
                        .filter_map(|head| Some(((), mask.read_in(head, self.period)?)));
                    headers::by_spacecraft(headers).into_values().map(|(_, all)| Self::score(&all))
                });
                let best = steps.max().filter(|&steps| 2 * steps > rows.len() / ROW);
                found.extend(best.map(|steps| (steps, line.with_marker(marker.to_be_bytes()))));
            }
        }
    }
}

/// The readings of `form` under which a repeat is a marker with headers after it, the likeliest
/// first. `lines` are the line codes to try. If one shows a `known` marker, nothing else is guessed.
pub(super) fn readings(
    form: Form,
    repeats: &[Repeat],
    lines: &[Coding],
    known: &[[u8; 4]],
) -> Vec<Reading> {
    let mut found = Vec::new();
    for repeat in repeats {
        lines.iter().for_each(|&line| repeat.markers(line, &mut found));
    }
    if found.iter().any(|(_, line)| known.contains(&line.marker())) {
        found.retain(|(_, line)| known.contains(&line.marker()));
    }
    found.sort_by_key(|&(steps, _)| std::cmp::Reverse(steps));
    let mut readings = Vec::new();
    for (_, line) in found {
        let coding = line.with_convolution(form.coding.convolution());
        let reading = Reading::of(Form { coding, ..form });
        if readings.len() < MOST_GUESSES && !readings.contains(&reading) {
            readings.push(reading);
        }
    }
    readings
}
