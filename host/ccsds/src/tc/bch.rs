//! The BCH(63,56) code of telecommand codeblocks (CCSDS 231.0-B, section 3).

/// Information bytes in a codeblock.
pub const INFORMATION_LEN: usize = 7;

/// Bytes in a codeblock: the information, then 7 complemented parity bits and a filler bit.
pub const CODEBLOCK_LEN: usize = 8;

/// x⁷ + x⁶ + x² + 1 without its top term, in the top seven bits like the parity itself.
const GENERATOR: u8 = 0x45 << 1;
const CODE_BITS: usize = 63;
const PARITY_MASK: u8 = 0xFE;

/// What a decoder does about errors.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// Refuses any error of up to three bits.
    Detect,
    /// Corrects one wrong bit, and refuses two.
    Correct,
}

/// The result of checking a codeblock.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// It is a codeword.
    Clean,
    /// One bit was wrong, in the information or the parity.
    Corrected,
    /// It has errors that were not corrected, which ends its CLTU. A tail sequence always does.
    Rejected,
}

const fn times_x(remainder: u8) -> u8 {
    remainder << 1 ^ if remainder & 0x80 == 0 { 0 } else { GENERATOR }
}

/// For each syndrome of one wrong bit, that bit's place, from 0 for the first sent.
const WRONG_BIT: [Option<u8>; 128] = {
    let mut table = [None; 128];
    let (mut place, mut syndrome) = (CODE_BITS, 1 << 1);
    while place > 0 {
        place -= 1;
        table[syndrome as usize >> 1] = Some(place as u8);
        syndrome = times_x(syndrome);
    }
    table
};

fn check_byte(information: &[u8]) -> u8 {
    let divide = |remainder: u8, byte: &u8| (0..8).fold(remainder ^ byte, |sum, _| times_x(sum));
    !information.iter().fold(0, divide) & PARITY_MASK
}

/// The codeblock that carries `information`.
pub fn encode(information: [u8; INFORMATION_LEN]) -> [u8; CODEBLOCK_LEN] {
    let mut codeblock = [check_byte(&information); CODEBLOCK_LEN];
    codeblock[..INFORMATION_LEN].copy_from_slice(&information);
    codeblock
}

/// Checks a codeblock, and corrects its information in place. The last byte is never changed, and
/// its filler bit is ignored.
pub fn decode(codeblock: &mut [u8; CODEBLOCK_LEN], mode: Mode) -> Verdict {
    let [information @ .., received] = codeblock;
    let syndrome = (check_byte(information) ^ *received) >> 1;
    match (mode, WRONG_BIT[usize::from(syndrome)]) {
        _ if syndrome == 0 => Verdict::Clean,
        (Mode::Correct, Some(place)) => {
            if let Some(byte) = information.get_mut(usize::from(place / 8)) {
                *byte ^= 0x80 >> (place % 8);
            }
            Verdict::Corrected
        }
        _ => Verdict::Rejected,
    }
}
