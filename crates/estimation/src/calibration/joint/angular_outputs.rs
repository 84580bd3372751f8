//! How far the accelerometers' angular outputs disagree, which tells how far their mean can be trusted.

use eotvos_core::error::Result;
use eotvos_core::measurements::{Archive, Layout, Measurements, Wanted, axis_label};
use nalgebra::{Matrix3, Vector3};

use crate::calibration::adjustment::observed::Observed;
use crate::processing::channels::{Channel, angular_units};

/// The multiple of its prior from which a disagreement gets a warning.
const FAR_BEYOND: f64 = 10.0;
/// The number of samples in each mean. The means suppress the fast noise, and their changes are free of the biases.
const BLOCK: usize = 4;
/// The multiple of the variance that noise explains which the disagreement must exceed.
const MARGIN: f64 = 3.0;

/// The standard deviation of an element of the mean output's calibration matrix, from the time of the segments that are `held`. It is
/// 0 if the outputs agree within their noise, or if there is only one.
pub(super) fn matrix_sigma(archive: &dyn Archive, held: &[Observed]) -> Result<f64> {
    let layout = &archive.instruments().layout;
    let units = Vec::from_iter((0..layout.angular.len()).filter(|&unit| layout.angular[unit] == [true; 3]));
    if units.len() < 2 {
        return Ok(0.0);
    }
    let mut joined = archive.instruments().bare();
    for span in held.iter().map(|observed| observed.segment.grid.span()) {
        let read = archive.read(span.clone(), Wanted { gradiometer: true, ..Wanted::NOTHING })?;
        let [first, end] =
            [span.start, span.end].map(|limit| read.gradiometer.time.partition_point(|&time| time < limit));
        joined.append(Measurements {
            gradiometer: read.gradiometer.select(&Vec::from_iter(first..end)),
            ..read.bare()
        });
    }
    Ok(regressed(&joined, &units))
}

/// That standard deviation, from a regression of the outputs of each of some `units` on the mean of all.
fn regressed(Measurements { layout, gradiometer: series, .. }: &Measurements, units: &[usize]) -> f64 {
    let firsts = (0..series.time.len().saturating_sub(2 * BLOCK)).step_by(2 * BLOCK);
    let firsts: Vec<usize> = firsts
        .filter(|&first| (first..first + 2 * BLOCK).all(|sample| series.is_usable(layout, sample)))
        .collect();
    let changes = |value: &dyn Fn(usize, usize) -> f64| -> Vec<Vector3<f64>> {
        let change = |first: usize, axis| {
            (first..first + BLOCK).map(|sample| value(sample + BLOCK, axis) - value(sample, axis)).sum()
        };
        firsts.iter().map(|&first| Vector3::from_fn(|axis, _| change(first, axis))).collect()
    };
    let common = changes(&|sample, axis| Channel::Angular { axis }.read(layout, series, sample));
    let Some(cofactors) =
        common.iter().map(|change| change * change.transpose()).sum::<Matrix3<f64>>().try_inverse()
    else {
        return 0.0;
    };
    let excess = |&unit: &usize| {
        let own = changes(&|sample, axis| series.angular_acceleration[sample][unit][axis]);
        let pairs = || own.iter().zip(&common);
        let matrix = pairs().map(|(own, common)| own * common.transpose()).sum::<Matrix3<f64>>() * cofactors;
        let variance = pairs().map(|(own, common)| (own - matrix * common).norm_squared()).sum::<f64>()
            / own.len() as f64;
        (matrix - Matrix3::identity()).norm_squared() - MARGIN * variance * cofactors.trace()
    };
    let variance = units.iter().map(excess).sum::<f64>() / (9 * (units.len() - 1)) as f64;
    (variance.max(0.0) / angular_units(layout, 0).count() as f64).sqrt()
}

/// Names the angular outputs that are lost, and says if the others disagree by far more than their `prior`.
pub(super) fn warning(layout: &Layout, disagreement: f64, prior: f64) -> Option<String> {
    let outputs = layout
        .angular
        .iter()
        .enumerate()
        .flat_map(|(unit, axes)| (0..3).map(move |axis| (unit, axis, axes[axis])));
    let lost: Vec<String> = outputs
        .filter(|&(unit, axis, works)| !works && layout.working[unit][axis])
        .map(|(unit, axis, _)| axis_label(unit, axis))
        .collect();
    let findings = [
        (!lost.is_empty()).then(|| format!("these angular outputs give no numbers, and are left out: {}", lost.join(", "))),
        (disagreement > FAR_BEYOND * prior).then(|| {
            format!("the angular outputs disagree by {disagreement:.0e}, so their mean is trusted no further; if one is dead, set it to NaN")
        }),
    ];
    findings.into_iter().flatten().reduce(|first, second| format!("{first}; {second}"))
}
