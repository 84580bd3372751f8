//! A gradiometer on a test bench.

use nalgebra::Vector3;

use super::Motion;
use super::gradiometer::Gradiometer;
use super::read_out::Reading;

/// The keys of the gradiometer's errors, by which tests switch them off.
pub const ERRORS: [&str; 16] = [
    "scale_factor",
    "misalignment",
    "coupling",
    "quadratic_factor",
    "adjustment_error",
    "carrier_error",
    "gaps.difference",
    "gaps.knowledge_error",
    "bias",
    "bias_drift",
    "position_offset",
    "arm_offset",
    "arm_misalignment",
    "centre_offset",
    "noise",
    "dfac_noise",
];

/// Records the DFAC and the science channel for some `seconds` of a `motion`, given by time.
pub fn record(
    gradiometer: &mut Gradiometer,
    seconds: i64,
    motion: impl Fn(f64) -> Motion,
) -> [Vec<Reading>; 2] {
    gradiometer.settle(0, &motion(0.0));
    let outputs: Vec<_> =
        (0..10 * seconds).map(|tick| gradiometer.tick(tick, &motion(tick as f64 / 10.0))).collect();
    [
        outputs.iter().map(|output| output.dfac).collect(),
        outputs.iter().filter_map(|output| output.science).collect(),
    ]
}

pub fn accelerated(acceleration: Vector3<f64>) -> Motion {
    Motion { nongravitational: acceleration, ..Motion::default() }
}
