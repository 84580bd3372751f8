//! Several files of one satellite as one record.

use eotvos_core::error::{Error, Result, first_few};
use eotvos_core::measurements::{Layout, Measurements, StarTrackerSeries};
use nalgebra::Vector3;

use super::{Record, SAME_TIME, manoeuvres};

/// The times of every series.
fn times(measurements: &Measurements) -> impl Iterator<Item = &Vec<f64>> {
    let Measurements { gradiometer, accelerometer, orbit, star_trackers, .. } = measurements;
    [&gradiometer.time, &accelerometer.time, &orbit.time]
        .into_iter()
        .chain(star_trackers.iter().map(|tracker| &tracker.time))
}

/// Sorts samples by time. Of those at one time it keeps the first that `is_sound`, or else the first.
fn merge<T: Copy>(times: &mut Vec<f64>, values: &mut Vec<T>, is_sound: impl Fn(&T) -> bool) {
    if times.is_sorted_by(|a, b| b - a >= SAME_TIME) {
        return;
    }
    let mut order: Vec<usize> = (0..times.len()).collect();
    order.sort_by(|&a, &b| times[a].total_cmp(&times[b]));
    let same = order.chunk_by(|&a, &b| times[b] - times[a] < SAME_TIME);
    let kept = same.filter_map(|same| same.iter().min_by_key(|&&n| (!is_sound(&values[n]), n)));
    (*times, *values) = kept.map(|&n| (times[n], values[n])).unzip();
}

/// Keeps one sample of each time. Daily files often reach into the next day, and one file may fill another's
/// gaps.
fn merge_overlaps(
    Measurements { layout, gradiometer, accelerometer, orbit, star_trackers, .. }: &mut Measurements,
) {
    let is_finite = |vector: &Vector3<f64>| vector.norm().is_finite();
    merge(&mut accelerometer.time, &mut accelerometer.acceleration, is_finite);
    merge(&mut orbit.time, &mut orbit.position, is_finite);
    star_trackers
        .iter_mut()
        .for_each(|tracker| merge(&mut tracker.time, &mut tracker.attitude, Option::is_some));
    let mut times = gradiometer.time.clone();
    let mut rows = Vec::from_iter(0..gradiometer.time.len());
    merge(&mut times, &mut rows, |&row| gradiometer.is_usable(layout, row));
    if !rows.iter().copied().eq(0..gradiometer.time.len()) {
        *gradiometer = gradiometer.select(&rows);
    }
}

fn conflict(earlier: &Record, later: &Record) -> Option<String> {
    let a = &earlier.measurements;
    let b = &later.measurements;
    let has_other_mounting =
        |own: &StarTrackerSeries| a.star_trackers.iter().any(|other| own.is_turned_from(other));
    let both_have_gradiometers = !a.gradiometer.time.is_empty() && !b.gradiometer.time.is_empty();
    let built_alike = a.layout.is_built_as(&b.layout) && a.arm_frames == b.arm_frames;
    match (&earlier.satellite, &later.satellite) {
        (Some((format, one)), Some((same, other))) if format == same && one != other => Some(format!(
            "they are of two satellites, {other} and {one}; of an archive, choose one with --satellite"
        )),
        _ if both_have_gradiometers && !built_alike => {
            Some("their baselines, positions or calibration_frame differ".to_owned())
        }
        _ if !a.orbit.time.is_empty() && !b.orbit.time.is_empty() && a.earth_rotation != b.earth_rotation => {
            Some("their earth_rotation differs".to_owned())
        }
        _ => b
            .star_trackers
            .iter()
            .any(has_other_mounting)
            .then(|| "a star tracker's mounting differs".to_owned()),
    }
}

/// Joins the records of files; `None` if there are none. The epoch is that of the file that starts first.
pub(super) fn join(
    mut records: Vec<(String, Record)>,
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
            return Err(Error::input(path, format!("cannot be joined with {other}: {cause}")));
        }
    }
    let mut whole = Measurements::empty(records[0].1.measurements.epoch, Layout::default());
    let files = first_few(records.iter().map(|record| &record.0), 3);
    let manoeuvres: Vec<_> = records.iter().flat_map(|record| record.1.manoeuvres.clone()).collect();
    for (_, Record { measurements: segment, .. }) in records {
        if !segment.gradiometer.time.is_empty() && whole.gradiometer.time.is_empty() {
            (whole.layout, whole.arm_frames) = (segment.layout.clone(), segment.arm_frames);
        }
        if !segment.orbit.time.is_empty() {
            whole.earth_rotation = segment.earth_rotation;
        }
        whole.append(segment);
    }
    let count = |measurements: &Measurements| times(measurements).map(Vec::len).sum::<usize>();
    let all = count(&whole);
    merge_overlaps(&mut whole);
    if count(&whole) < all {
        let lost = all - count(&whole);
        warnings.push(format!("{files}: {lost} of {all} samples are left out, being within 1 ms of another"));
    }
    // Only now, lest another file fill the gap.
    let lost: usize =
        manoeuvres.iter().map(|epoch| manoeuvres::end_arc(&mut whole.orbit, epoch.since(whole.epoch))).sum();
    if lost > 0 {
        warnings.push(format!(
            "{files}: {lost} positions around manoeuvres are left out, so that no arc spans one"
        ));
    }
    Ok(Some(whole))
}
