//! Our speed beside that of the quickest other programs, on one core, with EGM96.
//!
//! Machines differ, so it ends with our times in pyharm tensors: the time that pyharm takes for one point at degree 360 in the same run.
//!
//! Run with `cargo bench --bench peers`, on Linux with Python 3.11 or later. It installs the peers from PyPI under
//! `target`. To run some parts only, name them: `-- ducc0 brahe basilisk campaign`.

#[path = "../common/mod.rs"]
mod common;
mod peak;

use std::path::{Path, PathBuf};
use std::process::Command;

use eotvos::{Gravity, GravityModel};
use serde_json::Value;

use common::{Outcome, is_asked, least_time, quickest, scattered};

const HERE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/peers");
const DAY: usize = 86_400;
const FLIGHT_ALONE: &str = "--set=calibration.three-step=false --set=calibration.joint=false";

/// The floating-point operations of the direct sum at a point, 18 for each term; and of the loops in a day, 44 for
/// each axis and millisecond.
const SUM_OPERATIONS: f64 = 18.0 * (361 * 362 / 2) as f64;
const LOOP_OPERATIONS: f64 = 44.0 * 18.0 * 1e3 * DAY as f64;

struct Peers {
    python: PathBuf,
    folder: tempfile::TempDir,
}

fn output_of(command: &mut Command) -> Outcome<String> {
    let output = command.output().map_err(|cause| format!("{command:?}: {cause}"))?;
    match output.status.success() {
        true => Ok(String::from_utf8(output.stdout)?),
        false => Err(format!("{command:?}: {}", String::from_utf8_lossy(&output.stderr)).into()),
    }
}

impl Peers {
    fn install() -> Outcome<Self> {
        let home = Path::new(env!("CARGO_TARGET_TMPDIR")).join("peers");
        let python = home.join("bin/python");
        output_of(Command::new("python3").args(["-m", "venv"]).arg(&home))?;
        output_of(Command::new(&python).args([
            "-m",
            "pip",
            "install",
            "-r",
            &format!("{HERE}/requirements.txt"),
        ]))?;
        Ok(Self { python, folder: tempfile::tempdir()? })
    }

    /// Hands over points, each followed by its tensor if there are `fields`.
    fn give(&self, name: &str, points: &[[f64; 3]], fields: &[Gravity]) -> Outcome<()> {
        let row = |(n, point): (usize, &[f64; 3])| {
            point
                .iter()
                .copied()
                .chain(fields.get(n).into_iter().flat_map(|field| field.tensor).flatten())
                .collect::<Vec<_>>()
        };
        let bytes: Vec<u8> = points.iter().enumerate().flat_map(row).flat_map(f64::to_ne_bytes).collect();
        Ok(std::fs::write(self.folder.path().join(name), bytes)?)
    }

    /// What a peer reports under these keys.
    fn time<const N: usize>(&self, peer: &str, keys: [&str; N]) -> Outcome<[f64; N]> {
        let text = output_of(
            Command::new(&self.python).arg(format!("{HERE}/peers.py")).arg(peer).arg(self.folder.path()),
        )?;
        let report: Value = serde_json::from_str(text.lines().last().unwrap_or_default())?;
        Ok(keys.map(|key| report[key].as_f64().unwrap_or(f64::NAN)))
    }
}

fn show(work: &str, ours: f64, peer: &str, theirs: f64) {
    println!("{work:<44} {ours:>8.3} s {peer:>9} {theirs:>9.3} s {:>8.1} times as fast", theirs / ours);
}

/// Every second of an orbit like GOCE's, from 245 to 265 km up.
fn track(seconds: usize) -> Vec<[f64; 3]> {
    let (radius, (sine, cosine)) = (6_633_137_f64, 96.7_f64.to_radians().sin_cos());
    let point = |second: usize| {
        let (along, turned) = ((3.986e14 / radius.powi(3)).sqrt() * second as f64, -7.292e-5 * second as f64);
        let (x, y) = (along.cos(), cosine * along.sin());
        [x * turned.cos() - y * turned.sin(), x * turned.sin() + y * turned.cos(), sine * along.sin()]
            .map(|part| part * (radius - 1e4 * along.cos()))
    };
    (0..seconds).map(point).collect()
}

/// A line of the last table.
struct Figure {
    work: &'static str,
    measured: String,
    aim: &'static str,
}

/// Also gives the time of a pyharm tensor (s).
fn direct_sum(peers: &Peers, model: &GravityModel, peak: f64) -> Outcome<(Figure, f64)> {
    let points = scattered(2048);
    let (ours, fields) = quickest(10, || model.evaluate(&points));
    peers.give("scattered", &points, &fields)?;
    let [theirs, difference] = peers.time("pyharm", ["seconds", "difference"])?;
    show("tensor at 2048 scattered points", ours, "pyharm", theirs);
    let share = SUM_OPERATIONS * points.len() as f64 / ours / peak;
    println!("    {:.0e} E apart; {:.0} % of the peak rate", 1e9 * difference, 100.0 * share);
    let measured = format!("{:.1} times pyharm", theirs / ours);
    let figure =
        Figure { work: "the tensor at scattered points", measured, aim: "6 times, and 8 with AVX-512" };
    Ok((figure, theirs / points.len() as f64))
}

fn along_an_orbit(peers: &Peers, model: &GravityModel) -> Outcome<Figure> {
    // A fresh copy has no grids yet.
    let (month, fresh) = (track(30 * DAY), || model.truncated(360));
    let (day, fields) = quickest(5, || fresh().interpolate(&month[..DAY]));
    let thirty_days = quickest(2, || fresh().interpolate(&month).len()).0;
    peers.give("day", &month[..DAY], &fields)?;
    peers.give("month", &month, &[])?;
    let [seconds, of_month, difference, error] =
        peers.time("ducc0", ["seconds", "month", "difference", "error"])?;
    show("tensor along a day's orbit, with set-up", day, "ducc0", seconds);
    println!("    {:.0e} E apart, and {:.0e} E from pyharm", 1e9 * difference, 1e9 * error);
    show("tensor along 30 days", thirty_days, "ducc0", of_month);
    Ok(Figure {
        work: "the tensor along a day",
        measured: format!("{:.1} times ducc0", seconds / day),
        aim: "3 times",
    })
}

fn orbit(peers: &Peers) -> Outcome<()> {
    let ours = least_time("run benches/peers/orbit.toml --threads=1", Some(peers.folder.path()))?;
    let [theirs, difference, tolerance] = peers.time("brahe", ["seconds", "difference", "tolerance"])?;
    show("a day's orbit; we also write our files", ours, "brahe", theirs);
    println!(
        "    the ends are {:.2} mm apart, with brahe's relative tolerance at {tolerance:.0e}",
        1e3 * difference
    );
    Ok(())
}

/// What one more run adds to a campaign (s). That leaves out the start, the reading of the models and their grids, and writes no dataset.
fn a_run(runs: u32, changes: &str) -> Outcome<f64> {
    let command = |runs: u32| format!("campaign goce-monte-carlo --threads=1 --runs={runs} {changes}");
    let [one, more] = [1, 1 + runs].map(|runs| least_time(&command(runs), None));
    Ok((more? - one?) / f64::from(runs))
}

fn closed_loop(peers: &Peers) -> Outcome<()> {
    let ours = a_run(4, &format!("{FLIGHT_ALONE} --set=earth.max_degree=36"))?;
    let [theirs, pointing] = peers.time("basilisk", ["seconds", "pointing"])?;
    show("a day of the closed loop at degree 36", ours, "Basilisk", theirs);
    println!("    its controller holds the attitude within {:.0e} rad", pointing);
    Ok(())
}

/// Takes the time of a pyharm `tensor` (s).
fn campaign(tensor: f64, peak: f64) -> Outcome<[Figure; 2]> {
    let (reduced, whole) = (a_run(4, FLIGHT_ALONE)?, a_run(4, "")?);
    let full = a_run(2, &format!("{FLIGHT_ALONE} --set=gradiometer.fidelity=loop"))?;
    println!("{:<44} {reduced:>8.3} s", "a day of the closed loop at degree 360");
    println!("{:<44} {whole:>8.3} s", "that with three-step and joint");
    println!("{:<44} {full:>8.3} s", "a day through the 1 kHz loops");
    println!(
        "    what they add is {:.0} % of the peak rate",
        100.0 * LOOP_OPERATIONS / (full - reduced) / peak
    );
    let in_tensors =
        |work, seconds: f64, aim| Figure { work, measured: format!("{:.0} tensors", seconds / tensor), aim };
    Ok([
        in_tensors("a run of goce-monte-carlo, with both methods", whole, "6000"),
        in_tensors("a day through the 1 kHz loops", full, "15000"),
    ])
}

fn main() -> Outcome<()> {
    rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global()?;
    let (peers, model, peak) = (Peers::install()?, GravityModel::load("egm96")?, peak::rate());
    println!("The peak rate of one core is {:.1} GFLOP/s.", peak / 1e9);
    let (scattered, tensor) = direct_sum(&peers, &model, peak)?;
    let mut figures = Vec::new();
    if is_asked("campaign") {
        figures.extend(campaign(tensor, peak)?);
    }
    figures.push(scattered);
    if is_asked("ducc0") {
        figures.push(along_an_orbit(&peers, &model)?);
    }
    if is_asked("brahe") {
        orbit(&peers)?;
    }
    if is_asked("basilisk") {
        closed_loop(&peers)?;
    }
    println!(
        "\nA pyharm tensor takes {:.0} µs.\n{:<46} {:<20} aim",
        1e6 * tensor,
        "work, one core",
        "measured"
    );
    figures.iter().for_each(|Figure { work, measured, aim }| println!("{work:<46} {measured:<20} {aim}"));
    Ok(())
}
