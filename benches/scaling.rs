//! Time and memory at the usual size and at ten times that: of the duration, the runs and the coefficients.
//!
//! Run with `cargo bench --bench scaling`, on Linux, or name a part: `-- duration runs coefficients`.

mod common;

use std::fmt::Write;
use std::path::Path;

use eotvos::GravityModel;
use eotvos_numerics::random::Streams;

use common::{Outcome, is_asked, quickest, scattered, show};

fn duration() -> Outcome<()> {
    let of_gradiometer = [
        "calibrate --method=joint",
        "calibrate --method=external",
        "calibrate --method=star-tracker",
        "process",
        "process --icm=joint",
    ];
    let missions: [(&str, &[&str]); 3] = [
        ("goce --set=gradiometer.fidelity=reduced", &of_gradiometer),
        (
            "goce --set=gradiometer.fidelity=reduced --set=phase[0].kind=shaking",
            &["calibrate --method=three-step"],
        ),
        ("grace", &["calibrate --method=kinematic --gravity=itu_grace16"]),
    ];
    for (mission, commands) in missions {
        for days in [6, 61] {
            let folder = tempfile::tempdir()?;
            show(&format!("run {mission} --set=phase[0].duration={days}d"), None, Some(folder.path()))?;
            commands
                .iter()
                .try_for_each(|command| show(command, Some(&folder.path().join("dataset.h5")), None))?;
        }
    }
    Ok(())
}

/// Of two hours each, so that a thousand take minutes.
fn runs() -> Outcome<()> {
    let campaign = "campaign goce-monte-carlo --set=phase[0].duration=2h --set=calibration.joint=false";
    for size in ["--runs=100 --threads=1", "--runs=100", "--runs=1000"] {
        show(&format!("{campaign} {size}"), None, None)?;
    }
    Ok(())
}

/// A random field by Kaula's rule, with the Earth's mass and flattening.
fn write_model(path: &Path, degree: u32) -> Outcome<()> {
    let mut text = format!(
        "modelname kaula\nearth_gravity_constant 3.986004415e14\nradius 6378136.3\nmax_degree {degree}\nerrors no\nend_of_head\ngfc 0 0 1 0\ngfc 2 0 -4.84165e-4 0\n"
    );
    let mut random = Streams::new(1).named("coefficients");
    for (n, m) in (2..=degree).flat_map(|n| (0..=n).map(move |m| (n, m))).skip(1) {
        let [c, s] =
            [true, m > 0].map(|exists| f64::from(exists) * 1e-5 / f64::from(n * n) * random.normal());
        writeln!(text, "gfc {n} {m} {c:.12e} {s:.12e}")?;
    }
    Ok(std::fs::write(path, text)?)
}

fn coefficients() -> Outcome<()> {
    let (folder, points) = (tempfile::tempdir()?, scattered(256));
    let one_thread = rayon::ThreadPoolBuilder::new().num_threads(1).build()?;
    for degree in [360, 1141] {
        let path = folder.path().join(format!("{degree}.gfc"));
        write_model(&path, degree)?;
        let model = GravityModel::load(&path.to_string_lossy())?;
        let seconds = one_thread.install(|| quickest(10, || model.evaluate(&points)).0);
        println!(
            "degree {degree}: the direct sum takes {:.0} µs a point",
            1e6 * seconds / points.len() as f64
        );
        show(
            &format!("run goce --set=gradiometer.fidelity=reduced --set=earth.gravity={}", path.display()),
            None,
            None,
        )?;
    }
    Ok(())
}

fn main() -> Outcome<()> {
    let parts =
        [("duration", duration as fn() -> Outcome<()>), ("runs", runs), ("coefficients", coefficients)];
    parts.into_iter().filter(|(name, _)| is_asked(name)).try_for_each(|(_, part)| part())
}
