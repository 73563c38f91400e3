//! The uplink's coding layer, on any engine: start-sequence search and the BCH code.

use framelock_ccsds::tc::bch::{self, CODEBLOCK_LEN, INFORMATION_LEN, Mode};
use framelock_ccsds::tc::cltu::{self, Codeblock};
use framelock_decoder::engine::{Kind, start_gateware};
use framelock_driver::{BchEncoding, Bus, Card, Cltus, Source};

use super::error::{Error, Result};

/// Encodes or decodes codeblocks. A card runs one function at a time, so use a coder for only one.
///
/// Every engine gives the same results for the same input, however it is cut into calls.
pub struct Coder {
    engine: Kind,
    device: Option<String>,
    mode: Mode,
    software: cltu::Decoder,
    card_decoder: Option<Card<Box<dyn Bus>, Cltus>>,
    card_encoder: Option<Card<Box<dyn Bus>, BchEncoding>>,
}

impl Coder {
    /// `mode` matters only to decoding. The gateware is started when it is first used.
    pub fn new(engine: Kind, device: Option<&str>, mode: Mode) -> Self {
        let (device, software) = (device.map(str::to_owned), cltu::Decoder::new(mode));
        Self { engine, device, mode, software, card_decoder: None, card_encoder: None }
    }

    /// Takes all of `bytes`, and appends every codeblock that they complete before it returns.
    pub fn decode(&mut self, bytes: &[u8], out: &mut Vec<Codeblock>) -> Result<()> {
        if self.engine == Kind::Software {
            self.software.feed(bytes, out);
            return Ok(());
        }
        let (engine, device) = (self.engine, self.device.as_deref());
        let decoder = match &mut self.card_decoder {
            Some(decoder) => decoder,
            none => {
                none.insert(start_gateware(engine, device, Cltus::new(self.mode), Source::Ring)?)
            }
        };
        decoder.feed(bytes, out)?;
        Ok(decoder.poll(out)?)
    }

    /// Gives a codeblock for each piece of information, in order.
    pub fn encode(
        &mut self,
        information: &[[u8; INFORMATION_LEN]],
    ) -> Result<Vec<[u8; CODEBLOCK_LEN]>> {
        if self.engine == Kind::Software {
            return Ok(information.iter().copied().map(bch::encode).collect());
        }
        let (engine, device) = (self.engine, self.device.as_deref());
        let encoder = match &mut self.card_encoder {
            Some(encoder) => encoder,
            none => none.insert(start_gateware(engine, device, BchEncoding, Source::Ring)?),
        };
        let mut codeblocks = Vec::with_capacity(information.len());
        encoder.feed(information.as_flattened(), &mut codeblocks)?;
        encoder.poll(&mut codeblocks)?;
        let (asked, given) = (information.len(), codeblocks.len());
        if given == asked { Ok(codeblocks) } else { Err(Error::CodeblockCount { asked, given }) }
    }
}
