//! `eotvos calibrate --method joint` and its plan, as a user runs them.
//!
//! The ignored test needs datasets of an independent program, under `$EOTVOS_TEST_DATA/datasets`.

use serde_json::Value;

use crate::common::{elements, eotvos, outside, outside_truth, result, root_mean_square, scored};

const SHORT: [&str; 6] = [
    "--set",
    "gradiometer.fidelity=reduced",
    "--set",
    "earth.max_degree=60",
    "--set",
    "calibration.joint.field={model='egm96', max_degree=60}",
];

#[test]
fn the_plan_predicts_the_standard_errors_of_a_run_with_shaking_and_science() {
    let folder = tempfile::tempdir().unwrap();
    let phases =
        ["--set", "phase=[{kind='shaking', duration='6 h'}, {kind='science', duration='3 h'}]", "--json"];
    let command = |name| eotvos(folder.path(), &[&[name, "goce-shaking"], &SHORT[..], &phases].concat());
    let (run, plan) = (command("run"), serde_json::from_slice::<Value>(&command("plan").stdout).unwrap());
    let (found, plan) = (result(&run, "joint"), &plan["joint"]);
    assert!(found["samples"]["used"].as_u64().unwrap() > 32_000 && found["within_requirement"] == 54);
    assert!(found["gamma_rms"].as_f64() < result(&run, "three-step")["gamma_rms"].as_f64());
    let logarithms = elements(&found["icm_sigma"])
        .into_iter()
        .zip(elements(&plan["icm_sigma"]))
        .map(|(found, planned)| (found / planned).ln());
    // The slow motion of a few revolutions differs from that of others by tens of percent.
    assert!(root_mean_square(logarithms) < 0.2 && plan["shaking"] == 21_600.0 && plan["duration"].is_f64());
}

#[test]
#[ignore = "needs EOTVOS_TEST_DATA"]
fn an_independent_shaking_day_meets_the_requirement_with_either_field() {
    let folder = tempfile::tempdir().unwrap();
    let calibrate = |gravity: &str, threads| {
        eotvos(
            folder.path(),
            &[
                "calibrate",
                &outside("shaking-day.h5"),
                "--method",
                "joint",
                "--gravity",
                gravity,
                "--json",
                "--threads",
                threads,
            ],
        )
    };
    let outputs = [calibrate("egm96", "2"), calibrate(&outside("../gravity/GGM05C.gfc.gz"), "2")];
    assert!(outputs[0].stderr.is_empty() && outputs[0] == calibrate("egm96", "1"));
    let [[own, sigmas], [other, _]] =
        outputs.map(|output| scored(&result(&output, "joint"), &outside_truth("shaking-day")));
    println!("RMS and largest: gamma {own:.3?}, with GGM05C {other:.3?}; error over sigma {sigmas:.2?}");
    // About 30 of the errors are independent, so their RMS is 1 ± 0.13.
    assert!(own.0 <= 0.12 && own.1 < 1.0 && other.1 < 1.0 && (0.5..1.5).contains(&sigmas.0));
}
