//! Numbers as users type them: in decimal, or in hex after `0x`.
//!
//! Shared by framelock's own crates. It is not a supported part of the library.

/// The digits after a leading `0x` or `0X`, or `None` if `text` has no such prefix.
pub fn hex_digits(text: &str) -> Option<&str> {
    text.strip_prefix("0x").or_else(|| text.strip_prefix("0X"))
}

/// Reads an unsigned number such as `154`, `0x9A` or `0X9a`. Spaces around it are ignored.
///
/// Gives `None` if `text` is anything else, or if the number does not fit in a `T`.
pub fn parse<T: TryFrom<u64>>(text: &str) -> Option<T> {
    let text = text.trim();
    let number = match hex_digits(text) {
        Some(digits) if digits.starts_with('+') => return None,
        Some(digits) => u64::from_str_radix(digits, 16),
        None => text.parse(),
    };
    T::try_from(number.ok()?).ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn decimal_and_hex_in_either_case_give_the_same_number() {
        for text in ["154", "0154", "+154", "0x9A", "0X9a", "0x009a", " 0x9A\t"] {
            assert_eq!(parse::<u16>(text), Some(154), "{text:?}");
        }
    }

    #[test]
    fn other_text_and_numbers_too_large_are_refused() {
        for text in ["", "0x", "9A", "-1", "0x-1", "0x+1", "0x0x1", "1.0", "1 2", "256", "0x100"] {
            assert_eq!(parse::<u8>(text), None, "{text:?}");
        }
    }
}
