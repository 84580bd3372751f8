//! A campaign's findings as `campaign.json` has them. The report is made from the same types.

use std::collections::BTreeMap;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::checks::Check;
use super::drivers::Driver;
use super::report::Report;
use super::statistics::{ElementStatistics, MethodStatistics, QUANTILES, Statistics};

#[derive(Deserialize, Serialize)]
pub(crate) struct StoredCampaign {
    /// The path of the HDF5 file.
    pub dataset: String,
    pub name: String,
    /// The commands of users' programs, by name. They are only ever shown.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub estimators: BTreeMap<String, String>,
    pub runs: usize,
    pub failed: usize,
    pub failures: Vec<Failure>,
    pub unconverged_runs: Vec<u64>,
    passed: bool,
    pub checks: Vec<Check>,
    pub results: IndexMap<String, StoredMethod>,
    pub groups: Vec<Group>,
}

#[derive(Deserialize, Serialize)]
pub(crate) struct Failure {
    pub run: u64,
    pub cause: String,
}

/// The runs that have some factors at one level each.
#[derive(Deserialize, Serialize)]
pub(crate) struct Group {
    pub levels: IndexMap<String, String>,
    runs: usize,
    failed: usize,
    pub results: IndexMap<String, StoredMethod>,
}

impl Group {
    pub fn label(&self) -> String {
        self.levels.iter().map(|(key, level)| format!("{key} = {level}")).collect::<Vec<_>>().join(", ")
    }
}

/// Each `Value` has a number for every element, in the shape of the method's own results.
#[derive(Deserialize, Serialize)]
pub(crate) struct StoredMethod {
    pub runs: usize,
    unconverged: usize,
    pub gamma_rms: f64,
    pub gamma_largest: f64,
    worst_run: u64,
    pub share_within_requirement: f64,
    pub share_interval: [f64; 2],
    pub coverage_1sigma: f64,
    pub coverage_3sigma: f64,
    pub gamma_mean: Value,
    pub gamma_std: Value,
    gamma_max: Value,
    gamma_quantiles: Value,
    error_mean: Value,
    error_std: Value,
    error_max: Value,
    error_quantiles: Value,
    /// By the element's name. Only the statistics of all runs have them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub drivers: Option<IndexMap<String, Vec<Driver>>>,
}

impl StoredMethod {
    fn new(found: &MethodStatistics) -> Self {
        let elements = found.described();
        let shaped = |statistic: &dyn Fn(&ElementStatistics) -> f64| {
            elements.shaped(&found.elements.iter().map(statistic).collect::<Vec<_>>())
        };
        let quantiles = |of: fn(&ElementStatistics) -> [f64; 5]| {
            let each = QUANTILES.iter().enumerate();
            Value::Object(
                each.map(|(n, fraction)| (fraction.to_string(), shaped(&|element| of(element)[n]))).collect(),
            )
        };
        Self {
            runs: found.runs,
            unconverged: found.unconverged,
            gamma_rms: found.gamma_rms,
            gamma_largest: found.gamma_largest,
            worst_run: found.worst_run,
            share_within_requirement: found.share_within_requirement,
            share_interval: found.share_interval,
            coverage_1sigma: found.coverage[0],
            coverage_3sigma: found.coverage[1],
            gamma_mean: shaped(&|element| element.gamma.mean),
            gamma_std: shaped(&|element| element.gamma.std),
            gamma_max: shaped(&|element| element.gamma.max),
            gamma_quantiles: quantiles(|element| element.gamma.quantiles),
            error_mean: shaped(&|element| element.error.mean),
            error_std: shaped(&|element| element.error.std),
            error_max: shaped(&|element| element.error.max),
            error_quantiles: quantiles(|element| element.error.quantiles),
            drivers: None,
        }
    }
}

fn results(statistics: &Statistics) -> IndexMap<String, StoredMethod> {
    statistics.methods.iter().map(|found| (found.method.to_string(), StoredMethod::new(found))).collect()
}

impl Report<'_> {
    pub fn json(&self) -> String {
        let mut overall = results(&self.statistics);
        for ((stored, found), drivers) in
            overall.values_mut().zip(&self.statistics.methods).zip(&self.drivers)
        {
            stored.drivers = Some(found.described().names.into_iter().zip(drivers.iter().cloned()).collect());
        }
        let group = |group: &Statistics| Group {
            levels: group.levels.iter().cloned().collect(),
            runs: group.runs,
            failed: group.failed,
            results: results(group),
        };
        let records = || self.runs.records.iter();
        eotvos_io::formats::json::pretty(&StoredCampaign {
            dataset: self.file.clone(),
            name: self.family.name.clone(),
            estimators: self.runs.programs.clone(),
            runs: self.statistics.runs,
            failed: self.statistics.failed,
            failures: records()
                .filter_map(|record| Some(Failure { run: record.run, cause: record.failure.clone()? }))
                .collect(),
            unconverged_runs: records()
                .filter(|record| record.is_unconverged())
                .map(|record| record.run)
                .collect(),
            passed: self.checks.iter().all(|check| check.passed),
            checks: self.checks.clone(),
            results: overall,
            groups: self.groups.iter().map(group).collect(),
        })
    }
}
