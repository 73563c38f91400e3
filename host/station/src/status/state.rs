//! The passes that the status server knows of.

use std::sync::Arc;
use std::time::{Duration, SystemTime};

use super::totals::Totals;
use crate::view::{Stage, View};

/// How long after a good frame the link counts as locked.
const LOCKED_FOR: Duration = Duration::from_secs(2);

#[derive(Clone)]
pub(super) struct State {
    /// The passes that are open, by their numbers. The one with the latest good frame is last.
    open: Vec<(u64, Arc<View>)>,
    /// The last pass that ended, or an empty one.
    last: Arc<View>,
    /// The counts of the passes that have ended, and their number.
    ended: Arc<Totals>,
    pub(super) passes: u64,
    pub(super) last_frame: Option<SystemTime>,
}

impl State {
    pub(super) fn new(input: &str) -> Self {
        let last = Arc::new(View { input: input.to_owned(), ..View::default() });
        Self { open: Vec::new(), last, ended: Arc::default(), passes: 0, last_frame: None }
    }

    pub(super) fn update(&mut self, pass: u64, view: Arc<View>) {
        let good = |view: &View| view.summary.as_ref().map_or(0, |summary| summary.frames.good);
        let index = self.open.iter().position(|(number, _)| *number == pass);
        let has_news = good(&view) > index.map_or(0, |index| good(&self.open.remove(index).1));
        if has_news {
            self.last_frame = Some(SystemTime::now());
        }
        if view.stage == Stage::Running {
            let index = index.filter(|_| !has_news).unwrap_or(self.open.len());
            self.open.insert(index, (pass, view));
        } else {
            Arc::make_mut(&mut self.ended).add(&view);
            (self.last, self.passes) = (view, self.passes + 1);
        }
    }

    /// The pass that the page shows.
    pub(super) fn shown(&self) -> &View {
        self.open.last().map_or(&self.last, |(_, view)| view)
    }

    pub(super) fn is_in_pass(&self) -> bool {
        !self.open.is_empty()
    }

    /// The time since the last good frame, once the link no longer counts as locked.
    pub(super) fn silent_for(&self) -> Option<Duration> {
        self.last_frame?.elapsed().ok().filter(|&age| age >= LOCKED_FOR)
    }

    /// The counts of all passes so far.
    pub(super) fn totals(&self) -> Totals {
        let mut totals = Totals::clone(&self.ended);
        self.open.iter().for_each(|(_, view)| totals.add(view));
        totals
    }
}
