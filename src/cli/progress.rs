//! Progress on standard error.

use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use eotvos_estimation::recovery::Progress;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

/// The time between the lines that a log gets.
const PAUSE: Duration = Duration::from_secs(10);

/// A bar on standard error, if that is a terminal. It leaves no trace when dropped.
pub(super) fn bar(length: u64) -> ProgressBar {
    let style = ProgressStyle::with_template("{msg:>10} {wide_bar} {percent:>3} %, {eta} left");
    ProgressBar::new(length)
        .with_style(style.expect("the template is valid"))
        .with_finish(ProgressFinish::AndClear)
}

/// Shows what some `work` says that it is doing: on one line of a terminal, or else in a line now and then.
pub(super) fn watching<T>(work: impl FnOnce(Progress) -> T) -> T {
    let (line, start) = (ProgressBar::new_spinner().with_finish(ProgressFinish::AndClear), Instant::now());
    let last = Mutex::new(start);
    work(&|task| {
        let (text, mut last) = (
            format!("[{} s] {task}", start.elapsed().as_secs()),
            last.lock().unwrap_or_else(PoisonError::into_inner),
        );
        if !line.is_hidden() {
            line.set_message(text);
        } else if last.elapsed() > PAUSE {
            *last = Instant::now();
            eprintln!("{text}");
        }
    })
}
