//! How long a proof mass must be shaken (section 4.2).

use std::f64::consts::PI;

use eotvos_core::measurements::Excitation;
use serde::Serialize;

/// Twice the error of the carrier's amplitude, and that of C times the square wave's: 0.1 % each (4.2.1).
const SYSTEMATIC_SHARE: f64 = 3e-3;

/// One axis. Errors are in s²/m.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct AxisBudget {
    pub amplitude: f64,
    pub correction_factor: f64,
    /// m/s²/√Hz
    pub background: f64,
    /// Three standard deviations, after `duration` seconds.
    pub random_error: f64,
    pub duration: f64,
    /// Of the first measurement. It shrinks with K2, round by round.
    pub systematic_error: f64,
}

impl AxisBudget {
    /// Equation 4.1.10.
    pub fn new(excitation: &Excitation, background: f64, random_error: f64, quadratic_factor: f64) -> Self {
        let Excitation { amplitude, correction_factor, .. } = *excitation;
        let duration =
            (3.0 * PI / (correction_factor * amplitude.powi(2)) * 2.0 * background / random_error).powi(2);
        let systematic_error = SYSTEMATIC_SHARE * quadratic_factor.abs();
        Self { amplitude, correction_factor, background, random_error, duration, systematic_error }
    }
}
