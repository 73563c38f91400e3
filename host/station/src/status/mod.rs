//! `--status`: the report of the pass so far, and Prometheus metrics.

mod http;
mod metrics;
mod state;
mod totals;

use std::sync::{Arc, Mutex};

use self::http::Content;
use self::state::State;
use crate::context::Context;
use crate::error::{Error, Result};
use crate::lock::lock;
use crate::net::Endpoint;
use crate::report::{self, StationState};
use crate::view::View;

/// What the server shows. A request takes a copy, so no browser can hold up the decoding.
pub(crate) struct Status(Arc<Mutex<State>>);

impl Status {
    /// Starts to serve the status of `input`.
    pub(crate) fn serve(local: &Endpoint, input: &str, context: &Context) -> Result<Self> {
        let shared = Arc::new(Mutex::new(State::new(input)));
        let (listener, address) = local.listen()?;
        context.log.note(format_args!("status on http://{address}"));
        let (status, counters) = (Self(Arc::clone(&shared)), context.counters.clone());
        let site = move |path: &str| {
            let (state, counts) = (lock(&shared).clone(), counters.counts());
            let station = StationState { counts, silent_for: state.silent_for() };
            let (kind, body) = match path {
                "/" => ("text/html", report::render(state.shown(), Some(station))),
                "/metrics" => (metrics::KIND, metrics::text(&state, counts)),
                _ => return None,
            };
            Some(Content { kind, body })
        };
        http::serve(listener, site).map_err(Error::cannot("start a thread"))?;
        Ok(status)
    }

    /// Shows the pass of this number as it is now.
    pub(crate) fn show(&self, pass: u64, view: Arc<View>) {
        lock(&self.0).update(pass, view);
    }
}
