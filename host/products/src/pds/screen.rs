//! Keeping packets of a wrong length out of a MODIS set.
//!
//! NASA's `l0cnst_write_modis` refuses a whole file for one packet that has neither 276 nor 642 bytes.

use framelock_ccsds::packet::Packet;
use framelock_missions::aqua::modis::ModisPacket;

use crate::error::Result;
use crate::product::Arrival;

/// This many packets tell whether the APID carries MODIS's at all, and not a test signal's.
const SAMPLE_LEN: usize = 16;

#[derive(Default)]
pub(super) struct Screen {
    sample: Vec<(Vec<u8>, Arrival)>,
    is_modis: Option<bool>,
    pub(super) left_out: u64,
}

impl Screen {
    /// Takes a packet of MODIS's APID, and gives `keep` those that belong in the set.
    pub(super) fn push(
        &mut self,
        packet: Packet<'_>,
        arrival: &Arrival,
        keep: &mut impl FnMut(Packet<'_>, &Arrival) -> Result<()>,
    ) -> Result<()> {
        match self.is_modis {
            Some(true) if ModisPacket::parse(packet).is_none() => self.left_out += 1,
            Some(_) => keep(packet, arrival)?,
            None => self.sample.push((packet.bytes().to_vec(), *arrival)),
        }
        if self.sample.len() == SAMPLE_LEN { self.release(keep) } else { Ok(()) }
    }

    /// Gives out the packets that wait, if they already look like MODIS's.
    pub(super) fn flush(
        &mut self,
        keep: &mut impl FnMut(Packet<'_>, &Arrival) -> Result<()>,
    ) -> Result<()> {
        if !self.sample.is_empty() && self.looks_like_modis() { self.release(keep) } else { Ok(()) }
    }

    /// Decides on the packets that have come, and gives them out.
    pub(super) fn release(
        &mut self,
        keep: &mut impl FnMut(Packet<'_>, &Arrival) -> Result<()>,
    ) -> Result<()> {
        self.is_modis = self.is_modis.or(Some(self.looks_like_modis()));
        let sample = std::mem::take(&mut self.sample);
        let mut packets = sample.iter().filter_map(|(bytes, at)| Some((Packet::parse(bytes)?, at)));
        packets.try_for_each(|(packet, arrival)| self.push(packet, arrival, keep))
    }

    fn looks_like_modis(&self) -> bool {
        let packets = self.sample.iter().filter_map(|(bytes, _)| Packet::parse(bytes));
        4 * packets.filter_map(ModisPacket::parse).count() >= self.sample.len()
    }
}
