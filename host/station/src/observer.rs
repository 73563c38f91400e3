//! What the caller of a run hears of it, besides the log.

use std::path::Path;

use crate::summary::Summary;

/// How far a run has come.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct RunProgress {
    /// Bytes taken from the input.
    pub consumed: u64,
    /// The input's length, if it is a file.
    pub len: Option<u64>,
    /// Good frames of the passes that are open.
    pub good_frames: u64,
    /// Their bad frames.
    pub bad_frames: u64,
}

/// Hears of a run, on the thread that decodes. A live input waits for these calls.
pub trait Observer {
    /// Called a few times a second while a pass has frames.
    fn progress(&mut self, _progress: RunProgress) {}

    /// Called for each pass with good frames, once its folder is written.
    fn pass_ended(&mut self, _folder: &Path, _summary: &Summary) {}
}

/// Hears nothing.
impl Observer for () {}
