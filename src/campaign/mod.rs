//! Many runs of one scenario: flying them, keeping them safe, and what they show together.
//!
//! Finished runs go into a journal, and all else is made from the journals alone. So a campaign that was
//! interrupted, extended or spread over shards gives the same files as one that was not.

pub(crate) mod baseline;
mod checks;
pub(crate) mod drivers;
mod files;
pub(crate) mod journal;
mod junit;
mod report;
mod runs;
mod shard;
pub(crate) mod slurm;
pub(crate) mod statistics;
mod workers;

use std::path::Path;

pub(crate) use files::{RESULTS, SUMMARY};
pub(crate) use junit::junit;
pub(crate) use report::Report;
pub(crate) use runs::{Runs, listed};
pub(crate) use shard::Shard;
pub(crate) use workers::Work;

use crate::assessment::Method;
use crate::error::{Error, Result};
use crate::formats::Models;
use crate::scenario::{Family, Keep};
use crate::study::Study;

/// How many draws of a point must all be refused before the scenario, and not chance, is blamed.
const ATTEMPTS: u64 = 10;

/// The most points that are checked in advance; a mistake in a later one shows as failed runs.
const POINTS_CHECKED: u64 = 1000;

/// Refuses, before any run is flown, a case or a point of the sweep that cannot work.
pub(crate) fn check(family: &Family) -> Result<()> {
    let (models, mut methods) = (Models::default(), Vec::new());
    for point in 0..family.points().min(POINTS_CHECKED) {
        let attempt = |run| {
            family.scenario(run).and_then(|scenario| Study::check(&scenario, &models).map(|()| scenario))
        };
        let scenario = (1..ATTEMPTS).fold(attempt(point), |result, round| {
            result.or_else(|first| attempt(point + round * family.points()).map_err(|_| first))
        })?;
        methods.extend(scenario.analysis.methods());
    }
    match Method::ALL
        .iter()
        .find(|&&method| family.expect.limits(method).is_some() && !methods.contains(&method))
    {
        Some(method) => Err(family.locate(Error::setting(
            format!("expect.{}", method.word()),
            format!("no run uses this method; add [{}]", method.table()),
        ))),
        None => Ok(()),
    }
}

/// Sums up the runs, and writes the results into `folder`.
pub(crate) fn conclude<'a>(
    family: &'a Family,
    runs: &'a Runs,
    baseline: Option<&baseline::Baseline>,
    folder: &Path,
) -> Result<Report<'a>> {
    let report = Report::new(family, runs, baseline, folder);
    report.write(folder)?;
    if family.campaign.keep == Keep::Worst {
        report
            .statistics
            .methods
            .iter()
            .try_for_each(|method| workers::keep_dataset(family, method.worst_run, folder))?;
    }
    Ok(report)
}
