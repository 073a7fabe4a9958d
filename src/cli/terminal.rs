//! Standard error: progress bars, warnings and errors.

use crate::output::{CommandResult, convert_options_to_flags};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use shotcrete::{Error, Progress};
use std::io::Write;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Mutex;

/// One bar that shows stage after stage. It is drawn only on a terminal.
pub struct TerminalProgress(ProgressBar);

impl Default for TerminalProgress {
    fn default() -> Self {
        let style = ProgressStyle::with_template("{msg:22} [{bar:40}] {percent:>3} %  {elapsed}");
        let style = style.unwrap_or_else(|_| ProgressStyle::default_bar()).progress_chars("=> ");
        Self(ProgressBar::no_length().with_style(style).with_finish(ProgressFinish::AndClear))
    }
}

impl Progress for TerminalProgress {
    fn begin(&self, stage: &str, steps: u64) {
        self.0.update(|state| {
            state.set_len(steps);
            state.set_pos(0);
        });
        self.0.set_message(stage.to_owned());
    }

    fn advance(&self, steps: u64) {
        self.0.inc(steps);
    }
}

pub fn print_message(kind: &str, message: &str) {
    // A write error on standard error cannot be reported.
    let _ = writeln!(std::io::stderr(), "{kind}: {}", convert_options_to_flags(message));
}

/// Runs `job`, and converts a panic into an error, so that the exit status is always one that the manual lists.
pub fn catch_panics(job: impl FnOnce() -> CommandResult) -> CommandResult {
    static LAST: Mutex<String> = Mutex::new(String::new());
    panic::set_hook(Box::new(|info| drop(LAST.lock().map(|mut last| *last = info.to_string()))));
    panic::catch_unwind(AssertUnwindSafe(job)).unwrap_or_else(|_| {
        let cause = LAST.lock().map(|last| last.replace('\n', " ")).unwrap_or_default();
        let remedy = "This is a bug: please report it, with the files if you can";
        Err(Error::new("internal_error", format!("the program {cause}"), remedy))
    })
}
