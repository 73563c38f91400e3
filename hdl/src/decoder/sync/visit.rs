//! The tracker's rules for one position. Nothing here has a clock.

use rust_hdl_core::prelude::*;

use super::matcher::Match;
use crate::decoder::items::Marker;

/// Where a frame is expected.
#[derive(Clone, Copy, Debug, Default, PartialEq, LogicStruct)]
pub(super) struct Track {
    pub(super) alive: Bit,
    /// Due in the byte at which the scan has stopped.
    pub(super) due: Bit,
    /// Bytes that the scan has to pass before it comes to that byte.
    pub(super) distance: Bits<12>,
    pub(super) bit: Bits<3>,
    pub(super) inverted: Bit,
    pub(super) healthy: Bit,
    /// Wraps at the eighth miss, after which the track is empty or finds its marker.
    pub(super) misses: Bits<3>,
}

/// What was found at the bit that is being visited.
#[derive(Clone, Copy, Debug, Default, PartialEq, LogicStruct)]
pub(super) struct Visit {
    pub(super) here: Bit,
    pub(super) later: Bit,
    pub(super) strong_here: Bit,
    pub(super) strong_later: Bit,
    pub(super) lock: Bit,
    pub(super) rival: Bit,
    /// Another bit of this byte needs a visit.
    pub(super) more: Bit,
}

/// Looks at the byte at which the scan has stopped, and at one bit of it.
#[derive(Default, LogicBlock)]
pub(super) struct Visitor {
    pub(super) here: Signal<In, Match>,
    pub(super) later: Signal<In, Match>,
    pub(super) lock: Signal<In, Track>,
    pub(super) rival: Signal<In, Track>,
    /// Only bit 0 of this byte can start a CADU.
    pub(super) last: Signal<In, Bit>,
    /// The earliest bit that needs a visit.
    pub(super) first_bit: Signal<Out, Bits<3>>,
    pub(super) visited_bit: Signal<In, Bits<3>>,
    pub(super) seen: Signal<Out, Visit>,
    pub(super) wanted: Signal<Out, Bit>,
    pub(super) marker: Signal<Out, Marker>,
    pending: Signal<Local, Bits<8>>,
    at_here: Signal<Local, Bit>,
    at_later: Signal<Local, Bit>,
    at_lock: Signal<Local, Bit>,
    at_rival: Signal<Local, Bit>,
}

impl Logic for Visitor {
    #[hdl_gen]
    fn update(&mut self) {
        self.pending.next = (bit_cast::<8, 1>(self.here.val().strong.into())
            << self.here.val().bit)
            | (bit_cast::<8, 1>(self.later.val().strong.into()) << self.later.val().bit)
            | (bit_cast::<8, 1>(self.lock.val().due.into()) << self.lock.val().bit)
            | (bit_cast::<8, 1>(self.rival.val().due.into()) << self.rival.val().bit);
        self.first_bit.next = 0.into();
        for i in 0..8 {
            if self.pending.val().get_bit(7 - i) & !self.last.val() {
                self.first_bit.next = (7 - i).to_bits();
            }
        }

        self.at_here.next = self.here.val().bit == self.visited_bit.val();
        self.at_later.next = self.later.val().bit == self.visited_bit.val();
        self.at_lock.next = self.lock.val().bit == self.visited_bit.val();
        self.at_rival.next = self.rival.val().bit == self.visited_bit.val();
        self.seen.next.here = self.here.val().found & self.at_here.val();
        self.seen.next.later = self.later.val().found & self.at_later.val();
        self.seen.next.strong_here = self.here.val().strong & self.at_here.val();
        self.seen.next.strong_later = self.later.val().strong & self.at_later.val();
        self.seen.next.lock = self.lock.val().due & self.at_lock.val();
        self.seen.next.rival = self.rival.val().due & self.at_rival.val();
        self.seen.next.more = !self.last.val()
            & ((self.here.val().strong & !self.at_here.val())
                | (self.later.val().strong & !self.at_later.val())
                | (self.lock.val().due & !self.at_lock.val())
                | (self.rival.val().due & !self.at_rival.val()));
        self.wanted.next = self.seen.val().strong_here | self.seen.val().strong_later;
        if self.lock.val().healthy {
            self.wanted.next = self.seen.val().strong_here & self.seen.val().strong_later;
        }

        self.marker.next.matched = self.seen.val().here;
        self.marker.next.followed = self.seen.val().later;
        self.marker.next.errors = 0.into();
        if self.seen.val().here {
            self.marker.next.inverted = self.here.val().inverted;
            self.marker.next.errors = self.here.val().errors;
        } else if self.seen.val().lock {
            self.marker.next.inverted = self.lock.val().inverted;
        } else if self.seen.val().rival {
            self.marker.next.inverted = self.rival.val().inverted;
        } else {
            self.marker.next.inverted = self.later.val().inverted;
        }
    }
}

/// The track that a proposal leaves behind: the due one a period on, or a new one.
#[derive(Default, LogicBlock)]
pub(super) struct Advance {
    pub(super) lock: Signal<In, Track>,
    pub(super) rival: Signal<In, Track>,
    pub(super) last_phase: Signal<In, Bits<12>>,
    pub(super) visited_bit: Signal<In, Bits<3>>,
    pub(super) visit: Signal<In, Visit>,
    pub(super) marker: Signal<In, Marker>,
    pub(super) advanced: Signal<Out, Track>,
    misses: Signal<Local, Bits<3>>,
}

impl Logic for Advance {
    #[hdl_gen]
    fn update(&mut self) {
        self.misses.next = self.rival.val().misses;
        if self.visit.val().lock {
            self.misses.next = self.lock.val().misses;
        }
        self.advanced.next.alive =
            self.visit.val().here | self.visit.val().later | (self.misses.val() != 7);
        self.advanced.next.due = false;
        self.advanced.next.distance = self.last_phase.val();
        self.advanced.next.bit = self.visited_bit.val();
        self.advanced.next.inverted = self.marker.val().inverted;
        self.advanced.next.healthy = self.visit.val().strong_later;
        self.advanced.next.misses = self.misses.val() + 1;
        if self.visit.val().here {
            self.advanced.next.misses = 0.into();
        }
    }
}
