//! Outside answers for the tests: libfec and real recordings.

pub mod data;
pub mod libfec;
pub mod viterbi;
