//! Other layouts than GOCE's, as a user flies, calibrates and plans them.

use serde_json::Value;

use crate::common::{eotvos, json, refusal, result};

/// Two shaken hours and eight quiet ones, in a smooth field.
const SHORT: [&str; 6] = [
    "--set",
    "phase=[{kind='shaking', duration='2 h'}, {kind='science', duration='8 h'}]",
    "--set",
    "earth.max_degree=36",
    "--set",
    "accelerometers.units=[{position=[0.3, 0, 0]}, {position=[0, 0.3, 0]}, {position=[-0.3, 0, 0]}, {position=[0, -0.3, 0]}]",
];
const SMOOTH: &str = "field={model='egm96', max_degree=36}";

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

#[test]
fn a_cross_meets_the_requirement_and_its_files_give_the_same_again() {
    let folder = tempfile::tempdir().unwrap();
    let run =
        |arguments: &[&str]| eotvos(folder.path(), &[arguments, &["--json", "--output", "out"]].concat());
    let fields = ["calibration.joint", "process"].map(|table| format!("{table}.{SMOOTH}"));
    let flown =
        run(&[&["run", "nggm-shaking", "--set", &fields[0], "--set", &fields[1]], &SHORT[..]].concat());
    let ratios = result(&flown, "acceleration")["ratios"].take();
    assert!(number(&ratios["uncalibrated"]) > 100.0);
    // The published figure is 0.045.
    assert!((0.042..0.048).contains(&number(&ratios["noise"])), "{ratios}");
    // One window's noise scatters by a third, so a perfect instrument with the same noise is the yardstick. A single parameter's
    // error has more than 15 times its variance once in 10,000 runs.
    let errors =
        "accelerometers.each={matrix_error=0, quadratic_factor=0, angular_coupling=0, position_offset=0}";
    let changes = [errors, "calibration=false", "process.calibration=none", &fields[1]]
        .map(|change| format!("--set={change}"));
    let arguments =
        [&["run", "nggm-shaking", "--json"], &SHORT[..], &changes.each_ref().map(String::as_str)].concat();
    let perfect = number(&result(&eotvos(folder.path(), &arguments), "acceleration")["ratio"]);
    let of_calibration = number(&ratios["predicted"]) - number(&ratios["noise"]);
    assert!(
        number(&ratios["calibrated"]) < (perfect + 15.0 * of_calibration).min(1.0),
        "{ratios}, {perfect}"
    );
    assert_eq!(result(&flown, "joint")["unmeasured"], serde_json::json!(["gradient zz"]));
    assert!(folder.path().join("out/report-figures/acceleration-error.svg").is_file());

    let again = run(&["process", "out/dataset.h5", "--calibration", "out/summary.json", "--set", SMOOTH]);
    let ratio = number(&result(&again, "acceleration")["ratio"]);
    assert!((ratio / number(&ratios["calibrated"]) - 1.0).abs() < 1e-3, "{ratio}");
}

#[test]
fn methods_that_need_goces_layout_say_so_before_the_flight() {
    for table in ["calibration.three-step", "calibration.external", "calibration.star-tracker", "recovery"] {
        let message = refusal(&["run", "nggm-shaking", "--set", &format!("{table}={{}}")]);
        assert!(message.contains("needs GOCE's gradiometer"), "{message}");
    }
    let message = refusal(&["run", "nggm-shaking", "--set", "calibration.joint.limits.bias=1e-6"]);
    assert!(message.contains("set priors"), "{message}");
}

#[test]
#[ignore = "flies nine days"]
fn the_optimised_shaking_is_a_scenario_that_keeps_its_promise() {
    let folder = tempfile::tempdir().unwrap();
    let optimum = json(&eotvos(folder.path(), &["plan", "nggm-shaking", "--optimise", "--json"]));
    assert!(number(&optimum["after"]) < number(&optimum["before"]) / 2.0);
    assert!(number(&optimum["propellant"]) <= 1.001 * number(&optimum["propellant_before"]));
    std::fs::write(folder.path().join("best.toml"), optimum["scenario"].as_str().unwrap()).unwrap();
    let flown =
        result(&eotvos(folder.path(), &["run", "best.toml", "--seed", "2", "--json"]), "acceleration");
    let agreement = number(&flown["ratios"]["predicted"]) / number(&optimum["after"]);
    assert!((1.0 / 1.5..1.5).contains(&agreement), "{agreement}");
}
