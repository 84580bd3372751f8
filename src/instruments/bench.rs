//! A gradiometer on a test bench.

use nalgebra::Vector3;

use super::Motion;
use super::gradiometer::{Gradiometer, Reading};
use crate::numerics::random::Streams;
use crate::scenario::preset;

pub(crate) const ERRORS: [&str; 16] = [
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

/// The preset's gradiometer with only the errors that are `kept` or set in `changes`.
pub(crate) fn gradiometer(kept: &[&str], changes: &[&str]) -> Gradiometer {
    let off = ERRORS.iter().filter(|error| !kept.contains(error)).map(|error| format!("{error}=0"));
    let changes: Vec<_> = off
        .chain(changes.iter().map(ToString::to_string))
        .map(|change| format!("gradiometer.{change}"))
        .collect();
    let settings = preset(&changes.iter().map(String::as_str).collect::<Vec<_>>()).gradiometer;
    Gradiometer::new(&settings, Streams::new(1)).unwrap()
}

/// The DFAC and science channels.
pub(crate) fn record(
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

pub(crate) fn pushed(acceleration: Vector3<f64>) -> Motion {
    Motion { nongravitational: acceleration, ..Motion::default() }
}
