//! All that a campaign has found.

use std::path::Path;

use super::Runs;
use super::baseline::Baseline;
use super::checks::{Check, expectations};
use super::drivers::{self, Driver};
use super::folder::RESULTS;
use super::statistics::Statistics;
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
                .map(|found| drivers::rank(family, runs, &found.method))
                .collect(),
            groups: Statistics::of_groups(family, &runs.records),
            statistics,
            checks,
        }
    }
}
