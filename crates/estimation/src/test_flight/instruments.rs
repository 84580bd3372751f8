//! The gradiometer and the star trackers of the test flight. They share no code with the simulator or the estimators.

use eotvos_core::measurements::{Axes, StarTrackerSeries};
use nalgebra::{Matrix3, UnitQuaternion, Vector3};

pub(super) const BASELINES: [f64; 3] = [0.514, 0.5, 0.49];
/// The rate of the star trackers' readings (Hz).
pub(super) const TRACKER_RATE: f64 = 2.0;
/// The rotation vectors from each tracker's frame to the gradiometer's.
pub(super) const MOUNTINGS: [[f64; 3]; 3] = [[1.9, 0.0, 0.0], [1.2, 0.0, 0.0], [1.5, 0.55, 0.55]];

/// What the gradiometer feels at one time, in its own frame.
pub(super) struct Motion {
    pub nongravitational: Vector3<f64>,
    pub gradient: Matrix3<f64>,
    pub rate: Vector3<f64>,
    pub angular_acceleration: Vector3<f64>,
}

/// A gradiometer's errors, in SI.
#[derive(Clone, Copy, Default)]
pub struct Gradiometer {
    pub matrices: [Matrix3<f64>; 6],
    pub quadratic_factor: Axes,
    pub bias: Axes,
    pub bias_drift: Axes,
    pub angular_coupling: [Matrix3<f64>; 6],
    /// The gradiometer's centre, from the centre of mass.
    pub centre: Vector3<f64>,
    /// The rotation from each arm's frame to the gradiometer's.
    pub arms: [UnitQuaternion<f64>; 3],
}

impl Gradiometer {
    /// The 18 readings, without noise (m/s²).
    pub(super) fn read(&self, time: f64, motion: &Motion) -> Axes {
        let Motion { nongravitational, gradient, rate, angular_acceleration } = motion;
        std::array::from_fn(|sensor| {
            let pair = sensor % 3;
            let side = if sensor < 3 { 0.5 } else { -0.5 };
            let lever_arm = self.centre + self.arms[pair] * Vector3::ith(pair, side * BASELINES[pair]);
            let felt = nongravitational - gradient * lever_arm
                + rate.cross(&rate.cross(&lever_arm))
                + angular_acceleration.cross(&lever_arm);
            let felt = self.arms[pair].inverse() * felt;
            let linear = self.matrices[sensor] * felt + self.angular_coupling[sensor] * angular_acceleration;
            [0, 1, 2].map(|axis| {
                let quadratic = self.quadratic_factor[sensor][axis] * felt[axis].powi(2);
                linear[axis] + quadratic + self.bias[sensor][axis] + self.bias_drift[sensor][axis] * time
            })
        })
    }
}

/// The readings of the tracker with an `index`, given the gradiometer's attitudes at their times. Each call of `error`
/// gives the rotation from the tracker's nominal frame to the one that it reports.
pub(super) fn star_tracker(
    index: usize,
    attitudes: &[UnitQuaternion<f64>],
    mut error: impl FnMut() -> UnitQuaternion<f64>,
) -> StarTrackerSeries {
    let mounting = UnitQuaternion::new(Vector3::from(MOUNTINGS[index]));
    StarTrackerSeries {
        name: format!("str{}", index + 1),
        mounting,
        time: (0..attitudes.len()).map(|n| n as f64 / TRACKER_RATE).collect(),
        attitude: attitudes.iter().map(|body| Some(body * mounting * error())).collect(),
    }
}
