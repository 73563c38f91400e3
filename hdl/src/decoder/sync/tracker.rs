//! Decides where frames may stand, by the rules in `docs/synchronization.md`.
//!
//! ```text
//!            ┌──────────────── more in this byte ───────────────┐
//!            ▼                                                  │
//! Scan ──► Pick a bit ──► Judge it ──► Offer ──► (Offer again) ─┴─► Scan
//! ```
//!
//! It scans a byte a clock, and stops only at a strong match or a due track. A proposal costs
//! 3 clocks. `next` in the rules is `later` here, since rust-hdl has taken the word.

use rust_hdl_core::prelude::*;
use rust_hdl_widgets::prelude::*;

use super::lookahead::Place;
use super::matcher::Match;
use super::visit::{Advance, Track, Visit, Visitor};
use crate::decoder::items::Marker;
use crate::decoder::settings::Settings;
use crate::stream::{Sink, Source};

/// A place where a frame may stand.
#[derive(Clone, Copy, Debug, Default, PartialEq, LogicStruct)]
pub(in crate::decoder) struct Proposal {
    pub(in crate::decoder) bit_offset: Bits<64>,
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
pub(super) struct Tracker {
    pub(super) clock: Signal<In, Clock>,
    pub(super) reset: Signal<In, Bit>,
    pub(super) settings: Signal<In, Settings>,
    pub(super) sink: Sink<Place>,
    pub(super) source: Source<Proposal>,
    /// Every proposal has been taken.
    pub(super) finished: Signal<Out, Bit>,
    state: DFF<State>,
    /// The byte at which the scan stands, counted from the start of the input.
    position: DFF<Bits<61>>,
    phase: DFF<Bits<12>>,
    last: DFF<Bit>,
    here: DFF<Match>,
    later: DFF<Match>,
    lock: DFF<Track>,
    rival: DFF<Track>,
    /// Proposals in this window that no track was due for.
    unexpected: DFF<Bits<5>>,
    visited_bit: DFF<Bits<3>>,
    visit: DFF<Visit>,
    marker: DFF<Marker>,
    /// The polarity is in doubt, and the judge could not mend it.
    twice: DFF<Bit>,
    arriving_here: Signal<Local, Match>,
    arriving_later: Signal<Local, Match>,
    lock_due: Signal<Local, Bit>,
    rival_due: Signal<Local, Bit>,
    visitor: Visitor,
    advance: Advance,
    onward: Signal<Local, State>,
}

impl Logic for Tracker {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, state, position, phase, last, here, later, lock, rival);
        dff_setup!(self, clock, unexpected, visited_bit, visit, marker, twice);
        self.sink.ready.next = self.state.q.val() == State::Scan;
        self.finished.next = self.last.q.val() & (self.state.q.val() == State::Scan);
        self.source.valid.next =
            (self.state.q.val() == State::Offer) | (self.state.q.val() == State::OfferAgain);
        self.source.data.next.bit_offset = (bit_cast::<64, 61>(self.position.q.val()) << 3)
            | bit_cast::<64, 3>(self.visited_bit.q.val());
        self.source.data.next.marker = self.marker.q.val();

        self.arriving_here.next = self.sink.data.val().here;
        self.arriving_later.next = self.sink.data.val().later;
        self.lock_due.next =
            self.lock.q.val().alive & (self.lock.q.val().phase == self.sink.data.val().phase);
        self.rival_due.next =
            self.rival.q.val().alive & (self.rival.q.val().phase == self.sink.data.val().phase);

        self.visitor.here.next = self.here.q.val();
        self.visitor.later.next = self.later.q.val();
        self.visitor.lock.next = self.lock.q.val();
        self.visitor.rival.next = self.rival.q.val();
        self.visitor.last.next = self.last.q.val();
        self.visitor.visited_bit.next = self.visited_bit.q.val();
        self.advance.lock.next = self.lock.q.val();
        self.advance.rival.next = self.rival.q.val();
        self.advance.phase.next = self.phase.q.val();
        self.advance.visited_bit.next = self.visited_bit.q.val();
        self.advance.visit.next = self.visit.q.val();
        self.advance.marker.next = self.marker.q.val();

        self.onward.next = State::Scan;
        if self.visit.q.val().more {
            self.onward.next = State::Pick;
        }

        match self.state.q.val() {
            State::Scan => {
                self.here.d.next = self.arriving_here.val();
                self.later.d.next = self.arriving_later.val();
                self.phase.d.next = self.sink.data.val().phase;
                self.lock.d.next.due = self.lock_due.val();
                self.rival.d.next.due = self.rival_due.val();
                if self.sink.valid.val() {
                    self.position.d.next = self.position.q.val() + 1;
                    self.last.d.next = self.sink.data.val().last;
                    if !self.sink.data.val().phase.any() {
                        self.unexpected.d.next = 0.into();
                    }
                    if self.arriving_here.val().strong
                        | self.arriving_later.val().strong
                        | self.lock_due.val()
                        | self.rival_due.val()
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
                if self.source.ready.val() {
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
                if self.source.ready.val() {
                    self.state.d.next = self.onward.val();
                }
            }
        }

        if self.reset.val() {
            self.state.d.next = State::Scan;
            self.position.d.next = 0x1FFF_FFFF_FFFF_FFFF_u64.into();
            self.last.d.next = false;
            self.lock.d.next.alive = false;
            self.lock.d.next.healthy = false;
            self.rival.d.next.alive = false;
        }
    }
}
