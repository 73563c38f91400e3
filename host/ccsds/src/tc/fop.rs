//! FOP-1, the sending end of COP-1 (CCSDS 232.1-B, section 5). Comments give its event numbers.
//!
//! It has no clock: `now` is the time since any fixed instant. The link asks for a frame with
//! [`Fop::transmit`] whenever it is free, which replaces the standard's Out flags and its events
//! E41 to E45.

use std::collections::VecDeque;
use std::num::NonZeroU8;
use std::time::Duration;

use thiserror::Error;

use super::clcw::Clcw;
use super::frame::{Content, Frame};

/// What the operator sets (E36 to E39).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Settings {
    /// K: the most frames that may await acknowledgement. At most the FARM's positive window.
    pub window: NonZeroU8,
    /// T1: how long after the last transmission to wait for acknowledgement.
    pub timeout: Duration,
    /// How often a frame may be sent, the first time included.
    pub transmission_limit: NonZeroU8,
    /// Timeout type 1: suspend at the limit, instead of giving up.
    pub suspend: bool,
}

/// The states, S1 to S6.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum State {
    /// Frames flow.
    Active = 1,
    /// The FARM has asked for frames again.
    Retransmit,
    /// The FARM has asked for frames again, but has no buffer.
    Wait,
    /// Waiting for a clean CLCW.
    Checking,
    /// Waiting for a control command to show in the CLCW.
    Commanding,
    /// Not started, stopped or suspended.
    Initial,
}

/// An order from the operator.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Directive {
    /// Start at once (E23).
    Initiate,
    /// Start when a CLCW agrees (E24).
    InitiateWithCheck,
    /// Start by sending Unlock (E25).
    InitiateWithUnlock,
    /// Start by sending Set V(R) (E27).
    InitiateWithSetVr(u8),
    /// Stop (E29).
    Terminate,
    /// Go on after a suspension (E30 to E34).
    Resume,
    /// Set the next sequence number (E35).
    SetVs(u8),
    /// Change the settings (E36 to E39).
    Configure(Settings),
}

/// Why the sequence-controlled service stopped.
#[derive(Clone, Copy, Debug, Error, PartialEq, Eq)]
pub enum Alert {
    /// The FARM asked for a frame again, and the transmission limit is 1.
    #[error("a frame was lost, and the transmission limit is 1")]
    Limit,
    /// The timer ran out at the transmission limit.
    #[error("no acknowledgement came within the transmission limit")]
    Timeout,
    /// The FARM is locked out.
    #[error("the spacecraft is locked out")]
    Lockout,
    /// The CLCW's retransmit flag does not fit what was sent.
    #[error("the CLCW's retransmit flag does not fit what was sent")]
    Synch,
    /// N(R) is not between NN(R) and V(S).
    #[error("the CLCW reports a sequence number that does not fit what was sent")]
    Report,
    /// The CLCW is malformed, or its flags contradict each other.
    #[error("the CLCW is not valid")]
    Clcw,
    /// The link refused a frame.
    #[error("the link failed")]
    Link,
    /// The operator stopped it.
    #[error("it was stopped")]
    Terminated,
}

/// What the FOP has to tell its user.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Notice {
    /// An Initiate directive is confirmed.
    Started,
    /// The oldest unacknowledged data has been accepted.
    Acknowledged,
    /// The service stopped, and all unacknowledged data was dropped.
    Alert(Alert),
    /// The service is suspended, and keeps its data.
    Suspended,
}

/// A request that the FOP's state does not allow.
#[derive(Clone, Copy, Debug, Error, PartialEq, Eq)]
#[error("FOP-1 refuses this in its present state")]
pub struct Refused;

/// The FOP of one virtual channel.
#[derive(Clone, Debug)]
pub struct Fop {
    spacecraft: u16,
    channel: u8,
    settings: Settings,
    state: State,
    suspended: Option<State>,
    /// NN(R): the sequence number of the first frame in `sent`. V(S) is this plus their number.
    oldest: u8,
    sent: VecDeque<Vec<u8>>,
    /// The frames of `sent` from this one on are to be retransmitted.
    resend_from: usize,
    waiting: Option<Vec<u8>>,
    /// The Unlock or Set V(R) of the state [`State::Commanding`], and whether it is to be transmitted.
    control: Option<(Content<'static>, bool)>,
    transmissions: u8,
    deadline: Option<Duration>,
    notices: VecDeque<Notice>,
}

impl Fop {
    /// A FOP in the Initial state, with V(S) = 0.
    pub fn new(spacecraft: u16, channel: u8, settings: Settings) -> Self {
        Self {
            spacecraft,
            channel,
            settings,
            state: State::Initial,
            suspended: None,
            oldest: 0,
            sent: VecDeque::new(),
            resend_from: 0,
            waiting: None,
            control: None,
            transmissions: 1,
            deadline: None,
            notices: VecDeque::new(),
        }
    }

    /// The state.
    pub fn state(&self) -> State {
        self.state
    }

    /// When [`Fop::tick`] next has something to do.
    pub fn deadline(&self) -> Option<Duration> {
        self.deadline
    }

    /// The oldest notice that has not been taken.
    pub fn notice(&mut self) -> Option<Notice> {
        self.notices.pop_front()
    }

    /// Takes a directive.
    pub fn direct(&mut self, directive: Directive, now: Duration) -> Result<(), Refused> {
        match (directive, self.state, self.suspended) {
            (Directive::Configure(settings), ..) => self.settings = settings,
            (Directive::Terminate, State::Initial, _) => {}
            (Directive::Terminate, ..) => self.alert(Alert::Terminated),
            (Directive::Resume, _, Some(state)) => {
                (self.state, self.suspended) = (state, None);
                self.start_timer(now);
            }
            (Directive::SetVs(next), State::Initial, None) => self.oldest = next,
            (Directive::Initiate, State::Initial, _) => {
                self.enter(State::Active);
                self.notices.push_back(Notice::Started);
            }
            (Directive::InitiateWithCheck, State::Initial, _) => {
                self.enter(State::Checking);
                self.start_timer(now);
            }
            (Directive::InitiateWithUnlock, State::Initial, _) => {
                self.enter(State::Commanding);
                self.control = Some((Content::Unlock, true));
            }
            (Directive::InitiateWithSetVr(next), State::Initial, _) => {
                self.enter(State::Commanding);
                (self.oldest, self.control) = (next, Some((Content::SetVr(next), true)));
            }
            _ => return Err(Refused),
        }
        Ok(())
    }

    /// Takes data for a Type-AD frame, if the service runs and no other data waits (E19, E20).
    pub fn submit(&mut self, data: &[u8]) -> Result<(), Refused> {
        let running = matches!(self.state, State::Active | State::Retransmit | State::Wait);
        if !running || self.waiting.is_some() {
            return Err(Refused);
        }
        self.waiting = Some(data.to_vec());
        Ok(())
    }

    /// The Type-BD frame of some data, which may be sent in any state and is never resent (E21).
    pub fn expedite<'a>(&self, data: &'a [u8]) -> Frame<'a> {
        self.frame(0, Content::Expedited(data))
    }

    /// The next frame to send, if there is one. These are the standard's actions "look for
    /// directive" and "look for FDU".
    pub fn transmit(&mut self, now: Duration) -> Option<Frame<'_>> {
        if let Some((content, due @ true)) = &mut self.control {
            let content = *content;
            *due = false;
            self.start_timer(now);
            return Some(self.frame(0, content));
        }
        if !matches!(self.state, State::Active | State::Retransmit) {
            return None;
        }
        if self.resend_from == self.sent.len() {
            let room = self.sent.len() < self.settings.window.get().into();
            let data = self.waiting.take_if(|_| room)?;
            if self.sent.is_empty() {
                self.transmissions = 1;
            }
            self.sent.push_back(data);
        }
        let index = self.resend_from;
        self.resend_from += 1;
        self.start_timer(now);
        Some(
            self.frame(
                self.oldest.wrapping_add(index as u8),
                Content::Sequenced(&self.sent[index]),
            ),
        )
    }

    /// Says that the link refused a frame (E42, E44, E46).
    pub fn link_failed(&mut self) {
        self.alert(Alert::Link);
    }

    /// Takes a CLCW of this channel, or `None` for one that was malformed (E15).
    pub fn report(&mut self, clcw: Option<Clcw>, now: Duration) {
        if self.state == State::Initial {
            return;
        }
        let Some(clcw) = clcw else { return self.alert(Alert::Clcw) };
        let acknowledged = usize::from(clcw.report.wrapping_sub(self.oldest));
        let all = acknowledged == self.sent.len();
        let fault = if clcw.lockout {
            Some(Alert::Lockout) // E14
        } else if acknowledged > self.sent.len() {
            Some(Alert::Report) // E13
        } else {
            (all && clcw.retransmit).then_some(Alert::Synch) // E4
        };
        match fault {
            // The Unlock or Set V(R) that is on its way will clear this.
            Some(_) if self.state == State::Commanding => {}
            Some(alert) => self.alert(alert),
            None if clcw.retransmit => self.retransmission_asked(acknowledged, clcw.wait, now),
            None if clcw.wait => self.alert(Alert::Clcw), // E3, E7
            None if acknowledged > 0 => {
                // E2, E6
                self.acknowledge(acknowledged);
                self.deadline = self.deadline.filter(|_| !all);
                self.state = State::Active;
            }
            // E1, E5
            None => match self.state {
                State::Retransmit | State::Wait => self.alert(Alert::Synch),
                State::Checking | State::Commanding => {
                    self.enter(State::Active);
                    self.notices.push_back(Notice::Started);
                }
                State::Active | State::Initial => {}
            },
        }
    }

    fn retransmission_asked(&mut self, acknowledged: usize, wait: bool, now: Duration) {
        self.acknowledge(acknowledged);
        if self.settings.transmission_limit.get() == 1 {
            return self.alert(Alert::Limit); // E101, E102
        }
        // Retransmit on E8, and on E10 unless that is already under way. E9, E11, E12 and E103
        // only change the state.
        let is_new_request =
            acknowledged > 0 || (self.state != State::Retransmit && self.may_retransmit());
        if is_new_request && !wait {
            self.retransmit(now);
        }
        self.state = if wait { State::Wait } else { State::Retransmit };
    }

    /// Lets time pass (E16, E17, E18, E104).
    pub fn tick(&mut self, now: Duration) {
        if self.deadline.take_if(|deadline| *deadline <= now).is_none() {
            return;
        }
        match (self.state, self.may_retransmit()) {
            (State::Initial, _) | (State::Wait, true) => {}
            (State::Active | State::Retransmit | State::Commanding, true) => self.retransmit(now),
            (state, _) if self.settings.suspend && state != State::Commanding => {
                (self.state, self.suspended) = (State::Initial, Some(state));
                self.notices.push_back(Notice::Suspended);
            }
            _ => self.alert(Alert::Timeout),
        }
    }

    fn frame<'a>(&self, sequence: u8, content: Content<'a>) -> Frame<'a> {
        Frame { spacecraft: self.spacecraft, channel: self.channel, sequence, content }
    }

    fn may_retransmit(&self) -> bool {
        self.transmissions < self.settings.transmission_limit.get()
    }

    fn start_timer(&mut self, now: Duration) {
        self.deadline = Some(now.saturating_add(self.settings.timeout));
    }

    fn retransmit(&mut self, now: Duration) {
        self.transmissions += 1;
        self.resend_from = 0;
        self.control = self.control.map(|(content, _)| (content, true));
        self.start_timer(now);
    }

    fn acknowledge(&mut self, count: usize) {
        for _ in self.sent.drain(..count) {
            self.oldest = self.oldest.wrapping_add(1);
            self.transmissions = 1;
            self.notices.push_back(Notice::Acknowledged);
        }
        self.resend_from = self.resend_from.saturating_sub(count);
    }

    /// Purges the queues, which leaves V(S) as it is, and stops the timer.
    fn enter(&mut self, state: State) {
        let oldest = self.oldest.wrapping_add(self.sent.len() as u8);
        let notices = std::mem::take(&mut self.notices);
        let fresh = Self::new(self.spacecraft, self.channel, self.settings);
        *self = Self { state, oldest, notices, ..fresh };
    }

    fn alert(&mut self, alert: Alert) {
        self.enter(State::Initial);
        self.notices.push_back(Notice::Alert(alert));
    }
}
