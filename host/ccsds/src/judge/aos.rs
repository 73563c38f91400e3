//! The judge of a [`Link`], which takes a batch at a time.

use super::rules::FrameJudge;
use super::verdict::{Counts, Report, Verdict};
use crate::coding::Coding;
use crate::frame::{Frame, Link};
use crate::record::{Batch, Record};

/// Passes the frames of one AOS link, and counts the rest. [`FrameJudge`] does the work.
pub struct Judge {
    link: Link,
    judge: FrameJudge,
}

fn good_only(link: &Link, deliver: &mut impl FnMut(Frame<'_>, &Record)) -> impl Report {
    move |verdict: Verdict<'_>| {
        if let Verdict::Good { frame, record } = verdict {
            deliver(Frame::of(frame, link), record);
        }
    }
}

impl Judge {
    /// A judge of the records that an engine gives with this coding.
    pub fn new(link: Link, coding: Coding) -> Self {
        Self { link, judge: FrameJudge::new(link.format(), coding) }
    }

    /// Calls `deliver` with each good frame of the batch, and its record.
    pub fn judge(&mut self, batch: &Batch, mut deliver: impl FnMut(Frame<'_>, &Record)) {
        for (record, frame) in batch.iter() {
            self.judge.push(record, frame, good_only(&self.link, &mut deliver));
        }
    }

    /// Ends an input of `bits` bits, which may deliver one more frame.
    pub fn finish(&mut self, bits: u64, mut deliver: impl FnMut(Frame<'_>, &Record)) {
        self.judge.finish(bits, good_only(&self.link, &mut deliver));
    }

    /// The counts so far.
    pub fn counts(&self) -> Counts {
        self.judge.counts()
    }
}
