//! The demultiplexer of a link that carries only space packets.

use std::collections::BTreeMap;

use super::apids::ApidCounts;
use super::channels::FrameDemux;
use super::output::{ChannelCounts, DataUnit, Origin};
use crate::frame::Frame;
use crate::packet::{Apid, Packet};

/// Splits good AOS frames into their virtual channels, and those into space packets.
/// [`FrameDemux`] does the work.
#[derive(Debug, Default)]
pub struct Demultiplexer(FrameDemux);

fn packets_only(mut deliver: impl FnMut(Packet<'_>, Origin)) -> impl FnMut(DataUnit<'_>, Origin) {
    move |unit, origin| {
        if let DataUnit::Packet(packet) = unit {
            deliver(packet, origin);
        }
    }
}

impl Demultiplexer {
    /// Takes a frame, and calls `deliver` with each packet that it completes, but the idle ones.
    pub fn push(
        &mut self,
        frame: Frame<'_>,
        corrected: bool,
        deliver: impl FnMut(Packet<'_>, Origin),
    ) {
        self.0.push(frame.into(), corrected, packets_only(deliver));
    }

    /// Delivers the whole packets that wait for their channel's next frame, when the input is silent.
    pub fn release(&mut self, deliver: impl FnMut(Packet<'_>, Origin)) {
        self.0.release(packets_only(deliver));
    }

    /// Like [`Self::release`], for the channels that have had no frame since the last such call.
    pub fn release_quiet(&mut self, deliver: impl FnMut(Packet<'_>, Origin)) {
        self.0.release_quiet(packets_only(deliver));
    }

    /// Ends the input. Returns the channels on which it ended inside a packet.
    pub fn finish(&mut self, deliver: impl FnMut(Packet<'_>, Origin)) -> Vec<u8> {
        self.0.finish(packets_only(deliver))
    }

    /// The counts of each channel that has had a frame.
    pub fn channels(&self) -> BTreeMap<u8, ChannelCounts> {
        self.0.channels()
    }

    /// The counts of each APID that has had a packet. Its sequence is followed on each channel apart.
    pub fn apids(&self) -> BTreeMap<Apid, ApidCounts> {
        self.0.apids()
    }
}
