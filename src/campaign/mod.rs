//! Many runs of one scenario: flying them, keeping them safe, and what they show together.
//!
//! Finished runs go into a journal, and all else is made from the journals alone. So a campaign that was
//! interrupted, extended or spread over shards gives the same files as one that was not.

pub(crate) mod baseline;
pub(crate) mod checks;
pub(crate) mod drivers;
mod files;
mod folder;
mod identity;
pub(crate) mod journal;
mod junit;
pub(crate) mod record;
mod report;
mod runs;
mod shard;
pub(crate) mod slurm;
pub(crate) mod statistics;
pub(crate) mod stored;
pub(crate) mod text;
mod workers;

use std::path::Path;

use eotvos_core::error::{Error, Result};
use eotvos_estimation::quantities::Kind;
use eotvos_io::formats::Models;
use eotvos_io::places::Folder;

use crate::pipeline::Study;
use crate::scenario::{Family, Keep};
use crate::scoring::Method;
pub(crate) use folder::{RESULTS, SUMMARY};
pub(crate) use identity::Identity;
pub(crate) use junit::junit;
pub(crate) use report::Report;
pub(crate) use runs::{Runs, listed};
pub(crate) use shard::Shard;
pub(crate) use workers::Work;

/// How many draws of a point must all be refused before the scenario, and not chance, is blamed.
const ATTEMPTS: u64 = 10;

/// The most points that are checked in advance; a mistake in a later one shows as failed runs.
const POINTS_CHECKED: u64 = 1000;

/// Refuses, before any run is flown, a case or a point of the sweep that cannot work.
pub(crate) fn check(family: &Family) -> Result<()> {
    let (models, mut methods) = (Models::default(), Vec::new());
    let mut has_pairs = None;
    for point in 0..family.points().min(POINTS_CHECKED) {
        let attempt = |run| {
            family.scenario(run).and_then(|scenario| Study::check(&scenario, &models).map(|()| scenario))
        };
        let scenario = (1..ATTEMPTS).fold(attempt(point), |result, round| {
            result.or_else(|first| attempt(point + round * family.points()).map_err(|_| first))
        })?;
        methods.extend(scenario.analysis.methods());
        let layout = scenario.mission.instruments().layout;
        if let Some(process) = &scenario.analysis.process {
            methods.extend(process.requirement_for(&layout)?.map(|_| Method::Acceleration));
        }
        if scenario.analysis.methods().any(|method| method.kind() == Some(Kind::Icm))
            && *has_pairs.get_or_insert(layout.baselines.is_some()) != layout.baselines.is_some()
        {
            let cause = "GOCE's gradiometer is scored by its ICMs and other layouts by their matrices, so give each a campaign of its own";
            return Err(family.locate(Error::setting("case", cause)));
        }
    }
    match family.expect.limits.keys().find(|method| method.table().is_some() && !methods.contains(method)) {
        Some(method) => Err(unused(family, method)),
        None => Ok(()),
    }
}

/// The refusal of limits for a method that is not run.
pub(crate) fn unused(family: &Family, method: &Method) -> Error {
    family.locate(Error::setting(
        format!("expect.{method}"),
        format!("no run uses this method; {}", method.how_to_ask()),
    ))
}

/// Sums up the runs, and writes the results into a `folder`, or else into memory.
pub(crate) fn conclude<'a>(
    family: &'a Family,
    runs: &'a Runs,
    baseline: Option<&baseline::Baseline>,
    folder: Option<&Path>,
) -> Result<(Report<'a>, Folder)> {
    let report = Report::new(family, runs, baseline, folder.unwrap_or("".as_ref()));
    let written = report.write(folder)?;
    if let (Keep::Worst, Some(folder)) = (family.campaign.keep, folder) {
        report
            .statistics
            .methods
            .iter()
            .try_for_each(|method| workers::keep_dataset(family, method.worst_run, folder))?;
    }
    Ok((report, written))
}
