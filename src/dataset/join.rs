//! Several datasets of one satellite, read as one record.

use std::path::{Path, PathBuf};

use super::{Dataset, InstrumentTruth, Measurements, Phase, PhaseKind};
use crate::error::{Error, Result};

/// The phases of one kind in at least one file, joined, and the files' truth if they share one.
pub(crate) fn read_phases(
    kind: PhaseKind,
    files: &[PathBuf],
    warnings: &mut Vec<String>,
) -> Result<(Measurements, Option<InstrumentTruth>)> {
    let (mut parts, mut truths) = (Vec::new(), Vec::new());
    for file in files {
        let dataset = Dataset::open(file)?.for_calibration_in(kind);
        let found = phases_in(&dataset, kind)?;
        if found.is_empty() {
            return Err(Error::input(
                file.display(),
                format!("has no gradiometer measurements in a {} phase", kind.word()),
            ));
        }
        parts.extend(found.into_iter().map(|part| (file.as_path(), part)));
        truths.push(dataset.instrument_truth()?);
    }
    truths.dedup();
    if truths.len() > 1 {
        warnings.push("the files do not hold one and the same truth, so nothing is scored".to_owned());
        truths.clear();
    }
    Ok((join(parts)?, truths.pop().flatten()))
}

/// The measurements of each phase of a kind. A file without a timeline counts as one such phase.
fn phases_in(dataset: &Dataset, kind: PhaseKind) -> Result<Vec<Measurements>> {
    let phases = dataset.phases()?;
    let mut parts = Vec::new();
    if phases.is_empty() {
        let mut whole = dataset.measurements(None)?;
        if let [start, .., last] = whole.gradiometer.time[..] {
            whole.phases.push(Phase { kind, start, end: last + 1.0 });
        }
        parts.push(whole);
    }
    for phase in phases.iter().filter(|phase| phase.kind == kind && phase.end > phase.start) {
        parts.push(dataset.measurements(Some(phase.start..phase.end))?);
    }
    parts.retain(|part| !part.gradiometer.time.is_empty());
    Ok(parts)
}

/// Joins at least one part, each with gradiometer measurements, in the order of time.
fn join(mut parts: Vec<(&Path, Measurements)>) -> Result<Measurements> {
    let epoch = parts[0].1.epoch;
    let start = |part: &Measurements| part.epoch.since(epoch) + part.gradiometer.time[0];
    parts.sort_by(|a, b| start(&a.1).total_cmp(&start(&b.1)));
    let (mut previous, mut whole) = parts.remove(0);
    for (file, part) in parts {
        if let Some(conflict) = conflict(&whole, &part) {
            return Err(Error::input(
                file.display(),
                format!("cannot follow {}: {conflict}", previous.display()),
            ));
        }
        whole.append(part);
        previous = file;
    }
    Ok(whole)
}

/// Why later measurements are not a continuation of earlier ones.
fn conflict(earlier: &Measurements, later: &Measurements) -> Option<String> {
    let shift = later.epoch.since(earlier.epoch);
    let overlap =
        |a: &[f64], b: &[f64]| a.last().zip(b.first()).is_some_and(|(end, start)| start + shift <= *end);
    if later.baselines != earlier.baselines {
        return Some(format!(
            "the baselines differ, {:?} against {:?} m",
            later.baselines, earlier.baselines
        ));
    }
    if overlap(&earlier.gradiometer.time, &later.gradiometer.time) {
        return Some("they overlap in time".to_owned());
    }
    later.star_trackers.iter().find_map(|tracker| {
        let known = earlier.star_trackers.iter().find(|known| known.name == tracker.name)?;
        if known.mounting.angle_to(&tracker.mounting) > 1e-6 {
            return Some(format!("the mountings of {} differ", tracker.name));
        }
        overlap(&known.time, &tracker.time).then(|| format!("the times of {} overlap", tracker.name))
    })
}
