//! The decoder that gives each codeword a lane of a vector.
//!
//! ```text
//! blocks ─► transpose ─► syndromes ─┬─ many lanes with errors ─────────┬─► key equation ─► errors
//!                                   └─ few ─► queue, until it is full ─┘
//! ```

mod errors;
mod key;
mod transform;

use self::errors::{ErrorSearch, Origin};
use crate::code::{Basis, CODEWORD, Code, Strength};
use crate::field::{CONVENTIONAL, DUAL, FIRST_ROOT, PARITY, first_root};
use crate::kernel::lanes::{Lanes, LinearMap, MAX_WIDTH};
use crate::record::Record;
use crate::table::table;

/// From the conventional basis to the dual, in which the transforms work.
const TO_DUAL: LinearMap =
    LinearMap::new(table![0; 8, |bit| DUAL.byte(CONVENTIONAL.element(1 << bit))]);

/// A *group* is the blocks that one transposition takes. Each gives `abreast` neighbouring
/// codewords to a vector, and so needs `interleave / abreast` *sets* of vectors.
pub(super) struct Vector<V: Lanes> {
    cpu: V::Cpu,
    code: Code,
    /// The largest power of two that divides the interleave.
    abreast: usize,
    /// Each set's symbols in the order sent, after zeros for the virtual fill.
    sets: Vec<[V; CODEWORD]>,
    /// A copy of the batch's last group, padded with zeros, if that group is not full.
    short_group: Vec<u8>,
    queue: Queue,
    errors: ErrorSearch,
}

/// Codewords with errors, gathered so that a few in each group do not cost a vector each.
struct Queue {
    syndromes: [[u8; MAX_WIDTH]; PARITY],
    origins: Vec<Origin>,
}

impl<V: Lanes> Vector<V> {
    pub(super) fn new(code: Code) -> Option<Box<Self>> {
        let cpu = V::detect()?;
        let abreast = 1 << code.interleave().trailing_zeros();
        Some(Box::new(Self {
            cpu,
            code,
            abreast,
            sets: vec![[V::splat(cpu, 0); CODEWORD]; code.interleave() / abreast],
            short_group: vec![0; V::WIDTH / abreast * code.codeblock_len()],
            queue: Queue { syndromes: [[0; _]; _], origins: Vec::with_capacity(V::WIDTH) },
            errors: ErrorSearch::new(code),
        }))
    }

    /// Transposes the group that `blocks` starts with.
    #[inline(always)]
    fn load_group(&mut self, blocks: &[u8]) {
        let blocks = if blocks.len() >= self.short_group.len() {
            blocks
        } else {
            let (used, rest) = self.short_group.split_at_mut(blocks.len());
            used.copy_from_slice(blocks);
            rest.fill(0);
            &self.short_group
        };
        let (cpu, fill, sets) = (self.cpu, self.code.virtual_fill(), &mut self.sets[..]);
        match self.code.interleave() {
            1 => transpose::<V, 1, 16, 1>(cpu, blocks, fill, sets),
            2 => transpose::<V, 2, 8, 1>(cpu, blocks, fill, sets),
            3 => transpose::<V, 1, 16, 3>(cpu, blocks, fill, sets),
            4 => transpose::<V, 4, 4, 1>(cpu, blocks, fill, sets),
            5 => transpose::<V, 1, 16, 5>(cpu, blocks, fill, sets),
            _ => transpose::<V, 8, 2, 1>(cpu, blocks, fill, sets),
        }
        if self.code.basis() == Basis::Conventional {
            for symbol in self.sets.as_flattened_mut() {
                *symbol = symbol.map(&TO_DUAL);
            }
        }
    }

    /// Checks one set of the group that starts at block `first`.
    #[inline(always)]
    fn check(&mut self, first: usize, set: usize, records: &mut [Record], blocks: &mut [u8]) {
        let zero = V::splat(self.cpu, 0);
        let mut syndromes = transform::syndromes(zero, &self.sets[set]);
        if self.code.strength() == Some(Strength::Rs239) {
            // The weaker code's syndromes are the middle half of the stronger's.
            const SKIPPED: usize = first_root(Strength::Rs239) - FIRST_ROOT;
            for j in 0..PARITY {
                syndromes[j] = if j < PARITY / 2 { syndromes[SKIPPED + j] } else { zero };
            }
        }
        let mut any = zero;
        for &syndrome in &syndromes {
            any = any | syndrome;
        }
        let mut wrong = any.equals(zero).equals(zero).bits();
        let (abreast, shift) = (self.abreast, self.abreast.trailing_zeros());
        let origin = |lane: usize| Origin {
            block: first + (lane >> shift),
            codeword: set * abreast + (lane & (abreast - 1)),
        };
        if wrong.count_ones() as usize > V::WIDTH * 3 / 4 {
            let origins: [Origin; MAX_WIDTH] = std::array::from_fn(origin);
            let lanes = V::WIDTH.min((records.len() - first) * abreast);
            return self.errors.correct(self.cpu, &syndromes, &origins[..lanes], records, blocks);
        }
        if wrong == 0 {
            return;
        }
        let mut bytes = [[0; MAX_WIDTH]; PARITY];
        for (syndrome, bytes) in syndromes.iter().zip(&mut bytes) {
            syndrome.store(bytes);
        }
        while wrong != 0 {
            let (lane, slot) = (wrong.trailing_zeros() as usize, self.queue.origins.len());
            wrong &= wrong - 1;
            for (queued, bytes) in self.queue.syndromes.iter_mut().zip(&bytes) {
                queued[slot] = bytes[lane];
            }
            self.queue.origins.push(origin(lane));
            if slot + 1 == V::WIDTH {
                self.drain(records, blocks);
            }
        }
    }

    #[inline(always)]
    fn drain(&mut self, records: &mut [Record], blocks: &mut [u8]) {
        let mut syndromes = [V::splat(self.cpu, 0); PARITY];
        for (syndrome, bytes) in syndromes.iter_mut().zip(&mut self.queue.syndromes) {
            *syndrome = V::load(self.cpu, bytes);
            bytes.fill(0);
        }
        self.errors.correct(self.cpu, &syndromes, &self.queue.origins, records, blocks);
        self.queue.origins.clear();
    }

    /// Corrects one codeblock for each record, whose corrections must start at 0.
    pub(super) fn correct(&mut self, records: &mut [Record], blocks: &mut [u8]) {
        V::run(
            self.cpu,
            #[inline(always)]
            || {
                for first in (0..records.len()).step_by(V::WIDTH / self.abreast) {
                    self.load_group(&blocks[first * self.code.codeblock_len()..]);
                    for set in 0..self.sets.len() {
                        self.check(first, set, records, blocks);
                    }
                }
                if !self.queue.origins.is_empty() {
                    self.drain(records, blocks);
                }
            },
        );
    }
}

/// Makes a vector of each `SIZE`-byte element of the blocks, and deals the vectors to the sets in
/// turn. A row holds `N` elements.
#[inline(always)]
fn transpose<V: Lanes, const SIZE: usize, const N: usize, const SETS: usize>(
    cpu: V::Cpu,
    blocks: &[u8],
    fill: usize,
    sets: &mut [[V; CODEWORD]],
) {
    let elements = (CODEWORD - fill) * SETS;
    let (block_len, sets) = (elements * SIZE, &mut sets[..SETS]);
    let blocks = &blocks[..block_len * V::WIDTH / SIZE];
    for tile in 0..elements.div_ceil(N) {
        // The last tile overlaps the one before, so as to end with the block.
        let start = (tile * N).min(elements - N);
        let mut tile = [V::splat(cpu, 0); N];
        for (block, rows) in tile.iter_mut().enumerate() {
            *rows = V::load_rows(cpu, &blocks[block * block_len + start * SIZE..], N * block_len);
        }
        for _ in 0..N.ilog2() {
            let last = tile;
            for i in 0..N / 2 {
                (tile[2 * i], tile[2 * i + 1]) = last[i].zip::<SIZE>(last[i + N / 2]);
            }
        }
        for (element, vector) in (start..).zip(tile) {
            sets[element % SETS][fill + element / SETS] = vector;
        }
    }
}
