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

/// Makes a dataset by a `flight` of each number of days, or of those on the command line, and measures `commands` on it.
#[allow(dead_code, reason = "not every benchmark uses it")]
pub fn per_day(flight: &[&str], commands: &[&str], usual: [f64; 3]) -> Result<(), Box<dyn Error>> {
    let asked: Vec<f64> = std::env::args().filter_map(|argument| argument.parse().ok()).collect();
    for days in if asked.is_empty() { usual.into() } else { asked } {
        let folder = tempfile::tempdir()?;
        measure(&[flight, &[&format!("--set=phase[0].duration={days} d")]].concat(), folder.path())?;
        let dataset = folder.path().join("dataset.h5").display().to_string();
        for command in commands {
            let arguments: Vec<&str> = command.split(' ').chain([dataset.as_str()]).collect();
            let (seconds, megabytes) = measure(&arguments, folder.path())?;
            println!("{days} d, {command}: {:.2} s and {:.0} MB a day", seconds / days, megabytes / days);
        }
    }
    Ok(())
}
