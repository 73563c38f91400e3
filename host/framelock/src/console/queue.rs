//! Messages on their way to a stream that may stall.

use std::collections::VecDeque;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};
use std::{io, mem, thread};

/// Past this many waiting messages, the oldest are dropped.
const MAX_WAITING: usize = 4096;

/// How often a wait for the stream asks whether to give up.
const ASK_EVERY: Duration = Duration::from_millis(50);

struct State<T> {
    waiting: VecDeque<T>,
    dropped: u64,
    /// When the write that is under way began.
    writing_since: Option<Instant>,
    failure: Option<io::Error>,
}

impl<T> State<T> {
    fn is_idle(&self) -> bool {
        self.waiting.is_empty() && self.writing_since.is_none()
    }
}

pub(super) struct Queue<T>(Arc<(Mutex<State<T>>, Condvar)>);

impl<T: Send + 'static> Queue<T> {
    /// Starts a thread that gives `write` each message, and the number dropped just before it.
    pub(super) fn start(
        name: &str,
        mut write: impl FnMut(T, u64) -> io::Result<()> + Send + 'static,
    ) -> io::Result<Self> {
        let state =
            State { waiting: VecDeque::new(), dropped: 0, writing_since: None, failure: None };
        let shared = Arc::new((Mutex::new(state), Condvar::new()));
        let queue = Self(Arc::clone(&shared));
        thread::Builder::new().name(name.into()).spawn(move || {
            let mut state = queue.state();
            loop {
                let Some(message) = state.waiting.pop_front() else {
                    queue.0.1.notify_all();
                    state = queue.0.1.wait(state).unwrap_or_else(PoisonError::into_inner);
                    continue;
                };
                state.writing_since = Some(Instant::now());
                let dropped = mem::take(&mut state.dropped);
                drop(state);
                let failure = write(message, dropped).err();
                state = queue.state();
                (state.writing_since, state.failure) = (None, state.failure.take().or(failure));
            }
        })?;
        Ok(Self(shared))
    }

    pub(super) fn push(&self, message: T) {
        let mut state = self.state();
        if state.waiting.len() >= MAX_WAITING {
            state.waiting.pop_front();
            state.dropped += 1;
        }
        state.waiting.push_back(message);
        self.0.1.notify_all();
    }

    pub(super) fn is_idle(&self) -> bool {
        self.state().is_idle()
    }

    /// Waits until all is written, or until `gives_up` says so of a write that has taken that long.
    /// Returns the first failure since the last call.
    pub(super) fn drain(&self, gives_up: impl Fn(Duration) -> bool) -> io::Result<()> {
        let mut state = self.state();
        while !state.is_idle() && !state.writing_since.is_some_and(|at| gives_up(at.elapsed())) {
            (state, _) =
                self.0.1.wait_timeout(state, ASK_EVERY).unwrap_or_else(PoisonError::into_inner);
        }
        state.failure.take().map_or(Ok(()), Err)
    }

    fn state(&self) -> MutexGuard<'_, State<T>> {
        self.0.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
