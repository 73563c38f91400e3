//! Named runs of bits.

/// A run of bits in a register or in a word of memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Field {
    /// Its name in the manual.
    pub name: &'static str,
    /// Its lowest bit.
    pub shift: u32,
    /// How many bits it has.
    pub width: u32,
    /// What it means.
    pub about: &'static str,
}

impl Field {
    /// Ones in the field's bits.
    pub const fn mask(self) -> u64 {
        (u64::MAX >> (u64::BITS - self.width)) << self.shift
    }

    /// The field's value in `word`.
    pub const fn get(self, word: u64) -> u64 {
        (word & self.mask()) >> self.shift
    }

    /// Whether any of the field's bits is set in `word`.
    pub const fn is_set(self, word: u64) -> bool {
        word & self.mask() != 0
    }

    /// A word that has the low bits of `value` in this field, and is otherwise 0.
    pub const fn put(self, value: u64) -> u64 {
        (value << self.shift) & self.mask()
    }
}

/// Defines each field as a constant, and `FIELDS` as all of them.
macro_rules! fields {
    ($($(#[doc = $about:literal])+ $name:ident = $bits:expr;)+) => {
        $(
            $(#[doc = $about])+
            pub const $name: $crate::field::Field = $crate::field::Field {
                name: stringify!($name),
                shift: ($bits).start,
                width: ($bits).end - ($bits).start,
                about: concat!($($about),+),
            };
        )+
        /// Every field, from the lowest.
        pub const FIELDS: &[$crate::field::Field] = &[$($name),+];
    };
}
pub(crate) use fields;
