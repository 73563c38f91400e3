//! The search for the changes that make a word a codeword: ordered statistics with box and match
//! (Fossorier and Lin, 1995; Valembois and Fossorier, 2004).
//!
//! Each parity bit is one equation over GF(2). Most of them solve for the likeliest changes, which
//! is like erasing single bits. The rest, the *key*, find the few other changes that are needed: sets
//! of those are listed, and any two whose keys add up to that of the word are tried.

use std::array::from_fn;

use super::alternatives::Change;
use super::erasures::ErasureDecoder;
use crate::code::CODEWORD;
use crate::field::PARITY;
use crate::kernel::dispatch::vectorized;

const WORDS: usize = PARITY / 8;

/// A bit for each equation.
type Column = [u64; WORDS];

/// How far one search goes.
#[derive(Clone, Copy, Debug)]
pub(super) struct Reach {
    /// The changes that take part.
    pub(super) changes: usize,
    /// The bits of the key. Half as many sets as there are keys are listed.
    pub(super) key_bits: usize,
}

/// The equations of one code: what each bit of a word adds to its remainder.
#[derive(Clone, Debug)]
pub(super) struct Equations {
    decoder: ErasureDecoder,
    columns: Vec<[Column; 8]>,
}

/// A set of changes: one more than the set `rest`.
#[derive(Clone, Copy, Debug, Default)]
struct Set {
    key: u32,
    rest: u32,
    /// The previous set in the list with the same key, plus 1.
    same_key: u32,
    /// One more than the index of its last change, and so 0 for the empty set.
    end: u16,
    cost: u16,
}

fn column(remainder: [u8; PARITY]) -> Column {
    from_fn(|word| u64::from_le_bytes(remainder.as_chunks().0[word]))
}

fn add(a: Column, b: Column) -> Column {
    from_fn(|word| a[word] ^ b[word])
}

impl Equations {
    pub(super) fn new(decoder: &ErasureDecoder) -> Self {
        let unit = |place: usize, bit: usize| {
            let mut word = [0; CODEWORD];
            word[place] = 1 << bit;
            column(decoder.remainder(&word[..decoder.len()]))
        };
        let columns = (0..decoder.len()).map(|place| from_fn(|bit| unit(place, bit))).collect();
        Self { decoder: decoder.clone(), columns }
    }

    /// How many changes are solved for.
    pub(super) fn solved(&self, reach: Reach) -> usize {
        8 * self.decoder.parity_len() - reach.key_bits
    }

    /// The changes that take part, in order. One is left out if it is the sum of others to its
    /// byte: of any that are solved for, and at most one that is not.
    pub(super) fn choose(&self, changes: &[Change], reach: Reach) -> Vec<Change> {
        // For each byte, the pattern that is solved for with each highest bit, and the cosets taken.
        let (mut spans, mut taken) = ([[0_u8; 8]; CODEWORD], [[0_u64; 4]; CODEWORD]);
        let mut chosen = Vec::with_capacity(reach.changes);
        for &change in changes {
            let place = usize::from(change.place);
            let reduce = |left: u8, &pattern: &u8| left.min(left ^ pattern);
            let coset = usize::from(spans[place].iter().rfold(change.pattern, reduce));
            if coset == 0 || taken[place][coset / 64] >> (coset % 64) & 1 == 1 {
                continue;
            }
            if chosen.len() < self.solved(reach) {
                spans[place][coset.ilog2() as usize] = coset as u8;
            } else {
                taken[place][coset / 64] |= 1 << (coset % 64);
            }
            chosen.push(change);
            if chosen.len() == reach.changes {
                break;
            }
        }
        chosen
    }

    /// Gives the first thing that `accept` makes of a codeword that is `word` with some of the
    /// `chosen` changes.
    pub(super) fn search<T>(
        &self,
        word: &[u8],
        mut chosen: Vec<Change>,
        reach: Reach,
        mut accept: impl FnMut(&[u8]) -> Option<T>,
    ) -> Option<T> {
        let solved = self.solved(reach);
        let (columns, pivots) = self.eliminate(word, &mut chosen, solved)?;
        let (target, columns) = columns.split_last()?;
        let (basis, others) = chosen.split_at(solved);
        let key = |column: &Column| (column[solved / 64] >> (solved % 64)) as u32;
        let keys: Vec<u32> = columns.iter().map(key).collect();
        let mut sets = list_sets(others, &keys, 1 << (reach.key_bits - 1));

        // A wrong pair of sets needs about half of the changes that are solved for.
        let most_needed = solved as u32 / 2 - (2.2 * (solved as f64).sqrt()) as u32;
        let (mut latest, mut refused) = (vec![0_u32; 1 << reach.key_bits], Vec::new());
        for index in 0..sets.len() {
            let own = sets[index].key;
            sets[index].same_key = std::mem::replace(&mut latest[own as usize], index as u32 + 1);
            let mut partner = latest[(own ^ key(target)) as usize];
            while let Some(other) = (partner as usize).checked_sub(1) {
                partner = sets[other].same_key;
                let both = || members(&sets, index).chain(members(&sets, other));
                let needed = both().fold(*target, |sum, member| add(sum, columns[member]));
                if index > 0
                    && needed.iter().map(|word| word.count_ones()).sum::<u32>() > most_needed
                {
                    continue;
                }
                let solved = basis.iter().zip(&pivots);
                let solved =
                    solved.filter(|&(_, pivot)| needed[pivot / 64] >> (pivot % 64) & 1 == 1);
                let mut codeword = word.to_vec();
                for change in solved.map(|(change, _)| change).chain(both().map(|i| &others[i])) {
                    codeword[usize::from(change.place)] ^= change.pattern;
                }
                // Many pairs of sets give the same codeword.
                if codeword != refused {
                    if let found @ Some(_) = accept(&codeword) {
                        return found;
                    }
                    refused = codeword;
                }
            }
        }
        None
    }

    /// Moves `solved` independent changes to the front of `chosen`, and rewrites the equations so that
    /// each is in only one. Gives the columns of the other changes and of `word`, and those equations.
    fn eliminate(
        &self,
        word: &[u8],
        chosen: &mut [Change],
        solved: usize,
    ) -> Option<(Vec<Column>, Vec<usize>)> {
        let mut matrix: [Vec<u64>; WORDS] = from_fn(|_| Vec::with_capacity(chosen.len() + 1));
        let of_change = |change: &Change| {
            let (units, mut sum) = (&self.columns[usize::from(change.place)], [0; WORDS]);
            let mut bits = change.pattern;
            while bits != 0 {
                sum = add(sum, units[bits.trailing_zeros() as usize]);
                bits &= bits - 1;
            }
            sum
        };
        for column in chosen.iter().map(of_change).chain([column(self.decoder.remainder(word))]) {
            matrix.iter_mut().zip(column).for_each(|(row, word)| row.push(word));
        }
        let mut free: Column =
            from_fn(|word| ((1_u128 << solved.saturating_sub(64 * word).min(64)) - 1) as u64);
        let mut pivots = Vec::with_capacity(solved);
        for rank in 0..solved {
            let first_free = |index: usize| {
                let word = (0..WORDS).find(|&word| matrix[word][index] & free[word] != 0)?;
                Some((index, word, (matrix[word][index] & free[word]).trailing_zeros()))
            };
            let (index, word, bit) = (rank..chosen.len()).find_map(first_free)?;
            chosen[rank..=index].rotate_right(1);
            matrix.iter_mut().for_each(|row| row[rank..=index].rotate_right(1));
            let mut elsewhere: Column = from_fn(|word| matrix[word][rank]);
            elsewhere[word] ^= 1 << bit;
            free[word] ^= 1 << bit;
            pivots.push(64 * word + bit as usize);
            matrix.swap(0, word);
            elsewhere.swap(0, word);
            add_where(matrix.each_mut().map(|row| &mut row[rank + 1..]), 1 << bit, elsewhere);
            matrix.swap(0, word);
        }
        let columns = (solved..=chosen.len()).map(|index| from_fn(|word| matrix[word][index]));
        Some((columns.collect(), pivots))
    }
}

/// Adds `column` to each column whose first word has `bit`.
fn add_where([a, b, c, d]: [&mut [u64]; WORDS], bit: u64, column: Column) {
    vectorized(
        #[inline(always)]
        || {
            for (((a, b), c), d) in a.iter_mut().zip(b).zip(c).zip(d) {
                let mask = if *a & bit == 0 { 0 } else { u64::MAX };
                *a ^= column[0] & mask;
                *b ^= column[1] & mask;
                *c ^= column[2] & mask;
                *d ^= column[3] & mask;
            }
        },
    );
}

/// The indexes of the changes in a set.
fn members(sets: &[Set], index: usize) -> impl Iterator<Item = usize> {
    let chain = std::iter::successors(Some(sets[index]), |set| Some(sets[set.rest as usize]));
    chain.map_while(|set| usize::from(set.end).checked_sub(1))
}

/// The empty set, each change alone, and then the cheapest larger sets, up to `count` in all.
fn list_sets(changes: &[Change], keys: &[u32], count: usize) -> Vec<Set> {
    let cost = |change: &Change| u16::from(change.cost).max(1);
    // The number of sets of each cost, to find the limit that `count` of them are within.
    let mut by_cost = [0.0_f32; 512];
    by_cost[0] = 1.0;
    let mut limit = by_cost.len() - 1;
    for (index, cost) in changes.iter().map(|change| usize::from(cost(change))).enumerate() {
        (cost..=limit).rev().for_each(|total| by_cost[total] += by_cost[total - cost]);
        if index % 16 == 15 {
            let mut sum = 0.0;
            let is_enough = |sets: &f32| {
                sum += sets;
                sum >= count as f32
            };
            limit = by_cost[..limit].iter().position(is_enough).unwrap_or(limit);
        }
    }
    let mut sets = Vec::with_capacity(count);
    sets.push(Set::default());
    let mut rest = 0;
    while let Some(&set) = sets.get(rest).filter(|_| sets.len() < count) {
        for index in usize::from(set.end)..changes.len() {
            let cost = set.cost + cost(&changes[index]);
            if rest > 0 && usize::from(cost) > limit || sets.len() == count {
                break;
            }
            let (key, end) = (set.key ^ keys[index], index as u16 + 1);
            sets.push(Set { key, rest: rest as u32, same_key: 0, end, cost });
        }
        rest += 1;
    }
    sets
}
