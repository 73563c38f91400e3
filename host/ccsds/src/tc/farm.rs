//! FARM-1, the receiving end of COP-1 (CCSDS 232.1-B, section 6). Comments give its event numbers.

use super::clcw::Clcw;
use super::frame::{Content, Frame};

/// The sequence numbers around V(R) that do not cause a lockout.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Window {
    /// PW: how many there are from V(R) on, V(R) included.
    pub positive: u8,
    /// NW: how many there are before V(R).
    pub negative: u8,
}

/// What the FARM did with a valid frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Disposition {
    /// Its data is to be passed on, or its control command was taken.
    Accepted,
    /// Discarded: there is no buffer for it.
    NoBuffer,
    /// Discarded: an earlier frame is missing.
    Ahead,
    /// Discarded: it was accepted before.
    Behind,
    /// Discarded: the FARM is locked out, by this frame or an earlier one.
    LockedOut,
}

/// The FARM of one virtual channel. Its state is in its flags: Lockout, else Wait, else Open.
#[derive(Clone, Debug)]
pub struct Farm {
    window: Window,
    report: Clcw,
}

impl Farm {
    /// An open FARM whose V(R) is `expected`.
    pub fn new(channel: u8, window: Window, expected: u8) -> Self {
        Self { window, report: Clcw { channel, report: expected, ..Clcw::default() } }
    }

    /// Takes a valid frame of this channel. `buffer` says whether there is room for Type-AD data.
    pub fn receive(&mut self, frame: &Frame<'_>, buffer: bool) -> Disposition {
        let farm = &mut self.report;
        match frame.content {
            Content::Sequenced(_) => return self.sequenced(frame.sequence, buffer),
            // E6, and E8 in Lockout
            Content::Expedited(_) => {}
            Content::SetVr(_) if farm.lockout => {}
            // E7
            Content::Unlock => (farm.lockout, farm.wait, farm.retransmit) = (false, false, false),
            // E8
            Content::SetVr(next) => {
                (farm.report, farm.wait, farm.retransmit) = (next, false, false)
            }
        }
        farm.farm_b = (farm.farm_b + 1) % 4;
        Disposition::Accepted
    }

    fn sequenced(&mut self, sequence: u8, buffer: bool) -> Disposition {
        let farm = &mut self.report;
        let ahead = sequence.wrapping_sub(farm.report);
        if farm.lockout {
            Disposition::LockedOut
        } else if ahead == 0 && buffer && !farm.wait {
            // E1
            (farm.report, farm.retransmit) = (sequence.wrapping_add(1), false);
            Disposition::Accepted
        } else if ahead == 0 {
            // E2
            (farm.wait, farm.retransmit) = (true, true);
            Disposition::NoBuffer
        } else if ahead < self.window.positive {
            // E3
            farm.retransmit = true;
            Disposition::Ahead
        } else if ahead.wrapping_neg() <= self.window.negative {
            // E4
            Disposition::Behind
        } else {
            // E5
            farm.lockout = true;
            Disposition::LockedOut
        }
    }

    /// Says that a buffer is free again (E10).
    pub fn release(&mut self) {
        self.report.wait = false;
    }

    /// The report to send down (E11).
    pub fn clcw(&self) -> Clcw {
        self.report
    }
}
