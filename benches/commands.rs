//! The time and memory of the shipped scenarios' usual commands, on all cores.
//!
//! Run with `cargo bench --bench commands`, on Linux, or name a part: `-- runs recovery`. It takes 2 GB of disk.

mod common;

use common::{Outcome, is_asked, show};

fn main() -> Outcome<()> {
    if is_asked("runs") {
        for scenario in ["goce-shaking", "goce-k2", "goce-commissioning", "grace-kinematic"] {
            show(&format!("run {scenario}"), None, None)?;
        }
    }
    if is_asked("recovery") {
        let folder = tempfile::tempdir()?;
        let [dataset, icm] = ["dataset.h5", "summary.json"].map(|name| folder.path().join(name));
        show("run goce-recovery --seed=6 --set=recovery.compare=false", None, Some(folder.path()))?;
        let recover = format!("recover --degree=200 --gravity=itu_grace16 --icm={}", icm.display());
        show(&recover, Some(&dataset), None)?;
    }
    Ok(())
}
