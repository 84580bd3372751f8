//! Attitude control by magnetic torquers.
//!
//! A dipole m gives the torque m × B, so at any moment one axis has no control, and which one
//! changes around the orbit. The controller is therefore a linear-quadratic regulator with
//! time-varying gains: it integrates the Riccati equation backwards along a forecast of the field.
//! Its model has the gyroscopic and gravity-gradient torques; the rest is disturbance to it.

use eotvos_core::settings::{settings, unit};
use eotvos_numerics::interpolation::b_spline_weights;
use nalgebra::{Matrix3, Matrix3x6, Matrix6, Matrix6x3, UnitQuaternion, Vector3, Vector6};

use super::attitude_filter::{AttitudeFilter, error_angle};
use super::orbit::OrbitState;

/// The spacing of the forecast (s).
pub const PLAN_STEP: f64 = 20.0;
/// How long one plan is used (s).
pub const PLAN_DURATION: i64 = 3000;

/// The number of steps in the forecast. It runs more than an orbit past the plan's end, so that the gains in
/// use do not depend on where it stops.
pub const FORECAST_STEPS: usize = 500;

settings! {
    /// The controller that holds the local orbital frame with magnetic torquers.
    struct AttitudeControlSettings {
        /// The errors in roll, pitch and yaw that the controller weighs as heavily as `effort`.
        pointing: [f64; 3] { unit("rad").within(1e-4, 1.0) } = "0.02",
        /// The error in rate that the controller weighs as heavily as `effort`.
        steadiness: f64 { unit("rad/s").within(1e-6, 1.0) } = "1e-4",
        /// The dipole that costs as much as the errors `pointing` and `steadiness`.
        effort: f64 { unit("A m2").within(1e-3, 1e3) } = "10",
        /// The largest dipole of each torquer; 0 switches them off.
        dipole_limit: f64 { unit("A m2").non_negative() },
        /// The frequency below which the attitude filter trusts the star trackers over the gradiometer.
        filter_bandwidth: f64 { unit("Hz").within(1e-3, 0.05) },
    }
}

pub struct AttitudeControl {
    settings: AttitudeControlSettings,
    inertia: Matrix3<f64>,
    /// The time of the second gain (s).
    start: f64,
    /// The dipole for each error in angle and rate, every [`PLAN_STEP`].
    gains: Vec<Matrix3x6<f64>>,
}

impl AttitudeControl {
    pub fn new(settings: &AttitudeControlSettings, inertia: Matrix3<f64>) -> Self {
        Self { settings: settings.clone(), inertia, start: 0.0, gains: Vec::new() }
    }

    /// Finds the gains from `start` on. `forecast` is the magnetic field in the local orbital frame,
    /// from one step before `start`.
    pub fn plan(&mut self, start: f64, orbital_rate: f64, forecast: &[Vector3<f64>]) {
        let inverse_inertia = self.inertia.try_inverse().expect("the settings checked it");
        let half_step = (0.5 * PLAN_STEP * self.error_dynamics(&inverse_inertia, orbital_rate)).exp();
        let transition = half_step * half_step;
        let response: Matrix6x3<f64> = PLAN_STEP * half_step.fixed_columns::<3>(3) * inverse_inertia;
        let AttitudeControlSettings { pointing: [roll, pitch, yaw], steadiness, effort, .. } = self.settings;
        let sizes = Vector6::new(roll, pitch, yaw, steadiness, steadiness, steadiness);
        let weights = Matrix6::from_diagonal(&sizes.map(|size| (effort / size).powi(2)));

        let mut cost = weights;
        let gain = |field: &Vector3<f64>| {
            let input = response * (-field).cross_matrix();
            let curvature = Matrix3::identity() + input.transpose() * cost * input;
            let gain = curvature.try_inverse().unwrap_or_default() * input.transpose() * cost * transition;
            let closed = transition - input * gain;
            cost = weights + gain.transpose() * gain + closed.transpose() * cost * closed;
            gain
        };
        self.gains = forecast.iter().rev().map(gain).collect();
        self.gains.reverse();
        self.start = start;
    }

    /// The linear motion of the errors in angle and rate about the local orbital frame.
    fn error_dynamics(&self, inverse_inertia: &Matrix3<f64>, orbital_rate: f64) -> Matrix6<f64> {
        // The derivative of v × J v.
        let slope = |v: Vector3<f64>| v.cross_matrix() * self.inertia - (self.inertia * v).cross_matrix();
        let spin = orbital_rate * Vector3::y();
        let up = Vector3::z();
        let gradient = 3.0 * orbital_rate.powi(2) * inverse_inertia * slope(up) * up.cross_matrix();
        let blocks =
            [[-spin.cross_matrix(), Matrix3::identity()], [gradient, -inverse_inertia * slope(spin)]];
        Matrix6::from_fn(|row, column| blocks[row / 3][column / 3][(row % 3, column % 3)])
    }

    /// The dipole to command (A m², body axes). The gains follow a spline, so that the torque has no kinks.
    pub fn dipole(&self, time: f64, estimate: &AttitudeFilter, orbit: &OrbitState) -> Vector3<f64> {
        let error = attitude_error(estimate, orbit);
        let steps = (time - self.start) / PLAN_STEP;
        let gains = self.gains[steps as usize..].iter().zip(b_spline_weights(steps.fract()));
        let dipole: Vector3<f64> = gains.map(|(gain, weight)| -weight * (gain * error)).sum();
        // Scaling all three torquers together keeps the torque's direction.
        if dipole.amax() > self.settings.dipole_limit {
            dipole * (self.settings.dipole_limit / dipole.amax())
        } else {
            dipole
        }
    }
}

/// The estimated errors in angle (rad) and rate (rad/s) against the local orbital frame.
pub fn attitude_error(estimate: &AttitudeFilter, orbit: &OrbitState) -> Vector6<f64> {
    let angle = error_angle(&(UnitQuaternion::from(orbit.local_frame()).inverse() * estimate.attitude));
    let rate = estimate.rate - orbit.angular_rate() * Vector3::y();
    Vector6::new(angle.x, angle.y, angle.z, rate.x, rate.y, rate.z)
}
