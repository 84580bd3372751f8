//! The time and memory of each method on quiet flights of several lengths, reading the file included.
//!
//! Run with `cargo bench --bench methods`, on Linux, or give the days: `-- 1 5`. Fifty days take 3 GB of disk.

mod common;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let commands = [
        "calibrate --method=external",
        "calibrate --method=star-tracker",
        "calibrate --method=joint",
        "process",
    ];
    common::per_day(
        &["run", "goce-science", "--set=gradiometer.fidelity=reduced"],
        &commands,
        [1.0, 5.0, 50.0],
    )
}
