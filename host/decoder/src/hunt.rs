//! Finding a convolutional code's phase and QPSK ambiguity on the card's line input.
//!
//! The line's symbols never reach the host, so detection cannot look at them. Instead the engine is
//! started on each setting in turn, until one gives frames.

use framelock_ccsds::convolution::Convolution;

use crate::engine::Wiring;
use crate::form::{Form, FormHints};

/// The CADUs that may pass without a good frame: on a new setting, and on one that has given frames.
const PATIENCE: [u64; 2] = [8, 64];

/// The most by which records lag behind the line, in bytes.
const LAG: u64 = 4 << 10;

#[derive(Default)]
pub(crate) struct Hunt {
    /// Where the latest good frame ended at the last call, and where the line was when that changed.
    good_end: u64,
    since: u64,
    has_given_frames: bool,
}

impl Hunt {
    /// The form to try next, if the line has come to `position` and `form` has had its chance.
    pub(crate) fn next(
        &mut self,
        (form, wiring): (Form, Wiring),
        hints: &FormHints,
        position: u64,
        good_end: u64,
    ) -> Option<Form> {
        let code = form.coding.convolution()?;
        if good_end != self.good_end {
            *self = Self { good_end, since: position, has_given_frames: true };
        }
        let patience = PATIENCE[usize::from(self.has_given_frames)] * form.period_bytes() + LAG;
        if position < self.since + patience {
            return None;
        }
        (self.since, self.has_given_frames) = (position, false);
        let all = settings(code, wiring, hints);
        let next = all.iter().position(|&other| other == code).map_or(0, |index| index + 1);
        Some(form.with_convolution(all.get(next).or(all.first()).copied()))
    }
}

/// `code` in each phase and ambiguity. A skew of one symbol stands for swapped rails too.
fn settings(code: Convolution, wiring: Wiring, hints: &FormHints) -> Vec<Convolution> {
    let has_rails = wiring != Wiring::Serial;
    let skews = if has_rails && hints.skew.is_none() { vec![0, 1, -1] } else { vec![code.skew()] };
    let inversions = match hints.rail_inverted {
        None if has_rails => vec![false, true],
        _ => vec![code.odd_inverted()],
    };
    let rails = skews.iter().flat_map(|&skew| inversions.iter().map(move |&odd| (skew, odd)));
    let codes = rails.filter_map(|(skew, odd)| code.with_rails(skew, odd).ok());
    let phases = |code: Convolution| {
        (0..code.rate().symbols()).filter_map(move |phase| code.with_phase(phase).ok())
    };
    codes.flat_map(phases).collect()
}
