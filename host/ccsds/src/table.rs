//! Tables that are built at compile time.

/// An array of `$len` entries, each computed from its index, for use in a `const`.
macro_rules! table {
    ($zero:expr; $len:expr, |$index:ident| $entry:expr) => {{
        let mut table = [$zero; $len];
        let mut $index = 0;
        while $index < $len {
            table[$index] = $entry;
            $index += 1;
        }
        table
    }};
}
pub(crate) use table;
