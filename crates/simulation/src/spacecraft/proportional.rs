//! Proportional thrusters, which give any force and torque within a limit.
//!
//! Each of the six axes has its own opposed thrusters. They shake the satellite with Gaussian noise, may hold its attitude,
//! and cancel the drag along x where there is no ion thruster.

use std::f64::consts::{FRAC_2_PI, FRAC_PI_2, SQRT_2, TAU};

use eotvos_core::settings::{check_band, settings, unit};
use eotvos_numerics::noise::{Noise, ShapingFilter, Spectrum};
use eotvos_numerics::random::Streams;
use nalgebra::{Matrix3, Vector3, Vector6};

use super::body::SpacecraftSettings;
use super::{Load, TICK_RATE};

/// The time in which a shaking begins and ends (s). A step would ring through the science channel's filter.
const RAMP: f64 = 30.0;

settings! {
    /// The random accelerations of a shaking phase, which are independent between the six axes.
    struct ShakingSettings {
        /// The frequency band.
        band: [f64; 2] { unit("Hz").within(1e-3, 0.5) },
        /// The ASD along x, y and z within the band.
        linear: [f64; 3] { unit("m/s2/sqrt(Hz)").within(0.0, 1e-3) },
        /// The ASD about x, y and z within the band.
        angular: [f64; 3] { unit("rad/s2/sqrt(Hz)").within(0.0, 1e-3) },
        /// The ASDs below the band over those within it.
        below: f64 { unit("").within(0.0, 1.0) } = "0",
        /// A factor on all six ASDs.
        level: f64 { unit("").within(0.0, 1e3) } = "1",
    }
    checked by |shaking: &Self| check_band("band", shaking.band)
}

impl ShakingSettings {
    /// The ASDs of the three linear and the three angular accelerations within the band.
    pub fn asds(&self) -> Vector6<f64> {
        Vector6::from_iterator(self.linear.into_iter().chain(self.angular)) * self.level
    }

    /// The standard deviations of those accelerations.
    pub fn standard_deviations(&self) -> Vector6<f64> {
        let [low, high] = self.band;
        self.asds() * (high - low + self.below.powi(2) * low).sqrt()
    }
}

settings! {
    /// Proportional thrusters on all six axes.
    struct ProportionalSettings {
        /// The most thrust for each force and each torque.
        limit: f64 { unit("N").within(1e-6, 100.0) },
        /// The ASD of the noise of each of those six thrusts.
        noise: Spectrum { unit("N/sqrt(Hz)") } = "0",
        /// The lever arms with which thrust gives the torques about x, y and z.
        lever_arms: [f64; 3] { unit("m").within(0.01, 100.0) },
        /// The natural frequency with which they hold the local orbital frame; 0 leaves that to the magnetic torquers.
        attitude_bandwidth: f64 { unit("Hz").within(0.0, 0.02) } = "0",
        /// What they do in a shaking phase.
        shaking: Option<ShakingSettings>,
    }
}

impl ProportionalSettings {
    /// The mean thrust (N) that a Gaussian acceleration of unit standard deviation takes on each of the six axes.
    pub fn mean_thrusts(&self, spacecraft: &SpacecraftSettings) -> Vector6<f64> {
        let about = |axis: usize| spacecraft.inertia()[(axis, axis)] / self.lever_arms[axis];
        Vector6::from_fn(|axis, _| axis.checked_sub(3).map_or(spacecraft.mass, about)) * FRAC_2_PI.sqrt()
    }
}

pub struct ProportionalThrusters {
    settings: ProportionalSettings,
    mass: f64,
    inertia: Matrix3<f64>,
    shaking: Option<(Vector6<f64>, [Noise; 6])>,
    /// The ticks of shaking that are done, and those that are left.
    shaken_ticks: [i64; 2],
    noise: [Noise; 6],
    /// The thrust along x that cancels the drag (N).
    against_drag: f64,
    /// The angular acceleration that holds the attitude (rad/s²).
    holding: Vector3<f64>,
    /// The acceleration along x by which the last tick was shaken (m/s²).
    pub shaken_along_track: f64,
    /// The sum of all thrusts in the last tick (N).
    pub summed_thrust: f64,
    /// The number of ticks in which a thrust was at its limit.
    pub limited_ticks: u64,
}

impl ProportionalThrusters {
    /// Thrusters that already give this thrust `against_drag` (N).
    pub fn new(
        settings: &ProportionalSettings,
        spacecraft: &SpacecraftSettings,
        against_drag: f64,
        streams: Streams,
    ) -> Self {
        let six = |name: &str, filter: ShapingFilter| {
            std::array::from_fn(|axis| {
                Noise::new(filter.clone(), streams.named(&format!("proportional_thrusters/{name}/{axis}")))
            })
        };
        let shaking = settings.shaking.as_ref().map(|shaking| {
            (
                shaking.asds(),
                six("shaking", ShapingFilter::band_with_floor(shaking.band, shaking.below, TICK_RATE)),
            )
        });
        Self {
            settings: settings.clone(),
            mass: spacecraft.mass,
            inertia: spacecraft.inertia(),
            shaking,
            shaken_ticks: [0; 2],
            noise: six("noise", ShapingFilter::new(&settings.noise, TICK_RATE)),
            against_drag,
            holding: Vector3::zeros(),
            shaken_along_track: 0.0,
            summed_thrust: 0.0,
            limited_ticks: 0,
        }
    }

    /// Changes the thrust against the drag by as much of `change` as the limit allows. Says whether that was all of it.
    pub fn adjust(&mut self, change: f64) -> bool {
        let wanted = self.against_drag + change;
        self.against_drag = wanted.clamp(-self.settings.limit, self.settings.limit);
        self.against_drag == wanted
    }

    /// Steers against an `error` in angle and rate, as an oscillator with a damping ratio of 1/√2.
    pub fn hold(&mut self, error: &Vector6<f64>) {
        let frequency = TAU * self.settings.attitude_bandwidth;
        self.holding =
            -frequency * (frequency * error.fixed_rows::<3>(0) + SQRT_2 * error.fixed_rows::<3>(3));
    }

    /// Shakes for this many ticks from the next on.
    pub fn start_shaking(&mut self, ticks: i64) {
        self.shaken_ticks = [0, ticks];
    }

    /// The force and the torque during one tick.
    pub fn fire(&mut self) -> Load {
        let [done, left] = self.shaken_ticks;
        self.shaken_ticks = [done + 1, left - 1];
        let ramp = (FRAC_PI_2 * (done.min(left) as f64 / (RAMP * TICK_RATE)).min(1.0)).sin().powi(2);
        let shaking = self.shaking.as_mut().filter(|_| left > 0);
        let shaken = shaking.map_or(Vector6::zeros(), |(asds, sources)| {
            ramp * asds.component_mul(&Vector6::from(sources.each_mut().map(Noise::sample)))
        });
        let lever_arms = Vector3::from(self.settings.lever_arms);
        let force = self.mass * shaken.fixed_rows::<3>(0) + self.against_drag * Vector3::x();
        let torque = self.inertia * (shaken.fixed_rows::<3>(3) + self.holding);
        let wanted = Vector6::from_iterator(force.iter().chain(&torque.component_div(&lever_arms)).copied());
        let limit = self.settings.limit;
        let commanded = wanted.map(|thrust| thrust.clamp(-limit, limit));
        self.limited_ticks += u64::from(commanded != wanted);
        self.shaken_along_track = shaken.x;
        self.summed_thrust = commanded.abs().sum();
        let thrusts = commanded + Vector6::from(self.noise.each_mut().map(Noise::sample));
        Load {
            force: thrusts.fixed_rows::<3>(0).into(),
            torque: thrusts.fixed_rows::<3>(3).component_mul(&lever_arms),
        }
    }
}

#[cfg(test)]
mod tests {
    use eotvos_core::settings::from_text;
    use eotvos_numerics::statistics::mean;
    use eotvos_numerics::testing::assert_spectrum;

    use super::*;
    use crate::testing::preset;

    #[test]
    fn shaking_has_its_spectrum_and_takes_the_thrust_that_is_predicted() {
        let text = "limit = 1\nlever_arms = [0.4, 1.5, 1.5]
            shaking = { band = [0.06, 0.1], below = 0.1, linear = [2e-6, 1e-6, 0], angular = [0, 3e-6, 0], level = 2 }";
        let settings: ProportionalSettings = from_text("test", text).unwrap();
        let spacecraft =
            preset(&["spacecraft.inertia = [[200, 0, 0], [0, 1000, 0], [0, 0, 1100]]"]).spacecraft;
        let mut thrusters = ProportionalThrusters::new(&settings, &spacecraft, 0.0, Streams::new(1));
        thrusters.start_shaking(1 << 19);
        let fire = |_| (thrusters.fire().torque.y / 1000.0, thrusters.summed_thrust);
        let (pitch, thrusts): (Vec<f64>, Vec<f64>) = (0..1 << 19).map(fire).unzip();
        assert_spectrum(&pitch, TICK_RATE, [0.062, 0.098], |_| 6e-6);
        assert_spectrum(&pitch, TICK_RATE, [0.005, 0.055], |_| 6e-7);
        let expected =
            settings.mean_thrusts(&spacecraft).dot(&settings.shaking.unwrap().standard_deviations());
        // Each axis has 4200 independent values, and so its mean size to 1.2 %.
        assert!((mean(thrusts) / expected - 1.0).abs() < 0.03);
    }
}
