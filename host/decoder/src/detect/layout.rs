//! Which packings a block could be in.

use framelock_ccsds::soft;

use super::reading::Reading;
use crate::form::{Form, FormHints};
use crate::packing::{Packing, WordOrder};

/// A way to get from bytes to symbols.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Layout {
    pub(super) packing: Packing,
    pub(super) word_order: WordOrder,
}

impl Layout {
    pub(super) fn of(form: Form) -> Self {
        Self { packing: form.packing, word_order: form.word_order }
    }

    /// NRZ-L in this layout, with a block code that means nothing.
    pub(super) fn form(self) -> Form {
        Form { packing: self.packing, word_order: self.word_order, ..Reading::plain().form() }
    }

    /// All that the hints allow, the plainest first.
    pub(super) fn allowed(hints: &FormHints) -> Vec<Self> {
        let mut layouts = Vec::new();
        for packing in given_or(hints.packing, Packing::ALL) {
            let orders = given_or(hints.word_order, packing.word_orders());
            layouts.extend(orders.into_iter().map(|word_order| Self { packing, word_order }));
        }
        layouts
    }
}

/// The value that was given, or else all of `usual`.
pub(super) fn given_or<T: Copy>(given: Option<T>, usual: &[T]) -> Vec<T> {
    given.map_or(usual.to_vec(), |given| vec![given])
}

/// The layouts that fit a block's values.
pub(super) struct Plausible {
    /// The soft ones come first, the likeliest of them first.
    pub(super) layouts: Vec<Layout>,
    /// Whether the bytes are as evenly spread as randomized hard bits are.
    pub(super) is_uniform: bool,
}

impl Plausible {
    /// Chooses among the layouts that are `allowed`. Signs are the same in signed and in offset symbols, so only
    /// their values can say which they are.
    pub(super) fn among(allowed: &[Layout], bytes: &[u8], recent: &[Reading]) -> Self {
        let sniffed = soft::sniff(bytes);
        let mut layouts = Vec::new();
        for (sample, is_big_endian) in sniffed.formats {
            let of_sample =
                || allowed.iter().filter(|layout| layout.packing.sample() == Some(sample));
            layouts.extend(of_sample().nth(is_big_endian.into()).or(of_sample().next()));
        }
        let is_given = allowed.iter().all(|layout| layout.packing == allowed[0].packing);
        if is_given && layouts.is_empty() {
            layouts.extend(allowed);
        } else {
            // Soft symbols that have given frames do not turn into hard bits and still look the same.
            let goes_on = !sniffed.is_uniform
                && recent
                    .first()
                    .is_some_and(|reading| layouts.contains(&Layout::of(reading.form())));
            layouts.extend(
                allowed.iter().filter(|layout| layout.packing.sample().is_none() && !goes_on),
            );
        }
        Self { layouts, is_uniform: sniffed.is_uniform }
    }
}
