//! Sorts the engine's records. A link's frames go to its judge. The rest are held, with all else
//! that has come since the last good frame, until it is known whose they are.
//!
//! A record that failed goes to rescue first. Wherever the records give no frames, detection
//! searches the same input before they are counted.

use std::sync::Arc;

use framelock_ccsds::Record;
use framelock_ccsds::frame::Crc;

use crate::detect::{Finding, Sample, Search, Wanted, is_trivial};
use crate::event::Listener;
use crate::form::{ALIGNMENT, Form};
use crate::kept::Input;
use crate::link::Downlink;
use crate::links::{Links, MAX_LINKS};
use crate::lock::Placement;
use crate::rescue::{Mended, Recognizer, Rescue};
use crate::settings::Settings;
use crate::stream::LinkStream;
use crate::stretch::{Failed, Stretch};

/// The input that is decoded from before the frames that detection found. Rescue may get frames
/// there, and so may the flywheel. Older noise is counted and forgotten.
pub(crate) const LOOK_BACK: u64 = 3 << 20;

/// A finding that the engine was started on this often, without a good frame, is passed over.
const MAX_FUTILE_STARTS: usize = 2;
const REMEMBERED_STARTS: usize = 64;

pub(crate) struct Sorter {
    pub(crate) settings: Settings,
    pub(crate) links: Links,
    pub(crate) search: Search,
    pub(crate) rescue: Option<Rescue>,
    stretch: Stretch,
    /// The middle of the latest frame that was counted. Nothing before it is decoded again.
    resume: u64,
    /// Where the latest good frame ends.
    good_end: u64,
    /// The findings that the engine was started on since then.
    starts: Vec<Finding>,
    /// What the engine followed before, and how far it had read that in vain.
    left: Option<Finding>,
}

impl Sorter {
    pub(crate) fn new(settings: Settings, links: Links) -> Self {
        let (search, stretch) = (Search::new(&settings), Stretch::default());
        let (rescue, starts) = (None, Vec::new());
        Self {
            settings,
            links,
            search,
            rescue,
            stretch,
            resume: 0,
            good_end: 0,
            starts,
            left: None,
        }
    }

    pub(crate) fn good_end(&self) -> u64 {
        self.good_end
    }

    /// The position before which nothing will be decoded again.
    pub(crate) fn settled(&self) -> u64 {
        self.resume.max(self.search.settled().saturating_sub(LOOK_BACK))
    }

    /// Takes one record. Before a frame, searches any stretch that has room for something else,
    /// and gives what it finds there instead of taking the frame.
    #[inline]
    pub(crate) fn take(
        &mut self,
        placement: Placement,
        mut record: Record,
        frame: Option<&[u8]>,
        input: Input<'_>,
        on: Listener<'_>,
    ) -> Option<Finding> {
        let form = placement.form;
        if self.stretch.previous.is_none() && placement.position(record.bit_offset) < self.resume {
            return None;
        }
        // A marker that the unpacker put back proves nothing.
        record.followed &= form.has_markers();
        let previous = self.stretch.previous;
        if let Some(head) = self.stretch.slipped_before(&record, form.coding)
            && let Some((head, frame)) = self.try_rescue(|rescue, recognizes| {
                rescue.splice(&head, &record, previous, input, recognizes)
            })
        {
            self.stretch.forget_from(head.bit_offset);
            if let found @ Some(_) = self.sort(placement, head, Some(&frame), true, input, on) {
                return found;
            }
        }
        // Without a randomizer, repeated bytes can make a late reading the sum of a codeblock and its
        // rotation, with the right header. The true frame comes from the first reading or the splice.
        if !form.coding.randomized()
            && form.coding.parity()
            && self.stretch.is_late_reading(&record, form.coding, self.rescue.is_some())
        {
            return self.sort(placement, record, None, false, input, on);
        }
        let previous = self.stretch.previous;
        if frame.is_none()
            && let found @ Some(_) = self.with_other_zero(placement, &record, input)
        {
            return found;
        }
        if frame.is_none()
            && let Some((record, frame)) = self
                .try_rescue(|rescue, recognizes| rescue.mend(&record, previous, input, recognizes))
        {
            return self.sort(placement, record, Some(&frame), true, input, on);
        }
        if self
            .rescue
            .as_ref()
            .zip(frame)
            .is_some_and(|(rescue, frame)| rescue.repeats(&record, frame))
        {
            return None;
        }
        self.sort(placement, record, frame, false, input, on)
    }

    /// The current link in the other of signed and offset symbols, if `record` is the first failure
    /// after a frame, and its values show that. A strong signal has none near zero to show it by.
    #[cold]
    fn with_other_zero(
        &self,
        placement: Placement,
        record: &Record,
        input: Input<'_>,
    ) -> Option<Finding> {
        let form = placement.form;
        let is_next = self.stretch.previous? + 8 * form.coding.period() as u64 == record.bit_offset;
        if !is_next || record.marker_errors.is_none() || self.settings.form.packing.is_some() {
            return None;
        }
        let extent = placement.extent(record);
        let packing = form.packing.with_other_zero()?;
        let bytes = input.get(extent.start.next_multiple_of(ALIGNMENT)..extent.end);
        let stream = self.links.current().filter(|_| packing.fits(&bytes))?;
        Some(Finding::assumed(
            Arc::clone(stream.downlink()),
            Form { packing, ..form },
            extent.start,
        ))
    }

    /// Lets `attempt` look for a frame of the current link, if rescue is on and its frames are wanted.
    #[cold]
    fn try_rescue(
        &mut self,
        attempt: impl FnOnce(&mut Rescue, Recognizer<'_>) -> Option<Mended>,
    ) -> Option<Mended> {
        let stream = self.links.current().filter(|stream| stream.is_wanted())?;
        attempt(self.rescue.as_mut()?, &|frame, by_counter| {
            stream.recognizes(frame) && (!by_counter || stream.has_likely_counter(frame))
        })
    }

    /// Does for [`Self::take`] all that comes after rescue.
    #[inline]
    fn sort(
        &mut self,
        placement: Placement,
        record: Record,
        frame: Option<&[u8]>,
        is_rescued: bool,
        input: Input<'_>,
        on: Listener<'_>,
    ) -> Option<Finding> {
        let form = placement.form;
        let frame =
            frame.filter(|_| form.coding.parity() || !input.has_gap_in(placement.extent(&record)));
        // The start of another link's fill frame can decode to such a word, with any header.
        let interleave = form.coding.code().interleave();
        let frame = frame.filter(|frame| record.followed || !is_trivial(frame, interleave));
        let own = frame.filter(|frame| self.links.current().is_some_and(|s| s.recognizes(frame)));
        let other = frame.filter(|_| own.is_none());
        let other = other.and_then(|frame| self.links.other_owner(form, &record, frame));
        let other = other.map(|stream| Arc::clone(stream.downlink()));
        let Some(frame) = frame.filter(|_| own.is_some() || other.is_some()) else {
            if record.marker_errors.is_some() && record.followed {
                self.search.note_failure(form, placement.extent(&record));
            }
            self.stretch.push(&record, frame);
            self.count_failures(|_| false, input, on);
            return None;
        };

        let period = 8 * form.coding.period() as u64;
        if self.stretch.is_unexplained(record.bit_offset, period) && self.settings.line.is_none() {
            // The stretch ends with this frame's marker, which may follow a frame in it.
            let until = placement.position(record.bit_offset + 48);
            if let found @ Some(_) = self.search_to(until, Sample::Complete, input) {
                return found;
            }
        }
        self.stretch.previous = Some(record.bit_offset);
        // Each lost byte costs a correction, but for the few that are right by chance.
        let corrected = record.corrections.total().filter(|_| !is_rescued);
        self.stretch.previous_slack = corrected.map_or(usize::MAX, |bytes| bytes as usize + 4);
        let has_no_crc = |stream: &LinkStream| stream.downlink().format().crc() == Crc::None;
        if !form.has_markers()
            && !form.coding.parity()
            && self.links.current().is_some_and(has_no_crc)
        {
            if self.stretch.push_unconfirmed(&record, frame, period) {
                self.count_failures(|_| false, input, on);
            }
            return None;
        }
        self.count_failures(|_| true, input, on);
        if let Some(downlink) = other {
            self.links.enter(&downlink, (placement, record.bit_offset), &self.settings, input, on);
        }
        self.judge(&record, Some(frame), is_rescued, input, on);
        None
    }

    /// Confirms the unconfirmed frames if the input ends with them, or goes on as a frame would.
    pub(crate) fn confirm_by_input(
        &mut self,
        placement: Placement,
        input: Input<'_>,
        on: Listener<'_>,
    ) {
        let Some(record) = self.stretch.unconfirmed() else { return };
        let (start, period) =
            (placement.position(record.bit_offset), placement.form.period_bytes());
        let in_word = placement.form.word_order.word_len() as u64 - 1;
        let [own, next] =
            [start, start + period].map(|at| input.get(at ^ in_word..(at ^ in_word) + 1));
        if next.is_empty() || own == next && input.end() < start + 2 * period {
            self.stretch.confirm_before(record.bit_offset + 1);
            self.count_failures(|_| false, input, on);
        }
    }

    /// Gives the current link's judge a record, and takes note of how far its frames reach.
    #[inline(always)]
    fn judge(
        &mut self,
        record: &Record,
        frame: Option<&[u8]>,
        rescued: bool,
        input: Input<'_>,
        on: Listener<'_>,
    ) {
        let Some(stream) = self.links.current_mut() else { return };
        stream.push(record, frame, rescued, input, on);
        let reach = stream.reach();
        if stream.has_good_frames() {
            self.resume = self.resume.max(reach.counted.start.midpoint(reach.counted.end));
        }
        if reach.good.end > self.good_end {
            self.good_end = reach.good.end;
            self.search.pass_over(reach.good.clone());
            self.starts.clear();
        }
    }

    /// Gives the judge the waiting failures, oldest first, for as long as they are `ready`.
    #[inline]
    pub(crate) fn count_failures(
        &mut self,
        ready: impl Fn(&Failed) -> bool,
        input: Input<'_>,
        on: Listener<'_>,
    ) {
        while let Some(Failed { record, frame, .. }) = self.stretch.pop(&ready) {
            self.judge(&record, frame.as_deref(), false, input, on);
        }
    }

    /// Searches the input up to `horizon`, which has given no good frame, and counts the failures
    /// in what has been searched.
    pub(crate) fn search_behind(
        &mut self,
        placement: Placement,
        horizon: u64,
        input: Input<'_>,
        on: Listener<'_>,
    ) -> Option<Finding> {
        let found = self.search_to(horizon, Sample::Growing, input);
        let searched = self.search.settled();
        // A block that passed Reed-Solomon may be a frame of a spacecraft that is yet to be found.
        let ready = |failed: &Failed| {
            let limit = searched.saturating_sub(if failed.frame.is_some() { LOOK_BACK } else { 0 });
            // The marker that shows a slip may come late.
            let end = placement.extent(&failed.record).end + placement.form.period_bytes();
            found.is_none() && end <= limit
        };
        self.count_failures(ready, input, on);
        found
    }

    /// Searches up to position `until` for anything but what the engine is set to.
    pub(crate) fn search_to(
        &mut self,
        until: u64,
        sample: Sample,
        input: Input<'_>,
    ) -> Option<Finding> {
        let Self { settings, links, search, starts, left, .. } = self;
        let heard = links.iter().filter(|stream| stream.has_good_frames());
        let heard: Vec<_> = heard.map(|s| (Arc::clone(s.downlink()), s.latest_form)).collect();
        let wanted = Wanted { link: settings.link.as_ref(), hints: &settings.form, heard: &heard };
        let is_news = |finding: &Finding| {
            let is_it = |stream: &LinkStream| stream.downlink().is_same_link(&finding.downlink);
            let has_room = links.iter().count() < MAX_LINKS || links.iter().any(is_it);
            let is_current =
                links.current().is_some_and(|s| is_it(s) && finding.is_in(s.latest_form));
            let futile = starts.iter().filter(|earlier| earlier.overlaps(finding)).count();
            // Where a spacecraft's markers have been seen, its bare headers are those of damaged CADUs.
            let had_markers = |(link, form): &(Arc<Downlink>, Form)| {
                link.spacecraft_id() == finding.downlink.spacecraft_id() && form.has_markers()
            };
            let is_sure = (finding.is_proved || links.current().is_none())
                && (finding.form.has_markers() || !heard.iter().any(had_markers));
            let was_read = left.as_ref().is_some_and(|left| {
                left.overlaps(finding) && finding.frames.end <= left.frames.end
            });
            has_room && !is_current && !was_read && is_sure && futile < MAX_FUTILE_STARTS
        };
        search.run(input, until, sample, &wanted, &is_news)
    }

    /// Ends the engine's run at `placement`, if there is one, and begins one on `finding` from the
    /// last frame before that.
    pub(crate) fn change_to(
        &mut self,
        finding: Finding,
        placement: Option<Placement>,
        input: Input<'_>,
        on: Listener<'_>,
    ) -> Placement {
        self.left = placement.zip(self.links.current()).map(|(old, stream)| Finding {
            frames: old.origin..finding.frames.start + old.form.period_bytes(),
            ..Finding::assumed(Arc::clone(stream.downlink()), old.form, 0)
        });
        if let Some(old) = placement {
            let last = self.stretch.unconfirmed();
            if let Some(last) = last.filter(|last| old.extent(last).end == finding.frames.start) {
                self.stretch.confirm_before(last.bit_offset + 1);
            }
            // The frames that faded out before the change are the old link's.
            let ready = |failed: &Failed| {
                let end = old.extent(&failed.record).end;
                failed.frame.is_none() && failed.record.followed && end <= finding.frames.start
            };
            self.count_failures(ready, input, on);
        }
        self.stretch = Stretch::default();
        let form = finding.form;
        let look_back = if self.settings.line.is_some() { 0 } else { LOOK_BACK };
        let from = self.resume.max(finding.frames.start.saturating_sub(look_back));
        let new = Placement { form, origin: form.start_near(from, input.start()) };
        self.rescue = Rescue::new(&self.settings, new);
        self.links.enter(&finding.downlink, (new, 0), &self.settings, input, on);
        self.resume_after_good_frames();
        if let Some((stream, notice)) = self.links.current_mut().zip(finding.notice.clone()) {
            stream.add_notice(notice);
        }
        if self.starts.len() == REMEMBERED_STARTS {
            self.starts.remove(0);
        }
        self.starts.push(finding);
        new
    }

    /// Ends the engine's run, `at_end` of the input or else at the current link's last frame.
    pub(crate) fn end_run(&mut self, at_end: bool, input: Input<'_>, on: Listener<'_>) {
        self.count_failures(|failed| at_end || failed.frame.is_none(), input, on);
        self.links.leave(at_end, input, on);
        self.resume_after_good_frames();
        self.stretch = Stretch::default();
    }

    /// A judge that is ended may pass a frame that it had in doubt, which must not come twice.
    fn resume_after_good_frames(&mut self) {
        let frames = self.links.iter().map(|stream| &stream.reach().good);
        self.resume = frames.map(|good| good.start.midpoint(good.end)).fold(self.resume, u64::max);
    }
}
