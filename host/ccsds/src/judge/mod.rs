//! The judge, which says which of an engine's records are frames.
//!
//! Reed-Solomon alone accepts several kinds of garbage, and a link may have no code at all.
//! [`FrameJudge`] takes any frame type, a record at a time. [`Judge`] is its short form for AOS.

mod aos;
mod check;
mod rules;
mod shift;
mod tally;
mod verdict;

pub use self::aos::Judge;
pub use self::rules::FrameJudge;
pub use self::verdict::{Counts, Failure, Verdict};
