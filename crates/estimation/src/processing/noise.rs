//! The noise that an analyst expects of the instruments.

use std::f64::consts::TAU;

use eotvos_core::error::{Error, Result};
use eotvos_core::measurements::{Layout, is_less_sensitive};
use eotvos_core::settings::{settings, unit};
use eotvos_numerics::bisection::bisect_geometrically;
use eotvos_numerics::noise::Spectrum;

use super::channels::{Channel, angular_units};
use super::sensing::{ANGULAR, Sensing};
use super::tracker_noise::AttitudeNoise;

/// The range of crossovers (Hz) in which the combination of rates works.
const CROSSOVERS: [f64; 2] = [1e-4, 2e-2];
/// The least crossover (Hz) where a modelled gradient enters the angular acceleration. Below it an error of the attitude
/// would feed itself through that gradient.
const LEAST_WITH_MODEL: f64 = 1e-3;

settings! {
    /// The noise that is expected of the instruments. The first three keys are for GOCE's gradiometer, and the others for any other layout.
    struct NoiseSettings {
        /// The noise ASD of an ultra-sensitive axis.
        ultra_sensitive: Spectrum { unit("m/s2/sqrt(Hz)") } = "{ level = 2e-12, low_corner = 5e-3, high_corner = 0.1 }",
        /// The noise ASD of a less sensitive axis.
        less_sensitive: Spectrum { unit("m/s2/sqrt(Hz)") } = "{ level = 3e-10, low_corner = 5e-3, high_corner = 0.1 }",
        /// The standard deviation of a star tracker's reading across its boresight. About the boresight it is taken as ten times that.
        star_tracker: f64 { unit("rad").within(1e-9, 1e-2) } = "9.7e-6",
        /// The noise ASD of a linear output. The joint method fits each axis's level, and measures the star trackers' noise. The default is NGGM's.
        linear: Spectrum { unit("m/s2/sqrt(Hz)") } = "{ level = 2.19e-12, low_corner = 1.667e-3, low_slope = 0.5, high_corner = 0.119 }",
        /// The noise ASD of one accelerometer's angular output. The default is NGGM's.
        angular: Spectrum { unit("rad/s2/sqrt(Hz)") } = "{ level = 6.32e-11, low_corner = 2.5e-3, low_slope = 0.5, high_corner = 0.1125 }",
    }
    checked by Self::check
}

impl NoiseSettings {
    fn check(&self) -> Result<()> {
        for (key, noise) in [
            ("ultra_sensitive", &self.ultra_sensitive),
            ("less_sensitive", &self.less_sensitive),
            ("linear", &self.linear),
            ("angular", &self.angular),
        ] {
            if !(1e-18..1e-3).contains(&noise.asd(0.01)) {
                return Err(Error::setting(
                    key,
                    "must lie between 1e-18 and 1e-3 at 10 mHz, since weights rest on it",
                ));
            }
        }
        Ok(())
    }

    /// The noise ASD of a channel, and a factor on its PSD.
    pub(super) fn of_channel(&self, layout: &Layout, channel: Channel) -> (&Spectrum, f64) {
        match channel {
            Channel::Angular { axis } => (&self.angular, 1.0 / angular_units(layout, axis).count() as f64),
            Channel::Linear { .. } if layout.baselines.is_none() => (&self.linear, 1.0),
            Channel::Linear { unit, axis } if is_less_sensitive(unit, axis) => (&self.less_sensitive, 1.0),
            Channel::Linear { .. } => (&self.ultra_sensitive, 1.0),
        }
    }
}

impl Sensing {
    /// For each axis the frequency above which the accelerometers' rate is less noisy than that of the star trackers.
    pub(crate) fn crossovers(&self, trackers: &AttitudeNoise) -> [f64; 3] {
        let inverse = self.nominal_inverse();
        let needs_gradients = inverse.by_model.view((ANGULAR.start, 0), (3, 6)).amax() > 0.01;
        let range = [if needs_gradients { LEAST_WITH_MODEL } else { CROSSOVERS[0] }, CROSSOVERS[1]];
        [0, 1, 2].map(|axis| {
            let gains = inverse.by_modes.row(ANGULAR.start + axis).map(|factor| factor * factor);
            let is_better = |f: f64| {
                self.measures(ANGULAR.start + axis)
                    && gains.tr_dot(&self.noise(f)) < (TAU * f).powi(4) * trackers.csd(f)[(axis, axis)]
            };
            bisect_geometrically(range, is_better)[0]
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
        let sensing = Sensing::new(&Layout::of_pairs([0.5; 3]), &noise).unwrap();
        let found = sensing.crossovers(&AttitudeNoise::white(nalgebra::Matrix3::identity() * 1e-10));
        assert!(found.iter().all(|found| (found / expected - 1.0).abs() < 2e-3), "{found:?}");
    }
}
