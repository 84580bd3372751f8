//! The variables of a dataset's group `truth`. Those that processed gradients have too are declared with the measurements.

use eotvos_io::dataset::Dimension::{Accelerometer, Axis, Column, Event, Time};
use eotvos_io::dataset::Variable;
pub(super) use eotvos_io::dataset::layout::NONGRAVITATIONAL;
use eotvos_io::dataset::layout::{EACH_AXIS, VECTOR};

pub(super) const TRUTH: &str = "truth";
pub(super) const TRUE_POSITION: Variable =
    Variable::new("position", VECTOR, "m", "GCRS", "position of the centre of mass");
pub(super) const VELOCITY: Variable =
    Variable::new("velocity", VECTOR, "m s-1", "GCRS", "velocity of the centre of mass");
pub(super) const TRUE_ACCELERATION: Variable = Variable::new(
    "acceleration",
    EACH_AXIS,
    "m s-2",
    "arm",
    "acceleration of each proof mass, along the axes of its arm",
);
pub(super) const CALIBRATION_MATRIX: Variable = Variable::new(
    "calibration_matrix",
    &[Accelerometer, Axis, Column],
    "1",
    "arm",
    "scale factors, misalignments and couplings, M",
);
pub(super) const CALIBRATION_MATRIX_DRIFT: Variable = Variable::new(
    "calibration_matrix_drift",
    &[Accelerometer, Axis, Column],
    "s-1",
    "arm",
    "rate of change of M",
);
pub(super) const TEMPERATURE: Variable = Variable::new(
    "temperature",
    &[Time],
    "K",
    "none",
    "temperature of the structure, less its mean over a revolution",
);
pub(super) const WIND: Variable =
    Variable::new("wind", VECTOR, "m s-1", "GCRS", "wind, beyond the air's rotation with the Earth");
pub(super) const MASS: Variable = Variable::new("mass", &[Time], "kg", "none", "mass of the satellite");
pub(super) const CENTRE_OF_MASS: Variable =
    Variable::new("centre_of_mass", VECTOR, "m", "GRF", "shift of the centre of mass since the epoch");
pub(super) const EVENT_SIZE: Variable =
    Variable::new("size", &[Event, Accelerometer, Axis], "m s-2", "GRF", "size of the fault on each axis");
pub(super) const QUADRATIC_FACTOR: Variable = Variable::new(
    "quadratic_factor",
    &[Accelerometer, Axis],
    "s2 m-1",
    "GRF",
    "quadratic factor K2 at the epoch",
);
pub(super) const RESIDUAL_QUADRATIC_FACTOR: Variable = Variable::new(
    "residual_quadratic_factor",
    &[Accelerometer, Axis],
    "s2 m-1",
    "GRF",
    "K2 after the last correction",
);
pub(super) const ADJUSTMENT_ERROR: Variable = Variable::new(
    "adjustment_error",
    &[Accelerometer, Axis],
    "1",
    "GRF",
    "relative error of each change of K2",
);
pub(super) const BIAS: Variable =
    Variable::new("bias", &[Accelerometer, Axis], "m s-2", "GRF", "bias at the epoch");
pub(super) const BIAS_DRIFT: Variable =
    Variable::new("bias_drift", &[Accelerometer, Axis], "m s-3", "GRF", "rate of change of the bias");
/// The errors of a single accelerometer.
pub(super) const ACCELEROMETER_ERRORS: [Variable; 3] = [
    Variable::new("scale_factor", &[Axis], "1", "body", "measured over true acceleration"),
    Variable::new("bias", &[Axis], "m s-2", "body", "bias at the epoch"),
    Variable::new("bias_drift", &[Axis], "m s-3", "body", "rate of change of the bias"),
];
