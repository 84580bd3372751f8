//! Leaving nothing of a user's program behind, however it or eotvos ends.
//!
//! Each call has a scratch folder, which is also the program's `TMPDIR`, and a process group of its own. They go
//! - when the call returns;
//! - at Ctrl-C or SIGTERM, before eotvos ends;
//! - just after eotvos has ended in any other way, SIGKILL included, through a watchdog that waits for its pipe to close.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Child, Command};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use eotvos_core::error::{Error, Result};

/// What one call has made.
struct Call {
    folder: PathBuf,
    /// The program's process, which leads its group, while it may be running.
    process: Option<u32>,
    watchdog: Option<Child>,
}

/// The calls under way. An interruption keeps the lock to the end, so no call that it has killed returns as a failure.
static CALLS: Mutex<Vec<Call>> = Mutex::new(Vec::new());

fn calls() -> MutexGuard<'static, Vec<Call>> {
    CALLS.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Call {
    fn kill(&mut self) {
        if let Some(process) = self.process.take() {
            system::kill(process, &self.folder);
        }
    }

    fn remove(mut self) {
        self.kill();
        // A process that is being killed may still make a file.
        for _ in 0..50 {
            if std::fs::remove_dir_all(&self.folder).is_ok() || !self.folder.exists() {
                break;
            }
            std::thread::sleep(Duration::from_millis(10));
        }
        if let Some(mut watchdog) = self.watchdog {
            let _ = watchdog.kill().and_then(|()| watchdog.wait());
        }
    }
}

/// The folder and the processes of one call, which end with it.
pub(super) struct Scratch {
    folder: PathBuf,
}

impl Scratch {
    pub fn new() -> Result<Self> {
        let mut calls = calls();
        let folder = tempfile::Builder::new().prefix("eotvos-").tempdir();
        let folder = folder.map_err(|cause| Error::output(&std::env::temp_dir(), cause))?.keep();
        calls.push(Call { folder: folder.clone(), process: None, watchdog: system::watchdog(&folder) });
        Ok(Self { folder })
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    pub fn spawn(&self, command: &mut Command) -> std::io::Result<Child> {
        let mut calls = calls();
        let child = system::in_own_group(command).env("TMPDIR", &self.folder).spawn()?;
        for call in calls.iter_mut().filter(|call| call.folder == self.folder) {
            call.process = Some(child.id());
            if let Some(pipe) = call.watchdog.as_mut().and_then(|watchdog| watchdog.stdin.as_mut()) {
                // Without its watchdog a call is still cleaned up, unless eotvos is killed outright.
                let _ = writeln!(pipe, "{}", child.id());
            }
        }
        Ok(child)
    }

    /// Ends the program, if it is still running, and all that it has started.
    pub fn kill(&self, child: &mut Child) {
        calls().iter_mut().filter(|call| call.folder == self.folder).for_each(Call::kill);
        let _ = child.kill().and_then(|()| child.wait());
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        calls().extract_if(.., |call| call.folder == self.folder).for_each(Call::remove);
    }
}

pub(crate) use system::clean_up_on_interruption;

#[cfg(unix)]
mod system {
    use std::os::unix::ffi::OsStrExt;
    use std::os::unix::process::CommandExt;
    use std::path::Path;
    use std::process::{Child, Command, Stdio};

    use eotvos_core::error::{Error, Result};
    use rustix::process::{Pid, Signal, kill_process, kill_process_group};
    use signal_hook::consts::{SIGINT, SIGTERM};

    /// Its argument is the folder. It is told the group, and then waits for the end of its input.
    const WATCHDOG: &str =
        r#"trap '' HUP INT TERM; read -r group && { read -r _; kill -s KILL -- "-$group"; }; rm -rf -- "$1""#;

    pub fn in_own_group(command: &mut Command) -> &mut Command {
        command.process_group(0)
    }

    pub fn watchdog(folder: &Path) -> Option<Child> {
        let mut command = Command::new("/bin/sh");
        command.args(["-c", WATCHDOG, "eotvos-watchdog"]).arg(folder);
        in_own_group(&mut command)
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()
            .ok()
    }

    /// The processes whose `TMPDIR` is this folder, where the system shows that, as Linux does.
    fn descendants(folder: &Path) -> Vec<Pid> {
        let mark = [b"TMPDIR=", folder.as_os_str().as_bytes()].concat();
        let marked = |entry: std::fs::DirEntry| {
            let process = Pid::from_raw(entry.file_name().to_str()?.parse().ok()?)?;
            let environment = std::fs::read(entry.path().join("environ")).ok()?;
            environment.split(|&byte| byte == 0).any(|variable| variable == mark).then_some(process)
        };
        std::fs::read_dir("/proc").into_iter().flatten().flatten().filter_map(marked).collect()
    }

    /// Kills the group that a process leads, and those of its descendants that have left the group.
    pub fn kill(leader: u32, folder: &Path) {
        if let Some(group) = i32::try_from(leader).ok().and_then(Pid::from_raw) {
            let _ = kill_process_group(group, Signal::KILL);
        }
        // A process leaves the list once it has died, and until then it may start others.
        for _ in 0..200 {
            let left = descendants(folder);
            if left.is_empty() {
                break;
            }
            for process in left {
                let _ = kill_process(process, Signal::KILL);
            }
            std::thread::sleep(std::time::Duration::from_millis(5));
        }
    }

    /// From now on, Ctrl-C and SIGTERM first end all programs and remove their files and our partial ones.
    pub fn clean_up_on_interruption() -> Result<()> {
        let signals = signal_hook::iterator::Signals::new([SIGINT, SIGTERM]);
        let mut signals =
            signals.map_err(|cause| Error::Failed(format!("cannot watch for Ctrl-C: {cause}")))?;
        std::thread::spawn(move || {
            let Some(signal) = signals.forever().next() else { return };
            let mut calls = super::calls();
            calls.drain(..).for_each(super::Call::remove);
            let _no_more_staging = eotvos_io::staging::abandon_all();
            // Ending by the signal itself tells a shell to stop its script too.
            let _ = signal_hook::low_level::emulate_default_handler(signal);
            std::process::exit(128 + signal);
        });
        Ok(())
    }
}

/// Without process groups only the program itself is killed, and a console passes Ctrl-C to it.
#[cfg(not(unix))]
mod system {
    use std::path::Path;
    use std::process::{Child, Command};

    pub fn in_own_group(command: &mut Command) -> &mut Command {
        command
    }

    pub fn watchdog(_: &Path) -> Option<Child> {
        None
    }

    pub fn kill(_: u32, _: &Path) {}

    pub fn clean_up_on_interruption() -> eotvos_core::error::Result<()> {
        Ok(())
    }
}
