//! The eight on-off cold-gas thrusters that shake the satellite (Cesare and Catastini 2008, 6.2).
//!
//! Four sit at each end of the body, above and below its axis, and push inwards at a slant. Their
//! signs in the two forces and three torques are orthogonal patterns, so thrusters that fire
//! independently shake the five axes independently.

use std::f64::consts::PI;
use std::ops::RangeInclusive;

use eotvos_core::error::{Error, Result};
use eotvos_core::settings::{settings, unit};
use eotvos_numerics::noise::Noise;
use eotvos_numerics::random::{Stream, Streams};
use nalgebra::{Rotation3, Vector3};

use super::shaking_sequence::{self, THRUSTERS};
use super::{Load, TICK, TICKS_PER_SECOND};

settings! {
    /// The cold-gas thrusters, which fire in shaking phases.
    struct ColdGasSettings {
        /// The thrust of each thruster.
        thrust: [f64; THRUSTERS] { unit("N").within(0.0, 1.0) },
        /// The standard deviation of a firing thruster's force, drawn every 0.1 s.
        noise: f64 { unit("N").within(0.0, 1.0) } = "0",
        /// The rotation of each thrust about x, y and z.
        misalignment: [[f64; 3]; THRUSTERS] { unit("rad").up_to(0.5) } = "0",
        /// The shortest and longest cycle; a thruster is on for half of each, in whole seconds.
        period: [f64; 2] { unit("s").within(4.0, 2000.0) },
        /// The time a valve takes to open or close.
        rise_time: f64 { unit("s").within(0.1, 2.0) },
        /// The angle between a thrust and the z axis.
        slant: f64 { unit("rad").within(0.0, PI / 2.0) },
        /// The distance of the thrusters from the x axis.
        radius: f64 { unit("m").within(0.0, 100.0) },
        /// The distance along x between the front and rear thrusters, which the centre of mass halves.
        separation: f64 { unit("m").within(0.0, 100.0) },
    }
    checked by Self::check
}

impl ColdGasSettings {
    fn half_periods(&self) -> RangeInclusive<usize> {
        (self.period[0] / 2.0).ceil() as usize..=(self.period[1] / 2.0).floor() as usize
    }

    /// The mean of the summed thrust while they shake (N). Each is on for half of the time.
    pub fn mean_thrust(&self) -> f64 {
        self.thrust.iter().sum::<f64>() / 2.0
    }

    /// The lever arms of their thrust about x, y and z, at the most (m).
    pub fn lever_arms(&self) -> [f64; 3] {
        [self.radius, self.separation / 2.0, self.separation / 2.0]
    }

    fn check(&self) -> Result<()> {
        let (shortest, longest) = self.half_periods().into_inner();
        if 2 * longest < 3 * shortest {
            let cause = format!(
                "the thrusters would fire in step; make the longest cycle at least {} s",
                (3 * shortest).next_multiple_of(2)
            );
            return Err(Error::setting("period", cause));
        }
        Ok(())
    }
}

struct Thruster {
    /// The force and the torque for each newton of thrust.
    load: Load,
    thrust: f64,
    /// How far the valve has travelled, from 0 to 1.
    travel: f64,
}

pub struct ColdGas {
    settings: ColdGasSettings,
    thrusters: [Thruster; THRUSTERS],
    noise: Noise,
    sequences: Stream,
    sequence: Vec<u8>,
    /// Ticks since the sequence began.
    elapsed: usize,
    /// The sum of all thrusts in the last tick (N).
    pub summed_thrust: f64,
}

impl ColdGas {
    pub fn new(settings: &ColdGasSettings, streams: Streams) -> Self {
        let thruster = |index: usize| {
            let [x, y, z] = [4, 2, 1].map(|bit| if index & bit == 0 { 1.0 } else { -1.0 });
            let direction = Vector3::new(0.0, y * settings.slant.sin(), z * settings.slant.cos());
            let position = Vector3::new(x * settings.separation / 2.0, 0.0, -z * settings.radius);
            Thruster {
                load: Load::at(&position, Rotation3::new(settings.misalignment[index].into()) * direction),
                thrust: settings.thrust[index],
                travel: 0.0,
            }
        };
        Self {
            settings: settings.clone(),
            thrusters: std::array::from_fn(thruster),
            noise: Noise::standard(streams.named("cold_gas/noise")),
            sequences: streams.named("cold_gas/sequence"),
            sequence: Vec::new(),
            elapsed: 0,
            summed_thrust: 0.0,
        }
    }

    /// Draws a sequence of this many seconds, which starts with the next tick.
    pub fn start_shaking(&mut self, seconds: usize) {
        self.sequence = shaking_sequence::draw(seconds, self.settings.half_periods(), &mut self.sequences);
        self.elapsed = 0;
    }

    /// The force and the torque of all thrusters during one tick.
    pub fn fire(&mut self) -> Load {
        let state = self.sequence.get(self.elapsed / TICKS_PER_SECOND as usize).copied().unwrap_or(0);
        self.elapsed += 1;
        let stroke = TICK / self.settings.rise_time;
        let mut total = Load::default();
        self.summed_thrust = 0.0;
        for (index, thruster) in self.thrusters.iter_mut().enumerate() {
            thruster.travel =
                (thruster.travel + if state >> index & 1 == 1 { stroke } else { -stroke }).clamp(0.0, 1.0);
            if thruster.travel > 0.0 {
                let opening = thruster.travel.powi(2) * (3.0 - 2.0 * thruster.travel);
                let force = thruster.thrust + self.settings.noise * self.noise.sample();
                // A thruster set to no thrust is shut off, and makes no noise either.
                let force = if thruster.thrust > 0.0 { opening * force.max(0.0) } else { 0.0 };
                total = total + thruster.load * force;
                self.summed_thrust += force;
            }
        }
        total
    }
}

#[cfg(test)]
mod tests {
    use eotvos_numerics::testing::band_asd;

    use super::*;
    use crate::spacecraft::TICK_RATE;
    use crate::testing::preset;

    /// The forces along y and z and the three torques, at each tick.
    fn shake(changes: &[&str], seconds: usize) -> [Vec<f64>; 5] {
        let mut thrusters = ColdGas::new(&preset(changes).cold_gas.unwrap(), Streams::new(1));
        thrusters.start_shaking(seconds);
        let loads: Vec<_> = (0..10 * seconds).map(|_| thrusters.fire()).collect();
        let row = |load: &Load| [load.force.y, load.force.z, load.torque.x, load.torque.y, load.torque.z];
        std::array::from_fn(|axis| loads.iter().map(|load| row(load)[axis]).collect())
    }

    #[test]
    fn the_largest_forces_and_roll_torque_are_those_of_cesare_and_catastini() {
        let (sine, cosine) = 55_f64.to_radians().sin_cos();
        let expected = [sine, cosine, 0.44 * sine, 1.9 * cosine, 1.9 * sine];
        for (series, lever) in
            shake(&["cold_gas.noise=0", "cold_gas.misalignment=0"], 20_000).iter().zip(expected)
        {
            let largest = series.iter().copied().fold(0.0, f64::max);
            assert!((largest / (4.0 * 600e-6 * lever) - 1.0).abs() < 1e-12);
        }
    }

    #[test]
    fn the_five_axes_are_uncorrelated_and_shaken_mostly_from_50_to_100_mhz() {
        let seconds = 50_000;
        let axes = shake(&["cold_gas.misalignment=0"], seconds);
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        for (index, series) in axes.iter().enumerate() {
            // A square wave has 81 % of its power in its fundamental; changes of period spread a part of that.
            let power_in_band = band_asd(series, TICK_RATE, [0.05, 0.1]).powi(2) * 0.05;
            assert!(power_in_band > 2.0 / 3.0 * dot(series, series) / series.len() as f64);
            for other in &axes[..index] {
                // A band of 50 mHz holds one independent sample in 10 s.
                let correlation = dot(series, other) / (dot(series, series) * dot(other, other)).sqrt();
                assert!(correlation.abs() < 4.0 / (seconds as f64 / 10.0).sqrt());
            }
        }
    }

    #[test]
    fn thrust_noise_is_white_and_far_below_the_limit_of_cesare_and_catastini() {
        let [noisy, clean] = ["cold_gas.noise=60 uN", "cold_gas.noise=0"]
            .map(|noise| shake(&[noise, "cold_gas.misalignment=0"], 20_000));
        let noise: Vec<f64> = noisy[0].iter().zip(&clean[0]).map(|(a, b)| a - b).collect();
        // Four thrusters fire on average. The square of a smooth 1 s edge lacks 9/70 s, twice in 7.5 s.
        let expected = 60e-6 * 55_f64.to_radians().sin() * (4.0_f64 * (1.0 - 18.0 / 70.0 / 7.5) / 5.0).sqrt();
        eotvos_numerics::testing::assert_spectrum(&noise, TICK_RATE, [0.01, 5.0], |_| expected);
        assert!(expected / 1046.5 < 5e-7);
    }
}
