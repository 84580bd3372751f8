//! Long work beside Python. It runs on threads of its own, while the caller's thread waits without the GIL, passes on its events,
//! and looks for Ctrl-C.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::time::{Duration, Instant};

use eotvos::{Dataset, Error, Estimate, Estimator, EstimatorError, Event, Options};
use pyo3::prelude::*;

use crate::arrays::Tree;

mod errors {
    pyo3::import_exception!(eotvos._errors, Error);
    pyo3::import_exception!(eotvos._errors, InputError);
    pyo3::import_exception!(eotvos._errors, OutputError);
}

/// The time between two looks for a signal.
const POLL: Duration = Duration::from_millis(50);
/// The longest wait for stopped work to end. What takes longer ends in the background, and publishes nothing.
const PATIENCE: Duration = Duration::from_secs(2);

pub fn exception(error: Error) -> PyErr {
    let message = error.to_string();
    match error {
        Error::Input { .. } | Error::Setting { .. } => errors::InputError::new_err(message),
        Error::Output { .. } => errors::OutputError::new_err(message),
        _ => errors::Error::new_err(message),
    }
}

/// A Python function as an estimator.
#[derive(FromPyObject)]
struct Function {
    name: String,
    version: String,
    /// Gives whether it succeeded, and then the estimate's JSON or else the cause.
    call: Py<PyAny>,
}

impl Estimator for Function {
    fn name(&self) -> &str {
        &self.name
    }

    fn version(&self) -> String {
        self.version.clone()
    }

    fn estimate(&self, data: &Dataset) -> Result<Estimate, EstimatorError> {
        let call = |py: Python| -> PyResult<(bool, String)> {
            self.call.call1(py, (Tree(data.root().clone()),))?.extract(py)
        };
        match Python::try_attach(|py| call(py).map_err(|error| error.to_string()))
            .ok_or("Python is ending")??
        {
            (true, json) => Ok(Estimate::from_json(&json)?),
            (false, cause) => Err(cause.into()),
        }
    }
}

/// How one call is to be done. The default writes nothing, and tells nobody.
#[derive(Default, FromPyObject)]
pub struct Call {
    output: Option<PathBuf>,
    threads: Option<usize>,
    functions: Vec<Function>,
    /// The name and the command of each.
    programs: Vec<(String, String)>,
    /// Theirs, in seconds.
    timeout: Option<f64>,
    /// Takes the kind of an event, its text, and how much is done of how much.
    listener: Option<Py<PyAny>>,
    /// Tells the functions to stop.
    interrupt: Option<Py<PyAny>>,
}

type Told = (&'static str, String, u64, u64);

enum Message<T> {
    Event(Told),
    Done(eotvos::Result<T>),
}

fn told(event: Event) -> Option<Told> {
    match event {
        Event::Progress { task, done, total, .. } => Some(("progress", task.to_owned(), done, total)),
        Event::Activity(text) => Some(("progress", text.to_owned(), 0, 0)),
        Event::Warning(text) => Some(("warning", text.to_owned(), 0, 0)),
        Event::Note(text) => Some(("note", text.to_owned(), 0, 0)),
        _ => None,
    }
}

/// A panic becomes an error.
fn on_pool<T: Send>(
    threads: Option<usize>,
    job: impl FnOnce() -> eotvos::Result<T> + Send,
) -> eotvos::Result<T> {
    // A pool for each call, since the threads of a lasting one would be lost when Python forks.
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0)).build();
    let pool = pool.map_err(|cause| Error::Failed(format!("cannot start threads: {cause}")))?;
    catch_unwind(AssertUnwindSafe(|| pool.install(job))).unwrap_or_else(|panic| {
        let message =
            panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        Err(Error::Failed(format!("an error in eotvos itself: {}", message.unwrap_or("it has no message"))))
    })
}

/// The outer error is that of a signal or of the listener.
fn wait<T: Send>(
    py: Python,
    messages: &mut Receiver<Message<T>>,
    listener: Option<&Py<PyAny>>,
) -> PyResult<eotvos::Result<T>> {
    loop {
        let messages = &mut *messages;
        match py.detach(move || messages.recv_timeout(POLL)) {
            Ok(Message::Done(result)) => return Ok(result),
            Ok(Message::Event(event)) => {
                drop(listener.map(|listener| listener.call1(py, event)).transpose()?)
            }
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => {
                return Ok(Err(Error::Failed("the work ended without a result".to_owned())));
            }
        }
        py.check_signals()?;
    }
}

impl Call {
    /// The `job` also gets the flag that asks it to stop.
    pub fn work<T: Send + 'static>(
        self,
        py: Python,
        job: impl FnOnce(&Options, &AtomicBool) -> eotvos::Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let ((sender, mut messages), stop) = (channel(), Arc::new(AtomicBool::new(false)));
        let events = sender.clone();
        let mut options = Options::new()
            .stop_when(stop.clone())
            .listener(move |event| drop(told(event).map(|told| events.send(Message::Event(told)))));
        options = self.output.into_iter().fold(options, Options::output);
        options = self.functions.into_iter().fold(options, Options::estimator);
        options =
            self.programs.iter().fold(options, |options, (name, command)| options.program(name, command));
        options = options.program_timeout(
            self.timeout
                .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
                .unwrap_or(Duration::MAX),
        );
        let (flag, threads) = (stop.clone(), self.threads);
        std::thread::Builder::new().spawn(move || {
            drop(sender.send(Message::Done(on_pool(threads, move || job(&options, &flag)))))
        })?;

        let waited = wait(py, &mut messages, self.listener.as_ref());
        if waited.is_err() {
            stop.store(true, Ordering::Relaxed);
            self.interrupt.iter().try_for_each(|interrupt| interrupt.call0(py).map(drop))?;
            let end = Instant::now() + PATIENCE;
            py.detach(move || {
                while let Ok(Message::Event(_)) =
                    messages.recv_timeout(end.saturating_duration_since(Instant::now()))
                {}
            });
        }
        waited?.map_err(exception)
    }
}

/// Work that needs no options.
pub fn quietly<T: Send + 'static>(
    py: Python,
    job: impl FnOnce(&AtomicBool) -> eotvos::Result<T> + Send + 'static,
) -> PyResult<T> {
    Call::default().work(py, move |_, stop| job(stop))
}
