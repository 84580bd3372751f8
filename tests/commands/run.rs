//! `eotvos run` as a user runs it.

use std::fs;
use std::path::Path;
use std::process::{Output, Stdio};

use serde_json::Value;

use crate::common::{command, eotvos, json};

const SHORT: [&str; 4] = ["--set", "phase[0].duration=90 min", "--set", "earth.max_degree=60"];
const BRIEF: [&str; 3] = ["goce-science", "--set", "phase[0].duration=10"];

fn run(folder: &Path, arguments: &[&[&str]]) -> Output {
    eotvos(folder, &[&["run"][..], &arguments.concat()].concat())
}

fn files(folder: &Path) -> Vec<String> {
    let names = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let mut names: Vec<_> = names.filter(|name| !name.starts_with('.')).collect();
    names.sort();
    names
}

#[test]
fn a_seed_gives_the_same_file_on_any_number_of_threads_and_calibrate_agrees_with_the_run() {
    let scratch = tempfile::tempdir().unwrap();
    let folder = scratch.path();
    let fly = |seed, threads, output| {
        json(&run(
            folder,
            &[&["goce-shaking", "--json", "--seed", seed, "--threads", threads, "--output", output], &SHORT],
        ))
    };
    let (one, two, other) = (fly("7", "1", "one"), fly("7", "2", "two"), fly("8", "2", "other"));
    assert!(one["results"] == two["results"] && one["results"] != other["results"]);
    assert!(
        fs::read(folder.join("one/dataset.h5")).unwrap() == fs::read(folder.join("two/dataset.h5")).unwrap()
    );
    assert_eq!(
        serde_json::from_slice::<Value>(&fs::read(folder.join("one/summary.json")).unwrap()).unwrap(),
        one
    );

    let dataset = one["dataset"].as_str().unwrap();
    let again = eotvos(folder, &["calibrate", dataset, "--method", "three-step", "--json"]);
    assert_eq!(json(&again)["results"]["three-step"], one["results"]["three-step"]);
}

#[test]
fn a_killed_run_leaves_the_earlier_result_and_no_file_that_looks_whole() {
    let scratch = tempfile::tempdir().unwrap();
    let (folder, output) = (scratch.path(), scratch.path().join("output/goce-science"));
    assert!(run(folder, &[&BRIEF]).status.success());
    let earlier = fs::read(output.join("dataset.h5")).unwrap();

    let long = ["run", "goce-science", "--set", "phase[0].duration=100 d"];
    let mut child = command(folder, &long).stdout(Stdio::null()).spawn().unwrap();
    let partial = output.join("dataset.h5.partial");
    while fs::metadata(&partial).map_or(0, |file| file.len()) < 100_000 {
        assert!(child.try_wait().unwrap().is_none());
        std::thread::sleep(std::time::Duration::from_millis(20));
    }
    let rival = run(folder, &[&BRIEF]);
    child.kill().unwrap();
    child.wait().unwrap();
    assert!(
        rival.status.code() == Some(1) && String::from_utf8_lossy(&rival.stderr).contains("another eotvos")
    );
    assert!(fs::read(output.join("dataset.h5")).unwrap() == earlier);
    let reader = eotvos(folder, &["calibrate", partial.to_str().unwrap(), "--method", "three-step"]);
    assert_eq!(reader.status.code(), Some(2));

    assert!(run(folder, &[&BRIEF]).status.success());
    assert_eq!(files(&output), ["dataset.h5", "report-figures", "report.html", "summary.json"]);
}

#[test]
fn a_flight_that_the_method_refuses_is_kept_under_another_name() {
    let scratch = tempfile::tempdir().unwrap();
    let output = run(scratch.path(), &[&["goce-shaking", "--set", "phase[0].duration=60"]]);
    let message = String::from_utf8(output.stderr).unwrap();
    assert!(
        output.status.code() == Some(2) && message.contains("calibration.three-step: too few data"),
        "{message}"
    );
    assert_eq!(files(&scratch.path().join("output/goce-shaking")), ["uncalibrated.h5"]);
}

#[test]
fn bad_scenarios_are_refused_before_anything_is_written() {
    let scratch = tempfile::tempdir().unwrap();
    for (line, expected) in [
        ("orbit.altitud = '255 km'", "did you mean \"altitude\"?"),
        ("[calibration.three-step]", "needs a shaking phase"),
        ("earth.gravity = 'absent.gfc'", "absent.gfc"),
        ("epoch = 1980-01-01", "earth.orientation"),
        ("earth.magnetic_epoch = 2050-01-01", "is known from 1900 to 2030"),
    ] {
        fs::write(scratch.path().join("my.toml"), format!("extends = 'goce'\n{line}\n")).unwrap();
        let output = run(scratch.path(), &[&["my.toml"]]);
        let message = String::from_utf8(output.stderr).unwrap();
        assert!(message.starts_with("error: my.toml:2: ") && message.contains(expected), "{message}");
        assert_eq!((output.status.code(), files(scratch.path()).len()), (Some(2), 1));
    }
}

#[test]
fn the_k2_method_gives_from_the_dataset_what_it_gave_in_flight() {
    let scratch = tempfile::tempdir().unwrap();
    let timetable = "proof_mass_shaking.timetable=[{accelerometer=3, axis='z', duration=200}]";
    let options = ["goce-k2", "--json", "--set", timetable, "--set", "phase[0].duration=100"];
    let flown = json(&run(scratch.path(), &[&options]));
    let found = &flown["results"]["k2"];
    assert!(
        (found["quadratic_factor"][2][2].as_f64().unwrap() + 720.4).abs() < 4.0
            && found["quadratic_factor"][0][0].is_null()
    );
    let again = eotvos(
        scratch.path(),
        &["calibrate", flown["dataset"].as_str().unwrap(), "--method", "k2", "--json"],
    );
    assert_eq!(json(&again)["results"], flown["results"]);
}
