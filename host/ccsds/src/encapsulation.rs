//! Encapsulation packets (CCSDS 133.1-B), which carry other protocols beside space packets.

/// The packet version number, in the first three bits.
const VERSION: u8 = 0b111;

/// A whole encapsulation packet, borrowed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct EncapsulationPacket<'a>(&'a [u8]);

/// The length of the header that starts with this byte: 1, 2, 4 or 8.
fn header_len(first: u8) -> usize {
    1 << (first & 3)
}

impl<'a> EncapsulationPacket<'a> {
    /// The length of the packet that `bytes` starts with, if it has a whole and valid header.
    pub fn declared_len(bytes: &[u8]) -> Option<usize> {
        let first = *bytes.first().filter(|&first| first >> 5 == VERSION)?;
        let header = bytes.get(..header_len(first))?;
        if header.len() == 1 {
            // Only an idle packet may be without a length.
            return (first == VERSION << 5).then_some(1);
        }
        let field = &header[header.len() / 2..];
        let len = field.iter().fold(0, |len, &byte| len << 8 | usize::from(byte));
        (len >= header.len()).then_some(len)
    }

    /// The packet that `bytes` starts with, if it is all there.
    pub fn parse(bytes: &'a [u8]) -> Option<Self> {
        bytes.get(..Self::declared_len(bytes)?).map(Self)
    }

    /// The protocol ID: 0 idle, 1 LTP, 2 IP, 3 CFDP, 4 bundles, 6 extended, 7 the mission's own.
    pub fn protocol(self) -> u8 {
        self.0[0] >> 2 & 7
    }

    /// Whether it is fill.
    pub fn is_idle(self) -> bool {
        self.protocol() == 0
    }

    /// All that follows the header.
    pub fn data(self) -> &'a [u8] {
        &self.0[header_len(self.0[0])..]
    }

    /// The whole packet.
    pub fn bytes(self) -> &'a [u8] {
        self.0
    }
}
