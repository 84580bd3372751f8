//! How long work tells its caller what it does, and learns that it should stop.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use eotvos_core::error::{Error, Result};
use eotvos_estimation::recovery::Progress;

/// What long work tells a [listener](crate::Options::listener), from any of its threads.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Event<'a> {
    /// A flight or a campaign has got so far.
    #[non_exhaustive]
    Progress {
        /// The kind of phase that is flown, or the number of runs.
        task: &'a str,
        /// The seconds or the runs that are done.
        done: u64,
        /// All that there are, at most.
        total: u64,
    },
    /// What work of unknown length is doing.
    Activity(&'a str),
    /// What one must know before trusting the result.
    Warning(&'a str),
    /// A remark, such as that a campaign resumes.
    Note(&'a str),
}

pub(crate) type Listener = Arc<dyn Fn(Event) + Send + Sync>;

#[derive(Clone, Default)]
pub(crate) struct Control {
    pub listener: Option<Listener>,
    pub stop: Arc<AtomicBool>,
}

/// What unwinds the stack of work that cannot return an error from where it reports.
struct Stopping;

impl Control {
    pub fn tell(&self, event: Event) {
        self.listener.iter().for_each(|listener| listener(event));
    }

    pub fn warn<'a>(&self, warnings: impl IntoIterator<Item = &'a String>) {
        warnings.into_iter().for_each(|warning| self.tell(Event::Warning(warning)));
    }

    /// The same, but with nobody listening.
    pub fn silent(&self) -> Self {
        Self { listener: None, stop: self.stop.clone() }
    }

    /// [`Error::Stopped`] once the caller has asked for that.
    pub fn check(&self) -> Result<()> {
        if self.stop.load(Ordering::Relaxed) { Err(Error::Stopped) } else { Ok(()) }
    }

    /// Does some `work` that reports its activity, and leaves it at the first report after the caller has asked to stop.
    pub fn watching<T>(&self, work: impl FnOnce(Progress) -> Result<T>) -> Result<T> {
        let progress = |task: &str| {
            if cfg!(panic = "unwind") && self.check().is_err() {
                resume_unwind(Box::new(Stopping));
            }
            self.tell(Event::Activity(task));
        };
        catch_unwind(AssertUnwindSafe(|| work(&progress))).unwrap_or_else(|panic| {
            if panic.is::<Stopping>() { Err(Error::Stopped) } else { resume_unwind(panic) }
        })
    }
}
