//! The library, as a Rust program uses it. Its documentation has further tested examples.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use eotvos::{
    Analysis, Array, Campaign, Dataset, Error, Estimate, Estimator, EstimatorError, Event, Options, Scenario,
};
use serde_json::Value;

use crate::common::{eotvos, json};

const BRIEF: [(&str, &str); 3] =
    [("phase[0].duration", "700"), ("earth.max_degree", "2"), ("calibration", "false")];

fn brief() -> Scenario {
    BRIEF
        .iter()
        .fold(Scenario::load("goce-monte-carlo").unwrap(), |scenario, (key, value)| scenario.set(key, value))
}

fn ideal() -> Estimate {
    let values: Vec<f64> = (0..54).map(|index| f64::from(index % 6 == 3 + index / 6 % 3)).collect();
    Estimate::new().with("icm", &Array::new(&[3, 3, 6], values).unwrap())
}

/// Its second call panics.
#[derive(Default)]
struct Brittle(AtomicUsize);

impl Estimator for Brittle {
    fn name(&self) -> &str {
        "brittle"
    }

    fn estimate(&self, data: &Dataset) -> Result<Estimate, EstimatorError> {
        assert!(data.truth().is_none() && data.root().attribute("seed").is_none());
        assert!(self.0.fetch_add(1, Ordering::Relaxed) != 1, "the second call");
        Ok(ideal())
    }
}

#[test]
fn a_flight_in_memory_is_that_of_the_command_and_of_its_blocks() {
    let folder = tempfile::tempdir().unwrap();
    let changes = BRIEF.map(|(key, value)| format!("--set={key}={value}"));
    json(&eotvos(
        folder.path(),
        &["run", "goce-monte-carlo", "--json", "--output=.", &changes[0], &changes[1], &changes[2]],
    ));
    let (stored, flown) = (
        Dataset::open(folder.path().join("dataset.h5")).unwrap(),
        brief().simulate(&Options::new()).unwrap(),
    );
    for path in
        ["gradiometer/acceleration", "orbit/position", "truth/gravity_gradient", "truth/calibration_matrix"]
    {
        assert_eq!(stored.array(path).unwrap(), flown.array(path).unwrap(), "{path}");
    }
    assert_eq!(stored.root().attribute("scenario"), flown.root().attribute("scenario"));

    let mut joined = Vec::new();
    let join = |block: Dataset| {
        joined.extend(
            block
                .root()
                .array("gradiometer/acceleration")
                .and_then(Array::numbers)
                .unwrap_or_default()
                .iter()
                .copied(),
        );
        Ok(())
    };
    brief().simulate_blocks::<Error>(&Options::new(), join).unwrap();
    assert_eq!(joined, flown.array("gradiometer/acceleration").unwrap().numbers().unwrap());
    assert!(
        flown
            .array("gradiometer/accelerations")
            .unwrap_err()
            .to_string()
            .contains("did you mean \"gradiometer/acceleration\"")
    );
}

#[test]
fn an_estimate_is_scored_against_the_true_matrices_and_not_without_them() {
    let data = brief()
        .set("gradiometer.scale_factor", 0)
        .set("gradiometer.scale_factor[0][0]", 2e-3)
        .simulate(&Options::new())
        .unwrap();
    let scored = data.score(&ideal()).unwrap();
    // Half the difference of a pair's scale factors leaks from the common mode, where 4.7e-6 is allowed.
    let gamma = scored.results().array("estimate/gamma").unwrap().numbers().unwrap()[0];
    assert!((gamma / (1e-3 / 4.7e-6) - 1.0).abs() < 0.01, "{gamma}");
    assert_eq!(scored.meets_requirement("estimate"), Some(false));
    assert!(data.blind().unwrap().score(&ideal()).is_err());
    assert!(
        Analysis::calibrate("joint")
            .unwrap()
            .run(&Options::new())
            .unwrap_err()
            .to_string()
            .contains("there are none")
    );
}

#[test]
fn a_panic_of_an_estimator_fails_one_run_and_the_campaigns_limit() {
    let campaign = Campaign::new(brief().set("expect.failed", 0)).runs(3);
    let found = campaign.fly(&Options::new().estimator(Brittle::default())).unwrap();
    let summary: Value = serde_json::from_str(found.json()).unwrap();
    assert_eq!(summary["results"]["brittle"]["runs"], 2);
    assert_eq!(summary["failures"][0]["cause"], "brittle: it panicked: the second call");
    assert!(matches!(found.verdict(), Err(Error::Unmet(_))));
    assert!(found.report().unwrap().contains("Estimator brittle"));
}

#[test]
fn a_run_that_is_stopped_leaves_no_result() {
    let (folder, stop) = (tempfile::tempdir().unwrap(), Arc::new(AtomicBool::new(false)));
    let options = Options::new().output(folder.path()).stop_when(stop.clone());
    let options =
        options.listener(move |event| stop.store(matches!(event, Event::Progress { .. }), Ordering::Relaxed));
    assert!(matches!(brief().set("phase[0].duration", "100 d").run(&options), Err(Error::Stopped)));
    let names: Vec<_> = folder.path().read_dir().unwrap().map(|file| file.unwrap().file_name()).collect();
    assert_eq!(names, [".lock"]);
}

#[test]
fn a_report_that_cannot_be_written_gets_a_warning_and_costs_no_result() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::create_dir(folder.path().join("report.html")).unwrap();
    let run = brief().run(&Options::new().output(folder.path())).unwrap();
    assert!(run.warnings().iter().any(|warning| warning.starts_with("the results have no report")));
    assert!(run.dataset().unwrap().truth().is_some());
}
