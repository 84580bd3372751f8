//! The wind of the thermosphere, beyond its rotation with the Earth.
//!
//! It blows horizontally from the day side to the night side. Gusts are added in the auroral zones and over the magnetic poles.

use eotvos_core::settings::{settings, unit};
use eotvos_numerics::noise::{Noise, ShapingFilter, Spectrum};
use eotvos_numerics::random::Streams;
use nalgebra::Vector3;

use crate::spacecraft::orbit::OrbitState;

settings! {
    /// The wind, beyond the air's rotation with the Earth.
    struct WindSettings {
        /// The speed from day to night over the terminator. It falls to nothing at noon and at midnight.
        speed: f64 { unit("m/s").up_to(2e3) } = "0",
        /// The ASD of the gusts over a magnetic pole, along the track and across it.
        gusts: Spectrum { unit("m/s/sqrt(Hz)") } = "0",
        /// The angle from a magnetic pole at which the gusts have fallen to 1/e.
        gust_radius: f64 { unit("rad").within(0.01, 10.0) } = "'25 deg'",
    }
}

pub(super) struct Wind {
    settings: WindSettings,
    gusts: Noise,
    cross_gusts: Noise,
}

impl Wind {
    /// A wind that is asked for at this `rate` (Hz); `None` in a calm.
    pub fn new(settings: &WindSettings, rate: f64, streams: Streams) -> Option<Self> {
        (settings.speed != 0.0 || settings.gusts != Spectrum::White(0.0)).then(|| {
            let shaping_filter = ShapingFilter::new(&settings.gusts, rate);
            let noise = |name| Noise::new(shaping_filter.clone(), streams.named(name));
            Self { settings: settings.clone(), gusts: noise("wind/along"), cross_gusts: noise("wind/across") }
        })
    }

    /// The next velocity (m/s), given the Sun's position and the magnetic field. All are in the GCRS.
    pub fn next(&mut self, orbit: &OrbitState, sun: &Vector3<f64>, field: &Vector3<f64>) -> Vector3<f64> {
        let up = orbit.position.normalize();
        let horizontal = |vector: &Vector3<f64>| vector - up * up.dot(vector);
        // A dipole's field at the angle θ from its pole has the vertical part 2 cos θ and the horizontal part sin θ.
        let from_pole = (2.0 * horizontal(field).norm()).atan2(up.dot(field).abs());
        let gust = orbit.local_frame() * Vector3::new(self.gusts.sample(), self.cross_gusts.sample(), 0.0);
        gust * (-(from_pole / self.settings.gust_radius).powi(2)).exp()
            - self.settings.speed * horizontal(&sun.normalize())
    }
}

#[cfg(test)]
mod tests {
    use eotvos_core::settings::from_text;
    use eotvos_numerics::statistics::root_mean_square;

    use super::*;

    #[test]
    fn the_wind_blows_towards_the_night_and_its_gusts_fade_away_from_the_magnetic_pole() {
        let orbit = OrbitState { position: 6.63e6 * Vector3::z(), velocity: 7.7e3 * Vector3::x() };
        let sun = 1.5e11 * Vector3::y();
        let wind = |text| Wind::new(&from_text("test", text).unwrap(), 2.0, Streams::new(1));
        assert!(wind("").is_none());
        assert_eq!(wind("speed = 100").unwrap().next(&orbit, &sun, &Vector3::z()), -100.0 * Vector3::y());
        for degrees in [0.0_f64, 25.0, 50.0] {
            let (sine, cosine) = degrees.to_radians().sin_cos();
            let mut wind = wind("gusts = 30").unwrap();
            let across =
                (0..10_000).map(|_| wind.next(&orbit, &sun, &Vector3::new(sine, 0.0, -2.0 * cosine)).y);
            // At 2 Hz the ASD is the standard deviation, which 10,000 values give to 0.7 %.
            let expected = 30.0 * (-(degrees / 25.0).powi(2)).exp();
            assert!((root_mean_square(across) / expected - 1.0).abs() < 0.028);
        }
    }
}
