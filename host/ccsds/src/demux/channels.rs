//! Virtual channels: their counters, and the packets that they carry.

use std::collections::BTreeMap;

use super::apids::ApidCounts;
use super::output::{ChannelCounts, DataUnit, Origin};
use super::reassembly::{Deliver, Reassembler};
use crate::frame::{CHANNELS, DataField, FrameId, Pointer, TransferFrame};
use crate::packet::{Apid, Packet};

/// How many of the latest frames are kept, to know one that comes again.
const REMEMBERED: usize = 32;

/// A counter that passes through its wrap and skips more frames than this has started again.
const LONGEST_WRAPPING_GAP: u64 = 1 << 16;

#[derive(Debug)]
struct Channel {
    counts: ChannelCounts,
    counter: Option<u64>,
    packets: Reassembler,
    /// Its count of frames at the last call of [`FrameDemux::release_quiet`].
    checked: u64,
}

/// Splits good frames into their virtual channels, and those into packets.
#[derive(Debug)]
pub struct FrameDemux {
    channels: [Option<Channel>; CHANNELS],
    recent: [Vec<u8>; REMEMBERED],
    oldest: usize,
}

impl Default for FrameDemux {
    fn default() -> Self {
        Self { channels: [const { None }; CHANNELS], recent: Default::default(), oldest: 0 }
    }
}

fn on_channel(channel: u8, deliver: &mut impl FnMut(DataUnit<'_>, Origin)) -> impl Deliver {
    move |packet: Packet<'_>, corrected| {
        deliver(DataUnit::Packet(packet), Origin { channel, corrected, map: 0 })
    }
}

impl FrameDemux {
    /// Takes a frame, and calls `deliver` with each packet that it completes, but the idle ones.
    pub fn push(
        &mut self,
        frame: TransferFrame<'_>,
        corrected: bool,
        mut deliver: impl FnMut(DataUnit<'_>, Origin),
    ) {
        let header = frame.id();
        let channel = self.channels[usize::from(header.channel)].get_or_insert_with(|| Channel {
            counts: ChannelCounts::default(),
            counter: None,
            packets: Reassembler::new(),
            checked: 0,
        });
        channel.counts.frames += 1;
        if header.on_fill_channel() {
            return;
        }
        if let Some(last) = channel.counter.filter(|&last| header.steps_after(last) != 1) {
            if self.recent.iter().any(|earlier| earlier == frame.bytes()) {
                channel.counts.repeats += 1;
                return;
            }
            channel.packets.break_off(&mut on_channel(header.channel, &mut deliver));
            channel.count_jump(last, header);
        }
        channel.counter = Some(header.counter);
        frame.bytes().clone_into(&mut self.recent[self.oldest]);
        self.oldest = (self.oldest + 1) % REMEMBERED;

        let origin = Origin { channel: header.channel, corrected, map: header.map };
        match frame.data() {
            DataField::Packets { zone, pointer } => {
                channel.counts.bad_pointers += u64::from(pointer == Pointer::Invalid);
                let deliver = &mut on_channel(header.channel, &mut deliver);
                channel.packets.push(zone, pointer, corrected, deliver);
            }
            DataField::BitStream { bytes, .. } => deliver(DataUnit::BitStream(bytes), origin),
            DataField::Private(bytes) => deliver(DataUnit::Private(bytes), origin),
            DataField::Malformed => channel.counts.bad_pointers += 1,
            DataField::Unknown => channel.counts.withheld_frames += 1,
            DataField::Idle => {}
        }
    }

    /// Delivers the whole packets that wait for their channel's next frame, when the input is silent.
    pub fn release(&mut self, mut deliver: impl FnMut(DataUnit<'_>, Origin)) {
        for (id, channel) in (0..).zip(&mut self.channels) {
            if let Some(channel) = channel {
                channel.packets.release(&mut on_channel(id, &mut deliver));
            }
        }
    }

    /// Like [`Self::release`], for the channels that have had no frame since the last such call.
    pub fn release_quiet(&mut self, mut deliver: impl FnMut(DataUnit<'_>, Origin)) {
        for (id, channel) in (0..).zip(&mut self.channels) {
            if let Some(Channel { counts, packets, checked, .. }) = channel
                && std::mem::replace(checked, counts.frames) == counts.frames
            {
                packets.release(&mut on_channel(id, &mut deliver));
            }
        }
    }

    /// Ends the input. Returns the channels on which it ended inside a packet.
    pub fn finish(&mut self, mut deliver: impl FnMut(DataUnit<'_>, Origin)) -> Vec<u8> {
        let channels = (0..).zip(&mut self.channels);
        let cut = channels.filter_map(|(id, channel)| {
            channel.as_mut()?.packets.break_off(&mut on_channel(id, &mut deliver)).then_some(id)
        });
        cut.collect()
    }

    /// The counts of each channel that has had a frame.
    pub fn channels(&self) -> BTreeMap<u8, ChannelCounts> {
        let counts = (0..).zip(&self.channels).filter_map(|(id, channel)| {
            let Channel { counts, packets, .. } = channel.as_ref()?;
            Some((id, ChannelCounts { dropped_packets: packets.dropped, ..*counts }))
        });
        counts.collect()
    }

    /// The counts of each APID that has had a packet. Its sequence is followed on each channel apart.
    pub fn apids(&self) -> BTreeMap<Apid, ApidCounts> {
        let mut totals = BTreeMap::<_, ApidCounts>::new();
        for (apid, counts) in self.channels.iter().flatten().flat_map(|c| c.packets.apids.counts())
        {
            let total = totals.entry(apid).or_default();
            total.packets += counts.packets;
            total.bytes += counts.bytes;
            total.missing += counts.missing;
            total.restarts += counts.restarts;
        }
        totals
    }
}

impl Channel {
    /// Counts a frame that does not follow the one with counter `last`.
    fn count_jump(&mut self, last: u64, header: FrameId) {
        let breaks = &mut self.packets.apids.breaks;
        let longest =
            if header.counter < last { LONGEST_WRAPPING_GAP } else { header.counter_modulus() / 2 };
        match header.steps_after(last).checked_sub(1) {
            Some(skipped) if skipped <= longest => {
                self.counts.missing += skipped;
                breaks.gaps = breaks.gaps.wrapping_add(1);
            }
            _ => {
                self.counts.restarts += 1;
                breaks.restarts = breaks.restarts.wrapping_add(1);
            }
        }
    }
}
