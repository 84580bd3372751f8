//! Records that are too long to be held, from one file and from daily ones.

use std::path::Path;

use eotvos_core::earth::time::DAY;
use eotvos_core::measurements::{Measurements, Phase};
use eotvos_io::dataset::{Dataset, DatasetWriter};
use serde_json::Value;

use crate::common::{elements, eotvos, json, number_table, result, root_mean_square};

/// Flies a scenario with some changes into the folder `run`.
fn fly(folder: &Path, scenario: &str, changes: &[&str]) -> Value {
    let changes: Vec<String> =
        changes.iter().chain(&["earth.max_degree=30"]).map(|change| format!("--set={change}")).collect();
    json(&eotvos(
        folder,
        &Vec::from_iter(
            ["run", scenario, "--json", "--output=run"].into_iter().chain(changes.iter().map(String::as_str)),
        ),
    ))["results"]
        .take()
}

/// Cuts the flight into daily files, each with its own epoch, and gives their names with the last day first.
fn daily_files(folder: &Path, days: u32) -> Vec<String> {
    let dataset = Dataset::open(folder.join("run/dataset.h5")).unwrap();
    let write = |day: u32| {
        let span = f64::from(day) * DAY..f64::from(day + 1) * DAY;
        let mut part = dataset.measurements(Some(span.clone())).unwrap();
        part.phases.iter_mut().for_each(|phase| {
            *phase = Phase { start: phase.start.max(span.start), end: phase.end.min(span.end), ..*phase }
        });
        let mut own = Measurements { epoch: part.epoch.after(span.start), ..part.bare() };
        own.append(part);
        DatasetWriter::write_blind(folder.join(format!("{day}.h5")), &own).unwrap();
        format!("{day}.h5")
    };
    (0..days).rev().map(write).collect()
}

fn on(folder: &Path, arguments: &[&str], files: &[String]) -> Value {
    json(&eotvos(
        folder,
        &[arguments, &["--json"], &Vec::from_iter(files.iter().map(String::as_str))].concat(),
    ))["results"]
        .take()
}

/// The RMS of one result's ICMs less another's, in the first's standard errors.
fn apart(found: &Value, other: &Value) -> f64 {
    let differences =
        elements(&found["icm"]).into_iter().zip(elements(&other["icm"])).map(|(own, other)| own - other);
    root_mean_square(
        differences.zip(elements(&found["icm_sigma"])).map(|(difference, sigma)| difference / sigma),
    )
}

fn assert_honest(joint: &Value) {
    let errors = joint["calibration_matrix_error"].as_array().unwrap().iter().flat_map(number_table);
    let sigmas = joint["calibration_matrix_sigma"].as_array().unwrap().iter().flat_map(number_table);
    let ratio = root_mean_square(errors.zip(sigmas).map(|(error, sigma)| error / sigma));
    // The 54 errors are about 20 independent ones, whose RMS has the standard deviation 0.16.
    assert!(joint["converged"] == true && (ratio - 1.0).abs() < 0.64, "{ratio}");
}

#[test]
#[ignore = "takes a minute"]
fn a_rough_flight_gives_honest_results_that_do_not_depend_on_files_or_threads() {
    let (folder, whole) = (tempfile::tempdir().unwrap(), ["run/dataset.h5".to_owned()]);
    let folder = folder.path();
    let phases = "phase=[{ kind = 'shaking', duration = '1 d' }, { kind = 'science', duration = '3.5 d' }]";
    let flown = fly(
        folder,
        "goce-as-flown",
        &[
            phases,
            "calibration.three-step=false",
            "calibration.joint={ field.max_degree = 30, band = [1e-4, 0.1] }",
        ],
    );
    let joint = &flown["joint"];
    assert_honest(joint);
    assert!(joint["samples"]["used"].as_f64().unwrap() > 0.8 * 4.5 * DAY);

    let days = daily_files(folder, 5);
    let calibrate =
        ["calibrate", "--method=joint", "--set=field.max_degree=30", "--set=band=[1e-4, 0.1]", "--threads=1"];
    let [alone, shared] = [&calibrate[..], &calibrate[..4]].map(|arguments| on(folder, arguments, &days));
    assert_eq!(alone, shared);
    assert!(apart(&alone["joint"], &on(folder, &calibrate[..4], &whole)["joint"]) < 0.01);

    let process = ["process", "--calibration=run/summary.json", "--set=field.max_degree=30"];
    let [one, many] = [&whole[..], &days].map(|files| on(folder, &process, files)["process"].take());
    assert_eq!(one["samples"], many["samples"]);
    assert!(
        (one["trace_over_noise"].as_f64().unwrap() / many["trace_over_noise"].as_f64().unwrap() - 1.0).abs()
            < 1e-6
    );
    let written = eotvos::read_results(folder.join(one["gradients"].as_str().unwrap())).unwrap();
    let times = written.array("gradients/time").unwrap().numbers().unwrap();
    assert!(times.len() == one["samples"]["used"] && times.is_sorted());
}

#[test]
#[ignore = "takes half a minute"]
fn four_days_of_shaking_give_the_other_methods_results_within_their_standard_errors() {
    let folder = tempfile::tempdir().unwrap();
    let methods = "calibration={ joint = false, external.field.max_degree = 30 }";
    let flown = fly(
        folder.path(),
        "goce-shaking",
        &["phase[0].duration=4 d", "gradiometer.fidelity=reduced", methods],
    );
    let truth = Dataset::open(folder.path().join("run/dataset.h5")).unwrap();
    let truth = eotvos_simulation::truth::InstrumentTruth::read(&truth).unwrap().unwrap().calibration_matrix;
    let truth = serde_json::json!({ "icm": eotvos_estimation::processing::icm::Icm::of_matrices(truth.first_chunk().unwrap()) });
    for method in ["three-step", "external"] {
        let found = &flown[method];
        assert!(
            found["converged"] == true && found["samples"]["used"].as_f64().unwrap() > 0.99 * 4.0 * DAY,
            "{method}"
        );
        assert!(apart(found, &truth) < 1.64, "{method}: {}", apart(found, &truth));
    }
}

#[test]
#[ignore = "takes ten seconds"]
fn five_days_of_an_orbit_are_calibrated_in_spans_with_few_positions_lost() {
    let folder = tempfile::tempdir().unwrap();
    let found = &fly(
        folder.path(),
        "grace-kinematic",
        &["phase[0].duration=5 d", "calibration.kinematic.field.max_degree=30"],
    )["kinematic"];
    assert!(
        found["scale_factor_error"][0].as_f64().unwrap().abs()
            < 4.0 * found["calibration"]["scale_sigma"][0].as_f64().unwrap()
    );
    assert!(found["positions"]["used"].as_f64().unwrap() > 0.95 * 5.0 * 8640.0);
    let arguments = [
        "calibrate",
        "run/dataset.h5",
        "--method=kinematic",
        "--gravity=itu_grace16",
        "--set=field.max_degree=30",
        "--threads=1",
        "--json",
    ];
    assert_eq!(result(&eotvos(folder.path(), &arguments), "kinematic")["calibration"], found["calibration"]);
}

/// Flies a satellite into the folder `run`, and writes its measurements as `changed.h5` after an `edit`.
fn fly_and_change(
    folder: &Path,
    scenario: &str,
    changes: &[&str],
    edit: impl FnOnce(&mut Measurements),
) -> Measurements {
    fly(folder, scenario, changes);
    let mut measurements = Dataset::open(folder.join("run/dataset.h5")).unwrap().measurements(None).unwrap();
    edit(&mut measurements);
    DatasetWriter::write_blind(folder.join("changed.h5"), &measurements).unwrap();
    measurements
}

#[test]
#[ignore = "takes ten seconds"]
fn the_first_span_of_an_orbit_sets_neither_the_mean_reading_nor_the_usual_misclosure() {
    let (folder, mut noise) =
        (tempfile::tempdir().unwrap(), eotvos_numerics::random::Streams::new(1).named("noise"));
    let Measurements { accelerometer, .. } = fly_and_change(
        folder.path(),
        "grace",
        &["phase[0].duration=5 d"],
        |Measurements { orbit, .. }| {
            let early = orbit.time.partition_point(|&time| time < 1.5 * DAY);
            orbit.position[..early].iter_mut().for_each(|position| *position += 0.3 * noise.normal_vector());
        },
    );
    let arguments = ["calibrate", "--method=kinematic", "--gravity=itu_grace16", "--set=field.max_degree=30"];
    let found = &on(folder.path(), &arguments, &["changed.h5".to_owned()])["kinematic"];
    assert!(
        found["position_rms"]["radial"].as_f64().unwrap() < 0.1
            && found["warnings"].to_string().contains("left out"),
        "{}",
        found["warnings"]
    );
    let mean = eotvos_numerics::statistics::mean(accelerometer.acceleration.iter().map(|reading| reading.x));
    assert!((found["calibration"]["mean_reading"][0].as_f64().unwrap() - mean).abs() < 1e-9);
}

#[test]
#[ignore = "takes ten seconds"]
fn a_gap_across_the_border_of_two_spans_is_counted() {
    let folder = tempfile::tempdir().unwrap();
    fly_and_change(
        folder.path(),
        "goce",
        &["phase[0].duration=3 d", "gradiometer.fidelity=reduced"],
        |measurements| measurements.retain(|time| !(2.0 * DAY - 300.5..2.0 * DAY + 299.5).contains(&time)),
    );
    let found = on(folder.path(), &["process", "--set=field.max_degree=30"], &["changed.h5".to_owned()]);
    assert_eq!(found["process"]["samples"]["missing"], 600);
}

#[test]
#[ignore = "takes half a minute"]
fn quiet_days_give_an_honest_joint_result_though_the_pilot_is_far_from_their_middle() {
    let folder = tempfile::tempdir().unwrap();
    let changes =
        ["phase[0].duration=6 d", "gradiometer.fidelity=reduced", "calibration.joint.field.max_degree=30"];
    assert_honest(&fly(folder.path(), "goce", &changes)["joint"]);
}
