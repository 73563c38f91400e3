//! Magnetometer packets (section 3).

use framelock_ccsds::packet::Packet;

use super::compression;
use super::packet::{Malformed, Met};

/// Vectors in a compressed or an uncompressed packet.
pub const VECTORS: usize = 256;

/// Microseconds from one vector to the next: 64 a second.
pub const INTERVAL: u64 = 15_625;

/// Bytes in an uncompressed packet, headers included.
pub const UNCOMPRESSED_LEN: usize = 16 + 6 * VECTORS;

/// The count that stands for a range's full scale.
pub const FULL_SCALE: i32 = 32_768;

/// How a packet carries its vectors.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// 256 vectors as they are.
    Uncompressed,
    /// 256 vectors in subpackets.
    Compressed,
    /// One vector.
    Failsafe,
}

impl Form {
    /// Every form.
    pub const ALL: [Self; 3] = [Self::Uncompressed, Self::Compressed, Self::Failsafe];

    /// The APID of this form's packets.
    pub const fn apid(self) -> u16 {
        match self {
            Self::Uncompressed => 0x290,
            Self::Compressed => 0x292,
            Self::Failsafe => 0x293,
        }
    }

    /// The form's name in lower case.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Uncompressed => "uncompressed",
            Self::Compressed => "compressed",
            Self::Failsafe => "failsafe",
        }
    }

    /// The form whose packets have this APID.
    pub fn of(apid: u16) -> Option<Self> {
        Self::ALL.into_iter().find(|form| form.apid() == apid)
    }
}

/// The magnetometer's range code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Range {
    /// ±256 nT.
    Low = 0,
    /// ±4,096 nT.
    Middle = 1,
    /// The code that has no range.
    Unused = 2,
    /// ±65,536 nT.
    High = 3,
}

impl Range {
    /// The range that the low two bits of `code` give.
    pub(crate) const fn from_code(code: u8) -> Self {
        [Self::Low, Self::Middle, Self::Unused, Self::High][code as usize & 3]
    }

    /// The field in nT at [`FULL_SCALE`].
    pub const fn nanotesla(self) -> Option<u32> {
        match self {
            Self::Low => Some(256),
            Self::Middle => Some(4096),
            Self::Unused => None,
            Self::High => Some(65_536),
        }
    }
}

/// What one magnetometer packet holds.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Block {
    /// The time of the first vector.
    pub met: Met,
    /// How the packet carries the vectors.
    pub form: Form,
    /// The range that they were measured in.
    pub range: Range,
    /// Whether the calibration field was on.
    pub calibrating: bool,
    /// U, V and W in counts: one vector in the failsafe form, else [`VECTORS`].
    pub vectors: Vec<[i16; 3]>,
}

impl Block {
    /// Decodes a packet of any form: all of it or nothing.
    pub fn parse(packet: Packet<'_>) -> Result<Self, Malformed> {
        let form = Form::of(packet.apid().get()).ok_or(Malformed::Header)?;
        let (met, body) = Met::split(packet)?;
        let pad = if form == Form::Failsafe { 2 } else { 0 };
        let Some([flags, _, _, _, data @ ..]) = body.get(pad..) else {
            return Err(Malformed::Length);
        };
        let vectors = match form {
            Form::Uncompressed => plain(data, VECTORS)?,
            Form::Compressed => expand(data)?,
            Form::Failsafe => plain(data, 1)?,
        };
        let (calibrating, range) = (flags & 0x80 != 0, Range::from_code(flags >> 5));
        Ok(Self { met, form, range, calibrating, vectors })
    }

    /// The packet with this sequence count, or `None` if the form takes another number of vectors.
    pub fn emit(&self, count: u16) -> Option<Vec<u8>> {
        let (pad, vectors) = if self.form == Form::Failsafe { (2, 1) } else { (0, VECTORS) };
        if self.vectors.len() != vectors {
            return None;
        }
        let mut body = vec![0; pad];
        body.extend([u8::from(self.calibrating) << 7 | (self.range as u8) << 5, 0, 0, 0]);
        for axis in 0..3 {
            let samples: Vec<i16> = self.vectors.iter().map(|vector| vector[axis]).collect();
            if self.form == Form::Compressed {
                compression::compress(&samples, &mut body);
            } else {
                body.extend(samples.iter().flat_map(|sample| sample.to_be_bytes()));
            }
        }
        self.met.packet(self.form.apid(), count, &body)
    }

    /// Each vector with its time.
    pub fn samples(&self) -> impl Iterator<Item = (Met, [i16; 3])> + '_ {
        (0..).zip(&self.vectors).map(|(n, &vector)| (Met(self.met.0 + n * INTERVAL), vector))
    }
}

/// All of U, then all of V, then all of W.
fn plain(data: &[u8], count: usize) -> Result<Vec<[i16; 3]>, Malformed> {
    if data.len() != 6 * count {
        return Err(Malformed::Length);
    }
    let (samples, _) = data.as_chunks();
    let vector = |n| [0, 1, 2].map(|axis| i16::from_be_bytes(samples[axis * count + n]));
    Ok((0..count).map(vector).collect())
}

fn expand(mut data: &[u8]) -> Result<Vec<[i16; 3]>, Malformed> {
    let mut axes = [[0; VECTORS]; 3];
    for axis in &mut axes {
        data = compression::expand(data, axis)?;
    }
    if !data.is_empty() {
        return Err(Malformed::Compression);
    }
    let [u, v, w] = &axes;
    Ok((0..VECTORS).map(|n| [u[n], v[n], w[n]]).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(bytes: &[u8]) -> Result<Block, Malformed> {
        Block::parse(Packet::parse(bytes).unwrap())
    }

    fn ramp(form: Form) -> Block {
        let vectors = (0..256).map(|n| [n, 1000 - 3 * n, n * (n % 7)]).collect();
        Block { met: Met(7_000_050), form, range: Range::Middle, calibrating: false, vectors }
    }

    #[test]
    fn a_failsafe_packet_has_the_layout_of_table_8() {
        let bytes = hex::decode("0a93c0050011000001004e1f0000e00000000001ffff8000").unwrap();
        let block = parse(&bytes).unwrap();
        assert_eq!(block.met.to_string(), "256.999950");
        assert_eq!((block.calibrating, block.range.nanotesla()), (true, Some(65_536)));
        assert_eq!(block.vectors, [[1, -1, -32_768]]);
        assert_eq!(block.emit(5).unwrap(), bytes);
    }

    #[test]
    fn an_uncompressed_packet_has_the_layout_of_table_4() {
        let block = ramp(Form::Uncompressed);
        let bytes = block.emit(0).unwrap();
        assert_eq!(u16::from_be_bytes([bytes[4], bytes[5]]), 1545);
        assert_eq!(hex::encode(&bytes[6..20]), "0000000700012000000000000001");
        assert_eq!(bytes[16 + 512..][..2], 1000i16.to_be_bytes());
        assert_eq!(parse(&bytes).unwrap().samples().last().unwrap().0.to_string(), "10.984425");
    }

    #[test]
    fn a_packet_with_a_word_too_few_or_too_many_is_refused_whole() {
        for block in [ramp(Form::Compressed), ramp(Form::Uncompressed)] {
            let bytes = block.emit(0).unwrap();
            assert_eq!(parse(&bytes).as_ref(), Ok(&block));
            let longer = [&bytes[12..], &[1, 0, 0, 0]].concat();
            for body in [&bytes[12..bytes.len() - 4], &longer, &bytes[12..16], &[]] {
                assert!(parse(&block.met.packet(block.form.apid(), 0, body).unwrap()).is_err());
            }
        }
    }

    #[test]
    fn a_subpacket_may_not_span_two_components() {
        let mut body = vec![0; 4];
        compression::compress(&[0; 1], &mut body);
        compression::compress(&[0; 767], &mut body);
        assert_eq!(parse(&Met(0).packet(0x292, 0, &body).unwrap()), Err(Malformed::Compression));
    }

    #[test]
    fn subseconds_past_a_second_are_refused() {
        let mut bytes = ramp(Form::Compressed).emit(0).unwrap();
        bytes[10..12].copy_from_slice(&20_000u16.to_be_bytes());
        assert_eq!(parse(&bytes), Err(Malformed::Time));
    }

    #[test]
    fn a_damaged_packet_gives_256_vectors_or_none() {
        let (good, mut rng) =
            (ramp(Form::Compressed).emit(0).unwrap(), fastrand::Rng::with_seed(1));
        for _ in 0..5000 {
            let mut bytes = good.clone();
            for _ in 0..rng.usize(1..20) {
                bytes[rng.usize(6..good.len())] = rng.u8(..);
            }
            assert!(parse(&bytes).map_or(true, |block| block.vectors.len() == 256));
        }
    }
}
