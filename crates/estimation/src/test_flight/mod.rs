//! The flight on which estimators are tested without the simulator.
//!
//! It is exact to rounding: a circular orbit, an attitude given in closed form, and gradients summed at every epoch.
//! Tests of standard errors need a broad spectrum, and give the same instruments a [`RandomMotion`] instead.

mod instruments;
pub mod orbit;
mod random_motion;

use std::f64::consts::TAU;

use eotvos_core::earth::orientation::Rotation;
use eotvos_core::measurements::{Axes, Measurements};
use eotvos_io::formats::gravity_model;
use eotvos_numerics::random::Streams;
use nalgebra::{Matrix3, UnitQuaternion, Vector3};

pub use instruments::Gradiometer;
use instruments::{BASELINES, MOUNTINGS, Motion, TRACKER_RATE, star_tracker};
use orbit::{Orbit, epoch};
pub use random_motion::RandomMotion;

const ORBITAL_RATE: f64 = 1.17e-3;
/// The a-priori field that is the true one, as a method's settings.
pub const FIELD: &str = "field = { model = 'itu_grace16', max_degree = 30, sun_and_moon = false }";

/// A sum of waves: their amplitudes, angular frequencies and phases.
struct Waves(Vec<[f64; 3]>);

impl Waves {
    /// The value and its first two derivatives.
    fn at(&self, time: f64) -> [f64; 3] {
        self.0.iter().fold([0.0; 3], |[value, slope, bend], &[size, rate, phase]| {
            let (sine, cosine) = (rate * time + phase).sin_cos();
            [value + size * sine, slope + size * rate * cosine, bend - size * rate * rate * sine]
        })
    }
}

/// The attitude, the rate and the angular acceleration after successive rotations about body axes.
fn rotated(
    start: UnitQuaternion<f64>,
    rotations: [(usize, [f64; 3]); 3],
) -> (UnitQuaternion<f64>, [Vector3<f64>; 2]) {
    rotations.into_iter().fold(
        (start, [Vector3::zeros(); 2]),
        |(attitude, [rate, slope]), (axis, [angle, speed, bend])| {
            let rotation = UnitQuaternion::new(Vector3::ith(axis, angle));
            let own = Vector3::ith(axis, speed);
            let rate = rotation.inverse() * rate;
            (
                attitude * rotation,
                [rate + own, rotation.inverse() * slope + Vector3::ith(axis, bend) + rate.cross(&own)],
            )
        },
    )
}

pub struct TestFlight {
    pub seconds: usize,
    pub matrices: [Matrix3<f64>; 6],
    pub bias: Axes,
    pub bias_drift: Axes,
    /// Standard deviation of a star tracker's reading across the boresight (rad).
    pub tracker_noise: f64,
    /// The amplitude of each of 40 waves from 50 to 100 mHz, in m/s² and rad/s².
    pub shaking: f64,
    pub z_down: bool,
}

impl TestFlight {
    pub fn new(hours: usize, matrices: [Matrix3<f64>; 6]) -> Self {
        Self {
            seconds: 3600 * hours,
            matrices,
            bias: Axes::default(),
            bias_drift: Axes::default(),
            tracker_noise: 0.0,
            shaking: 0.0,
            z_down: false,
        }
    }

    /// The measurements, and the true gravity gradients in the gradiometer frame with their times.
    pub fn fly(&self) -> (Measurements, Vec<(f64, Matrix3<f64>)>) {
        let mut stream = Streams::new(1).named("ideal flight");
        let mut waves = |size: f64, slope: i32| {
            let wave = |n: i32| {
                let frequency = 2e-4 * 1.6_f64.powf(f64::from(n) + stream.uniform() - 0.5);
                [size * (2e-4 / frequency).powi(slope), TAU * frequency, TAU * stream.uniform()]
            };
            Waves((0..7).map(wave).collect())
        };
        let mut angles = [0.03, 0.01, 0.03].map(|size| waves(size, 2));
        let mut forces = [3e-8, 2e-7, 1e-7].map(|size| waves(size, 1));
        for (waves, order) in
            angles.iter_mut().zip([2; 3]).chain(forces.iter_mut().zip([0; 3])).filter(|_| self.shaking > 0.0)
        {
            waves.0.extend((0..40).map(|_| {
                let rate = TAU * 0.05 * (1.0 + stream.uniform());
                [self.shaking / rate.powi(order), rate, TAU * stream.uniform()]
            }));
        }
        let orbit = Orbit::circular(0.7, ORBITAL_RATE, 6.63e6);
        let flip = if self.z_down {
            UnitQuaternion::new(Vector3::x() * TAU / 2.0)
        } else {
            UnitQuaternion::identity()
        };
        let motion = |time: f64| {
            let [roll, [pitch, speed, bend], yaw] = angles.each_ref().map(|waves| waves.at(time));
            let (attitude, rates) = rotated(
                orbit.plane,
                [(1, [pitch + ORBITAL_RATE * time, speed + ORBITAL_RATE, bend]), (0, roll), (2, yaw)],
            );
            (attitude * flip, rates.map(|rate| flip.inverse() * rate))
        };
        let gradiometer = Gradiometer {
            matrices: self.matrices,
            bias: self.bias,
            bias_drift: self.bias_drift,
            ..Gradiometer::default()
        };
        let times: Vec<f64> = (0..self.seconds).map(|n| n as f64).collect();
        let fields = gravity_model("itu_grace16", None, Some(30))
            .expect("the model is embedded")
            .series()
            .at(&times.iter().map(|&time| orbit.position(time)).collect::<Vec<_>>());

        let mut measurements = Measurements {
            earth_rotation: Rotation::Uniform,
            ..Measurements::empty(epoch(), eotvos_core::measurements::Layout::of_pairs(BASELINES))
        };
        let mut gradients = Vec::new();
        for (&time, field) in times.iter().zip(fields) {
            let (attitude, [rate, slope]) = motion(time);
            let to_earth = orbit.earth.to_terrestrial(time) * attitude.to_rotation_matrix();
            let gradient = to_earth.transpose() * field.tensor * to_earth;
            let nongravitational = Vector3::from_fn(|axis, _| forces[axis].at(time)[0]);
            let measured = gradiometer
                .read(time, &Motion { nongravitational, gradient, rate, angular_acceleration: slope });
            measurements.gradiometer.push(time, measured, [[false; 3]; 6]);
            gradients.push((time, gradient));
        }
        measurements.orbit.time = (0..=self.seconds / 10).map(|n| 10.0 * n as f64).collect();
        measurements.orbit.position =
            measurements.orbit.time.iter().map(|&time| orbit.position(time)).collect();

        let attitudes: Vec<_> = (0..2 * self.seconds).map(|n| motion(n as f64 / TRACKER_RATE).0).collect();
        let mut noise = || {
            UnitQuaternion::new(
                stream.normal_vector().component_mul(&Vector3::new(1.0, 1.0, 10.0)) * self.tracker_noise,
            )
        };
        measurements.star_trackers =
            (0..MOUNTINGS.len()).map(|index| star_tracker(index, &attitudes, &mut noise)).collect();
        (measurements, gradients)
    }
}

/// Takes out of six hours what a real record lacks: single samples, minutes and an hour of the gradiometer,
/// each tracker in turn, and a part of the orbit. One sample gets a spike.
pub fn spoil(measurements: &mut Measurements) {
    let gradiometer = &mut measurements.gradiometer;
    (300..gradiometer.time.len()).step_by(211).for_each(|n| gradiometer.saturated[n][2][1] = true);
    (5000..5100).chain(12_000..14_000).for_each(|n| gradiometer.acceleration[n][0][0] = f64::NAN);
    gradiometer.acceleration[9050][4][1] += 1e-7;
    for (index, tracker) in measurements.star_trackers.iter_mut().enumerate() {
        tracker.attitude[14_000 * index..][..9000].fill(None);
        tracker.attitude[36_000..36_100].fill(None);
    }
    measurements.orbit.position[700..706].fill(Vector3::repeat(f64::NAN));
    measurements.orbit.position[1600..1640].fill(Vector3::repeat(f64::NAN));
}

/// The calibration matrices of table 12.2 of Mayrhofer (2008), for every pair.
pub fn published_matrices() -> [Matrix3<f64>; 6] {
    let common = Matrix3::new(9.92e-1, 2.82e-4, 4.17e-4, 6.65e-4, 1.009, -6.21e-4, 6.63e-4, 8.027e-4, 1.007);
    let differential =
        Matrix3::new(5.10e-3, -2.70e-4, -3.53e-4, -9.94e-4, 8.38e-4, 8.18e-4, 3.57e-4, 2.98e-5, -3.99e-3);
    std::array::from_fn(|sensor| if sensor < 3 { common + differential } else { common - differential })
}
