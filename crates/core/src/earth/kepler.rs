//! Motion about a point mass.

use std::f64::consts::TAU;

/// The period of a revolution (s), from the semi-major axis (m) and GM (m³/s²).
pub fn period(semi_major_axis: f64, gm: f64) -> f64 {
    TAU * (semi_major_axis.powi(3) / gm).sqrt()
}
