//! Messages for the operator.

use std::fmt::Display;
use std::sync::Arc;

/// How much a message matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Level {
    /// Something happened as it should.
    Note,
    /// Something was lost or is in doubt, and the run goes on.
    Warning,
}

type Write = dyn Fn(Level, &str) + Send + Sync;

/// Takes messages from any thread. The default drops them.
#[derive(Clone, Default)]
pub struct Log(Option<Arc<Write>>);

impl Log {
    /// A log that hands each message to `write`, which must not wait: input is lost meanwhile.
    pub fn new(write: impl Fn(Level, &str) + Send + Sync + 'static) -> Self {
        Self(Some(Arc::new(write)))
    }

    /// Logs a [`Level::Note`].
    pub fn note(&self, message: impl Display) {
        self.write(Level::Note, message);
    }

    /// Logs a [`Level::Warning`].
    pub fn warn(&self, message: impl Display) {
        self.write(Level::Warning, message);
    }

    fn write(&self, level: Level, message: impl Display) {
        if let Some(write) = &self.0 {
            write(level, &message.to_string());
        }
    }
}
