//! All that a campaign has found, and its JSON form.

use std::path::Path;

use serde_json::{Map, Value, json};

use super::Runs;
use super::baseline::Baseline;
use super::checks::{Check, expectations};
use super::drivers::{self, Driver};
use super::files::RESULTS;
use super::statistics::Statistics;
use crate::assessment::Layout;
use crate::scenario::Family;

pub(crate) struct Report<'a> {
    pub family: &'a Family,
    pub runs: &'a Runs,
    /// The path of the HDF5 file.
    pub file: String,
    pub statistics: Statistics,
    /// For each of its methods, and each of that one's elements.
    pub drivers: Vec<Vec<Vec<Driver>>>,
    pub groups: Vec<Statistics>,
    pub checks: Vec<Check>,
}

impl<'a> Report<'a> {
    pub(super) fn new(
        family: &'a Family,
        runs: &'a Runs,
        baseline: Option<&Baseline>,
        folder: &Path,
    ) -> Self {
        let statistics = Statistics::new(family, &runs.records.iter().collect::<Vec<_>>(), &[]);
        let mut checks = expectations(family, &statistics);
        checks.extend(baseline.iter().flat_map(|baseline| baseline.compare(&Baseline::of(family, runs))));
        Self {
            family,
            runs,
            file: folder.join(RESULTS).display().to_string(),
            drivers: statistics
                .methods
                .iter()
                .map(|found| drivers::rank(family, runs, found.method))
                .collect(),
            groups: Statistics::of_groups(family, &runs.records),
            statistics,
            checks,
        }
    }

    pub fn json(&self) -> String {
        let results = |statistics: &Statistics| -> Map<String, Value> {
            statistics
                .methods
                .iter()
                .map(|found| (found.method.word().to_owned(), found.json().into()))
                .collect()
        };
        let mut overall = results(&self.statistics);
        for (found, drivers) in self.statistics.methods.iter().zip(&self.drivers) {
            let by_element =
                Layout::of(found.method).names.into_iter().zip(drivers.iter().map(|drivers| json!(drivers)));
            overall[found.method.word()]["drivers"] = Value::Object(by_element.collect());
        }
        let group = |group: &Statistics| {
            let levels: Map<_, _> =
                group.levels.iter().map(|(factor, level)| (factor.clone(), json!(level))).collect();
            json!({ "levels": levels, "runs": group.runs, "failed": group.failed, "results": results(group) })
        };
        let records = || self.runs.records.iter();
        let whole = json!({
            "dataset": self.file,
            "name": self.family.name,
            "runs": self.statistics.runs,
            "failed": self.statistics.failed,
            "failures": records().filter_map(|record| Some(json!({ "run": record.run, "cause": record.failure.as_ref()? }))).collect::<Vec<_>>(),
            "unconverged_runs": records().filter(|record| record.is_unconverged()).map(|record| record.run).collect::<Vec<_>>(),
            "passed": self.checks.iter().all(|check| check.passed),
            "checks": self.checks,
            "results": overall,
            "groups": self.groups.iter().map(group).collect::<Vec<_>>(),
        });
        format!("{whole:#}\n")
    }
}
