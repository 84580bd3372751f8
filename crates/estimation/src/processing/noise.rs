//! The noise that an analyst expects of the instruments.

use std::f64::consts::TAU;

use eotvos_core::error::{Error, Result};
use eotvos_core::measurements::is_less_sensitive;
use eotvos_core::settings::{settings, unit};
use eotvos_numerics::bisection::bisect_geometrically;
use eotvos_numerics::noise::Spectrum;
use nalgebra::{DVector, Matrix3};

use super::icm::Icm;
use super::tensor;

/// The range of crossovers (Hz) in which the combination of rates works.
const CROSSOVERS: [f64; 2] = [1e-4, 2e-2];

settings! {
    /// The noise that is expected of the instruments. The defaults are GOCE's.
    struct NoiseSettings {
        /// The noise ASD of an ultra-sensitive axis.
        ultra_sensitive: Spectrum { unit("m/s2/sqrt(Hz)") } = "{ level = 2e-12, low_corner = 5e-3, high_corner = 0.1 }",
        /// The noise ASD of a less sensitive axis.
        less_sensitive: Spectrum { unit("m/s2/sqrt(Hz)") } = "{ level = 3e-10, low_corner = 5e-3, high_corner = 0.1 }",
        /// The standard deviation of a star tracker's reading across its boresight. About the boresight it is taken as ten times that.
        star_tracker: f64 { unit("rad").within(1e-9, 1e-2) } = "9.7e-6",
    }
    checked by Self::check
}

impl NoiseSettings {
    fn check(&self) -> Result<()> {
        for (key, noise) in
            [("ultra_sensitive", &self.ultra_sensitive), ("less_sensitive", &self.less_sensitive)]
        {
            if !(1e-18..1e-3).contains(&noise.asd(0.01)) {
                return Err(Error::setting(
                    key,
                    "must lie between 1e-18 and 1e-3 m/s2/sqrt(Hz) at 10 mHz, since weights rest on it",
                ));
            }
        }
        Ok(())
    }

    /// The noise PSD of each of the 18 modes (m²/s⁴/Hz).
    pub fn of_modes(&self, frequency: f64) -> DVector<f64> {
        let powers =
            [&self.ultra_sensitive, &self.less_sensitive].map(|noise| noise.asd(frequency).powi(2) / 2.0);
        DVector::from_fn(18, |mode, _| powers[usize::from(is_less_sensitive(mode / 6, mode % 3))])
    }

    /// The noise PSD of the six gradients and the three angular accelerations of a perfect gradiometer (1/s⁴/Hz).
    pub fn of_tensor(&self, baselines: [f64; 3], frequency: f64) -> DVector<f64> {
        (tensor::of_differential_modes(baselines) * Icm::ideal().stacked()).map(|factor| factor * factor)
            * self.of_modes(frequency)
    }

    /// For each axis the frequency above which the gradiometer's rate is less noisy than that of star
    /// trackers whose attitude noise has this CSD matrix.
    pub fn crossovers(&self, baselines: [f64; 3], attitude_noise: &Matrix3<f64>) -> [f64; 3] {
        [0, 1, 2].map(|axis| {
            let is_better = |f: f64| {
                self.of_tensor(baselines, f)[6 + axis] < (TAU * f).powi(4) * attitude_noise[(axis, axis)]
            };
            bisect_geometrically(CROSSOVERS, is_better)[0]
        })
    }
}

#[cfg(test)]
mod tests {
    use eotvos_core::settings::from_text;

    use super::*;

    #[test]
    fn white_noises_cross_where_their_spectra_do() {
        let noise: NoiseSettings =
            from_text("test", "ultra_sensitive = 1e-10\nless_sensitive = 1e-10").unwrap();
        // Two differential modes of n/√2 over the baseline L give the angular acceleration n/L.
        let expected = (1e-10 / 0.5 / 1e-5_f64).sqrt() / TAU;
        let found = noise.crossovers([0.5; 3], &(Matrix3::identity() * 1e-10));
        assert!(found.iter().all(|found| (found / expected - 1.0).abs() < 2e-3), "{found:?}");
    }
}
