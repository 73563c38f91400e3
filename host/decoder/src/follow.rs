//! Following the signal: the engine runs in one form for as long as that gives frames.
//!
//! When detection finds another form or another spacecraft, the engine starts again from the last
//! frame, so that the change costs no whole frame.

use std::sync::Arc;

use framelock_ccsds::Batch;

use crate::detect::{Finding, Sample};
use crate::engine::{self, Engine};
use crate::error::Error;
use crate::event::Listener;
use crate::form::ALIGNMENT;
use crate::kept::Input;
use crate::lock::Lock;
use crate::sorter::{LOOK_BACK, Sorter};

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
    /// It is opened for the first lock if it is software, and at once otherwise.
    pub(crate) engine: Option<Box<dyn Engine>>,
    pub(crate) sorter: Sorter,
    lock: Option<(Lock, Batch)>,
}

impl Follower {
    pub(crate) fn new(engine: Option<Box<dyn Engine>>, sorter: Sorter) -> Self {
        Self { engine, sorter, lock: None }
    }

    /// Decodes as much of the input as `flow` allows.
    pub(crate) fn advance(
        &mut self,
        input: Input<'_>,
        flow: Flow,
        on: Listener<'_>,
    ) -> Result<(), Error> {
        loop {
            let finding = match (&mut self.lock, self.engine.as_deref_mut()) {
                (Some((lock, batch)), Some(engine)) => {
                    Run { engine, lock, batch, sorter: &mut self.sorter, input }.follow(flow, on)?
                }
                _ => self.find_first(input, flow),
            };
            let Some(finding) = finding else { return Ok(()) };
            let coding = finding.form.coding;
            match &mut self.engine {
                Some(engine) => engine.restart(coding)?,
                None => {
                    self.engine = Some(engine::open(self.sorter.settings.engine, None, coding)?)
                }
            }
            let old = self.lock.take().map(|(lock, _)| lock.placement);
            let placement = self.sorter.change_to(finding, old, input, on);
            let counts = self.engine.as_ref().and_then(|engine| engine.gateware());
            let taken_before = counts.unwrap_or_default().input_bytes;
            self.lock = Some((Lock::new(placement, taken_before), Batch::new(coding)));
        }
    }

    /// The position before which no input will be needed again.
    pub(crate) fn needed_from(&self) -> u64 {
        let lock = self.lock.as_ref().map(|(lock, _)| lock);
        let margin = lock.map_or(0, |lock| lock.placement.form.period_bytes()) + ALIGNMENT;
        self.sorter.settled().saturating_sub(margin).min(lock.map_or(u64::MAX, |lock| lock.fed))
    }

    /// Stops following the current link, `at_end` of the input or else at its last frame.
    pub(crate) fn stop(&mut self, at_end: bool, input: Input<'_>, on: Listener<'_>) {
        self.sorter.end_run(at_end, input, on);
        self.lock = None;
    }

    /// Searches while the engine has nothing to follow.
    ///
    /// With no frames found, a link that was given is taken at its word, so that its failures are
    /// counted: at the end of the input, or once its markers would be forgotten.
    fn find_first(&mut self, input: Input<'_>, flow: Flow) -> Option<Finding> {
        let is_line = self.sorter.settings.line.is_some();
        let found = (!is_line).then(|| self.sorter.search_to(input.end(), flow.sample(), input));
        found.flatten().or_else(|| {
            let Sorter { settings, links, search, .. } = &self.sorter;
            let given = settings.link.as_ref()?;
            let form = settings.form.nominal(given.coding()).ok()?;
            let is_last_chance = flow == Flow::Ended && links.iter().count() == 0;
            let would_forget = input.end() > input.start() + 2 * LOOK_BACK && search.has_seen(form);
            (is_line || is_last_chance || would_forget)
                .then(|| Finding::assumed(Arc::new(given.clone()), form, input.start()))
        })
    }
}

/// The engine's run, during one call.
struct Run<'a> {
    engine: &'a mut dyn Engine,
    lock: &'a mut Lock,
    batch: &'a mut Batch,
    sorter: &'a mut Sorter,
    input: Input<'a>,
}

impl Run<'_> {
    /// Feeds the engine the input that it has not had. Stops early if something else is found there.
    fn follow(&mut self, flow: Flow, on: Listener<'_>) -> Result<Option<Finding>, Error> {
        let (placement, input) = (self.lock.placement, self.input);
        let form = placement.form;
        while self.lock.fed < input.end() {
            let mut found = self.step(|lock, engine, out| lock.feed(engine, input, out), on)?;
            let backlog = form.bytes_before(8 * self.engine.backlog());
            let overdue = self.sorter.good_end().max(placement.origin) + 2 * form.period_bytes();
            if found.is_none() && self.lock.horizon() > overdue + backlog {
                found = self.step(|_, engine, out| engine.poll(out), on)?;
                let horizon = self.lock.horizon();
                found = found.or_else(|| self.sorter.search_behind(placement, horizon, input, on));
            }
            if found.is_some() {
                return Ok(found);
            }
        }
        let found = match flow {
            Flow::Running => return Ok(None),
            // Without parity, a frame needs the marker after it to be believed.
            Flow::Paused if form.coding.parity() => self.step(Lock::release, on)?,
            Flow::Idle | Flow::Paused => self.step(|_, engine, out| engine.poll(out), on)?,
            Flow::Ended => self.step(Lock::finish, on)?,
        };
        if self.sorter.settings.line.is_some() {
            self.sorter.count_failures(|_| true, input, on);
            return Ok(None);
        }
        if found.is_some() || flow == Flow::Idle {
            return Ok(found);
        }
        self.sorter.confirm_by_input(placement, input, on);
        Ok(self.sorter.search_to(input.end(), flow.sample(), input))
    }

    /// Makes one call of the engine, and takes its records even if it then failed.
    fn step(
        &mut self,
        call: impl FnOnce(&mut Lock, &mut dyn Engine, &mut Batch) -> Result<(), Error>,
        on: Listener<'_>,
    ) -> Result<Option<Finding>, Error> {
        let Self { engine, lock, batch, sorter, input } = self;
        batch.clear();
        let called = call(lock, *engine, batch);
        // The card's line input passes no bits through the host.
        let on_line = sorter.settings.line.and(engine.gateware());
        let on_line =
            on_line.map(|counts| 8 * counts.input_bytes.saturating_sub(lock.taken_before));
        sorter.links.advance_to(on_line.unwrap_or(lock.bits()));
        let mut records = batch.iter();
        let found = records
            .find_map(|(record, frame)| sorter.take(lock.placement, *record, frame, *input, on));
        called.map(|()| found)
    }
}
