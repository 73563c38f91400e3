//! The progress bar, which shows only on a terminal.

use framelock_station::RunProgress;
use indicatif::{HumanCount, ProgressBar, ProgressFinish, ProgressStyle};

/// It appears with the first progress, and goes when it is dropped.
#[derive(Default)]
pub(super) struct Bar(Option<ProgressBar>);

impl Bar {
    pub(super) fn show(&mut self, progress: RunProgress) {
        let bar = self.0.get_or_insert_with(|| {
            let (bar, template) = match progress.len {
                Some(len) => (ProgressBar::new(len), "{bar:24} {percent:>3}%  {msg}  {eta} left"),
                None => (ProgressBar::no_length(), "{elapsed_precise}  {decimal_bytes}  {msg}"),
            };
            let style = ProgressStyle::with_template(template).expect("the templates are valid");
            bar.with_style(style)
                .with_position(progress.consumed)
                .with_finish(ProgressFinish::AndClear)
        });
        bar.set_position(progress.consumed);
        bar.set_message(format!(
            "{:.0} Mbit/s  {} frames, {} bad",
            8e-6 * bar.per_sec(),
            HumanCount(progress.good_frames),
            HumanCount(progress.bad_frames)
        ));
    }

    /// Takes the bar away while `write` writes a line.
    pub(super) fn suspend(&self, write: impl FnOnce()) {
        match &self.0 {
            Some(bar) => bar.suspend(write),
            None => write(),
        }
    }
}
