//! `eotvos calibrate --method three-step` as a user runs it.
//!
//! The ignored tests need datasets of an independent program, under `$EOTVOS_TEST_DATA/datasets`.
#![cfg(test)]

use std::path::{Path, PathBuf};
use std::process::Output;

use serde_json::Value;

fn calibrate(folder: &Path, file: &Path, options: &[&str]) -> Output {
    let mut command = assert_cmd::Command::new(env!("CARGO_BIN_EXE_eotvos"));
    command.current_dir(folder).arg("calibrate").arg(file).args(options).output().unwrap()
}

fn refusal(file: &Path, options: &[&str]) -> String {
    let folder = tempfile::tempdir().unwrap();
    let output = calibrate(folder.path(), file, options);
    assert_eq!((output.status.code(), output.stdout.len()), (Some(2), 0));
    assert!(!folder.path().join("output").exists());
    String::from_utf8(output.stderr).unwrap()
}

fn outside(name: &str) -> PathBuf {
    let data = std::env::var_os("EOTVOS_TEST_DATA").expect("EOTVOS_TEST_DATA names the folder of test data");
    std::path::absolute(data).unwrap().join("datasets").join(name)
}

fn elements(matrices: &Value) -> Vec<f64> {
    let rows = |pair| serde_json::from_value::<[[f64; 6]; 3]>(matrices[pair].clone()).unwrap();
    ["14", "25", "36"].map(rows).as_flattened().as_flattened().to_vec()
}

#[test]
fn bad_arguments_are_refused_with_advice() {
    let file = Path::new("absent.h5");
    let set = |change| refusal(file, &["--method", "three-step", "--set", change]);
    assert!(refusal(file, &["--method", "threestep"]).contains("did you mean \"three-step\"?"));
    assert!(set("tolerence=0.1").contains("did you mean \"tolerance\"?"));
    assert!(set("tolerance").contains("expected KEY=VALUE"));
    assert!(set("shaking_band=[0.1, 0.05]").contains("the lower one first"));
    assert!(set("crossover=1 mHz").contains("absent.h5: cannot be read"));
}

#[test]
#[ignore = "needs EOTVOS_TEST_DATA"]
fn an_independent_shaking_day_is_calibrated_alike_on_any_number_of_threads() {
    // Cesare and Catastini (2008), table 3.3-7, in millionths.
    let required = [
        [4.7, 4.5, 4.5, 2e3, 50.0, 50.0],
        [100.0, 500.0, 100.0, 50.0, 1e4, 50.0],
        [45.0, 45.0, 48.7, 50.0, 50.0, 2e3],
        [100.0, 100.0, 100.0, 2e3, 50.0, 50.0],
        [4.5, 4.7, 4.5, 50.0, 2e3, 50.0],
        [100.0, 100.0, 500.0, 50.0, 50.0, 1e4],
        [48.7, 45.0, 45.0, 2e3, 50.0, 50.0],
        [100.0, 500.0, 100.0, 50.0, 1e4, 50.0],
        [4.5, 4.5, 4.7, 50.0, 50.0, 2e3],
    ];
    let folder = tempfile::tempdir().unwrap();
    let [one, two] = ["1", "2"].map(|threads| {
        let options = ["--method", "three-step", "--json", "--threads", threads];
        calibrate(folder.path(), &outside("shaking-day.h5"), &options)
    });
    assert!(one.status.success() && one.stderr.is_empty() && one == two);
    assert_eq!(std::fs::read(folder.path().join("output/shaking-day/three-step.json")).unwrap(), one.stdout);

    let result = &serde_json::from_slice::<Value>(&one.stdout).unwrap()["results"]["three-step"];
    let truth: Value =
        serde_json::from_slice(&std::fs::read(outside("shaking-day.truth.json")).unwrap()).unwrap();
    let errors_over = |units: &[f64]| {
        let errors = elements(&result["icm"]).into_iter().zip(elements(&truth["icm"])).map(|(a, b)| a - b);
        let ratios: Vec<f64> = errors.zip(units).map(|(error, unit)| (error / unit).abs()).collect();
        let rms = (ratios.iter().map(|ratio| ratio * ratio).sum::<f64>() / 54.0).sqrt();
        (rms, ratios.into_iter().fold(0.0, f64::max))
    };
    let gamma = errors_over(required.map(|row| row.map(|value| value * 1e-6)).as_flattened());
    let sigmas = errors_over(&elements(&result["icm_sigma"]));
    println!("RMS and largest: gamma {gamma:.2?}, error over sigma {sigmas:.2?}");
    assert!(result["converged"] == true && gamma.0 <= 0.8 && gamma.1 <= 3.0);
    // About 20 of the errors are independent, so their RMS is 1 ± 0.16.
    assert!((0.5..1.5).contains(&sigmas.0) && sigmas.1 < 4.0);
}

#[test]
#[ignore = "needs EOTVOS_TEST_DATA"]
fn not_converging_is_a_warning_and_no_failure() {
    let folder = tempfile::tempdir().unwrap();
    let options = ["--method", "three-step", "--set", "max_passes=1", "--gravity", "egm96"];
    let output = calibrate(folder.path(), &outside("shaking-day.h5"), &options);
    let messages = String::from_utf8(output.stderr).unwrap();
    assert!(output.status.success() && output.stdout.starts_with(b"three-step: NOT CONVERGED"));
    assert!(
        messages.contains("warning: three-step: did not converge") && messages.contains("needs no gravity")
    );
}

#[test]
#[ignore = "needs EOTVOS_TEST_DATA"]
fn an_independent_science_day_is_refused() {
    let message = refusal(&outside("science-day.h5"), &["--method", "three-step"]);
    assert!(message.contains("science-day.h5: the satellite is not shaken"), "{message}");
}
