//! The temperature of the structure, as it follows the orbit and the eclipses.
//!
//! It is counted from its mean over a revolution, which thermal control holds. With the argument of latitude u, the lit
//! fraction l of the Sun's disc and its mean l̄ over a revolution,
//!
//! ```text
//! τ dT/dt + T = A₁ sin u + A₂ cos 2u + E (l − l̄)
//! ```

use std::f64::consts::PI;

use eotvos_core::earth::EQUATORIAL_RADIUS;
use eotvos_core::earth::bodies::lit_fraction;
use eotvos_core::settings::{settings, unit};
use nalgebra::Vector3;

use super::TICK;
use super::orbit::OrbitState;

settings! {
    /// The temperature of the structure, less its mean over a revolution.
    struct TemperatureSettings {
        /// The amplitudes of the heating once and twice a revolution, each as the temperature to which it would lead.
        orbit: [f64; 2] { unit("K").up_to(100.0) } = "0",
        /// How much colder an endless eclipse would make the structure.
        eclipse: f64 { unit("K").within(0.0, 100.0) } = "0",
        /// The time constant with which the temperature follows.
        time_constant: f64 { unit("s").within(1.0, 1e6) } = "1200",
    }
}

/// The fraction of a circular orbit that lies in the Earth's cylindrical shadow.
fn eclipse_fraction(radius: f64, sine_of_beta: f64) -> f64 {
    let cosine = ((1.0 - (EQUATORIAL_RADIUS / radius).powi(2)) / (1.0 - sine_of_beta.powi(2))).sqrt();
    cosine.min(1.0).acos() / PI
}

impl TemperatureSettings {
    pub fn is_steady(&self) -> bool {
        self.orbit == [0.0; 2] && self.eclipse == 0.0
    }

    /// The temperature (K) a tick after it was `last`, with the Sun at a position in the GCRS.
    pub fn next(&self, last: f64, orbit: &OrbitState, sun: &Vector3<f64>) -> f64 {
        let normal = orbit.position.cross(&orbit.velocity).normalize();
        let node = Vector3::z().cross(&normal).try_normalize(1e-9).unwrap_or(Vector3::x());
        let sine = normal.cross(&node).dot(&orbit.position.normalize());
        let mean_light = 1.0 - eclipse_fraction(orbit.position.norm(), normal.dot(&sun.normalize()));
        let light = lit_fraction(&(sun - orbit.position), &orbit.position);
        let heating = self.orbit[0] * sine
            + self.orbit[1] * (1.0 - 2.0 * sine * sine)
            + self.eclipse * (light - mean_light);
        last + (heating - last) * TICK / self.time_constant
    }
}

#[cfg(test)]
mod tests {
    use eotvos_core::settings::from_text;
    use eotvos_numerics::statistics::mean;

    use super::*;

    const RATE: f64 = 2.0 * PI / 5400.0;

    /// The third revolution of a polar orbit, with the Sun in its plane.
    fn revolution(settings: &str) -> Vec<f64> {
        let settings: TemperatureSettings = from_text("test", settings).unwrap();
        let next = |temperature: &mut f64, tick: i32| {
            let (sine, cosine) = (RATE * TICK * f64::from(tick)).sin_cos();
            let orbit = OrbitState {
                position: 6.63e6 * Vector3::new(cosine, 0.0, sine),
                velocity: 7.7e3 * Vector3::new(-sine, 0.0, cosine),
            };
            *temperature = settings.next(*temperature, &orbit, &(1.5e11 * Vector3::x()));
            Some(*temperature)
        };
        (0..162_000).scan(0.0, next).skip(108_000).collect()
    }

    #[test]
    fn the_orbits_heating_arrives_with_the_gain_and_the_lag_of_a_first_order_system() {
        let lag = (RATE * 600.0).atan();
        for (tick, found) in revolution("orbit = [2, 0]\ntime_constant = 600").into_iter().enumerate() {
            // Euler's step lags by half a tick.
            assert!(
                (found - 2.0 * lag.cos() * (RATE * TICK * tick as f64 - lag).sin()).abs() < 2.0 * RATE * TICK
            );
        }
    }

    #[test]
    fn an_eclipse_cools_by_its_whole_step_and_leaves_the_mean() {
        let found = revolution("eclipse = 5\ntime_constant = 10");
        assert!((found[1000] - found[27_000] - 5.0).abs() < 1e-9);
        // The flattening shortens the eclipse of a polar orbit by under 1 % of a revolution.
        assert!(mean(found).abs() < 0.01 * 5.0);
    }
}
