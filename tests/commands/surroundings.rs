//! Flights on days with radio bursts, and on days that have not been observed.

use eotvos_io::dataset::{ALWAYS, Dataset};
use eotvos_simulation::truth::TrueSeries;
use serde_json::Value;

use crate::common::{eotvos, json, refusal};

/// The summary, what `info` says of the dataset, and the mean drag (m/s²).
fn fly(name: &str, seconds: u32, changes: &[&str]) -> (Value, Value, f64) {
    let folder = tempfile::tempdir().unwrap();
    let duration = format!("--set=phase[0].duration={seconds}");
    let mut arguments = vec!["run", name, "--set=earth.max_degree=2", &duration, "--output=out", "--json"];
    arguments.extend(changes.iter().flat_map(|change| ["--set", change]));
    let summary = json(&eotvos(folder.path(), &arguments));
    let dataset = Dataset::open(folder.path().join("out/dataset.h5")).unwrap();
    let (time, accelerations) = TrueSeries::Nongravitational.read(&dataset, &ALWAYS).unwrap().unwrap();
    let drag = accelerations.iter().step_by(3).sum::<f64>() / time.len() as f64;
    (summary, json(&eotvos(folder.path(), &["info", "out/dataset.h5", "--json"])), drag)
}

#[test]
fn the_day_after_a_radio_burst_has_the_drag_of_its_neighbours() {
    let (summary, info, drag) = fly("grace", 5760, &["epoch=2011-03-08T03:00:00Z"]);
    // With the burst's flux of 938.6 it would be -2.2e-4.
    assert!((-1.6e-7..-1.0e-7).contains(&drag), "{drag:e}");
    assert!(summary["warnings"][0].as_str().unwrap().contains("938.6 on 2011-03-07"));
    assert_eq!(info["assumptions"], summary["warnings"][0]);
}

#[test]
fn a_future_flight_needs_no_further_key_and_says_once_what_it_assumes() {
    let (summary, info, _) = fly("goce", 60, &["epoch=2050-12-31"]);
    let [warning] = &summary["warnings"].as_array().unwrap()[..] else { panic!("{summary}") };
    for part in ["without polar motion", "magnetic field is that of 2030", "a mean solar cycle"] {
        assert!(warning.as_str().unwrap().contains(part), "{warning}");
    }
    assert_eq!(&info["assumptions"], warning);

    let [low, mean, high] = ["low", "mean", "high"].map(|level| {
        -fly("grace", 600, &["epoch=2035-06-01", &format!("atmosphere.future_activity={level}")]).2
    });
    assert!(0.0 < low && low < mean && mean < high, "{low:e} {mean:e} {high:e}");
    assert!(refusal(&["check", "goce", "--set=epoch=1980-01-01"]).contains("is known from 1989"));
}

#[test]
fn a_future_dataset_is_calibrated_with_the_rotation_that_it_was_flown_with() {
    let folder = tempfile::tempdir().unwrap();
    let field = "field.max_degree=8";
    let changes = [
        "epoch=2032-05-01",
        "earth.max_degree=8",
        "phase[0].duration=5 h",
        &format!("calibration.kinematic.{field}"),
    ];
    let arguments = changes.iter().flat_map(|&change| ["--set", change]);
    let flown = json(&eotvos(
        folder.path(),
        &Vec::from_iter(["run", "grace-kinematic", "--json"].into_iter().chain(arguments)),
    ));
    let arguments = [
        "calibrate",
        flown["dataset"].as_str().unwrap(),
        "--method=kinematic",
        "--gravity=itu_grace16",
        "--set",
        field,
        "--json",
    ];
    let again = json(&eotvos(folder.path(), &arguments));
    assert_eq!(again["results"]["kinematic"]["calibration"], flown["results"]["kinematic"]["calibration"]);
    // The positions' noise is some centimetres. Another rotation would leave metres.
    assert!(again["results"]["kinematic"]["position_rms"]["along_track"].as_f64().unwrap() < 0.1);
}
