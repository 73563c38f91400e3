//! Groups major frames into readouts of the FFT or snapshot buffer.
//!
//! A readout spans a fixed number of frames, and a status bit marks only its first.

use super::sync::Found;
use crate::layout::Field;

/// The frames of one readout that came.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Dump {
    /// The number of its first frame. If that was lost, this comes from the readouts before or
    /// after, which follow each other without a break. `None` if there are none.
    pub start: Option<i64>,
    /// The frames, in order: at least one.
    pub frames: Vec<Found>,
    length: i64,
}

impl Dump {
    /// Whether every frame came.
    pub fn is_complete(&self) -> bool {
        self.start.is_some() && self.frames.len() as i64 == self.length
    }

    /// A frame's place in the readout, from 0.
    pub fn place(&self, frame: &Found) -> Option<usize> {
        usize::try_from(frame.number - self.start?).ok()
    }
}

/// Sorts frames into readouts.
#[derive(Debug)]
pub struct Collector {
    length: i64,
    marker: Field,
    /// The start of the latest readout.
    start: Option<i64>,
    restarts: u64,
    frames: Vec<Found>,
}

impl Collector {
    /// For readouts of `length` frames, whose first has `marker` set.
    pub(super) fn new(length: i64, marker: Field) -> Self {
        Self { length, marker, start: None, restarts: 0, frames: Vec::new() }
    }

    /// Takes the next frame, and gives the readouts that it ends.
    pub fn add(&mut self, found: &Found) -> Vec<Dump> {
        let mut ended = Vec::new();
        if std::mem::replace(&mut self.restarts, found.restarts) != found.restarts {
            ended.extend(self.finish());
            self.start = None;
        }
        let first = self.start.or(self.frames.first().map(|first| first.number));
        if found.frame.status.is_set(&self.marker) {
            let before = found.number - self.length;
            self.start = self.start.or(first.filter(|&first| first > before).and(Some(before)));
            ended.extend(self.finish());
            self.start = Some(found.number);
        } else if first.is_some_and(|first| found.number - first >= self.length) {
            ended.extend(self.finish());
            // A frame that should have had the marker means that the start is no longer known.
            let place = self.start.map(|start| (found.number - start) % self.length);
            self.start = place.filter(|&place| place > 0).map(|place| found.number - place);
        }
        self.frames.push(found.clone());
        if self.start.is_some_and(|start| found.number - start + 1 == self.length) {
            ended.extend(self.finish());
        }
        ended
    }

    /// Gives the readout under way, as it stands.
    pub fn finish(&mut self) -> Option<Dump> {
        let frames = std::mem::take(&mut self.frames);
        (!frames.is_empty()).then_some(Dump { start: self.start, frames, length: self.length })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ace::frame::MajorFrame;
    use crate::ace::sizes::MAJOR_LEN;
    use crate::ace::status::FFT_START;

    /// The start and the number of frames of each dump, when multiples of 5 have the marker.
    fn dumps(numbers: &[i64]) -> Vec<(Option<i64>, usize)> {
        let mut collector = Collector::new(5, FFT_START);
        let found = |&number: &i64| {
            let mut frame = MajorFrame::parse(&[0; MAJOR_LEN]);
            frame.status.0[4] = if number % 5 == 0 { 8 } else { 0 };
            Found { frame, number, near_gap: false, restarts: 0 }
        };
        let mut dumps: Vec<_> =
            numbers.iter().map(found).flat_map(|each| collector.add(&each)).collect();
        dumps.extend(collector.finish());
        dumps.iter().map(|dump| (dump.start, dump.frames.len())).collect()
    }

    #[test]
    fn frames_whose_start_was_lost_take_their_place_from_other_dumps() {
        assert_eq!(dumps(&[3, 4, 5, 6, 7, 8, 9, 10]), [(Some(0), 2), (Some(5), 5), (Some(10), 1)]);
        assert_eq!(dumps(&[5, 7, 21, 24, 26]), [(Some(5), 2), (Some(20), 2), (Some(25), 1)]);
        assert_eq!(dumps(&[1, 2, 10]), [(None, 2), (Some(10), 1)]);
        assert_eq!(dumps(&[1, 2]), [(None, 2)]);
    }
}
