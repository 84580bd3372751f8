//! The time and memory of each method on quiet flights of several lengths, reading the file included.
//!
//! Run with `cargo bench --bench methods`, on Linux, or give the days: `-- 1 5`. Fifty days take 3 GB of disk.

mod common;

use std::error::Error;

fn main() -> Result<(), Box<dyn Error>> {
    let asked: Vec<f64> = std::env::args().filter_map(|argument| argument.parse().ok()).collect();
    for days in if asked.is_empty() { vec![1.0, 5.0, 50.0] } else { asked } {
        let folder = tempfile::tempdir()?;
        let duration = format!("--set=phase[0].duration={days} d");
        common::measure(
            &["run", "goce-science", "--set=gradiometer.fidelity=reduced", &duration],
            folder.path(),
        )?;
        let dataset = folder.path().join("dataset.h5").display().to_string();
        for command in [
            "calibrate --method=external",
            "calibrate --method=star-tracker",
            "calibrate --method=joint",
            "process",
        ] {
            let arguments: Vec<&str> = command.split(' ').chain([dataset.as_str()]).collect();
            let (seconds, megabytes) = common::measure(&arguments, folder.path())?;
            println!("{days} d, {command}: {:.2} s and {:.0} MB a day", seconds / days, megabytes / days);
        }
    }
    Ok(())
}
