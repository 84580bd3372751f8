//! How long a proof mass must be shaken (Cesare and Catastini 2008, section 4.2).

use std::f64::consts::PI;

use eotvos_core::measurements::Excitation;
use serde::Serialize;

/// Relative systematic error of K2: twice that of the carrier's amplitude, plus that of C times the square wave's,
/// at 0.1 % each (4.2.1).
const SYSTEMATIC_FRACTION: f64 = 3e-3;

/// The error budget of one axis.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct AxisBudget {
    pub amplitude: f64,
    pub correction_factor: f64,
    /// ASD of the noise around the bursts' frequency (m/s²/√Hz).
    pub background: f64,
    /// Three standard deviations of K2 after `duration` seconds (s²/m).
    pub random_error: f64,
    pub duration: f64,
    /// Systematic error of the first measurement (s²/m). It shrinks with K2, round by round.
    pub systematic_error: f64,
}

impl AxisBudget {
    /// Equation 4.1.10.
    pub fn new(excitation: &Excitation, background: f64, random_error: f64, quadratic_factor: f64) -> Self {
        let Excitation { amplitude, correction_factor, .. } = *excitation;
        let duration =
            (3.0 * PI / (correction_factor * amplitude.powi(2)) * 2.0 * background / random_error).powi(2);
        let systematic_error = SYSTEMATIC_FRACTION * quadratic_factor.abs();
        Self { amplitude, correction_factor, background, random_error, duration, systematic_error }
    }
}
