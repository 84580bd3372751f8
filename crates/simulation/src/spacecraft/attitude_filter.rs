//! The on-board estimate of attitude and rate.
//!
//! The gradiometer's angular acceleration carries the estimate from tick to tick. The star trackers
//! correct attitude, rate and the gradiometer's bias, with three poles at one frequency.

use eotvos_numerics::rotation::small_rotation;
use nalgebra::{Matrix3, UnitQuaternion, Vector3};

use super::TICK;

/// The weight of a tracker's rotation about its boresight, which is ten times as noisy.
const BORESIGHT_WEIGHT: f64 = 0.01;

pub struct AttitudeFilter {
    /// The angular frequency of the filter's three poles (rad/s).
    bandwidth: f64,
    /// The estimated rotation from the body to the GCRS.
    pub attitude: UnitQuaternion<f64>,
    pub rate: Vector3<f64>,
    /// The estimated bias of the measured angular acceleration (rad/s²).
    pub bias: Vector3<f64>,
}

impl AttitudeFilter {
    pub fn new(
        bandwidth: f64,
        attitude: UnitQuaternion<f64>,
        rate: Vector3<f64>,
        bias: Vector3<f64>,
    ) -> Self {
        Self { bandwidth: std::f64::consts::TAU * bandwidth, attitude, rate, bias }
    }

    pub fn advance(&mut self, angular_acceleration: &Vector3<f64>) {
        self.attitude *= small_rotation(&(TICK * self.rate));
        self.attitude.renormalize_fast();
        self.rate += TICK * (angular_acceleration - self.bias);
    }

    /// Takes in the mounting and the reading of each tracker that sees stars, `interval` after the last readings.
    pub fn correct(
        &mut self,
        readings: impl Iterator<Item = (UnitQuaternion<f64>, UnitQuaternion<f64>)>,
        interval: f64,
    ) {
        let (mut information, mut weighted) = (Matrix3::zeros(), Vector3::zeros());
        for (mounting, reading) in readings {
            let boresight = mounting * Vector3::z();
            let weight = Matrix3::identity() - (1.0 - BORESIGHT_WEIGHT) * boresight * boresight.transpose();
            information += weight;
            weighted += weight * error_angle(&(self.attitude.inverse() * reading * mounting.inverse()));
        }
        let Some(covariance) = information.try_inverse() else { return };
        let step = self.bandwidth * interval * covariance * weighted;
        self.attitude *= small_rotation(&(3.0 * step));
        self.rate += 3.0 * self.bandwidth * step;
        self.bias -= self.bandwidth.powi(2) * step;
    }
}

/// The error that the on-board software sees in a rotation: twice its vector part, whichever sign that has.
pub(super) fn error_angle(rotation: &UnitQuaternion<f64>) -> Vector3<f64> {
    2.0_f64.copysign(rotation.w) * rotation.imag()
}
