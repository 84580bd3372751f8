//! The noise of the accelerometers and the star trackers, as the residuals show it.
//!
//! The regressors' noise can be taken out only if its level is right. Each level is a variance component (Förstner 1979), from
//! the upper half of the band, where the field's errors have died out.

use eotvos_core::error::Result;
use eotvos_numerics::cross_spectra::{Band, ComplexMatrix};
use eotvos_numerics::fourier::Complex;
use nalgebra::DVector;

use crate::calibration::adjustment::normal::{complex_product, transferred, weight};
use crate::calibration::adjustment::propagation::{Conditions, Kinematics, Propagated};
use crate::processing::channels::Channel;
use crate::processing::sensing::Sensing;

/// The multiple of a window's spread in frequency below which that spread changes the noise.
const SPREAD_MATTERS: f64 = 100.0;
/// The most rounds for GOCE, whose noise is about known, and for another layout.
const ROUNDS: [usize; 2] = [8, 30];
/// The least factor on an accelerometer's noise in the same two cases.
const LEAST_FACTOR: [f64; 2] = [1.0, 1e-3];

/// The factors on the expected noise PSDs.
#[derive(Clone)]
pub(super) struct NoiseLevels {
    /// The factor of each mode.
    pub modes: DVector<f64>,
    pub star_trackers: f64,
}

/// The index of the variance component of a mode. The two accelerometers of one of GOCE's pairs share theirs on each axis.
pub(super) fn component(sensing: &Sensing, mode: usize) -> usize {
    match sensing.channels[mode] {
        _ if sensing.layout.is_goce() => 3 * (mode / 6) + mode % 3,
        Channel::Linear { unit, axis } if sensing.layout.baselines.is_some() => 3 * (unit % 3) + axis,
        _ => mode,
    }
}

impl NoiseLevels {
    pub fn expected(sensing: &Sensing) -> Self {
        Self { modes: DVector::repeat(sensing.channels.len(), 1.0), star_trackers: 1.0 }
    }

    /// The noise PSD of each mode (m²/s⁴/Hz).
    pub fn of_modes(&self, sensing: &Sensing, frequency: f64) -> DVector<f64> {
        sensing.noise(frequency).component_mul(&self.modes)
    }

    pub fn propagate(
        &self,
        frequency: f64,
        conditions: &Conditions,
        kinematics: &Kinematics,
        sensing: &Sensing,
    ) -> Propagated {
        let mut kinematics = kinematics.clone();
        kinematics.attitude_noise.level *= self.star_trackers;
        let noise = self.of_modes(sensing, frequency);
        let mut propagated = kinematics.propagate(frequency, conditions, &noise);
        // At one frequency some combinations of the conditions are nearly free of noise, but which they are changes within
        // the width of the window. Three points of Gauss and Hermite average over that width.
        let spread = kinematics.spread;
        if frequency < SPREAD_MATTERS * spread {
            let [below, above] = [-1.0, 1.0].map(|side| {
                let beside = (frequency + side * 3_f64.sqrt() * spread).abs().max(0.1 * frequency);
                kinematics.propagate(beside, conditions, &noise).covariance
            });
            propagated.covariance = (propagated.covariance.scale(4.0) + below + above).unscale(6.0);
        }
        propagated
    }

    pub fn estimate(
        bands: &[Band],
        conditions: &Conditions,
        kinematics: &Kinematics,
        sensing: &Sensing,
    ) -> Result<Self> {
        let highest = bands.last().map_or(0.0, |band| band.frequency);
        let (count, case) = (sensing.channels.len(), usize::from(sensing.layout.baselines.is_none()));
        let mut levels = Self::expected(sensing);
        for _ in 0..ROUNDS[case] {
            // The power of each source in the weighted residuals: as found, and as expected.
            let (mut components, mut trackers) = (vec![[0.0; 2]; count], [0.0; 2]);
            for band in bands.iter().filter(|band| 2.0 * band.frequency > highest) {
                let propagated = levels.propagate(band.frequency, conditions, kinematics, sensing);
                let weight = weight(&propagated.covariance)?;
                let residuals = transferred(&weight, &band.sum);
                let powers = |sources: &ComplexMatrix| {
                    let power = |matrix: &ComplexMatrix| {
                        complex_product(sources, matrix)
                            .component_mul(&sources.conjugate())
                            .column_sum()
                            .map(|sum: Complex| sum.re)
                    };
                    [power(&residuals), power(&weight) * band.count]
                };
                let own = levels.of_modes(sensing, band.frequency);
                let [of_modes, of_stars] =
                    [&propagated.with_modes, &propagated.by_stars.adjoint()].map(powers);
                for kind in 0..2 {
                    (0..count).for_each(|mode| {
                        components[component(sensing, mode)][kind] += of_modes[kind][mode] / own[mode]
                    });
                    trackers[kind] += of_stars[kind].dot(&kinematics.attitude_noise.level.diagonal());
                }
            }
            let found = (0..count)
                .map(|mode| (components[component(sensing, mode)], LEAST_FACTOR[case]))
                .chain([(trackers, 1.0)]);
            let mut largest_change: f64 = 0.0;
            // A source that enters no condition keeps its level.
            for (level, ([found, expected], least)) in levels
                .modes
                .iter_mut()
                .chain([&mut levels.star_trackers])
                .zip(found)
                .filter(|source| source.1.0[1] > 0.0)
            {
                let next = (*level * found / expected).max(least);
                largest_change = largest_change.max((next / *level).ln().abs());
                *level = next;
            }
            if largest_change < 0.05 {
                break;
            }
        }
        Ok(levels)
    }
}
