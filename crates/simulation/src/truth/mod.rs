//! What only the simulator knows, and its place in a dataset.

mod read;
mod variables;
mod write;

use eotvos_core::measurements::{Axes, Correction, each_axis};
use eotvos_io::dataset::Variable;
use nalgebra::{Matrix3, UnitQuaternion, Vector3};

pub use read::TrueSeries;

/// The motion at one epoch of the science channel.
#[derive(Clone, Debug, PartialEq)]
pub struct TrueState {
    pub time: f64,
    /// The position of the centre of mass in the GCRS (m).
    pub position: Vector3<f64>,
    /// Its velocity in the GCRS (m/s).
    pub velocity: Vector3<f64>,
    /// The rotation from the gradiometer frame to the GCRS.
    pub attitude: UnitQuaternion<f64>,
    /// The gravity gradient in the gradiometer frame (1/s²).
    pub gravity_gradient: Matrix3<f64>,
    /// The angular velocity in the gradiometer frame (rad/s), after the science channel's anti-alias filter.
    pub angular_velocity: Vector3<f64>,
    /// The angular acceleration (rad/s²), in the same frame and filtered alike.
    pub angular_acceleration: Vector3<f64>,
    /// The non-gravitational acceleration of the centre of mass (m/s²), in the same frame and filtered alike.
    pub nongravitational_acceleration: Vector3<f64>,
    /// The acceleration of each proof mass along the axes of its own arm (m/s²), after the anti-alias filter.
    pub acceleration: Axes,
}

impl TrueState {
    /// The state of a satellite in free fall. What only a gradiometer would feel is not a number, and is not
    /// stored.
    pub fn in_free_fall(
        time: f64,
        [position, velocity]: [Vector3<f64>; 2],
        attitude: UnitQuaternion<f64>,
        nongravitational_acceleration: Vector3<f64>,
    ) -> Self {
        Self {
            time,
            position,
            velocity,
            attitude,
            nongravitational_acceleration,
            gravity_gradient: Matrix3::repeat(f64::NAN),
            angular_velocity: Vector3::repeat(f64::NAN),
            angular_acceleration: Vector3::repeat(f64::NAN),
            acceleration: [[f64::NAN; 3]; 6],
        }
    }
}

/// The errors of a single accelerometer: `a' = S a + b` at the epoch.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct AccelerometerTruth {
    pub scale_factor: [f64; 3],
    pub bias: [f64; 3],
    pub bias_drift: [f64; 3],
}

/// The errors that calibration methods are scored against: `a' = M a + K2 a² + b` at the epoch.
#[derive(Clone, Debug, PartialEq)]
pub struct InstrumentTruth {
    pub calibration_matrix: [Matrix3<f64>; 6],
    pub quadratic_factor: Axes,
    pub bias: Axes,
    pub bias_drift: Axes,
    pub adjustment_error: Axes,
    /// K2 after the last correction.
    pub residual_quadratic_factor: Axes,
}

impl InstrumentTruth {
    /// K2 once these corrections have been made.
    pub fn quadratic_factor_after(&self, corrections: &[Correction]) -> Axes {
        each_axis(|i, k| {
            let commanded: f64 = corrections.iter().map(|correction| correction.quadratic_factor[i][k]).sum();
            self.quadratic_factor[i][k] + (1.0 + self.adjustment_error[i][k]) * commanded
        })
    }
}

/// The constants of a run.
#[derive(Clone, Debug)]
pub struct Truth {
    pub instrument: InstrumentTruth,
    /// Every other error, with its values in row-major order.
    pub others: Vec<(Variable, Vec<f64>)>,
}
