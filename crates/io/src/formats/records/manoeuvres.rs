//! Ending an orbit's arc at a manoeuvre, by a gap that no method bridges. A dataset keeps that gap as it is.

use eotvos_core::measurements::OrbitSeries;
use nalgebra::Vector3;

/// The longest gap in an orbit that any method bridges (s).
const LONGEST_BRIDGED: f64 = 300.0;
/// Half the number of positions from which methods interpolate. A gap of so many steps to each side keeps them
/// from reaching across it.
const HALF_WIDTH: f64 = 4.0;

/// Makes a gap around a manoeuvre between the sample at `time` and the one before, and counts the positions lost.
pub(super) fn end_arc(orbit: &mut OrbitSeries, time: f64) -> usize {
    let index = |limit: f64| orbit.time.partition_point(|&own| own < limit);
    let Some(before) = index(time - super::SAME_TIME).checked_sub(1).map(|n| orbit.time[n]) else { return 0 };
    let step = time - before;
    if step > LONGEST_BRIDGED {
        return 0;
    }
    let margin = (LONGEST_BRIDGED / 2.0).max(HALF_WIDTH * step);
    let lost = index(before - margin)..index(time + margin);
    let blank = |position: &mut Vector3<f64>| std::mem::replace(position, Vector3::repeat(f64::NAN));
    orbit.position[lost].iter_mut().map(blank).filter(|position| position.norm().is_finite()).count()
}
