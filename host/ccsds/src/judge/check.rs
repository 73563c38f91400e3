//! What a block's own bytes show: its header, its CRC, and whether a dead receiver gives it.

use super::verdict::Failure;
use crate::coding::Coding;
use crate::frame::{Crc, FrameFormat, TransferFrame, correct_header};
use crate::randomizer::randomize;

/// A block that is a frame once it is mended.
pub(super) struct Mended {
    pub(super) bytes: Vec<u8>,
    pub(super) was_inverted: bool,
}

pub(super) struct BlockCheck {
    pub(super) format: FrameFormat,
    pub(super) coding: Coding,
    /// What a run of zeros or ones decodes to, if that has the link's header, as it has for TM
    /// spacecraft 0 and 11.
    dead: Vec<Vec<u8>>,
}

impl BlockCheck {
    pub(super) fn new(format: FrameFormat, coding: Coding) -> Self {
        let mut dead = Vec::new();
        for level in [0x00, 0xFF] {
            // The receiver may have taken off the randomizer itself.
            let mut blocks = [(); 2].map(|()| vec![level; format.frame_len()]);
            randomize(&mut blocks[1]);
            for mut block in blocks {
                coding.randomize_block(&mut block);
                coding.randomize_frame(&mut block);
                dead.extend(format.identify(&block).map(|_| block));
            }
        }
        Self { format, coding, dead }
    }

    #[inline]
    pub(super) fn check<'a>(&self, bytes: &'a [u8]) -> Result<TransferFrame<'a>, Failure> {
        let frame = TransferFrame::parse(bytes, &self.format);
        let frame = frame.filter(|_| !self.dead.iter().any(|dead| dead == bytes));
        match frame {
            Some(frame) if self.format.crc().holds(bytes) => Ok(frame),
            Some(_) => Err(Failure::Crc),
            None => Err(Failure::Rejected),
        }
    }

    /// Makes a frame of a block that failed the check: by inverting it, where a code or a CRC can
    /// show that to be right, or by its header error control.
    pub(super) fn mend(&self, bytes: &[u8]) -> Option<Mended> {
        let (has_parity, has_crc) = (self.coding.parity(), self.format.crc() != Crc::None);
        // With virtual fill, the inverse of a codeblock is no codeblock.
        let can_invert = if has_parity { self.coding.code().virtual_fill() == 0 } else { has_crc };
        let inverse = can_invert.then(|| bytes.iter().map(|byte| !byte).collect::<Vec<u8>>());
        if let Some(bytes) = inverse.filter(|inverse| self.check(inverse).is_ok()) {
            return Some(Mended { bytes, was_inverted: true });
        }
        let mut bytes =
            (self.format.header_error_control() && !has_parity).then(|| bytes.to_vec())?;
        (correct_header(&mut bytes) && self.check(&bytes).is_ok())
            .then_some(Mended { bytes, was_inverted: false })
    }
}
