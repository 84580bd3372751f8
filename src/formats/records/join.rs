//! Several files of one satellite as one record.

use std::path::Path;

use super::Record;
use crate::dataset::Measurements;
use crate::error::{Error, Result};

/// The times of every series.
fn times(measurements: &Measurements) -> impl Iterator<Item = &Vec<f64>> {
    let Measurements { gradiometer, accelerometer, orbit, star_trackers, .. } = measurements;
    [&gradiometer.time, &accelerometer.time, &orbit.time]
        .into_iter()
        .chain(star_trackers.iter().map(|tracker| &tracker.time))
}

/// Drops the samples that the `earlier` record already covers. Daily files often reach into the next day.
fn drop_overlap(later: &mut Measurements, earlier: &Measurements) {
    let shift = later.epoch.since(earlier.epoch);
    let cut = |times: &mut Vec<f64>, known: &[f64]| {
        let repeated =
            times.partition_point(|time| known.last().is_some_and(|last| time + shift < last + 1e-3));
        times.drain(..repeated).len()
    };
    let repeated = cut(&mut later.gradiometer.time, &earlier.gradiometer.time);
    later.gradiometer.acceleration.drain(..repeated);
    later.gradiometer.saturated.drain(..repeated);
    later.accelerometer.acceleration.drain(..cut(&mut later.accelerometer.time, &earlier.accelerometer.time));
    later.orbit.position.drain(..cut(&mut later.orbit.time, &earlier.orbit.time));
    for tracker in &mut later.star_trackers {
        let known = earlier.star_trackers.iter().find(|known| known.name == tracker.name);
        tracker.attitude.drain(..cut(&mut tracker.time, known.map_or(&[], |known| &known.time)));
    }
}

fn conflict(earlier: &Record, later: &Record) -> Option<String> {
    let (a, b) = (&earlier.measurements, &later.measurements);
    let is_turned = |own: &crate::dataset::StarTrackerSeries| {
        a.star_trackers
            .iter()
            .any(|other| other.name == own.name && other.mounting.angle_to(&own.mounting) > 1e-6)
    };
    match (&earlier.satellite, &later.satellite) {
        (Some((format, one)), Some((same, other))) if format == same && one != other => {
            Some(format!("they are of two satellites, {other} and {one}"))
        }
        _ if !a.gradiometer.time.is_empty()
            && !b.gradiometer.time.is_empty()
            && (a.baselines, a.arm_frames) != (b.baselines, b.arm_frames) =>
        {
            Some("their baselines or calibration_frame differ".to_owned())
        }
        _ if !a.orbit.time.is_empty() && !b.orbit.time.is_empty() && a.earth_rotation != b.earth_rotation => {
            Some("their earth_rotation differs".to_owned())
        }
        _ => b.star_trackers.iter().any(is_turned).then(|| "a star tracker's mounting differs".to_owned()),
    }
}

/// `None` if there are no files. The epoch is that of the file that starts first.
pub(super) fn join(
    mut records: Vec<(&Path, Record)>,
    warnings: &mut Vec<String>,
) -> Result<Option<Measurements>> {
    let Some(origin) = records.first().map(|record| record.1.measurements.epoch) else { return Ok(None) };
    let start = |Record { measurements, .. }: &Record| {
        measurements.epoch.since(origin)
            + times(measurements).filter_map(|times| times.first().copied()).fold(f64::MAX, f64::min)
    };
    records.sort_by(|a, b| start(&a.1).total_cmp(&start(&b.1)));
    for (n, (path, record)) in records.iter().enumerate() {
        if let Some((other, cause)) =
            records[..n].iter().find_map(|(other, earlier)| Some((other, conflict(earlier, record)?)))
        {
            return Err(Error::input(
                path.display(),
                format!("cannot be joined with {}: {cause}", other.display()),
            ));
        }
    }
    let mut whole = Measurements::empty(records[0].1.measurements.epoch, [0.0; 3]);
    for (path, Record { measurements: mut part, .. }) in records {
        drop_overlap(&mut part, &whole);
        if times(&part).all(Vec::is_empty) {
            warnings.push(format!("{} has no samples that the other files lack", path.display()));
        }
        if !part.gradiometer.time.is_empty() {
            (whole.baselines, whole.arm_frames) = (part.baselines, part.arm_frames);
        }
        if !part.orbit.time.is_empty() {
            whole.earth_rotation = part.earth_rotation;
        }
        whole.append(part);
    }
    Ok(Some(whole))
}
