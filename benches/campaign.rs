//! The cost of a Monte Carlo run on one and two threads, and the memory of a small and a large campaign.
//!
//! Run with `cargo bench --bench campaign`, on Linux. `-- --full` measures the memory with whole days.

mod common;

use std::error::Error;

fn measure(runs: u32, threads: u32, duration: &str) -> Result<(f64, f64), Box<dyn Error>> {
    let [runs, threads, duration] = [
        format!("--runs={runs}"),
        format!("--threads={threads}"),
        format!("--set=phase[0].duration={duration}"),
    ];
    common::measure(
        &["campaign", "goce-monte-carlo", "--set=calibration.joint=false", &runs, &threads, &duration],
        tempfile::tempdir()?.path(),
    )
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
