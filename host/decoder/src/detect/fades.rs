//! The stretches in which the engine still finds its markers, and no frames.
//!
//! The signal is weak there, or has another code. Either way it is read rightly, and no scout need look.

use std::collections::VecDeque;
use std::ops::Range;

use super::reading::Reading;
use crate::form::Form;

/// The most CADUs in a row whose markers may be lost inside a stretch.
const LONGEST_GAP: u64 = 4;

/// The most stretches that are remembered.
const REMEMBERED: usize = 1024;

#[derive(Default)]
pub(super) struct Fades(VecDeque<(Reading, Range<u64>)>);

impl Fades {
    /// Adds the `extent` of a block that stands between two markers, and gave no frame.
    pub(super) fn add(&mut self, form: Form, extent: Range<u64>) {
        let (reading, reach) = (Reading::of(form), LONGEST_GAP * form.period_bytes());
        match self.0.back_mut() {
            Some((own, last))
                if *own == reading && (last.start..=last.end + reach).contains(&extent.start) =>
            {
                last.end = last.end.max(extent.end);
            }
            _ => {
                if self.0.len() == REMEMBERED {
                    self.0.pop_front();
                }
                self.0.push_back((reading, extent));
            }
        }
    }

    /// The reading under which markers fill `block`. What ends before the block is forgotten.
    pub(super) fn reading(&mut self, block: Range<u64>) -> Option<Reading> {
        while self.0.front().is_some_and(|(_, first)| first.end < block.end) {
            self.0.pop_front();
        }
        self.0.front().filter(|(_, first)| first.start <= block.start).map(|(reading, _)| *reading)
    }
}
