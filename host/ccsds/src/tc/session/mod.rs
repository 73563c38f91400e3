//! Sends a list of frames in order under COP-1, and reports what became of each.
//!
//! A [`Session`] has no I/O and no clock: `now` is the time since any fixed instant. Call
//! [`Session::transmit`] whenever the uplink is free, and [`Session::report`] with each CLCW.
//! A step is *settled* once its [`Outcome`] is known.
//!
//! ```text
//! steps:  0 ····· done ····· sent ····· next ····· end
//!          settled   in flight    in the FOP   to come
//! ```
//!
//! Only one virtual channel has frames in flight at a time, so the order holds across channels.

mod step;

use std::collections::HashMap;
use std::time::Duration;

pub use step::{Event, Failure, Note, Outcome, Settings, Spacing, Step};

use super::clcw::Clcw;
use super::fop::{Alert, Directive, Fop, Notice};
use super::frame::{Content, Frame};

/// The FOP of the channel that is in use.
struct Service {
    channel: u8,
    fop: Fop,
    /// The sequence number of step `done`.
    oldest: u8,
}

/// A Type-B frame that has been sent.
struct Bypass {
    /// The FARM-B counter before the frame was sent. A CLCW with another value confirms the frame.
    /// `None` if no confirmation is awaited.
    counter: Option<u8>,
    deadline: Duration,
    transmissions: u8,
}

/// The ground's side of one commanding session.
pub struct Session<'a> {
    steps: Vec<Step<'a>>,
    settings: Settings,
    done: usize,
    sent: usize,
    next: usize,
    service: Option<Service>,
    bypass: Option<Bypass>,
    reports: HashMap<u8, Clcw>,
    /// When each destination may have its next command.
    free_at: HashMap<&'static str, Duration>,
    settled_at: Duration,
    /// Until this time, an earlier control command may still advance the FARM-B counter.
    control_until: Duration,
    events: Vec<Event>,
    failure: Option<Failure>,
}

impl<'a> Session<'a> {
    /// A session that will send these steps.
    pub fn new(steps: Vec<Step<'a>>, settings: Settings) -> Self {
        Self {
            steps,
            settings,
            done: 0,
            sent: 0,
            next: 0,
            service: None,
            bypass: None,
            reports: HashMap::new(),
            free_at: HashMap::new(),
            settled_at: Duration::ZERO,
            control_until: Duration::ZERO,
            events: Vec::new(),
            failure: None,
        }
    }

    /// Whether every step is settled.
    pub fn is_over(&self) -> bool {
        self.done == self.steps.len()
    }

    /// Why the session stopped early, if it did.
    pub fn failure(&self) -> Option<&Failure> {
        self.failure.as_ref()
    }

    /// Takes the events since the last call.
    pub fn events(&mut self) -> Vec<Event> {
        std::mem::take(&mut self.events)
    }

    /// Sends no more, and settles every step that is left.
    pub fn stop(&mut self, reason: impl ToString) {
        self.fail(Failure::Stopped(reason.to_string()));
    }

    fn fail(&mut self, failure: Failure) {
        if !self.is_over() {
            self.failure = Some(failure);
        }
        while !self.is_over() {
            let outcome = match self.done < self.sent {
                true => Outcome::Unknown("sent, but not acknowledged"),
                false => Outcome::Refused("not delivered before the plan stopped"),
            };
            self.settle(outcome, self.settled_at);
        }
        (self.service, self.bypass) = (None, None);
    }

    /// Takes a CLCW from the downlink.
    pub fn report(&mut self, clcw: Clcw, now: Duration) {
        let earlier = self.reports.insert(clcw.channel, clcw);
        if clcw.status != 0 && earlier.is_some_and(|earlier| earlier.status != clcw.status) {
            self.events.push(Event::Note(Note::Status(clcw.channel, clcw.status)));
        }
        if let Some(Bypass { counter: Some(before), .. }) = self.bypass {
            let frame = self.steps[self.done].frame;
            if frame.channel == clcw.channel && clcw.farm_b != before {
                self.bypass = None;
                if clcw.lockout && matches!(frame.content, Content::SetVr(_)) {
                    self.settle(Outcome::Refused("Set V(R) does nothing in a lockout"), now);
                    return self.fail(Failure::SetVrInLockout);
                }
                self.settle(Outcome::Accepted, now);
            }
        } else if let Some(service) = self.service.as_mut().filter(|s| s.channel == clcw.channel) {
            service.fop.report(Some(clcw), now);
            self.take_notices(now);
        }
    }

    /// The next frame to send. Call it whenever the link is free.
    pub fn transmit(&mut self, now: Duration) -> Option<Vec<u8>> {
        if let Some(service) = &mut self.service {
            service.fop.tick(now);
            self.take_notices(now);
        }
        if self.bypass.is_some() {
            return self.await_bypass(now);
        }
        let step @ Step { frame, .. } = *self.steps.get(self.done)?;
        if now > self.due(step) + self.settings.give_up {
            self.fail(match self.reports.contains_key(&frame.channel) {
                true => Failure::NoProgress(self.settings.give_up),
                false => Failure::NoClcw(frame.channel, self.settings.give_up),
            });
            return None;
        }
        match frame.content {
            Content::Sequenced(_) => self.sequenced(frame, now),
            _ if now < self.due(step) => None,
            _ => self.start_bypass(step, now),
        }
    }

    /// The earliest time for a step, from its wait and its destination's spacing.
    fn due(&self, step: Step<'_>) -> Duration {
        let held = step.spacing.and_then(|spacing| self.free_at.get(spacing.destination).copied());
        held.unwrap_or_default().max(self.settled_at + step.wait)
    }

    /// Whether a step may be given to the FOP. A wait or a spacing runs from when the earlier step
    /// is settled, not sent, because a retransmission could otherwise shorten it.
    fn may_queue(&self, step: Step<'_>, now: Duration) -> bool {
        let destination = |step: Step<'_>| step.spacing.map(|spacing| spacing.destination);
        let blocks = |&earlier: &Step<'_>| {
            !step.wait.is_zero()
                || (step.spacing.is_some() && destination(earlier) == destination(step))
        };
        now >= self.due(step) && !self.steps[self.done..self.next].iter().any(blocks)
    }

    fn sequenced(&mut self, first: Frame<'_>, now: Duration) -> Option<Vec<u8>> {
        if self.service.as_ref().is_none_or(|service| service.channel != first.channel) {
            self.service = self.start_service(first, now);
        }
        let queued = self.steps.get(self.next).filter(|&&step| self.may_queue(step, now));
        let service = self.service.as_mut()?;
        if let Some(Frame { channel, content: Content::Sequenced(data), .. }) =
            queued.map(|step| step.frame)
            && channel == service.channel
            && service.fop.submit(data).is_ok()
        {
            self.next += 1;
        }
        let frame = service.fop.transmit(now)?;
        if let Content::Sequenced(_) = frame.content {
            let ahead = usize::from(frame.sequence.wrapping_sub(service.oldest));
            self.sent = self.sent.max(self.done + ahead + 1);
        } else {
            self.control_until = now + self.settings.fop.timeout;
        }
        frame.emit()
    }

    /// Starts FOP-1 at the sequence number that the FARM expects, after clearing any of its flags.
    fn start_service(&mut self, first: Frame<'_>, now: Duration) -> Option<Service> {
        let (channel, clcw) = (first.channel, *self.reports.get(&first.channel)?);
        let directive = if clcw.lockout {
            self.events.push(Event::Note(Note::Unlocking(channel)));
            Directive::InitiateWithUnlock
        } else if clcw.retransmit || clcw.wait {
            self.events.push(Event::Note(Note::ClearingFlags(channel)));
            Directive::InitiateWithSetVr(clcw.report)
        } else {
            Directive::Initiate
        };
        let mut fop = Fop::new(first.spacecraft, channel, self.settings.fop);
        fop.direct(Directive::SetVs(clcw.report), now).and(fop.direct(directive, now)).ok()?;
        Some(Service { channel, fop, oldest: clcw.report })
    }

    fn take_notices(&mut self, now: Duration) {
        while let Some(service) = &mut self.service
            && let Some(notice) = service.fop.notice()
        {
            let (channel, oldest) = (service.channel, service.oldest);
            match notice {
                Notice::Acknowledged => {
                    service.oldest = oldest.wrapping_add(1);
                    self.settle(Outcome::Accepted, now);
                }
                Notice::Alert(Alert::Lockout) => {
                    self.recover(self.reports[&channel].report.wrapping_sub(oldest), now)
                }
                Notice::Alert(alert) => self.fail(Failure::Alert(channel, alert)),
                Notice::Started | Notice::Suspended => {}
            }
        }
    }

    /// V(R) does not change during a lockout, so N(R) says exactly which frames to send again.
    fn recover(&mut self, accepted: u8, now: Duration) {
        if usize::from(accepted) > self.sent - self.done {
            return self.fail(Failure::LockoutOutOfStep);
        }
        (0..accepted).for_each(|_| self.settle(Outcome::Accepted, now));
        (self.sent, self.next, self.service) = (self.done, self.done, None);
    }

    fn start_bypass(&mut self, step: Step<'_>, now: Duration) -> Option<Vec<u8>> {
        let frame = step.frame;
        let confirmed = !self.settings.blind && step.has_farm;
        let counter = match confirmed {
            true => {
                Some(self.reports.get(&frame.channel).filter(|_| now >= self.control_until)?.farm_b)
            }
            false => None,
        };
        let deadline = now + self.settings.fop.timeout;
        self.bypass = Some(Bypass { counter, deadline, transmissions: 1 });
        (self.sent, self.next, self.service) = (self.done + 1, self.done + 1, None);
        frame.emit()
    }

    /// Waits for a Type-B frame's confirmation. Unlock and Set V(R) are harmless if they arrive
    /// twice, so they are sent again after the timeout. Data is never sent twice.
    fn await_bypass(&mut self, now: Duration) -> Option<Vec<u8>> {
        let (frame, settings) = (self.steps[self.done].frame, self.settings.fop);
        let bypass = self.bypass.as_mut()?;
        let control = !matches!(frame.content, Content::Expedited(_));
        if bypass.counter.is_none() {
            self.bypass = None;
            self.settle(Outcome::Unknown("sent, with no CLCW to confirm it"), now);
        } else if now < bypass.deadline {
            return None;
        } else if control && bypass.transmissions < settings.transmission_limit.get() {
            bypass.transmissions += 1;
            bypass.deadline = now + settings.timeout;
            self.control_until = bypass.deadline;
            return frame.emit();
        } else {
            self.fail(Failure::Unconfirmed);
        }
        None
    }

    fn settle(&mut self, outcome: Outcome, now: Duration) {
        if let Some(spacing) = self.steps[self.done].spacing {
            self.free_at.insert(spacing.destination, now + spacing.gap);
        }
        self.events.push(Event::Settled(self.done, outcome));
        self.done += 1;
        self.settled_at = now;
    }
}
