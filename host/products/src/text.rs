//! Text files as people save them.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use crate::error::{Context, Result, bail};

/// The longest link file, plan or table.
const MAX_LEN: u64 = 16 << 20;

/// Reads a text file of at most 16 MiB. See [`decode`].
pub fn read(path: &Path) -> Result<String> {
    let cannot = || format!("cannot read {}", path.display());
    let mut bytes = Vec::new();
    let file = File::open(path).with_context(cannot)?;
    file.take(MAX_LEN + 1).read_to_end(&mut bytes).with_context(cannot)?;
    if bytes.len() as u64 > MAX_LEN {
        bail!("{} is longer than the limit of {} MiB", path.display(), MAX_LEN >> 20);
    }
    decode(&bytes).with_context(cannot)
}

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark, and ends every line with LF.
pub fn decode(bytes: &[u8]) -> Result<String> {
    let text = match bytes {
        [0xFF, 0xFE, ..] | [1..=0x7F, 0, ..] => utf16(bytes, u16::from_le_bytes)?,
        [0xFE, 0xFF, ..] | [0, 1..=0x7F, ..] => utf16(bytes, u16::from_be_bytes)?,
        _ => match std::str::from_utf8(bytes) {
            Ok(text) => text.to_owned(),
            Err(error) => {
                let line = bytes[..error.valid_up_to()].split(|&byte| byte == b'\n').count();
                bail!("line {line} is neither UTF-8 nor UTF-16 text: save the file as UTF-8");
            }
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
