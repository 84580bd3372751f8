//! Measuring functions, and the command on Linux.
#![allow(dead_code, reason = "no benchmark uses all of it")]

use std::f64::consts::PI;
use std::hint::black_box;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

pub type Outcome<T> = Result<T, Box<dyn std::error::Error>>;

/// Whether the command line names this part of a benchmark, or none.
pub fn is_asked(part: &str) -> bool {
    let named: Vec<String> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    named.is_empty() || named.iter().any(|word| word == part)
}

/// The shortest of several times (s), which other work on the machine disturbs least, and the result.
pub fn quickest<T>(repeats: usize, work: impl Fn() -> T) -> (f64, T) {
    let timed = || {
        let (start, result) = (Instant::now(), black_box(work()));
        (start.elapsed().as_secs_f64(), result)
    };
    (1..repeats).fold(timed(), |(least, result), _| (least.min(timed().0), result))
}

/// A Fibonacci spiral from pole to pole at GOCE's height: no two points share a latitude, a longitude or a radius.
pub fn scattered(count: usize) -> Vec<[f64; 3]> {
    let point = |index: usize| {
        let share = (index as f64 + 0.5) / count as f64;
        let (latitude, longitude) = ((2.0 * share - 1.0).asin(), index as f64 * PI * (3.0 - 5.0_f64.sqrt()));
        let direction = [latitude.cos() * longitude.cos(), latitude.cos() * longitude.sin(), latitude.sin()];
        direction.map(|component| component * (6.62e6 + 3e4 * share))
    };
    (0..count).map(point).collect()
}

/// The time (s) and the peak resident memory (MB) of `eotvos` with these words, and a file after them if there is one.
/// It writes to `output`, or else to a folder that is then removed.
pub fn measure(words: &str, file: Option<&Path>, output: Option<&Path>) -> Outcome<(f64, f64)> {
    let (scratch, mut command) = (tempfile::tempdir()?, Command::new(env!("CARGO_BIN_EXE_eotvos")));
    command.args(words.split_whitespace()).args(file).arg("--output").arg(output.unwrap_or(scratch.path()));
    let (start, mut peak) = (Instant::now(), 0.0);
    let mut child = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn()?;
    while child.try_wait()?.is_none() {
        let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
        let kilobytes = status
            .lines()
            .find_map(|line| line.strip_prefix("VmHWM:")?.trim_end_matches("kB").trim().parse::<f64>().ok());
        peak = kilobytes.map_or(peak, |kilobytes| kilobytes / 1e3);
        std::thread::sleep(Duration::from_millis(10));
    }
    match child.wait()?.success() {
        true => Ok((start.elapsed().as_secs_f64(), peak)),
        false => Err(format!("eotvos {words} failed").into()),
    }
}

/// The shortest of three times by [`measure`].
pub fn least_time(words: &str, output: Option<&Path>) -> Outcome<f64> {
    (0..3).try_fold(f64::INFINITY, |least, _| Ok(least.min(measure(words, None, output)?.0)))
}

/// Prints what [`measure`] gives.
pub fn show(words: &str, file: Option<&Path>, output: Option<&Path>) -> Outcome<()> {
    let (seconds, megabytes) = measure(words, file, output)?;
    println!("{seconds:>7.1} s {megabytes:>5.0} MB  {words}");
    Ok(())
}
