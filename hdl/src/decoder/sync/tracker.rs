//! Decides where frames may stand, by the rules in `docs/synchronization.md`.
//!
//! ```text
//!            ┌──────────────── more in this byte ───────────────┐
//!            ▼                                                  │
//! Scan ──► Pick a bit ──► Judge it ──► Offer ──► (Offer again) ─┴─► Scan
//! ```
//!
//! It passes `N` bytes a clock where nothing can happen in them, and otherwise one. It stops only at
//! a strong match or a due track, and a proposal costs 3 clocks. `next` in the rules is `later` here, since rust-hdl has taken the word.

use rust_hdl_core::prelude::*;
use rust_hdl_widgets::prelude::*;

use super::lookahead::Places;
use super::matcher::{Match, Unpack};
use super::visit::{Advance, Track, Visit, Visitor};
use crate::decoder::items::Marker;
use crate::decoder::settings::Settings;
use crate::generic::Number;
use crate::stream::{Sink, Source};
use crate::trial::{Trial, Undoable};

/// A place where a frame may stand.
#[derive(Clone, Copy, Debug, Default, PartialEq, LogicStruct)]
pub(in crate::decoder) struct Proposal {
    pub(in crate::decoder) bit_offset: Bits<56>,
    pub(in crate::decoder) marker: Marker,
}

#[derive(Clone, Copy, Debug, PartialEq, LogicState)]
enum State {
    Scan,
    Pick,
    Judge,
    Offer,
    OfferAgain,
}

#[derive(Default, LogicBlock)]
pub(super) struct Tracker<const N: usize> {
    pub(super) clock: Signal<In, Clock>,
    pub(super) reset: Signal<In, Bit>,
    pub(super) settings: Signal<In, Settings>,
    pub(super) last_phase: Signal<In, Bits<12>>,
    pub(super) trial: Signal<In, Trial>,
    pub(super) sink: Sink<Places>,
    pub(super) source: Source<Proposal>,
    /// It waits for input.
    pub(super) idle: Signal<Out, Bit>,
    /// Every proposal has been taken.
    pub(super) finished: Signal<Out, Bit>,
    lanes: Number<12, N>,
    state: DFF<State>,
    /// The scan has reached the input, which is a period and 4 bytes after it starts.
    started: Undoable<Bit>,
    /// The byte at which the scan stands, counted from the start of the input.
    position: Undoable<Bits<53>>,
    /// Bytes that the scan has to pass before the next window starts.
    window: Undoable<Bits<13>>,
    /// The lane to scan next, in a chunk that is taken a byte at a time.
    lane: DFF<Bits<3>>,
    /// Neither track is due in the next `N` bytes, and no window starts there.
    clear_ahead: DFF<Bit>,
    last: DFF<Bit>,
    here: DFF<Match>,
    later: DFF<Match>,
    lock: Undoable<Track>,
    rival: Undoable<Track>,
    /// Proposals in this window that no track was due for.
    unexpected: Undoable<Bits<5>>,
    /// The low bits of the offset of the last proposal of a trial. Until the scan is well past it,
    /// `repeating` is set, and proposals up to that offset are `withheld`.
    released: DFF<Bits<18>>,
    repeating: DFF<Bit>,
    withheld: DFF<Bit>,
    visited_bit: DFF<Bits<3>>,
    visit: DFF<Visit>,
    marker: DFF<Marker>,
    /// The polarity is in doubt, and the judge could not mend it.
    twice: DFF<Bit>,
    bit_offset: Signal<Local, Bits<56>>,
    until_released: Signal<Local, Bits<18>>,
    heres: Signal<Local, Bits<64>>,
    laters: Signal<Local, Bits<64>>,
    arriving_here: Unpack,
    arriving_later: Unpack,
    passing: Signal<Local, Bit>,
    in_last_lane: Signal<Local, Bit>,
    window_starts: Signal<Local, Bit>,
    step: Signal<Local, Bits<12>>,
    offering: Signal<Local, Bit>,
    accepted: Signal<Local, Bit>,
    lock_due: Signal<Local, Bit>,
    rival_due: Signal<Local, Bit>,
    visitor: Visitor,
    advance: Advance,
    onward: Signal<Local, State>,
}

impl<const N: usize> Logic for Tracker<N> {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, state, started, position, window, lane, clear_ahead, last);
        dff_setup!(self, clock, here, later, lock, rival, unexpected, released, repeating);
        dff_setup!(self, clock, withheld, visited_bit, visit, marker, twice);
        self.started.trial.next = self.trial.val();
        self.position.trial.next = self.trial.val();
        self.window.trial.next = self.trial.val();
        self.lock.trial.next = self.trial.val();
        self.rival.trial.next = self.trial.val();
        self.unexpected.trial.next = self.trial.val();
        self.idle.next = (self.state.q.val() == State::Scan) & !self.sink.valid.val();
        self.finished.next = self.last.q.val() & (self.state.q.val() == State::Scan);

        self.bit_offset.next = (bit_cast::<56, 53>(self.position.q.val()) << 3)
            | bit_cast::<56, 3>(self.visited_bit.q.val());
        self.offering.next =
            (self.state.q.val() == State::Offer) | (self.state.q.val() == State::OfferAgain);
        self.accepted.next = self.source.ready.val() | self.withheld.q.val();
        self.source.valid.next = self.offering.val() & !self.withheld.q.val();
        self.source.data.next.bit_offset = self.bit_offset.val();
        self.source.data.next.marker = self.marker.q.val();

        self.until_released.next = self.released.q.val() - self.bit_offset.val().get_bits::<18>(0);
        if self.until_released.val().get_bits::<2>(16) == 2 {
            self.repeating.d.next = false;
        }
        if self.offering.val() & !self.withheld.q.val() & self.trial.val().on {
            self.released.d.next = self.bit_offset.val().get_bits::<18>(0);
            self.repeating.d.next = true;
        }

        self.heres.next = self.sink.data.val().here;
        self.laters.next = self.sink.data.val().later;
        self.arriving_here.code.next = self.heres.val().get_bits::<8>(0);
        self.arriving_later.code.next = self.laters.val().get_bits::<8>(0);
        for i in 1..N {
            if self.lane.q.val() == i.to_bits::<3>() {
                self.arriving_here.code.next = self.heres.val().get_bits::<8>(8 * i);
                self.arriving_later.code.next = self.laters.val().get_bits::<8>(8 * i);
            }
        }
        self.lock_due.next = self.lock.q.val().alive & !self.lock.q.val().distance.any();
        self.rival_due.next = self.rival.q.val().alive & !self.rival.q.val().distance.any();
        self.window_starts.next = !self.window.q.val().any();

        // The flag is a clock old, in which time the scan may have come N bytes nearer.
        self.clear_ahead.d.next = !(self.lock.q.val().alive
            & !(self.lock.q.val().distance & !((self.lanes.val() << 1) - 1)).any())
            & !(self.rival.q.val().alive
                & !(self.rival.q.val().distance & !((self.lanes.val() << 1) - 1)).any())
            & (self.window.q.val() & !((bit_cast::<13, 12>(self.lanes.val()) << 1) - 1)).any();
        self.passing.next =
            self.clear_ahead.q.val() & self.sink.data.val().plain & !self.lane.q.val().any();
        self.in_last_lane.next = !self.sink.data.val().whole
            | (bit_cast::<12, 3>(self.lane.q.val()) == (self.lanes.val() - 1));
        self.sink.ready.next =
            (self.state.q.val() == State::Scan) & (self.passing.val() | self.in_last_lane.val());
        self.step.next = 1.into();
        if self.passing.val() {
            self.step.next = self.lanes.val();
        }

        self.visitor.here.next = self.here.q.val();
        self.visitor.later.next = self.later.q.val();
        self.visitor.lock.next = self.lock.q.val();
        self.visitor.rival.next = self.rival.q.val();
        self.visitor.last.next = self.last.q.val();
        self.visitor.visited_bit.next = self.visited_bit.q.val();
        self.advance.lock.next = self.lock.q.val();
        self.advance.rival.next = self.rival.q.val();
        self.advance.last_phase.next = self.last_phase.val();
        self.advance.visited_bit.next = self.visited_bit.q.val();
        self.advance.visit.next = self.visit.q.val();
        self.advance.marker.next = self.marker.q.val();

        self.onward.next = State::Scan;
        if self.visit.q.val().more {
            self.onward.next = State::Pick;
        }

        match self.state.q.val() {
            State::Scan => {
                self.here.d.next = self.arriving_here.result.val();
                self.later.d.next = self.arriving_later.result.val();
                self.lock.d.next.due = self.lock_due.val();
                self.rival.d.next.due = self.rival_due.val();
                if self.sink.valid.val() {
                    self.last.d.next = self.sink.data.val().last;
                    self.lane.d.next = self.lane.q.val() + 1;
                    if self.passing.val() | self.in_last_lane.val() {
                        self.lane.d.next = 0.into();
                    }
                    if self.started.q.val() {
                        self.position.d.next =
                            self.position.q.val() + bit_cast::<53, 12>(self.step.val());
                    }
                    self.lock.d.next.distance = self.lock.q.val().distance - self.step.val();
                    self.rival.d.next.distance = self.rival.q.val().distance - self.step.val();
                    self.window.d.next = self.window.q.val() - bit_cast::<13, 12>(self.step.val());
                    if self.window_starts.val() {
                        self.window.d.next = bit_cast::<13, 12>(self.last_phase.val());
                        self.started.d.next = true;
                        self.unexpected.d.next = 0.into();
                    }
                    if (self.started.q.val() | self.window_starts.val())
                        & (self.arriving_here.result.val().strong
                            | self.arriving_later.result.val().strong
                            | self.lock_due.val()
                            | self.rival_due.val())
                    {
                        self.state.d.next = State::Pick;
                    }
                }
            }
            State::Pick => {
                self.visited_bit.d.next = self.visitor.first_bit.val();
                self.state.d.next = State::Judge;
            }
            State::Judge => {
                self.withheld.d.next =
                    self.repeating.q.val() & !self.until_released.val().get_bit(17);
                self.visit.d.next = self.visitor.seen.val();
                self.here.d.next.strong = self.here.q.val().strong & !self.visitor.seen.val().here;
                self.later.d.next.strong =
                    self.later.q.val().strong & !self.visitor.seen.val().later;

                self.marker.d.next = self.visitor.marker.val();
                self.twice.d.next = self.settings.val().parity
                    & self.settings.val().virtual_fill.any()
                    & !(self.visitor.seen.val().here
                        & self.visitor.seen.val().later
                        & (self.here.q.val().inverted == self.later.q.val().inverted));

                if self.visitor.seen.val().lock
                    | self.visitor.seen.val().rival
                    | (self.visitor.wanted.val() & !self.unexpected.q.val().get_bit(4))
                {
                    self.state.d.next = State::Offer;
                } else if self.visitor.seen.val().more {
                    self.state.d.next = State::Pick;
                } else {
                    self.state.d.next = State::Scan;
                }
            }
            State::Offer => {
                if self.accepted.val() {
                    if self.visit.q.val().lock {
                        self.lock.d.next = self.advance.advanced.val();
                    } else if self.visit.q.val().here
                        & self.visit.q.val().later
                        & !self.lock.q.val().healthy
                    {
                        self.lock.d.next = self.advance.advanced.val();
                        self.rival.d.next = self.lock.q.val();
                    } else if self.visit.q.val().rival | self.visit.q.val().here {
                        self.rival.d.next = self.advance.advanced.val();
                    }
                    if !self.visit.q.val().lock & !self.visit.q.val().rival {
                        self.unexpected.d.next = self.unexpected.q.val() + 1;
                    }
                    self.marker.d.next.inverted = !self.marker.q.val().inverted;
                    self.state.d.next = self.onward.val();
                    if self.twice.q.val() {
                        self.state.d.next = State::OfferAgain;
                    }
                }
            }
            _ => {
                if self.accepted.val() {
                    self.state.d.next = self.onward.val();
                }
            }
        }

        if self.reset.val() | self.trial.val().undo {
            self.last.d.next = false;
        }
        if self.reset.val() {
            self.state.d.next = State::Scan;
            self.started.d.next = false;
            self.position.d.next = 0.into();
            self.window.d.next = bit_cast::<13, 12>(self.last_phase.val()) + 5;
            self.lane.d.next = 0.into();
            self.repeating.d.next = false;
            self.lock.d.next.alive = false;
            self.lock.d.next.healthy = false;
            self.rival.d.next.alive = false;
        }
    }
}
