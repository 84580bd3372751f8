//! What ground control told the gradiometer to do.

use super::Axes;

/// One axis of one proof mass, shaken by bursts of a carrier for a whole number of periods.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Excitation {
    pub start: f64,
    pub duration: f64,
    /// Both counted from 0.
    pub accelerometer: usize,
    pub axis: usize,
    /// Of the carrier, as commanded (m/s² and Hz).
    pub amplitude: f64,
    pub frequency: f64,
    /// A burst begins to rise at the start of each period, and to fall in its middle (s).
    pub period: f64,
    pub rise_time: f64,
    /// Whether every other burst has the opposite sign.
    pub sign_inversion: bool,
    /// C, from the loop's nominal transfer functions: the share of the carrier's power that acts.
    pub correction_factor: f64,
    /// The nominal delay of the DFAC channel at the bursts' frequency (s).
    pub dfac_delay: f64,
}

/// A move of the proof masses that is to change their quadratic factors.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Correction {
    pub time: f64,
    /// The change that was asked for (s²/m), and the move that nominally gives it (m).
    pub quadratic_factor: Axes,
    pub offset: Axes,
}
