//! Hex text as people paste it: bare, in groups, as a C array, or as a dump with offsets.

use framelock_ccsds::number::hex_digits;
use framelock_products::text;

/// The longest text, and the most bytes that it may stand for.
pub(super) const MAX_LEN: usize = 16 << 20;

const SEPARATORS: &str = ",;:-_[]{}()\"'`\\\u{1A}\u{200B}\u{FEFF}";

/// Why text does not stand for bytes. Lines count from 1.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum HexError {
    /// A group on this line has other characters than hex digits.
    #[error("line {0}: {1:?} is not hex (start a comment with #, or add --binary for raw bits)")]
    NotHex(usize, String),
    /// A group on this line is not whole bytes.
    #[error("line {0}: {1:?} has an odd number of digits, or follows one")]
    OddGroup(usize, String),
    /// The text ends in the middle of a byte.
    #[error("the text has an odd number of hex digits")]
    OddTotal,
    /// This line of a dump has no offset.
    #[error("line {0}: a dump's line starts with its offset")]
    NoOffset(usize),
    /// The offset on this line of a dump is not the number of bytes before it.
    #[error("line {0}: the offset is {1:#X}, after {2:#X} bytes")]
    WrongOffset(usize, usize, usize),
    /// There is too much text.
    #[error("it is longer than the limit of {} MiB", MAX_LEN >> 20)]
    TooLong,
    /// A live input paused in the middle of a number, and the rest of the number changed bytes that
    /// had already been decoded.
    #[error("it paused in the middle of a number")]
    PausedInNumber,
}

type Result<T> = std::result::Result<T, HexError>;

/// Decodes the text. Unreadable characters are replaced, since they may be in a comment.
pub(super) fn decode(bytes: &[u8]) -> String {
    text::decode(bytes).unwrap_or_else(|_| {
        String::from_utf8_lossy(bytes).replace("\r\n", "\n").replace('\r', "\n")
    })
}

/// Whether an input that starts with `head` is hex text. An idle sequence (`UUUU`) is printable
/// too, so some hex digits are required.
pub(super) fn looks_like(head: &[u8]) -> bool {
    let text = decode(&head[..head.len() & !1]);
    let count = |wanted: fn(&char) -> bool| text.chars().filter(wanted).count();
    count(|c| c.is_control() && !c.is_whitespace() && *c != '\u{1A}') == 0
        && count(|c| c.is_ascii_hexdigit()) > count(|c| !c.is_ascii() && !c.is_whitespace())
}

/// Appends the bytes that `text` stands for. Those before an error are kept.
pub(super) fn parse(text: &str, out: &mut Vec<u8>) -> Result<()> {
    let lines = text.lines().zip(1..).map(|(line, number)| {
        let line = line.split('#').next().and_then(|line| line.split("//").next());
        (line.unwrap_or_default().trim(), number)
    });
    let mut lines = lines.filter(|(line, _)| !line.is_empty()).peekable();
    let mut parser = Parser { out, line: 0, half: None, last_line: 0, repeat: false };
    let dump = lines.peek().is_some_and(|(first, _)| starts_dump(first));
    for (line, number) in lines {
        parser.line = number;
        if dump { parser.dump(line) } else { parser.groups(line) }?;
    }
    parser.half.map_or(Ok(()), |_| Err(HexError::OddTotal))
}

/// Whether this first line starts with an offset of zeros: with a colon, as from `xxd`, or before
/// single bytes, as from `hexdump -C`.
fn starts_dump(line: &str) -> bool {
    let mut words = line.split_whitespace();
    let (Some(offset), Some(next)) = (words.next(), words.next()) else { return false };
    let zeros = hex_digits(offset).unwrap_or(offset).trim_end_matches(':');
    zeros.len() >= 4
        && zeros.bytes().all(|digit| digit == b'0')
        && (offset.ends_with(':') || next.len() == 2)
}

struct Parser<'a> {
    out: &'a mut Vec<u8>,
    line: usize,
    /// The first digit of a byte that a line break has cut.
    half: Option<u8>,
    /// Where a dump's last line starts in `out`.
    last_line: usize,
    /// Whether a dump's `*` says that the last line repeats.
    repeat: bool,
}

impl Parser<'_> {
    fn dump(&mut self, line: &str) -> Result<()> {
        if line == "*" {
            self.repeat = true;
            return Ok(());
        }
        let (label, rest) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
        let offset =
            usize::from_str_radix(hex_digits(label).unwrap_or(label).trim_end_matches(':'), 16);
        let offset =
            offset.ok().filter(|&at| at <= MAX_LEN).ok_or(HexError::NoOffset(self.line))?;
        if std::mem::take(&mut self.repeat) {
            let again = self.out[self.last_line..].to_vec();
            self.out.extend(again.iter().cycle().take(offset.saturating_sub(self.out.len())));
        }
        if offset != self.out.len() {
            return Err(HexError::WrongOffset(self.line, offset, self.out.len()));
        }
        self.last_line = offset;
        let before_text = if label.ends_with(':') { "  " } else { "   " };
        let digits = rest.trim_start().split(['|', '>']).next().unwrap_or_default();
        self.groups(digits.split(before_text).next().unwrap_or_default())
    }

    fn groups(&mut self, line: &str) -> Result<()> {
        let parts = |c: char| c.is_whitespace() || SEPARATORS.contains(c);
        let groups: Vec<_> = line.split(parts).filter(|group| !group.is_empty()).collect();
        for group in &groups {
            let bare = hex_digits(group).or(group.strip_prefix(['x', '$']));
            let bare =
                bare.or(["h", "H", "₁₆"].iter().find_map(|suffix| group.strip_suffix(suffix)));
            let shown = || group.chars().take(40).collect::<String>();
            let digits = bare.unwrap_or(group).chars().map(|digit| digit.to_digit(16));
            let Some(digits) = digits.collect::<Option<Vec<_>>>() else {
                return Err(HexError::NotHex(self.line, shown()));
            };
            let wrapped = groups.len() == 1 && bare.is_none();
            if !wrapped {
                let whole = digits.len().is_multiple_of(2) || (bare.is_some() && digits.len() == 1);
                if !whole || self.half.is_some() {
                    return Err(HexError::OddGroup(self.line, shown()));
                }
                self.half = (digits.len() == 1).then_some(0);
            }
            for digit in digits {
                match self.half.take() {
                    Some(high) => self.out.push(high << 4 | digit as u8),
                    None => self.half = Some(digit as u8),
                }
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn bytes(text: &str) -> Result<Vec<u8>> {
        let mut out = Vec::new();
        parse(text, &mut out).map(|()| out)
    }

    #[test]
    fn every_way_of_pasting_gives_the_same_bytes() {
        for text in [
            "eb90eb900541",
            "# a NOP\nEB90 EB90₁₆\u{A0}0541h // the end\n",
            "eb90e\nb900541",
            "{0xEB, 0x90, 0xeb,0x90, 0x5, 0x41};",
            "\"\\xeb\\x90\\xeb\\x90\\x05\\x41\"",
            "EB:90:EB-90-05_41",
            "00000000: eb90 eb90  ....\n00000004: 0541       .A",
            "00000000  eb 90  |#.|\n*\n00000004  05  41   |.A|\n00000006",
            "0000   eb 90 eb 90 05 41   ab cd",
        ] {
            assert!(looks_like(text.as_bytes()), "{text}");
            assert_eq!(bytes(text).unwrap(), [0xEB, 0x90, 0xEB, 0x90, 0x05, 0x41], "{text}");
        }
    }

    #[test]
    fn doubtful_text_is_refused_with_its_line() {
        for (text, cause) in [
            ("EB90\n\nEB9O", "line 3: \"EB9O\" is not hex"),
            ("[235, 144]", "line 1: \"235\" has an odd"),
            ("EB9", "odd number"),
            ("0000000 90eb 4105", "line 1"),
            ("0000: eb90\n0010: eb90", "line 2: the offset is 0x10, after 0x2"),
        ] {
            let error = format!("{:#}", bytes(text).unwrap_err());
            assert!(error.contains(cause), "{error}");
        }
    }

    #[test]
    fn bits_are_not_taken_for_text() {
        for head in
            [&[0x55; 64][..], &[0xAA; 64], &[0; 64], b"UUUU\xEB\x90\x22\xF6\x04\x31\x41\x42"]
        {
            assert!(!looks_like(head));
        }
    }

    #[test]
    fn no_text_makes_it_panic() {
        let pieces =
            ["0000", ":", " ", "  ", "\n", "*", "0x", "eb", "9", "|", "₁₆", "ffff", "#", "é"];
        let mut random = fastrand::Rng::with_seed(3);
        for _ in 0..20_000 {
            let text: String =
                (0..random.usize(..20)).filter_map(|_| random.choice(pieces)).collect();
            assert!(bytes(&text).map_or(0, |bytes| bytes.len()) <= MAX_LEN + text.len());
        }
    }
}
