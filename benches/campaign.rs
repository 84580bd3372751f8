//! The cost of a Monte Carlo run on one and two threads, and the memory of a small and a large campaign.
//!
//! Run with `cargo bench --bench campaign`, on Linux. `-- --full` measures the memory with whole days.

use std::error::Error;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

/// The time (s) and the peak resident memory (MB) of a campaign.
fn measure(runs: u32, threads: u32, duration: &str) -> Result<(f64, f64), Box<dyn Error>> {
    let (folder, start, mut peak) = (tempfile::tempdir()?, Instant::now(), 0.0);
    let mut command = Command::new(env!("CARGO_BIN_EXE_eotvos"));
    command.args([
        "campaign",
        "goce-monte-carlo",
        "--runs",
        &runs.to_string(),
        "--threads",
        &threads.to_string(),
    ]);
    command.args(["--set", &format!("phase[0].duration={duration}"), "--output"]).arg(folder.path());
    let mut child = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn()?;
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
        Err("the campaign failed".into())
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    const RUNS: u32 = 40;
    let (one, two) = (measure(RUNS, 1, "1 d")?.0, measure(RUNS, 2, "1 d")?.0);
    println!(
        "{RUNS} runs: {:.2} s each on one thread, and {:.2} times as fast on two",
        one / f64::from(RUNS),
        one / two
    );
    let duration = if std::env::args().any(|argument| argument == "--full") { "1 d" } else { "2 h" };
    let (few, many) = (measure(100, 2, duration)?.1, measure(1000, 2, duration)?.1);
    println!("flights of {duration}: {few:.0} MB for 100 runs, and {many:.0} MB for 1000");
    Ok(())
}
