//! Time series in NASA's Common Data Format (CDF), with the attributes of the ISTP guidelines.
//!
//! Records are written as they come, so memory does not grow with a file's length.

mod daily;
mod format;
mod istp;
mod writer;

pub(crate) use daily::DailyFiles;
pub(crate) use format::Type;
pub(crate) use istp::{Dataset, Mission, Variable};
