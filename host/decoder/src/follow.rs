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
use crate::hunt::Hunt;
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
    hunt: Hunt,
}

impl Follower {
    pub(crate) fn new(engine: Option<Box<dyn Engine>>, sorter: Sorter) -> Self {
        Self { engine, sorter, lock: None, hunt: Hunt::default() }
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
            let finding = finding.or_else(|| self.hunt_on_line(flow));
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

    /// Gives another setting of the convolutional code, if the card's line gives no frames with this one.
    fn hunt_on_line(&mut self, flow: Flow) -> Option<Finding> {
        let settings = &self.sorter.settings;
        let wiring = settings.line.filter(|_| flow != Flow::Ended)?;
        let (lock, _) = self.lock.as_ref()?;
        let position = lock.placement.origin + lock.taken_by(self.engine.as_deref()?);
        let current = (lock.placement.form, wiring);
        let form = self.hunt.next(current, &settings.form, position, self.sorter.good_end())?;
        Some(Finding::assumed(Arc::new(settings.link.clone()?), form, position))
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
        let on_line =
            sorter.settings.line.map(|_| lock.placement.form.bits_in(lock.taken_by(*engine)));
        sorter.links.advance_to(on_line.unwrap_or(lock.bits()));
        let mut records = batch.iter();
        let found = records
            .find_map(|(record, frame)| sorter.take(lock.placement, *record, frame, *input, on));
        called.map(|()| found)
    }
}

#[cfg(test)]
mod tests {
    use framelock_ccsds::Coding;
    use framelock_ccsds::convolution::{Convolution, Encoder, Rate, pack};
    use framelock_ccsds::synth::{Packer, Transmitter};

    use super::*;
    use crate::engine::{GatewareCounts, Kind, Wiring};
    use crate::kept::Kept;
    use crate::links::Links;
    use crate::{Downlink, Event, Settings};

    /// The software engine behind a line, which goes on while the engine is started again.
    struct OnLine {
        engine: Box<dyn Engine>,
        symbols: std::vec::IntoIter<bool>,
        symbols_a_clock: usize,
        rng: fastrand::Rng,
        input_bytes: u64,
    }

    impl Engine for OnLine {
        fn feed(&mut self, _: &[u8], out: &mut Batch) -> Result<(), Error> {
            self.poll(out)
        }

        fn poll(&mut self, out: &mut Batch) -> Result<(), Error> {
            let bytes = pack(&Vec::from_iter(self.symbols.by_ref().take(8 * 500)));
            self.input_bytes += bytes.len() as u64;
            self.engine.feed(&bytes, out)
        }

        fn release(&mut self, out: &mut Batch) -> Result<(), Error> {
            self.engine.release(out)
        }

        fn finish(&mut self, out: &mut Batch) -> Result<(), Error> {
            self.engine.finish(out)
        }

        fn restart(&mut self, coding: Coding) -> Result<(), Error> {
            self.symbols.nth(self.symbols_a_clock * self.rng.usize(1..100) - 1);
            self.engine.restart(coding)
        }

        fn gateware(&self) -> Option<GatewareCounts> {
            Some(GatewareCounts { input_bytes: self.input_bytes, ..GatewareCounts::default() })
        }
    }

    #[test]
    fn a_coded_line_finds_its_phase_and_ambiguity_and_finds_them_again() {
        const FRAMES: usize = 3000;
        let link = Downlink::built_in("aqua-s").unwrap();
        let coding = link.coding().with_convolution(None);
        let (mut packer, mut sent) = (Packer::with_format(link.format(), 2, 0), Vec::new());
        while sent.len() < FRAMES {
            packer.push(&[0, 9, 0xC0, 0, 0, 0, 7], |frame| sent.push(frame.to_vec()));
        }
        let (mut transmitter, mut bits) = (Transmitter::new(coding, 1), Vec::new());
        sent.iter().for_each(|frame| _ = transmitter.send(frame, 0, None));
        transmitter.finish(&mut bits);

        for (rate, wiring) in [(Rate::Half, Wiring::Serial), (Rate::ThreeQuarters, Wiring::Iq)] {
            let mut symbols = Encoder::encode(Convolution::ccsds(rate), &bits);
            // Halfway, a serial line slips a symbol, and a carrier relocks a quarter turn away.
            let half = symbols.len() / 4 * 2;
            if wiring == Wiring::Serial {
                symbols.remove(half);
            } else {
                let pairs = symbols[half..].as_chunks_mut().0.iter_mut();
                pairs.for_each(|pair| *pair = [!pair[1], pair[0]]);
            }
            let mut settings = Settings { link: Some(link.clone()), ..Settings::default() };
            (settings.line, settings.form.convolution) = (Some(wiring), Some(Some(rate)));
            let engine = OnLine {
                engine: engine::open(Kind::Software, None, coding).unwrap(),
                symbols_a_clock: if wiring == Wiring::Serial { 1 } else { 2 },
                symbols: symbols.clone().into_iter(),
                rng: fastrand::Rng::with_seed(3),
                input_bytes: 0,
            };
            let sorter = Sorter::new(settings, Links::default());
            let (mut follower, mut got) = (Follower::new(Some(Box::new(engine)), sorter), vec![]);
            let mut on = |event: Event<'_>| {
                if let Event::Frame { frame, .. } = event {
                    got.push(sent.iter().position(|sent| sent == frame.bytes()).unwrap());
                }
            };
            for _ in 0..symbols.len() / 4000 {
                follower.advance(Kept::default().with(&[]), Flow::Idle, &mut on).unwrap();
            }
            assert!(got.is_sorted_by(|a, b| a < b));
            for end in [FRAMES / 2, FRAMES] {
                assert!((end - 300..end - 10).all(|n| got.contains(&n)), "{rate} before {end}");
            }
        }
    }
}
