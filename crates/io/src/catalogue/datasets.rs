//! The phases that a method needs of some datasets with a gradiometer, which must follow one another.

use std::sync::Arc;

use eotvos_core::earth::orientation::OrientationTable;
use eotvos_core::error::{Error, Result};
use eotvos_core::measurements::{ALWAYS, Needs, Phase, Runs};

use super::Catalogue;
use super::part::{Closed, Part};
use crate::places::Input;

/// A part for each phase of the kinds that are needed, or for the whole if no kind is named. The first has all the file's corrections of K2.
fn phases_in(file: &Closed, needs: Needs) -> Result<Vec<Part>> {
    let (dataset, kinds) = (file.open(needs.into())?, needs.phases);
    let phases = dataset.phases()?;
    let mut parts = Vec::new();
    if phases.is_empty() || kinds.is_empty() {
        let mut whole = Part::of_dataset(file, ALWAYS, needs.into())?;
        if let (Some([start, last]), &[kind, ..]) = (whole.extent.gradiometer.span(), kinds) {
            whole.instruments.phases.push(Phase { kind, start, end: last + 1.0 });
        }
        parts.push(whole);
    }
    for phase in phases.iter().filter(|phase| kinds.contains(&phase.kind) && phase.end > phase.start) {
        parts.push(Part::of_dataset(file, phase.start..phase.end, needs.into())?);
    }
    parts.retain(|part| !part.extent.gradiometer.is_empty());
    for (index, part) in parts.iter_mut().enumerate() {
        part.instruments.corrections = if index == 0 { dataset.corrections(&ALWAYS)? } else { Vec::new() };
    }
    Ok(parts)
}

impl Catalogue {
    /// Joins what a method `needs` of one or more files, in the order of time.
    pub fn of_phases(
        needs: Needs,
        files: &[Input],
        earth_orientation: Option<&Arc<OrientationTable>>,
    ) -> Result<Self> {
        let mut parts = Vec::new();
        for file in files {
            let found = phases_in(&Closed::new(file, earth_orientation), needs)?;
            if found.is_empty() {
                let cause = match needs.phases {
                    [] => "has no gradiometer measurements".to_owned(),
                    _ => format!("has no gradiometer measurements in a {} phase", needs.phase_names()),
                };
                return Err(Error::input(file, cause));
            }
            parts.extend(found);
        }
        let epoch = parts[0].instruments.epoch;
        let start = |part: &Part| {
            part.instruments.epoch.since(epoch) + part.extent.gradiometer.span().map_or(0.0, |span| span[0])
        };
        parts.sort_by(|a, b| start(a).total_cmp(&start(b)));
        let mut whole = Self::new(&parts[0].instruments);
        whole.instruments.earth_orientation = earth_orientation.cloned();
        for part in parts {
            if let Some((previous, conflict)) = whole.parts.last().zip(whole.conflict(&part)) {
                return Err(Error::input(&part.name, format!("cannot follow {}: {conflict}", previous.name)));
            }
            whole.add(part);
        }
        Ok(whole)
    }

    /// Why a part is no continuation of those so far. Orbits may overlap, since they often reach into the next day's file.
    fn conflict(&self, part: &Part) -> Option<String> {
        let (earlier, later) = (&self.instruments, &part.instruments);
        let shift = later.epoch.since(earlier.epoch);
        let overlap = |a: &Runs, b: &Runs| {
            a.span().zip(b.span()).is_some_and(|([_, end], [start, _])| start + shift <= end)
        };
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
        if overlap(&self.extent.gradiometer, &part.extent.gradiometer) {
            return Some("they overlap in time".to_owned());
        }
        later.star_trackers.iter().zip(&part.extent.star_trackers).find_map(|(tracker, (name, runs))| {
            if earlier.star_trackers.iter().any(|known| tracker.is_turned_from(known)) {
                return Some(format!("the mountings of {name} differ"));
            }
            let known = self.extent.star_trackers.iter().find(|known| known.0 == *name)?;
            overlap(&known.1, runs).then(|| format!("the times of {name} overlap"))
        })
    }
}
