//! The noise of the star trackers' combined attitude: as stated, or measured against the accelerometers.

use std::f64::consts::TAU;

use eotvos_numerics::window::{BandWindow, taper};
use nalgebra::{Matrix3, Vector3};

use super::segment::Segment;
use super::sensing::{ANGULAR, Sensing};

/// The band in which the level is measured, in cycles a sample, and the band that gives the slope against it (Hz).
const UPPER_BAND: [f64; 2] = [0.05, 0.1];
const LOWER_BAND: [f64; 2] = [2e-3, 8e-3];
/// The time over which the data fade at gaps (s). It keeps the fast noise of the twice differentiated attitude out of the lower band.
const FADE: f64 = 600.0;
/// The fewest independent values from which a slope is taken.
const FEWEST: f64 = 20.0;
/// The least noise that is believed (rad²/Hz).
const LEAST: f64 = 1e-16;

/// A CSD matrix that follows a power law.
#[derive(Clone, Copy, Debug)]
pub struct AttitudeNoise {
    /// The CSD matrix at 1 Hz (rad²/Hz).
    pub level: Matrix3<f64>,
    /// The power of the frequency with which it falls.
    slope: f64,
}

impl AttitudeNoise {
    pub fn white(level: Matrix3<f64>) -> Self {
        Self { level, slope: 0.0 }
    }

    pub fn csd(&self, frequency: f64) -> Matrix3<f64> {
        self.level * frequency.powf(-self.slope)
    }

    /// From the trackers' `angular_acceleration`, where they have `seen` stars, less that of the uncalibrated accelerometers.
    /// `None` if the two have too few samples in common.
    pub fn measure(
        angular_acceleration: &[Vec<f64>; 3],
        seen: &[bool],
        segment: &Segment,
        sensing: &Sensing,
    ) -> Option<Self> {
        let inverse = sensing.nominal_inverse();
        let differences = [0, 1, 2].map(|axis| {
            let measured = segment.combination(inverse.by_modes.row(ANGULAR.start + axis));
            Vec::from_iter(
                angular_acceleration[axis].iter().zip(measured).map(|(seen, measured)| seen - measured),
            )
        });
        let step = segment.grid.step;
        let valid: Vec<bool> = seen.iter().zip(&segment.usable).map(|(seen, usable)| seen & usable).collect();
        let weights = taper(&valid, (FADE / step).min(valid.len() as f64 / 4.0));
        // The mean CSD matrix of the attitude's errors in a band, the mean frequency, and the number of independent values.
        let in_band = |band: [f64; 2]| {
            let window = BandWindow::new(weights.clone(), step, band)?;
            let spectra = differences.each_ref().map(|series| window.spectrum(series));
            let of_bin = |(bin, frequency): (usize, f64)| {
                let angles = Vector3::from_fn(|axis, _| spectra[axis][bin] / (TAU * frequency).powi(2));
                (angles * angles.adjoint()).map(|product| product.re)
            };
            let csd =
                window.frequencies().enumerate().map(of_bin).sum::<Matrix3<f64>>() / spectra[0].len() as f64;
            Some((
                csd + Matrix3::identity() * LEAST,
                (band[1] - band[0]) / (band[1] / band[0]).ln(),
                window.degrees_of_freedom(),
            ))
        };
        let (upper, upper_frequency, _) = in_band(UPPER_BAND.map(|edge| edge / step.max(1.0)))?;
        let axes = || (0..3).filter(|axis| sensing.measures(ANGULAR.start + axis));
        let lower = in_band(LOWER_BAND)
            .filter(|lower| lower.2 > FEWEST && 2.0 * lower.1 < upper_frequency && axes().count() > 0);
        let slope = lower.map_or(0.0, |(lower, lower_frequency, _)| {
            let rise =
                axes().map(|axis| lower[(axis, axis)] / upper[(axis, axis)]).fold(f64::INFINITY, f64::min);
            rise.log(upper_frequency / lower_frequency).clamp(0.0, 2.0)
        });
        Some(Self { level: upper * upper_frequency.powf(slope), slope })
    }
}
