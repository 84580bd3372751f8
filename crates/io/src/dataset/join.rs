//! Several datasets of one satellite, read as one record.

use std::path::Path;
use std::sync::Arc;

use eotvos_core::earth::orientation::OrientationTable;
use eotvos_core::error::{Error, Result};
use eotvos_core::measurements::{Measurements, Needs, Phase, PhaseKind};

use super::Dataset;
use super::read::ALWAYS;
use crate::places::Input;

/// Reads what a method `needs` of one or more files, and joins it.
pub fn read_phases(
    needs: &Needs,
    files: &[impl Into<Input> + Clone],
    earth_orientation: Option<&Arc<OrientationTable>>,
) -> Result<Measurements> {
    let files: Vec<Input> = files.iter().cloned().map(Into::into).collect();
    let mut segments = Vec::new();
    for file in &files {
        let dataset =
            Dataset::open(file)?.with_earth_orientation(earth_orientation.cloned()).with_only(needs);
        let found = phases_in(&dataset, needs.phases)?;
        if found.is_empty() {
            let cause = match needs.phases {
                [] => "has no gradiometer measurements".to_owned(),
                _ => format!("has no gradiometer measurements in a {} phase", needs.phase_names()),
            };
            return Err(Error::input(file, cause));
        }
        segments.extend(found.into_iter().map(|segment| (file.name(), segment)));
    }
    join(segments)
}

/// The measurements of each phase of these kinds, or the whole if no kind is named. The first has all the file's corrections of K2.
fn phases_in(dataset: &Dataset, kinds: &[PhaseKind]) -> Result<Vec<Measurements>> {
    let phases = dataset.phases()?;
    let mut segments = Vec::new();
    if phases.is_empty() || kinds.is_empty() {
        let mut whole = dataset.measurements(None)?;
        if let ([start, .., last], &[kind, ..]) = (&whole.gradiometer.time[..], kinds) {
            whole.phases.push(Phase { kind, start: *start, end: last + 1.0 });
        }
        segments.push(whole);
    }
    for phase in phases.iter().filter(|phase| kinds.contains(&phase.kind) && phase.end > phase.start) {
        segments.push(dataset.measurements(Some(phase.start..phase.end))?);
    }
    segments.retain(|segment| !segment.gradiometer.time.is_empty());
    for (index, segment) in segments.iter_mut().enumerate() {
        segment.corrections = if index == 0 { dataset.corrections(&ALWAYS)? } else { Vec::new() };
    }
    Ok(segments)
}

/// Joins at least one segment, each with gradiometer measurements, in the order of time.
fn join(mut segments: Vec<(&Path, Measurements)>) -> Result<Measurements> {
    let epoch = segments[0].1.epoch;
    let start = |segment: &Measurements| segment.epoch.since(epoch) + segment.gradiometer.time[0];
    segments.sort_by(|a, b| start(&a.1).total_cmp(&start(&b.1)));
    let (mut previous, mut whole) = segments.remove(0);
    for (file, mut segment) in segments {
        if let Some(conflict) = conflict(&whole, &segment) {
            return Err(Error::input(
                file.display(),
                format!("cannot follow {}: {conflict}", previous.display()),
            ));
        }
        // Orbits often reach into the next day's file.
        let shift = segment.epoch.since(whole.epoch);
        let last = whole.orbit.time.last().copied().unwrap_or(f64::MIN);
        let repeated = segment.orbit.time.partition_point(|time| time + shift < last + 1e-3);
        segment.orbit.time.drain(..repeated);
        segment.orbit.position.drain(..repeated);
        whole.append(segment);
        previous = file;
    }
    Ok(whole)
}

/// Why later measurements are not a continuation of earlier ones.
fn conflict(earlier: &Measurements, later: &Measurements) -> Option<String> {
    let shift = later.epoch.since(earlier.epoch);
    let overlap =
        |a: &[f64], b: &[f64]| a.last().zip(b.first()).is_some_and(|(end, start)| start + shift <= *end);
    if let (Some(own), Some(other)) = (later.layout.baselines, earlier.layout.baselines)
        && own != other
    {
        return Some(format!("the baselines differ, {own:?} against {other:?} m"));
    }
    if !later.layout.is_built_as(&earlier.layout) {
        return Some("the positions or the outputs of their accelerometers differ".to_owned());
    }
    if (later.arm_frames, later.earth_rotation) != (earlier.arm_frames, earlier.earth_rotation) {
        return Some("their calibration_frame or earth_rotation differs".to_owned());
    }
    if overlap(&earlier.gradiometer.time, &later.gradiometer.time) {
        return Some("they overlap in time".to_owned());
    }
    later.star_trackers.iter().find_map(|tracker| {
        let known = earlier.star_trackers.iter().find(|known| known.name == tracker.name)?;
        if tracker.is_turned_from(known) {
            return Some(format!("the mountings of {} differ", tracker.name));
        }
        overlap(&known.time, &tracker.time).then(|| format!("the times of {} overlap", tracker.name))
    })
}
