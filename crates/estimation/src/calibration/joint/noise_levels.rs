//! The noise of the accelerometers and the star trackers, where the residuals show more than is expected.
//!
//! The regressors' noise can be taken out only if its level is right. Each level is a variance component (Förstner 1979), from
//! the upper half of the band, where the field's errors have died out.

use eotvos_core::error::Result;
use eotvos_numerics::cross_spectra::{Band, ComplexMatrix};
use eotvos_numerics::fourier::Complex;
use nalgebra::DVector;

use super::conditions::CONDITIONS;
use super::signals::Linear;
use crate::calibration::adjustment::normal::{complex_product, weight};
use crate::calibration::adjustment::propagation::{Kinematics, Propagated};
use crate::processing::noise::NoiseSettings;

const ROUNDS: usize = 8;

/// The factors, of at least 1, on the expected noise PSDs.
#[derive(Clone, Copy)]
pub(super) struct NoiseLevels {
    /// The factor of each pair on each axis.
    pub pairs: [[f64; 3]; 3],
    pub star_trackers: f64,
}

impl NoiseLevels {
    pub const EXPECTED: Self = Self { pairs: [[1.0; 3]; 3], star_trackers: 1.0 };

    /// The noise PSD of each of the 18 modes (m²/s⁴/Hz).
    pub fn of_modes(&self, noise: &NoiseSettings, frequency: f64) -> DVector<f64> {
        noise.of_modes(frequency).map_with_location(|mode, _, power| power * self.pairs[mode / 6][mode % 3])
    }

    pub fn propagate(
        &self,
        frequency: f64,
        linear: &Linear,
        kinematics: &Kinematics,
        noise: &NoiseSettings,
    ) -> Propagated {
        let kinematics = Kinematics {
            attitude_noise: kinematics.attitude_noise * self.star_trackers,
            ..kinematics.clone()
        };
        kinematics.propagate(frequency, &linear.inverse_response, &self.of_modes(noise, frequency))
    }

    pub fn estimate(
        bands: &[Band],
        linear: &Linear,
        kinematics: &Kinematics,
        noise: &NoiseSettings,
    ) -> Result<Self> {
        let highest = bands.last().map_or(0.0, |band| band.frequency);
        let mut levels = Self::EXPECTED;
        for _ in 0..ROUNDS {
            // The power of each source in the weighted residuals: as found, and as expected.
            let (mut pairs, mut trackers) = ([[[0.0; 2]; 3]; 3], [0.0; 2]);
            for band in bands.iter().filter(|band| 2.0 * band.frequency > highest) {
                let propagated = levels.propagate(band.frequency, linear, kinematics, noise);
                let weight = weight(&propagated.covariance)?;
                let residuals = complex_product(
                    &complex_product(&weight, &band.sum.view((0, 0), (CONDITIONS, CONDITIONS)).into()),
                    &weight,
                );
                let powers = |sources: &ComplexMatrix| {
                    let power = |matrix: &ComplexMatrix| {
                        complex_product(sources, matrix)
                            .component_mul(&sources.conjugate())
                            .column_sum()
                            .map(|sum: Complex| sum.re)
                    };
                    [power(&residuals), power(&weight) * band.count]
                };
                let own = levels.of_modes(noise, band.frequency);
                let [of_modes, of_stars] =
                    [&propagated.with_modes, &propagated.by_stars.adjoint()].map(powers);
                for kind in 0..2 {
                    (0..18)
                        .for_each(|mode| pairs[mode / 6][mode % 3][kind] += of_modes[kind][mode] / own[mode]);
                    trackers[kind] += of_stars[kind].dot(&kinematics.attitude_noise.diagonal());
                }
            }
            let found = pairs.as_flattened().iter().chain([&trackers]);
            let mut largest_change: f64 = 0.0;
            for (level, [found, expected]) in
                levels.pairs.as_flattened_mut().iter_mut().chain([&mut levels.star_trackers]).zip(found)
            {
                let next = (*level * found / expected).max(1.0);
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
