//! Reed-Solomon decoding with erasures, one codeword at a time.

use crate::code::{CODEWORD, Code, Strength};
use crate::field::{Alphabet, PARITY, first_root, inverse, mul, power};
use crate::rs::{Encoder, error_locator};

/// Corrects `e` errors and `f` erasures in a codeword, if `2e + f` is no more than its parity symbols.
#[derive(Clone, Debug)]
pub struct ErasureDecoder {
    /// The code of one codeword.
    code: Code,
    strength: Strength,
    encoder: Encoder,
}

/// The syndromes of a word, from which erased symbols can be taken out (Forney's modified syndromes).
#[derive(Clone, Copy, Debug)]
pub(super) struct Syndromes {
    values: [u8; PARITY],
    erased: usize,
}

impl ErasureDecoder {
    /// A decoder for each codeword of `code`, or `None` if that is not Reed-Solomon.
    pub fn new(code: Code) -> Option<Self> {
        let strength = code.strength()?;
        let code = Code::reed_solomon(strength, code.basis(), 1, code.virtual_fill()).ok()?;
        Some(Self { code, strength, encoder: Encoder::new(code) })
    }

    /// The codeword near `word`, whose symbols at `erasures` are unknown. Those places must differ.
    ///
    /// # Panics
    ///
    /// If `word` is not as long as a codeword, or an erasure is outside it.
    pub fn decode(&self, word: &[u8], erasures: &[usize]) -> Option<Vec<u8>> {
        if erasures.len() > self.parity_len() {
            return None;
        }
        let mut syndromes = self.syndromes(word);
        erasures.iter().for_each(|&place| self.erase(&mut syndromes, place));
        let errors = self.locate(&syndromes)?;
        self.fill_in(word, erasures.iter().copied().chain(errors))
    }

    /// Symbols in a codeword as it is sent.
    pub(super) fn len(&self) -> usize {
        self.code.codeblock_len()
    }

    pub(super) fn parity_len(&self) -> usize {
        self.strength.parity_len()
    }

    /// How the parity of `word` differs from that of its data, and then zeros.
    pub(super) fn remainder(&self, word: &[u8]) -> [u8; PARITY] {
        let (mut encoded, mut remainder) = ([0; CODEWORD], [0; PARITY]);
        let encoded = &mut encoded[..word.len()];
        encoded.copy_from_slice(word);
        self.encoder.encode(encoded);
        let parity = encoded.iter().zip(word).skip(self.code.frame_len());
        remainder.iter_mut().zip(parity).for_each(|(term, (a, b))| *term = a ^ b);
        remainder
    }

    pub(super) fn syndromes(&self, word: &[u8]) -> Syndromes {
        let mut syndromes = Syndromes { values: [0; PARITY], erased: 0 };
        for (place, byte) in (self.code.frame_len()..self.len()).zip(self.remainder(word)) {
            self.add(&mut syndromes, place, byte);
        }
        syndromes
    }

    /// Gives the syndromes, with nothing erased yet, of the word that differs by `byte` at `place`.
    pub(super) fn add(&self, syndromes: &mut Syndromes, place: usize, byte: u8) {
        let (element, degree) = (Alphabet::of(self.code.basis()).element(byte), self.degree(place));
        let values = syndromes.values[..self.parity_len()].iter_mut();
        for (value, root) in values.zip(first_root(self.strength)..).filter(|_| byte != 0) {
            *value ^= mul(element, power(root * degree));
        }
    }

    /// Uses up one syndrome to make the rest blind to the symbol at `place`.
    pub(super) fn erase(&self, syndromes: &mut Syndromes, place: usize) {
        let locator = power(self.degree(place));
        syndromes.erased += 1;
        for index in (syndromes.erased..self.parity_len()).rev() {
            syndromes.values[index] ^= mul(locator, syndromes.values[index - 1]);
        }
    }

    /// The places of the errors that the syndromes which are left can find.
    pub(super) fn locate(&self, syndromes: &Syndromes) -> Option<Vec<usize>> {
        let left = &syndromes.values[syndromes.erased..self.parity_len()];
        let (locator, count) = error_locator(left).filter(|found| 2 * found.1 <= left.len())?;
        let is_root = |&place: &usize| {
            evaluate(&locator[..=count], power(CODEWORD - self.degree(place))) == 0
        };
        let places: Vec<usize> = (0..self.len()).filter(is_root).take(count).collect();
        (places.len() == count).then_some(places)
    }

    /// The codeword that differs from `word` only at `places`, by Forney's formula.
    pub(super) fn fill_in(
        &self,
        word: &[u8],
        places: impl Iterator<Item = usize> + Clone,
    ) -> Option<Vec<u8>> {
        let (mut locator, mut evaluator) = ([0; PARITY + 1], self.syndromes(word).values);
        let evaluator = &mut evaluator[..self.parity_len()];
        locator[0] = 1;
        for factor in places.clone().map(|place| power(self.degree(place))) {
            for product in [&mut locator[..], evaluator] {
                (1..product.len()).rev().for_each(|i| product[i] ^= mul(factor, product[i - 1]));
            }
        }
        // The locator's odd terms are x times its derivative.
        locator.iter_mut().step_by(2).for_each(|term| *term = 0);
        let mut codeword = word.to_vec();
        for place in places {
            let exponent = CODEWORD - self.degree(place);
            let [numerator, denominator] =
                [evaluator, &locator[..]].map(|terms| evaluate(terms, power(exponent)));
            let numerator = mul(numerator, power(exponent * first_root(self.strength)));
            let error = mul(numerator, inverse(denominator));
            codeword[place] ^= Alphabet::of(self.code.basis()).byte(error);
        }
        // An error that was located on an erasure leaves a word that is no codeword.
        (self.remainder(&codeword) == [0; PARITY]).then_some(codeword)
    }

    fn degree(&self, place: usize) -> usize {
        assert!(place < self.len(), "the place is outside the codeword");
        self.len() - 1 - place
    }
}

/// The value of a polynomial whose lowest term is first.
fn evaluate(terms: &[u8], at: u8) -> u8 {
    terms.iter().rfold(0, |value, &term| mul(value, at) ^ term)
}
