//! Following the signal: the engine runs in one form for as long as that gives frames.
//!
//! Wherever it gives none, detection searches the same input. If that finds another form or another
//! spacecraft, the engine starts again from the last frame, so that the change costs no frame.

use std::sync::Arc;

use framelock_ccsds::{Batch, Record};

use crate::detect::{Finding, Sample, Search, Wanted};
use crate::engine::{self, Engine};
use crate::error::Error;
use crate::event::{LinkId, Listener};
use crate::kept::Input;
use crate::links::{Links, MAX_LINKS};
use crate::lock::{Lock, Placement};
use crate::settings::Settings;
use crate::stream::LinkStream;
use crate::stretch::{Failed, Stretch};

/// The input that is decoded from before the frames that detection found. Rescue may get frames
/// there, and so may the flywheel. Older noise is counted and forgotten.
const LOOK_BACK: u64 = 3 << 20;

/// A finding that the engine was started on this often, without a good frame, is passed over.
const MAX_FUTILE_STARTS: usize = 2;
const REMEMBERED_STARTS: usize = 64;

/// What is known of the input after the bytes so far.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Flow {
    /// More is coming.
    Running,
    /// There is none just now.
    Idle,
    /// It has gone silent, so nothing should wait for more.
    Paused,
    Ended,
}

impl Flow {
    fn sample(self) -> Sample {
        match self {
            Self::Running | Self::Idle => Sample::Growing,
            Self::Paused => Sample::Complete,
            Self::Ended => Sample::Last,
        }
    }
}

pub(crate) struct Follower {
    pub(crate) settings: Settings,
    /// It is opened for the first lock if it is software, and at once otherwise.
    pub(crate) engine: Option<Box<dyn Engine>>,
    pub(crate) links: Links,
    pub(crate) search: Search,
    lock: Option<(Lock, Batch)>,
    stretch: Stretch,
    /// The middle of the latest frame that was counted. Nothing before it is decoded again.
    resume: u64,
    /// Where the latest good frame ends.
    good_end: u64,
    /// The findings that the engine was started on since then.
    starts: Vec<Finding>,
}

impl Follower {
    pub(crate) fn new(settings: Settings, engine: Option<Box<dyn Engine>>, links: Links) -> Self {
        Self {
            search: Search::new(&settings),
            settings,
            engine,
            links,
            lock: None,
            stretch: Stretch::default(),
            resume: 0,
            good_end: 0,
            starts: Vec::new(),
        }
    }

    /// Decodes as much of the input as `flow` allows.
    pub(crate) fn advance(
        &mut self,
        input: Input<'_>,
        flow: Flow,
        on: Listener<'_>,
    ) -> Result<(), Error> {
        loop {
            let finding = match self.lock.take() {
                Some((mut lock, mut batch)) => {
                    let found = self.follow(&mut lock, &mut batch, input, flow, on);
                    self.lock = Some((lock, batch));
                    found?
                }
                None if self.settings.line.is_some() => self.nominal(input),
                None => self.search_to(input.end(), flow.sample(), input).or_else(|| {
                    let is_last_chance = flow == Flow::Ended && self.links.iter().count() == 0;
                    let would_forget = input.end() > input.start() + 2 * LOOK_BACK;
                    let finding =
                        (is_last_chance || would_forget).then(|| self.nominal(input))??;
                    (is_last_chance || self.search.has_seen(finding.form)).then_some(finding)
                }),
            };
            match finding {
                Some(finding) => self.start_on(finding, input, on)?,
                None => return Ok(()),
            }
        }
    }

    /// The position before which no input will be needed again.
    pub(crate) fn needed_from(&self) -> u64 {
        let searched = self.search.settled().saturating_sub(LOOK_BACK);
        let margin = self.lock.as_ref().map_or(0, |(lock, _)| lock.placement.form.period_bytes());
        searched.max(self.resume).saturating_sub(margin + crate::form::ALIGNMENT)
    }

    /// Ends the current link's stretch, at the end of the input.
    pub(crate) fn finish(&mut self, input: Input<'_>, on: Listener<'_>) {
        self.count_failures(|_| true, input, on);
        self.links.leave(true, input, on);
        self.lock = None;
    }

    /// Stops following `link`, if it has the engine.
    pub(crate) fn abandon(&mut self, link: LinkId, input: Input<'_>, on: Listener<'_>) {
        if self.links.current().is_some_and(|stream| stream.id() == link) {
            self.count_failures(|failed| failed.frame.is_none(), input, on);
            self.links.leave(false, input, on);
            (self.lock, self.stretch) = (None, Stretch::default());
        }
    }

    /// The link that was given, taken at its word, so that its failures are counted.
    fn nominal(&self, input: Input<'_>) -> Option<Finding> {
        let given = self.settings.link.as_ref()?;
        let form = self.settings.form.nominal(given.coding()).ok()?;
        Some(Finding::assumed(Arc::new(given.clone()), form, input.start()))
    }

    /// Feeds the engine the input that it has not had. Stops early if something else is found there.
    fn follow(
        &mut self,
        lock: &mut Lock,
        batch: &mut Batch,
        input: Input<'_>,
        flow: Flow,
        on: Listener<'_>,
    ) -> Result<Option<Finding>, Error> {
        while lock.fed < input.end() {
            let feed = |lock: &mut Lock, engine: &mut dyn Engine, out: &mut Batch| {
                lock.feed(engine, input, out)
            };
            if let found @ Some(_) = self.step(lock, batch, feed, input, on)? {
                return Ok(found);
            }
            let form = lock.placement.form;
            let backlog = form.bytes_before(8 * self.engine.as_ref().map_or(0, |e| e.backlog()));
            let overdue = self.good_end.max(lock.placement.origin) + 2 * form.period_bytes();
            if lock.horizon() > overdue + backlog {
                let found = self.step(lock, batch, |_, engine, out| engine.poll(out), input, on)?;
                if let found @ Some(_) = found.or_else(|| self.search_behind(lock, input, on)) {
                    return Ok(found);
                }
            }
        }
        // Without parity, a frame needs the marker after it to be believed.
        let can_release = lock.placement.form.coding.parity();
        let last = |lock: &mut Lock, engine: &mut dyn Engine, out: &mut Batch| match flow {
            Flow::Paused if can_release => engine.release(out),
            Flow::Ended => lock.finish(engine, out),
            _ => engine.poll(out),
        };
        if flow == Flow::Running {
            return Ok(None);
        }
        let found = self.step(lock, batch, last, input, on)?;
        Ok(found.or_else(|| match flow {
            _ if self.settings.line.is_some() => {
                self.count_failures(|_| true, input, on);
                None
            }
            Flow::Running | Flow::Idle => None,
            Flow::Paused | Flow::Ended => self.search_to(input.end(), flow.sample(), input),
        }))
    }

    /// Makes one call of the engine, and takes its records even if it then failed.
    fn step(
        &mut self,
        lock: &mut Lock,
        batch: &mut Batch,
        call: impl FnOnce(&mut Lock, &mut dyn Engine, &mut Batch) -> Result<(), Error>,
        input: Input<'_>,
        on: Listener<'_>,
    ) -> Result<Option<Finding>, Error> {
        let Some(engine) = self.engine.as_deref_mut() else { return Ok(None) };
        batch.clear();
        let called = call(lock, engine, batch);
        // The card's line input passes no bits through the host.
        let on_line = self.settings.line.and(engine.gateware());
        let bits = on_line.map_or(lock.bits(), |counts| 8 * counts.input_bytes);
        self.links.current_mut().into_iter().for_each(|stream| stream.advance_to(bits));
        let mut records = batch.iter();
        let found = records
            .find_map(|(record, frame)| self.take(lock.placement, bits, *record, frame, input, on));
        called.map(|()| found)
    }

    /// Takes one record of a run that has had `bits` bits. Before a frame, searches any stretch
    /// that has room for something else.
    #[inline]
    fn take(
        &mut self,
        placement: Placement,
        bits: u64,
        mut record: Record,
        frame: Option<&[u8]>,
        input: Input<'_>,
        on: Listener<'_>,
    ) -> Option<Finding> {
        let (form, extent) = (placement.form, placement.extent(&record));
        if extent.start < self.resume && self.stretch.previous.is_none() {
            return None;
        }
        // A marker that the unpacker put back proves nothing.
        record.followed &= form.has_markers();
        let frame = frame.filter(|_| form.coding.parity() || !input.has_gap_in(extent.clone()));
        let is_own = frame.is_some_and(|frame| self.recognizes(frame));
        let other =
            frame.filter(|_| !is_own).and_then(|f| self.links.other_owner(form, &record, f));
        let other = other.map(|stream| Arc::clone(stream.downlink()));
        if !is_own && other.is_none() {
            self.stretch.push(&record, frame);
            self.count_failures(|_| false, input, on);
            return None;
        }

        let period = 8 * form.coding.period() as u64;
        if self.stretch.is_unexplained(record.bit_offset, period) && self.settings.line.is_none() {
            // The stretch ends with this frame's marker, which may follow a frame in it.
            let until = placement.position(record.bit_offset + 48);
            if let found @ Some(_) = self.search_to(until, Sample::Complete, input) {
                return found;
            }
        }
        self.count_failures(|_| true, input, on);
        if let Some(downlink) = other {
            self.links.enter(&downlink, (placement, record.bit_offset), &self.settings, input, on);
            self.links.current_mut()?.advance_to(bits);
        }
        self.stretch.previous = Some(record.bit_offset);
        self.judge(&record, frame, false, input, on);
        None
    }

    #[inline]
    fn recognizes(&self, frame: &[u8]) -> bool {
        self.links.current().is_some_and(|stream| stream.recognizes(frame))
    }

    /// Gives the current link's judge a record, and takes note of how far its frames reach.
    #[inline]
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
    fn count_failures(
        &mut self,
        ready: impl Fn(&Failed) -> bool,
        input: Input<'_>,
        on: Listener<'_>,
    ) {
        while let Some(Failed { record, frame }) = self.stretch.pop(&ready) {
            self.judge(&record, frame.as_deref(), false, input, on);
        }
    }

    /// Searches the input that the engine has passed with no good frame, and counts the failures
    /// in what has been searched.
    fn search_behind(
        &mut self,
        lock: &Lock,
        input: Input<'_>,
        on: Listener<'_>,
    ) -> Option<Finding> {
        let found = self.search_to(lock.horizon(), Sample::Growing, input);
        let searched = self.search.settled();
        // A block that passed Reed-Solomon may be a frame of a spacecraft that is yet to be found.
        let ready = |failed: &Failed| {
            let limit = searched.saturating_sub(if failed.frame.is_some() { LOOK_BACK } else { 0 });
            found.is_none() && lock.placement.extent(&failed.record).end <= limit
        };
        self.count_failures(ready, input, on);
        found
    }

    /// Searches up to position `until` for anything but what the engine is set to.
    fn search_to(&mut self, until: u64, sample: Sample, input: Input<'_>) -> Option<Finding> {
        let Self { settings, links, search, starts, .. } = self;
        let heard = links.iter().filter(|stream| stream.has_good_frames());
        let heard: Vec<_> = heard.map(|s| (Arc::clone(s.downlink()), s.latest_form)).collect();
        let wanted = Wanted { link: settings.link.as_ref(), hints: &settings.form, heard: &heard };
        let is_news = |finding: &Finding| {
            let is_it = |stream: &LinkStream| stream.downlink().is_same_link(&finding.downlink);
            let has_room = links.iter().count() < MAX_LINKS || links.iter().any(is_it);
            let is_current =
                links.current().is_some_and(|s| is_it(s) && finding.is_in(s.latest_form));
            let futile = starts.iter().filter(|earlier| earlier.overlaps(finding)).count();
            let is_sure = finding.is_proved || links.current().is_none();
            has_room && !is_current && is_sure && futile < MAX_FUTILE_STARTS
        };
        search.run(input, until, sample, &wanted, &is_news)
    }

    /// Starts the engine on what was found, from the last frame before it.
    fn start_on(
        &mut self,
        finding: Finding,
        input: Input<'_>,
        on: Listener<'_>,
    ) -> Result<(), Error> {
        if let Some((lock, _)) = self.lock.take() {
            // The frames that faded out before the change are the old link's.
            let ready = |failed: &Failed| {
                let end = lock.placement.extent(&failed.record).end;
                failed.frame.is_none() && failed.record.followed && end <= finding.frames.start
            };
            self.count_failures(ready, input, on);
        }
        self.stretch = Stretch::default();
        let form = finding.form;
        let from = self.resume.max(finding.frames.start.saturating_sub(LOOK_BACK));
        let origin = form.start_near(from, input.start());
        match &mut self.engine {
            Some(engine) => engine.restart(form.coding)?,
            None => self.engine = Some(engine::open(self.settings.engine, None, form.coding)?),
        }
        let lock = Lock::new(form, origin);
        self.links.enter(&finding.downlink, (lock.placement, 0), &self.settings, input, on);
        if let Some((stream, notice)) = self.links.current_mut().zip(finding.notice.clone()) {
            stream.add_notice(notice);
        }
        self.lock = Some((lock, Batch::new(form.coding)));
        if self.starts.len() == REMEMBERED_STARTS {
            self.starts.remove(0);
        }
        self.starts.push(finding);
        Ok(())
    }
}
