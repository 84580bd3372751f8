//! What a run, an analysis and a campaign have in common.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use eotvos_core::error::Result;

use super::estimator::{self, Estimator};
use crate::control::{Control, Event};
use crate::program::Program;

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(3600);

/// Where results go, which estimators of your own take part, and who follows the work. By default nothing is written or printed.
#[derive(Clone, Default)]
#[must_use]
pub struct Options {
    pub(crate) output: Option<PathBuf>,
    pub(crate) control: Control,
    estimators: Vec<Arc<dyn Estimator>>,
    /// Each as `NAME=COMMAND`.
    pub(crate) commands: Vec<String>,
    timeout: Option<Duration>,
}

impl Options {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Writes into a folder the files that the command would write. A campaign that was stopped resumes there.
    pub fn output(self, folder: impl Into<PathBuf>) -> Self {
        Self { output: Some(folder.into()), ..self }
    }

    /// Also runs an estimator of your own.
    pub fn estimator(mut self, estimator: impl Estimator + 'static) -> Self {
        self.estimators.push(Arc::new(estimator));
        self
    }

    /// Also runs a program as an estimator, as `--estimator NAME=COMMAND` does.
    pub fn program(mut self, name: &str, command: &str) -> Self {
        self.commands.push(format!("{name}={command}"));
        self
    }

    /// The time after which such a program is killed and its run fails. The default is an hour.
    pub fn program_timeout(self, timeout: Duration) -> Self {
        Self { timeout: Some(timeout), ..self }
    }

    /// Tells a function of progress and warnings as they come.
    pub fn listener(mut self, listener: impl Fn(Event) + Send + Sync + 'static) -> Self {
        self.control.listener = Some(Arc::new(listener));
        self
    }

    /// Ends the work with [`Error::Stopped`](crate::Error::Stopped) once this flag is set. A calibration method that has begun runs
    /// to its end first. No result is replaced, and a campaign with an output keeps its finished runs.
    pub fn stop_when(mut self, flag: Arc<AtomicBool>) -> Self {
        self.control.stop = flag;
        self
    }

    /// The users' estimators of both kinds, in the order of their names.
    pub(crate) fn programs(&self) -> Result<Vec<Program>> {
        let commands =
            self.commands.iter().map(|text| Program::parse(text, self.timeout.unwrap_or(DEFAULT_TIMEOUT)));
        let all = commands.chain(self.estimators.iter().map(estimator::as_program)).collect::<Result<_>>()?;
        Program::checked(all, &self.control)
    }
}
