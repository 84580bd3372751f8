//! Running a user's program to its end, or to the end of its time.

use std::collections::VecDeque;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::{Arc, Mutex, PoisonError, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use eotvos_core::error::{Error, Result};

use super::cleanup::Scratch;
use crate::control::Control;

/// How much of the end of the standard error is kept (bytes).
const KEPT: usize = 2000;
/// The time between two looks at whether the program has ended.
const POLL: Duration = Duration::from_millis(5);
/// A scheduler signals the processes of a job one after the other. A program that it has stopped must not count as
/// failed, so we wait this long for the signal that may be coming for us.
const GRACE: Duration = Duration::from_millis(200);

pub(super) struct Ended {
    /// What went wrong, if the program did not end by itself with status 0.
    pub failure: Option<String>,
    pub standard_error: String,
}

#[cfg(unix)]
fn is_executable(path: &Path) -> bool {
    use std::os::unix::fs::PermissionsExt;
    path.metadata().is_ok_and(|file| file.is_file() && file.permissions().mode() & 0o111 != 0)
}

#[cfg(not(unix))]
fn is_executable(path: &Path) -> bool {
    path.is_file() || path.with_added_extension(std::env::consts::EXE_EXTENSION).is_file()
}

/// Refuses a program that is not there, before any flight has been spent on it.
pub(super) fn check_runnable(program: &str) -> Result<(), String> {
    let path = Path::new(program);
    let is_path = program.contains(std::path::is_separator);
    let search_path = std::env::var_os("PATH").unwrap_or_default();
    let candidates: Vec<PathBuf> = match is_path {
        true => vec![path.to_owned()],
        false => std::env::split_paths(&search_path).map(|folder| folder.join(program)).collect(),
    };
    match candidates.iter().any(|candidate| is_executable(candidate)) {
        true => Ok(()),
        false if is_executable(path) => {
            Err(format!("{program} is not on the PATH; did you mean ./{program}?"))
        }
        false if path.is_file() => Err(format!(
            "{program} is not executable; put its interpreter before it, as in 'python3 {program}'"
        )),
        false if is_path => Err(format!("there is no program {program}")),
        false => Err(format!("there is no program {program} on the PATH")),
    }
}

/// Reads a stream to its end on another thread, so that the program never waits for us. The function that is returned
/// gives the last lines.
fn follow(mut stream: impl Read + Send + 'static) -> impl FnOnce() -> String {
    let tail = Arc::new(Mutex::new(VecDeque::new()));
    let (is_reading, has_ended) = mpsc::channel::<()>();
    let filled = Arc::clone(&tail);
    thread::spawn(move || {
        let mut buffer = [0; 8192];
        while let Ok(count @ 1..) = stream.read(&mut buffer) {
            let mut tail = filled.lock().unwrap_or_else(PoisonError::into_inner);
            tail.extend(&buffer[..count]);
            let excess = tail.len().saturating_sub(KEPT);
            tail.drain(..excess);
        }
        drop(is_reading);
    });
    move || {
        // A process that could not be killed may hold the stream open for ever.
        let _ = has_ended.recv_timeout(Duration::from_secs(2));
        let mut tail = tail.lock().unwrap_or_else(PoisonError::into_inner);
        let cut = if tail.len() == KEPT { "…" } else { "" };
        let is_shown = |letter: &char| !letter.is_control() || "\n\t".contains(*letter);
        cut.chars().chain(String::from_utf8_lossy(tail.make_contiguous()).chars().filter(is_shown)).collect()
    }
}

/// `None` if the time ran out, or the caller has asked to stop.
fn wait(child: &mut Child, timeout: Duration, control: &Control) -> std::io::Result<Option<ExitStatus>> {
    let start = Instant::now();
    loop {
        match child.try_wait()? {
            None if start.elapsed() < timeout && control.check().is_ok() => thread::sleep(POLL),
            status => return Ok(status),
        }
    }
}

/// Runs the `words` with two `paths` after them. Nothing that the program started is left running.
pub(super) fn run(
    words: &[String],
    paths: [&Path; 2],
    (timeout, control): (Duration, &Control),
    scratch: &Scratch,
) -> Result<Ended> {
    let mut command = Command::new(&words[0]);
    // Our own standard output holds results, often as JSON.
    command.args(&words[1..]).args(paths).stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::piped());
    let mut child = match scratch.spawn(&mut command) {
        Ok(child) => child,
        Err(cause) => {
            return Ok(Ended {
                failure: Some(format!("cannot start {}: {cause}", words[0])),
                standard_error: String::new(),
            });
        }
    };
    let standard_error = child.stderr.take().map(follow);
    let status = wait(&mut child, timeout, control);
    if matches!(status, Ok(Some(status)) if !status.success()) {
        thread::sleep(GRACE);
    }
    scratch.kill(&mut child);
    control.check()?;
    let failure =
        match status.map_err(|cause| Error::Failed(format!("cannot wait for {}: {cause}", words[0])))? {
            None => Some(format!(
                "the program timed out, and was killed after {} s (--estimator-timeout)",
                timeout.as_secs_f64()
            )),
            Some(status) if status.success() => None,
            Some(status) => Some(match status.code() {
                Some(code) => format!("the program ended with exit status {code}"),
                None => format!("the program was ended by {status}"),
            }),
        };
    Ok(Ended { failure, standard_error: standard_error.map(|last_lines| last_lines()).unwrap_or_default() })
}
