//! Measuring the command, on Linux.

use std::error::Error;
use std::ffi::OsStr;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

/// The time (s) and the peak resident memory (MB) of `eotvos` with these arguments.
pub fn measure(arguments: &[&str], output: impl AsRef<OsStr>) -> Result<(f64, f64), Box<dyn Error>> {
    let (mut command, start, mut peak) = (Command::new(env!("CARGO_BIN_EXE_eotvos")), Instant::now(), 0.0);
    let mut child = command
        .args(arguments)
        .arg("--output")
        .arg(output)
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()?;
    while child.try_wait()?.is_none() {
        let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
        let kilobytes = status
            .lines()
            .find_map(|line| line.strip_prefix("VmHWM:")?.trim_end_matches("kB").trim().parse::<f64>().ok());
        peak = kilobytes.map_or(peak, |kilobytes| kilobytes / 1e3);
        std::thread::sleep(Duration::from_millis(10));
    }
    if child.wait()?.success() {
        Ok((start.elapsed().as_secs_f64(), peak))
    } else {
        Err(format!("eotvos {} failed", arguments.join(" ")).into())
    }
}
