//! Taking the data out of one unbroken series of frames.

use super::apids::Apids;
use super::output::{ChannelCounts, DataUnit, Origin};
use super::reassembly::{Deliver, MAX_ENCAPSULATION_LEN, Outlet, Reassembler};
use crate::frame::{DataField, Pointer, TransferFrame};
use crate::sequence::FrameHistory;

/// USLP's multiplexer access points (MAPs). Packets run on within each.
const MAPS: usize = 16;

/// Takes each thing that a channel carried.
pub(super) trait Output: FnMut(DataUnit<'_>, Origin) {}
impl<F: FnMut(DataUnit<'_>, Origin)> Output for F {}

/// A virtual channel, or its replay frames if they are counted apart from the others.
#[derive(Debug)]
pub(super) struct Lane {
    channel: u8,
    pub(super) apids: Apids,
    maps: [Reassembler; MAPS],
    bits: BitPacker,
}

impl Lane {
    pub(super) fn new(channel: u8) -> Self {
        Self { channel, apids: Apids::new(), maps: Default::default(), bits: BitPacker::default() }
    }

    /// Says that the length of the packet zone is known to be right.
    pub(super) fn confirm_zone(&mut self) {
        self.maps.iter_mut().for_each(|map| map.zone_confirmed = true);
    }

    /// Takes the next frame. `history` is what happened since the one before.
    #[inline]
    pub(super) fn push(
        &mut self,
        frame: TransferFrame<'_>,
        history: FrameHistory,
        corrected: bool,
        counts: &mut ChannelCounts,
        output: &mut impl Output,
    ) {
        if history != FrameHistory::NoKnownLoss {
            let cut = self.break_off(counts, output);
            // The packet that an overlap cuts comes again.
            counts.dropped_packets += if history == FrameHistory::Overlap { 0 } else { cut };
            self.apids.note(history);
        }
        let map = frame.id().map;
        let origin = Origin { channel: self.channel, corrected, map };
        let (zone, pointer) = match frame.data() {
            DataField::Packets { zone, pointer } => (zone, pointer),
            DataField::Malformed => (&[][..], Pointer::Invalid),
            DataField::BitStream { bytes, bits } => {
                let bytes = self.bits.push(bytes, bits);
                return send_data(DataUnit::BitStream(bytes), bytes, origin, counts, output);
            }
            DataField::Private(bytes) => {
                return send_data(DataUnit::Private(bytes), bytes, origin, counts, output);
            }
            DataField::Unknown => {
                counts.dropped_packets += self.break_off(counts, output);
                return counts.withheld_frames += 1;
            }
            DataField::Idle => return,
        };
        counts.bad_pointers += u64::from(pointer == Pointer::Invalid);
        let (reassembler, mut outlet) = self.map(map, counts, output);
        reassembler.push(zone, pointer, corrected, &mut outlet);
        drop(outlet);
        if map > 0
            && self.maps.iter().map(Reassembler::pending_len).sum::<usize>()
                > 2 * MAX_ENCAPSULATION_LEN
        {
            counts.dropped_packets += self.break_off(counts, output);
        }
    }

    /// Delivers the whole packets that wait for the next frame.
    pub(super) fn release(&mut self, counts: &mut ChannelCounts, output: &mut impl Output) {
        for map in 0..MAPS as u8 {
            let (reassembler, mut outlet) = self.map(map, counts, output);
            reassembler.release(&mut outlet);
        }
    }

    /// Ends the input. Returns whether that cut a packet.
    pub(super) fn finish(&mut self, counts: &mut ChannelCounts, output: &mut impl Output) -> bool {
        let cut = self.break_off(counts, output);
        counts.cut_at_end += cut;
        let origin = Origin { channel: self.channel, corrected: false, map: 0 };
        let rest = self.bits.finish();
        send_data(DataUnit::BitStream(rest), rest, origin, counts, output);
        cut > 0
    }

    /// Returns how many packets were cut.
    fn break_off(&mut self, counts: &mut ChannelCounts, output: &mut impl Output) -> u64 {
        let cut = (0..MAPS as u8).filter(|&map| {
            self.maps[usize::from(map)].pending_len() > 0 && {
                let (reassembler, mut outlet) = self.map(map, counts, output);
                reassembler.break_off(&mut outlet)
            }
        });
        cut.count() as u64
    }

    #[inline]
    fn map<'a>(
        &'a mut self,
        map: u8,
        counts: &'a mut ChannelCounts,
        output: &'a mut impl Output,
    ) -> (&'a mut Reassembler, Outlet<'a, impl Deliver>) {
        let channel = self.channel;
        let deliver =
            move |unit: DataUnit<'_>, corrected| output(unit, Origin { channel, corrected, map });
        (
            &mut self.maps[usize::from(map) % MAPS],
            Outlet { apids: &mut self.apids, counts, deliver },
        )
    }
}

fn send_data(
    unit: DataUnit<'_>,
    bytes: &[u8],
    origin: Origin,
    counts: &mut ChannelCounts,
    output: &mut impl Output,
) {
    if !bytes.is_empty() {
        counts.data_bytes += bytes.len() as u64;
        output(unit, origin);
    }
}

/// Joins the parts of a bit stream, which need not be whole bytes.
#[derive(Debug, Default)]
struct BitPacker {
    bytes: Vec<u8>,
    /// The bits that do not yet fill a byte, in the high end of `carry`.
    carry: u8,
    carried: usize,
}

impl BitPacker {
    /// Adds the first `bits` bits of `source`, and gives the bytes that are now whole.
    fn push<'a>(&'a mut self, source: &'a [u8], bits: usize) -> &'a [u8] {
        if self.carried == 0 && bits == 8 * source.len() {
            return source;
        }
        self.bytes.clear();
        for &byte in source {
            let [high, low] = (u16::from(byte) << (8 - self.carried)).to_be_bytes();
            self.bytes.push(self.carry | high);
            self.carry = low;
        }
        self.bytes.push(self.carry);
        let (whole, left) = ((self.carried + bits) / 8, (self.carried + bits) % 8);
        (self.carry, self.carried) = (self.bytes[whole] & !(0xFF >> left), left);
        &self.bytes[..whole]
    }

    /// The last bits, filled with zeros.
    fn finish(&mut self) -> &[u8] {
        self.push(&[0], (8 - self.carried) % 8)
    }
}
