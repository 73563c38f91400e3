//! The request to stop, which ends the input so that every file is finished.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;
use std::{fs, io, thread};

use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::flag;
use signal_hook::iterator::Signals;

use crate::error::{Error, Result};

/// `timeout` and some shells deliver one signal twice within this time, which counts as once.
const DUPLICATE_WINDOW: Duration = Duration::from_millis(200);

/// Whether a run has been asked to stop. Clones share the answer.
#[derive(Clone, Debug, Default)]
pub struct Stop(Arc<AtomicBool>);

impl Stop {
    /// Asks the run to stop.
    pub fn request(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Whether that has been asked.
    pub fn is_requested(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }

    /// Makes SIGINT, SIGTERM and SIGHUP request this stop. A later SIGINT or SIGTERM ends the
    /// process at once. Under `nohup`, SIGHUP stays ignored.
    pub fn catch_signals(&self) -> Result<()> {
        self.register().map_err(Error::cannot("catch signals"))
    }

    fn register(&self) -> io::Result<()> {
        let next_is_fatal = Arc::new(AtomicBool::new(false));
        let hangup = (!is_ignored(SIGHUP)).then_some(SIGHUP);
        let mut signals = Signals::new([SIGINT, SIGTERM].into_iter().chain(hangup))?;
        for signal in [SIGINT, SIGTERM] {
            flag::register_conditional_default(signal, Arc::clone(&next_is_fatal))?;
        }
        let stop = self.clone();
        let wait = move || {
            for signal in signals.forever() {
                stop.request();
                // systemd and a closing terminal send SIGTERM after SIGHUP as one request.
                if signal != SIGHUP {
                    thread::sleep(DUPLICATE_WINDOW);
                    next_is_fatal.store(true, Ordering::SeqCst);
                }
            }
        };
        thread::Builder::new().name("signals".into()).spawn(wait).map(drop)
    }
}

fn is_ignored(signal: i32) -> bool {
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    let mask = mask.and_then(|mask| u64::from_str_radix(mask.trim(), 16).ok());
    mask.is_some_and(|mask| mask >> (signal - 1) & 1 == 1)
}
