//! Text files as people save them, with limits that keep their parsers under 1 GB of memory.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::WINDOWS_1252;

use crate::error::{Context, Result, bail, ensure};

/// The longest table or plan. Their parsers have limits of their own on rows and tokens.
const MAX_MEBIBYTES: u64 = 16;

/// Parsed TOML can take 500 times the memory of its text.
const MAX_TOML_MEBIBYTES: u64 = 1;

/// Reads a text file of at most 16 MiB. See [`decode`].
pub fn read(path: &Path) -> Result<String> {
    read_up_to(path, MAX_MEBIBYTES)
}

/// Reads a TOML file of settings, such as a link file, of at most 1 MiB. See [`decode`].
pub fn read_toml(path: &Path) -> Result<String> {
    read_up_to(path, MAX_TOML_MEBIBYTES)
}

fn read_up_to(path: &Path, mebibytes: u64) -> Result<String> {
    let cannot = || format!("cannot read {}", path.display());
    let (mut bytes, limit) = (Vec::new(), mebibytes << 20);
    let file = File::open(path).with_context(cannot)?;
    file.take(limit + 1).read_to_end(&mut bytes).with_context(cannot)?;
    if bytes.len() as u64 > limit {
        bail!("{} is longer than the limit of {mebibytes} MiB", path.display());
    }
    decode(&bytes).with_context(cannot)
}

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark, or else Windows-1252, and ends every
/// line with LF.
pub fn decode(bytes: &[u8]) -> Result<String> {
    let text = match bytes {
        [0xFF, 0xFE, ..] | [1..=0x7F, 0, ..] => utf16(bytes, u16::from_le_bytes)?,
        [0xFE, 0xFF, ..] | [0, 1..=0x7F, ..] => utf16(bytes, u16::from_be_bytes)?,
        _ => match std::str::from_utf8(bytes) {
            Ok(text) => text.to_owned(),
            Err(error) => windows_1252(bytes, error.valid_up_to())?,
        },
    };
    Ok(text.trim_start_matches('\u{FEFF}').replace("\r\n", "\n").replace('\r', "\n"))
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String> {
    let (pairs, odd) = bytes.as_chunks();
    let units: Vec<u16> = pairs.iter().copied().map(unit).collect();
    match String::from_utf16(&units) {
        Ok(text) if odd.is_empty() => Ok(text),
        _ => bail!("it starts like UTF-16 text, but is not: save the file as UTF-8"),
    }
}

/// Any bytes decode as Windows-1252, so this refuses binary data, and UTF-8 with a damaged place.
fn windows_1252(bytes: &[u8], first_invalid: usize) -> Result<String> {
    let text = WINDOWS_1252.decode_without_bom_handling(bytes).0;
    let is_binary = text.chars().any(|c| c.is_control() && !c.is_whitespace())
        || 2 * bytes.iter().filter(|byte| !byte.is_ascii()).count() > bytes.len();
    let has_utf8 = bytes.utf8_chunks().any(|chunk| !chunk.valid().is_ascii());
    ensure!(
        !is_binary && !has_utf8,
        "line {} is not text in UTF-8, UTF-16 or Windows-1252: save the file as UTF-8",
        bytes[..first_invalid].split(|&byte| byte == b'\n').count()
    );
    Ok(text.into_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_gives_the_same_text() {
        let text = "t,°C\n“a”,5 €\n";
        let utf16 = |to_bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(to_bytes).collect();
        let saved: [Vec<u8>; 4] = [
            format!("\u{FEFF}{text}").into(),
            utf16(u16::to_le_bytes),
            utf16(u16::to_be_bytes),
            b"t,\xB0C\r\n\x93a\x94,5 \x80\r\n".into(),
        ];
        for bytes in saved {
            assert_eq!(decode(&bytes).unwrap(), text);
        }
    }

    #[test]
    fn binary_data_and_mixed_encodings_are_refused_with_their_line() {
        for bytes in [&b"a\nb\xB0\x01"[..], b"t \xC2\xB0C\nt \xB0C", b"\n\xFF\xFF\xFF"] {
            assert!(decode(bytes).unwrap_err().to_string().starts_with("line 2 is not text"));
        }
    }
}
