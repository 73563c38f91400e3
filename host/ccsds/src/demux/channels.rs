//! The demultiplexer: frames go to their virtual channels, once their layout is known.

use std::collections::BTreeMap;

use super::apids::ApidCounts;
use super::continuity::{Continuity, LANES};
use super::fit::Held;
use super::lane::{Lane, Output};
use super::output::{ChannelCounts, DataUnit, Origin};
use super::survey::{Decision, Survey, Trust, Urgency};
use crate::frame::{CHANNELS, FrameFormat, TransferFrame};
use crate::packet::Apid;

/// Splits good frames into their virtual channels, and those into packets or other data.
///
/// The default one reads each frame as it was parsed. One from [`Self::with_survey`] first makes
/// sure of each channel's layout.
#[derive(Debug)]
pub struct FrameDemux {
    continuity: Continuity,
    survey: Option<Box<Survey>>,
    lanes: [Option<Box<Lane>>; LANES],
    counts: [ChannelCounts; CHANNELS],
    /// Each channel's count of frames at the last call of [`Self::release_quiet`].
    checked: [u64; CHANNELS],
}

impl Default for FrameDemux {
    fn default() -> Self {
        Self {
            continuity: Continuity::default(),
            survey: None,
            lanes: [const { None }; LANES],
            counts: [ChannelCounts::default(); CHANNELS],
            checked: [0; CHANNELS],
        }
    }
}

impl FrameDemux {
    /// A demultiplexer that holds each channel's first frames until they have shown their insert
    /// zone, trailer and content: most often two to sixteen frames, and at most 512 KiB.
    pub fn with_survey(format: FrameFormat, trust: Trust) -> Self {
        Self { survey: Some(Box::new(Survey::new(format, trust))), ..Self::default() }
    }

    /// Has the survey look for a CRC too, if the format has none. Held frames that fail it give no data.
    #[must_use]
    pub fn with_crc_search(mut self, wanted: bool) -> Self {
        self.survey.iter_mut().for_each(|survey| survey.seeks_crc = wanted);
        self
    }

    /// The format, if the survey has changed it since the last such call.
    #[inline]
    pub fn take_new_format(&mut self) -> Option<FrameFormat> {
        let survey = self.survey.as_mut()?;
        std::mem::take(&mut survey.has_changed).then_some(&survey.format).copied()
    }

    /// Whether packets have fitted the format on some channel.
    pub fn has_fitted(&self) -> bool {
        self.survey.as_ref().is_some_and(|survey| survey.has_fitted)
    }

    /// Whether the survey took any of a channel's frames for private data, for want of packets in them.
    pub fn was_taken_for_private(&self, channel: u8) -> bool {
        self.survey.as_ref().is_some_and(|survey| survey.was_private(channel))
    }

    /// The format as the survey knows it so far.
    pub fn format(&self) -> Option<&FrameFormat> {
        self.survey.as_ref().map(|survey| &survey.format)
    }

    /// The layout that frames have shown, if it is not the one that was [`Trust::Given`].
    pub fn contradiction(&self) -> Option<&FrameFormat> {
        self.survey.as_ref()?.contradiction.as_ref()
    }

    /// Takes a frame, and calls `deliver` with all that it completes, but idle packets.
    #[inline]
    pub fn push(
        &mut self,
        frame: TransferFrame<'_>,
        corrected: bool,
        mut deliver: impl FnMut(DataUnit<'_>, Origin),
    ) {
        let channel = frame.id().channel;
        let counts = &mut self.counts[usize::from(channel)];
        let Some((lane, history)) = self.continuity.follow(frame, counts) else { return };
        let frame = match &mut self.survey {
            None => Some(frame),
            Some(survey) if survey.is_decided(channel) => {
                TransferFrame::parse(frame.bytes(), &survey.format)
            }
            Some(survey) => {
                let held = Held { bytes: frame.bytes().to_vec(), lane, history, corrected };
                let decision = survey.hold(channel, held);
                return self.carry_out(channel, decision, &mut deliver);
            }
        };
        let Some(frame) = frame else { return };
        let lane = self.lanes[lane].get_or_insert_with(|| Box::new(Lane::new(channel)));
        lane.push(frame, history, corrected, counts, &mut deliver);
    }

    /// Says that up to this many frames went by unseen since the last. No packet is then joined
    /// across a loss that a short counter, such as TM's, could hide.
    pub fn note_unseen(&mut self, frames: u64) {
        self.continuity.note_unseen(frames);
    }

    /// Delivers the whole packets that wait for their channel's next frame, when the input is silent.
    pub fn release(&mut self, mut deliver: impl FnMut(DataUnit<'_>, Origin)) {
        (0..CHANNELS as u8).for_each(|channel| self.release_channel(channel, &mut deliver));
    }

    /// Like [`Self::release`], for the channels that have had no frame since the last such call.
    pub fn release_quiet(&mut self, mut deliver: impl FnMut(DataUnit<'_>, Origin)) {
        for channel in 0..CHANNELS {
            let frames = self.counts[channel].frames;
            if std::mem::replace(&mut self.checked[channel], frames) == frames {
                self.release_channel(channel as u8, &mut deliver);
            }
        }
    }

    /// Ends the input. Returns the channels on which it ended inside a packet.
    pub fn finish(&mut self, mut deliver: impl FnMut(DataUnit<'_>, Origin)) -> Vec<u8> {
        // Channels with evidence go first, since the others may lean on what they show.
        for urgency in [Urgency::None, Urgency::Silence, Urgency::Now] {
            (0..CHANNELS as u8).for_each(|channel| self.decide(channel, urgency, &mut deliver));
        }
        let cut = (0..CHANNELS as u8).filter(|&channel| {
            let (lanes, counts) = self.channel(channel);
            lanes.fold(false, |cut, lane| lane.finish(counts, &mut deliver) | cut)
        });
        cut.collect()
    }

    /// The counts of each channel that has had a frame.
    pub fn channels(&self) -> BTreeMap<u8, ChannelCounts> {
        (0..).zip(self.counts).filter(|(_, counts)| counts.frames > 0).collect()
    }

    /// The counts of each APID that has had a packet. Its sequence is followed on each channel apart.
    pub fn apids(&self) -> BTreeMap<Apid, ApidCounts> {
        let mut totals = BTreeMap::<_, ApidCounts>::new();
        for (apid, counts) in self.lanes.iter().flatten().flat_map(|lane| lane.apids.counts()) {
            let total = totals.entry(apid).or_default();
            total.packets += counts.packets;
            total.bytes += counts.bytes;
            total.missing += counts.missing;
            total.restarts += counts.restarts;
        }
        totals
    }

    fn channel(
        &mut self,
        channel: u8,
    ) -> (impl Iterator<Item = &mut Box<Lane>>, &mut ChannelCounts) {
        let lanes = self.lanes[usize::from(channel)..].iter_mut().step_by(CHANNELS).flatten();
        (lanes, &mut self.counts[usize::from(channel)])
    }

    fn release_channel(&mut self, channel: u8, output: &mut impl Output) {
        self.decide(channel, Urgency::Silence, output);
        let (lanes, counts) = self.channel(channel);
        lanes.for_each(|lane| lane.release(counts, output));
    }

    fn decide(&mut self, channel: u8, urgency: Urgency, output: &mut impl Output) {
        let decision = self.survey.as_mut().and_then(|survey| survey.decide(channel, urgency));
        self.carry_out(channel, decision, output);
    }

    #[cold]
    fn carry_out(&mut self, channel: u8, decision: Option<Decision>, output: &mut impl Output) {
        let Some(Decision { frames, format, zone_confirmed }) = decision else { return };
        let counts = &mut self.counts[usize::from(channel)];
        for Held { bytes, lane, history, corrected } in frames {
            let Some(frame) = TransferFrame::parse(&bytes, &format) else { continue };
            let lane = self.lanes[lane].get_or_insert_with(|| Box::new(Lane::new(channel)));
            if zone_confirmed {
                lane.confirm_zone();
            }
            lane.push(frame, history, corrected, counts, output);
        }
    }
}
