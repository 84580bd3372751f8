//! The time and memory of the kinematic method on flights of several lengths, with reading and writing.
//!
//! Run with `cargo bench --bench kinematic`, on Linux, or give the days: `-- 1 10`. A hundred days take 2 GB of disk.

mod common;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    common::per_day(
        &["run", "grace"],
        &["calibrate --method=kinematic --gravity=itu_grace16"],
        [1.0, 10.0, 100.0],
    )
}
