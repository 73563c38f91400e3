//! The rule that says whether a packet's sequence count shows a loss.
//!
//! A count has 14 bits, so a jump may be a loss or a counter that started again. A jump forward by
//! less than half the range is a loss, unless it lands on 0 over more than 1,024 packets. Any other
//! is a loss only with evidence: frames were lost, or the packets' times leave room for it.
//!
//! ```
//! use framelock_ccsds::sequence::{FrameHistory, Sequence, Step};
//!
//! let mut sequence = Sequence::default();
//! let steps = [16_283, 0, 1, 5_000, 0].map(|n| sequence.push(n, None, FrameHistory::NoKnownLoss));
//! assert_eq!(steps.map(Step::missing), [0, 100, 0, 4_998, 0]);
//! assert_eq!(steps[4], Step::Restart);
//! ```

mod rule;
mod shared;

pub use self::rule::{FrameHistory, Sequence, Sequences, Step, steps};
pub(crate) use self::shared::SharedCounters;
