//! A tar archive, which is passed on as it is, with a warning.
//!
//! Frames with markers are found in it all the same, but a container or a compressed file is not.

use super::format::{Format, Unwrapping};
use super::pieces::Pieces;

pub(super) struct Tar;

impl Tar {
    pub(super) fn is_at(head: &[u8]) -> bool {
        head.get(257..).is_some_and(|magic| magic.starts_with(b"ustar"))
    }
}

impl Format for Tar {
    fn unwrap(&mut self, bytes: &[u8], out: &mut Pieces) -> usize {
        out.push(bytes);
        bytes.len()
    }

    fn report(&self, report: &mut Unwrapping) {
        let warning = "the input is a tar archive, which is read as it stands: unpack it first";
        report.warnings.push(warning.into());
    }
}
