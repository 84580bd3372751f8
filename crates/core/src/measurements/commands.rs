//! What ground control told the gradiometer to do.

use super::Axes;

/// One axis of one proof mass, shaken by bursts of a carrier for a whole number of periods.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Excitation {
    pub start: f64,
    pub duration: f64,
    /// The accelerometer, counted from 0.
    pub accelerometer: usize,
    /// Its axis, counted from 0.
    pub axis: usize,
    /// The commanded amplitude of the carrier (m/s²).
    pub amplitude: f64,
    /// The frequency of the carrier (Hz).
    pub frequency: f64,
    /// The time from one burst to the next (s). A burst begins to rise at the start of each period, and to
    /// fall in its middle.
    pub period: f64,
    /// The time in which a burst rises or falls (s).
    pub rise_time: f64,
    /// Whether every other burst has the opposite sign.
    pub sign_inversion: bool,
    /// The correction factor C, from the loop's nominal transfer functions: the fraction of the carrier's
    /// power that acts.
    pub correction_factor: f64,
    /// The nominal delay of the DFAC channel at the bursts' frequency (s).
    pub dfac_delay: f64,
}

/// A move of the proof masses that is to change their quadratic factors.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Correction {
    pub time: f64,
    /// The change of K2 that was asked for (s²/m).
    pub quadratic_factor: Axes,
    /// The move that nominally gives it (m).
    pub offset: Axes,
}
