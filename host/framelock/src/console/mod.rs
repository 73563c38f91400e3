//! Standard output and standard error.
//!
//! After [`detach`], each is written by a thread of its own, so that a pipe that nobody reads or a
//! stopped terminal cannot hold up a pass.

mod progress;
mod queue;

use std::fmt::Display;
use std::io::{self, Write};
use std::sync::OnceLock;
use std::time::Duration;

use framelock_station::{Context, Level, Log, RunProgress, Stop};

use self::progress::Bar;
use self::queue::Queue;

/// How long a run that must end waits for a stream that takes nothing.
const PATIENCE: Duration = Duration::from_secs(1);

enum Message {
    Text(String),
    Progress(RunProgress),
    /// Takes the progress bar away.
    Clear,
}

struct Detached {
    stdout: Queue<String>,
    stderr: Queue<Message>,
    /// Whether to give up on a stream that takes nothing.
    must_end: Box<dyn Fn() -> bool + Send + Sync>,
}

static DETACHED: OnceLock<Detached> = OnceLock::new();

/// From now on no line is waited for. [`drain`] gives up on a stalled stream once `must_end`.
pub(crate) fn detach(must_end: impl Fn() -> bool + Send + Sync + 'static) -> io::Result<()> {
    let stdout = Queue::start("stdout", |text: String, _| io::stdout().write_all(text.as_bytes()))?;
    let mut bar = Bar::default();
    let stderr = Queue::start("stderr", move |message, dropped| {
        if dropped > 0 {
            write_error(&format!(
                "warning: {dropped} messages were dropped, as nothing read them\n"
            ));
        }
        match message {
            Message::Text(text) => bar.suspend(|| write_error(&text)),
            Message::Progress(progress) => bar.show(progress),
            Message::Clear => bar = Bar::default(),
        }
        Ok(())
    })?;
    DETACHED.get_or_init(|| Detached { stdout, stderr, must_end: Box::new(must_end) });
    Ok(())
}

/// Waits until all so far is written. A reader of standard output who has left is no failure.
pub(crate) fn drain() -> io::Result<()> {
    let Some(Detached { stdout, stderr, must_end }) = DETACHED.get() else { return Ok(()) };
    let gives_up = |stalled_for| stalled_for >= PATIENCE && must_end();
    stderr.push(Message::Clear);
    stderr.drain(gives_up).and(stdout.drain(gives_up)).or_else(|error| match error.kind() {
        io::ErrorKind::BrokenPipe => Ok(()),
        kind => Err(io::Error::new(kind, format!("cannot write to standard output: {error}"))),
    })
}

/// A pass goes on even if nobody is reading standard error.
fn write_error(text: &str) {
    let _ = io::stderr().write_all(text.as_bytes());
}

/// Writes a line to standard error.
pub(crate) fn note(line: impl Display) {
    let text = format!("{line}\n");
    match DETACHED.get() {
        Some(streams) => streams.stderr.push(Message::Text(text)),
        None => write_error(&text),
    }
}

pub(crate) fn warn(warning: impl Display) {
    note(format_args!("warning: {warning}"));
}

/// Writes to standard output, once that is detached. [`drain`] tells of a failure.
pub(crate) fn print(text: String) {
    if let Some(streams) = DETACHED.get() {
        streams.stderr.push(Message::Clear);
        streams.stdout.push(text);
    }
}

/// Shows the progress on a terminal, once standard error is detached.
pub(crate) fn progress(progress: RunProgress) {
    if let Some(streams) = DETACHED.get().filter(|streams| streams.stderr.is_idle()) {
        streams.stderr.push(Message::Progress(progress));
    }
}

/// A station's context that logs to standard error.
pub(crate) fn context() -> Context {
    let log = Log::new(|level, message| match level {
        Level::Note => note(message),
        Level::Warning => warn(message),
    });
    Context::new(log, Stop::default())
}
