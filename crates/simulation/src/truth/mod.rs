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
    /// `None` if the scenario keeps them all constant.
    pub conditions: Option<Conditions>,
}

/// What changes in a rough flight besides the motion.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Conditions {
    /// The temperature of the structure, less its mean over a revolution (K).
    pub temperature: f64,
    /// The velocity of the wind in the GCRS, beyond the air's rotation with the Earth (m/s).
    pub wind: Vector3<f64>,
    /// The satellite's mass (kg).
    pub mass: f64,
    /// How far the centre of mass has moved since the epoch, in the gradiometer frame (m).
    pub centre_of_mass: Vector3<f64>,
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
            conditions: None,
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
    /// The rate of change of each calibration matrix (1/s).
    pub calibration_matrix_drift: [Matrix3<f64>; 6],
    pub quadratic_factor: Axes,
    pub bias: Axes,
    pub bias_drift: Axes,
    pub adjustment_error: Axes,
    /// K2 after the last correction.
    pub residual_quadratic_factor: Axes,
}

impl InstrumentTruth {
    /// The same errors, but with the calibration matrices of a time after the epoch (s).
    pub fn with_matrices_at(&self, time: f64) -> Self {
        let calibration_matrix =
            std::array::from_fn(|i| self.calibration_matrix[i] + self.calibration_matrix_drift[i] * time);
        Self { calibration_matrix, ..self.clone() }
    }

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
    pub events: Vec<EventLog>,
}

/// The faults of one kind that came at random times.
#[derive(Clone, Debug)]
pub struct EventLog {
    /// The name of their group within the truth.
    pub name: &'static str,
    pub times: Vec<f64>,
    /// The size or the duration of each.
    pub values: (Variable, Vec<f64>),
}

impl EventLog {
    /// Takes the time, the channel and the size (m/s²) of faults that each hit one of the gradiometer's 18 axes.
    pub(crate) fn on_axes(name: &'static str, events: &[(f64, usize, f64)]) -> Self {
        let on_each_axis = |&(_, channel, size): &(f64, usize, f64)| {
            each_axis(|i, k| if 3 * i + k == channel { size } else { 0.0 })
        };
        let sizes = events.iter().flat_map(on_each_axis).flatten().collect();
        Self {
            name,
            times: events.iter().map(|event| event.0).collect(),
            values: (variables::EVENT_SIZE, sizes),
        }
    }
}
