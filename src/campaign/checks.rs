//! A campaign's statistics held against the limits of `[expect]`.

use serde::{Deserialize, Serialize};

use super::statistics::{MethodStatistics, Statistics};
use crate::scenario::{Family, MethodLimits};

/// The name of the check of the number of runs that fail.
pub(super) const FAILED: &str = "expect.failed";

#[derive(Clone, Debug, Deserialize, Serialize)]
pub(crate) struct Check {
    pub name: String,
    pub passed: bool,
    /// The value that was found, in words.
    pub detail: String,
}

/// Checks a value against its limits; `None` if there are none. A value that is not a number passes no limit.
fn within(name: String, [least, most]: [Option<f64>; 2], value: f64, location: &str) -> Option<Check> {
    let wanted = match (least, most) {
        (None, None) => return None,
        (Some(least), None) => format!("at least {least}"),
        (None, Some(most)) => format!("at most {most}"),
        (Some(least), Some(most)) => format!("from {least} to {most}"),
    };
    let passed = least.is_none_or(|least| value >= least) && most.is_none_or(|most| value <= most);
    Some(Check {
        name,
        passed,
        detail: format!("{}{location}, and must be {wanted}", (value * 1e4).round() / 1e4),
    })
}

fn of_method(limits: &MethodLimits, found: &MethodStatistics) -> impl Iterator<Item = Check> {
    let check = |key: &str, range, value, location: &str| {
        within(format!("expect.{}.{key}", found.method.name()), range, value, location)
    };
    let (widest, std) = found.worst(|element| element.gamma.std);
    let (furthest, max) = found.worst(|element| element.gamma.max);
    let (most_biased, mean) = found.worst(|element| element.gamma.mean.abs());
    let checks = [
        check("gamma_rms", [None, limits.gamma_rms], found.gamma_rms, ""),
        check("gamma_mean", [None, limits.gamma_mean], mean, &format!(" for {most_biased}")),
        check("gamma_std", [None, limits.gamma_std], std, &format!(" for {widest}")),
        check(
            "gamma_max",
            [None, limits.gamma_max],
            max,
            &format!(" for {furthest} in run {}", found.worst_run),
        ),
        check(
            "unconverged",
            [None, limits.unconverged.map(|most| most as f64)],
            found.unconverged as f64,
            "",
        ),
        check(
            "share_within_requirement",
            [limits.share_within_requirement, None],
            found.share_within_requirement,
            "",
        ),
        check(
            "coverage_1sigma",
            limits.coverage_1sigma.map_or([None; 2], |range| range.map(Some)),
            found.coverage[0],
            "",
        ),
        check("coverage_3sigma", [limits.coverage_3sigma, None], found.coverage[1], ""),
    ];
    checks.into_iter().flatten()
}

pub(super) fn expectations(family: &Family, statistics: &Statistics) -> Vec<Check> {
    let most_failed = family.expect.failed.map(|most| most as f64);
    let mut checks =
        Vec::from_iter(within(FAILED.to_owned(), [None, most_failed], statistics.failed as f64, ""));
    for (method, limits) in &family.expect.limits {
        match statistics.methods.iter().find(|found| found.method.name().eq_ignore_ascii_case(method.name()))
        {
            Some(found) => checks.extend(of_method(limits, found)),
            None => checks.push(Check {
                name: format!("expect.{}", method.name()),
                passed: false,
                detail: "no run has a result".to_owned(),
            }),
        }
    }
    checks
}
