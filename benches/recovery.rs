//! The time and memory of one solution to degree 200 from 30 days of gradients, and the memory of long flights.
//!
//! Run with `cargo bench --bench recovery`, on Linux. It takes 3 GB of disk.

mod common;

use common::measure;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let folder = tempfile::tempdir()?;
    let flight = ["run", "goce-science", "--set=gradiometer.fidelity=reduced", "--set=earth.max_degree=100"];
    for days in [6, 60] {
        let (seconds, megabytes) =
            measure(&[&flight[..], &[&format!("--set=phase[0].duration={days} d")]].concat(), folder.path())?;
        println!("flying {days} d: {seconds:.0} s, {megabytes:.0} MB");
    }
    measure(&["run", "goce-recovery", "--set=recovery=false"], folder.path())?;
    let [dataset, icm] =
        ["dataset.h5", "summary.json"].map(|name| folder.path().join(name).display().to_string());
    for solver in ["iterative", "blocks"] {
        let arguments =
            ["recover", &dataset, "--icm", &icm, "--degree=200", "--gravity=itu_grace16", "--solver", solver];
        let (seconds, megabytes) = measure(&arguments, folder.path())?;
        println!("degree 200, {solver}: {seconds:.0} s, {megabytes:.0} MB");
    }
    Ok(())
}
