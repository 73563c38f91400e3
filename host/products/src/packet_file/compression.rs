//! Telling compressed files by their first bytes.

use std::fmt;

use serde::Serialize;

/// How a file is compressed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Compression {
    /// Not at all.
    #[default]
    None,
    /// With gzip.
    Gzip,
    /// With Zstandard.
    Zstd,
    /// With xz.
    Xz,
    /// With bzip2.
    Bzip2,
    /// As the one file of a zip archive.
    Zip,
}

impl Compression {
    /// How many of a file's first bytes tell its compression.
    pub const HEAD_LEN: usize = 6;

    /// The compression of a file that starts with `head`.
    pub fn of(head: &[u8]) -> Self {
        match head {
            [0x1F, 0x8B, 0x08, 0..0x20, ..] => Self::Gzip,
            // The second is a skippable frame, which parallel compressors start with.
            [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..0x60, 0x2A, 0x4D, 0x18, ..] => Self::Zstd,
            [0xFD, b'7', b'z', b'X', b'Z', 0, ..] => Self::Xz,
            // After the block size comes the start of a block, or the end of an empty stream.
            [b'B', b'Z', b'h', b'1'..=b'9', 0x31, 0x41, ..]
            | [b'B', b'Z', b'h', b'1'..=b'9', 0x17, 0x72, ..] => Self::Bzip2,
            [b'P', b'K', 3, 4, ..] => Self::Zip,
            _ => Self::None,
        }
    }
}

impl fmt::Display for Compression {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::None => "none",
            Self::Gzip => "gzip",
            Self::Zstd => "zstd",
            Self::Xz => "xz",
            Self::Bzip2 => "bzip2",
            Self::Zip => "zip",
        })
    }
}
