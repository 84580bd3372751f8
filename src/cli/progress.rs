//! Progress, warnings and notes on standard error.

use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::api::Options;
use crate::control::Event;

/// The time between the lines that a log gets.
const PAUSE: Duration = Duration::from_secs(10);

/// One line of a terminal, which leaves no trace when dropped. It is hidden if standard error is no terminal.
struct Display {
    line: Option<ProgressBar>,
    start: Instant,
    last_logged: Instant,
}

fn bar(length: u64) -> ProgressBar {
    let style = ProgressStyle::with_template("{msg:>10} {wide_bar} {percent:>3} %, {eta} left");
    ProgressBar::new(length)
        .with_style(style.expect("the template is valid"))
        .with_finish(ProgressFinish::AndClear)
}

impl Display {
    fn show(&mut self, event: Event) {
        match event {
            Event::Progress { task, done, total } => {
                let bar = self.line.get_or_insert_with(|| bar(total));
                bar.set_message(task.to_owned());
                bar.set_position(done);
                self.line.take_if(|_| done >= total);
                self.last_logged = Instant::now();
            }
            Event::Activity(task) => {
                let text = format!("[{} s] {task}", self.start.elapsed().as_secs());
                self.line.take_if(|line| line.length().is_some());
                let line = self
                    .line
                    .get_or_insert_with(|| ProgressBar::new_spinner().with_finish(ProgressFinish::AndClear));
                if !line.is_hidden() {
                    line.set_message(text);
                } else if self.last_logged.elapsed() > PAUSE {
                    self.last_logged = Instant::now();
                    eprintln!("{text}");
                }
            }
            Event::Warning(text) | Event::Note(text) => {
                self.line = None;
                eprintln!("{}: {text}", if let Event::Note(_) = event { "note" } else { "warning" });
            }
        }
    }
}

/// Options whose events are shown: in a line of a terminal, or else in a line now and then. Warnings go to standard error too, where
/// redirecting the results does not hide them. The line is cleared when they are dropped.
pub(super) fn shown() -> Options {
    let display = Mutex::new(Display { line: None, start: Instant::now(), last_logged: Instant::now() });
    Options::new().listener(move |event| display.lock().unwrap_or_else(PoisonError::into_inner).show(event))
}
