//! What estimators find, in the forms in which it is held against the truth.

use eotvos_core::measurements::Axes;
use eotvos_numerics::statistics::mean;
use nalgebra::Matrix3;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use crate::processing::icm::Icm;

/// Values with their standard errors. Both are NaN where nothing was estimated.
#[derive(Clone, Copy)]
pub struct WithSigma<T> {
    pub value: T,
    pub sigma: T,
}

/// The kinds of [`Quantities`], each of which has its own requirement and its own statistics in a campaign.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Icm,
    /// What a method of the kind `Icm` gives for any layout but GOCE's.
    Matrices,
    QuadraticFactors,
    ScaleFactors,
    Accelerometer,
}

/// What an estimate is scored by.
pub enum Quantities {
    /// The inverse calibration matrices.
    Icm(Box<WithSigma<Icm>>),
    Matrices(Box<CalibrationMatrices>),
    QuadraticFactors(Box<QuadraticFactors>),
    ScaleFactors(Box<ScaleFactors>),
    /// `None` if there was only an orbit, and no accelerometer to calibrate.
    Accelerometer(Option<Box<Accelerometer>>),
}

impl Quantities {
    pub fn kind(&self) -> Kind {
        match self {
            Self::Icm(_) => Kind::Icm,
            Self::Matrices(_) => Kind::Matrices,
            Self::QuadraticFactors(_) => Kind::QuadraticFactors,
            Self::ScaleFactors(_) => Kind::ScaleFactors,
            Self::Accelerometer(_) => Kind::Accelerometer,
        }
    }
}

/// The names of the accelerometers' calibration matrices, and of their mean.
pub const MATRICES: &str = "calibration_matrix";
pub const MEAN_MATRIX: &str = "mean_calibration_matrix";

/// The calibration matrices M of a layout's accelerometers, by row; not numbers in the row of a failed axis.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct CalibrationMatrices {
    pub calibration_matrix: Vec<[[f64; 3]; 3]>,
    pub calibration_matrix_sigma: Vec<[[f64; 3]; 3]>,
    /// Their mean, whose errors are those that reach the non-gravitational acceleration.
    pub mean_calibration_matrix: [[f64; 3]; 3],
    pub mean_calibration_matrix_sigma: [[f64; 3]; 3],
}

impl CalibrationMatrices {
    /// From the quantities of those names, of which the mean may be lacking. `None` without the matrices.
    pub fn among(quantities: &[Quantity]) -> Option<Self> {
        let named = |name: &str| quantities.iter().find(|quantity| quantity.name == name);
        let by_unit = |values: &[f64]| values.as_chunks::<3>().0.as_chunks::<3>().0.to_vec();
        let Quantity { values, sigmas, .. } = named(MATRICES)?;
        let mut found = Self {
            calibration_matrix: by_unit(values),
            calibration_matrix_sigma: by_unit(sigmas),
            mean_calibration_matrix: [[f64::NAN; 3]; 3],
            mean_calibration_matrix_sigma: named(MEAN_MATRIX)
                .map_or([[f64::NAN; 3]; 3], |mean| by_unit(&mean.sigmas)[0]),
        };
        found.mean_calibration_matrix = mean_matrix(&found.matrices(), &found.estimated()).transpose().into();
        Some(found)
    }

    pub fn matrices(&self) -> Vec<Matrix3<f64>> {
        self.calibration_matrix.iter().map(|&rows| Matrix3::from(rows).transpose()).collect()
    }

    /// Whether each accelerometer's row of each axis is estimated.
    pub fn estimated(&self) -> Vec<[bool; 3]> {
        self.calibration_matrix
            .iter()
            .map(|rows| rows.map(|row| row.iter().all(|value| value.is_finite())))
            .collect()
    }
}

/// The mean of some matrices, in each row over those in which that row is `chosen`.
pub fn mean_matrix(matrices: &[Matrix3<f64>], chosen: &[[bool; 3]]) -> Matrix3<f64> {
    Matrix3::from_fn(|row, column| {
        mean(matrices.iter().zip(chosen).filter(|unit| unit.1[row]).map(|unit| unit.0[(row, column)]))
    })
}

/// K2 of a gradiometer's axes (s²/m), measured in rounds between which it may have been corrected.
pub struct QuadraticFactors {
    /// The time at which each round starts (s).
    pub round_starts: Vec<f64>,
    pub last_round: WithSigma<Axes>,
}

/// The scale factors of a gradiometer's axes, and their biases over the scale factor, less that of accelerometer 1.
pub struct ScaleFactors {
    pub scale_factor: WithSigma<Axes>,
    /// The biases at the epoch (m/s²).
    pub bias: WithSigma<Axes>,
    /// The rate of change of those biases (m/s³).
    pub bias_drift: Axes,
}

/// The calibration of a single accelerometer: `reading = scale_factor × acceleration + bias`.
pub struct Accelerometer {
    /// The time at which the bias holds (s).
    pub time: f64,
    pub scale_factor: WithSigma<[f64; 3]>,
    pub bias: WithSigma<[f64; 3]>,
    /// The mean of the readings (m/s²).
    pub mean_reading: [f64; 3],
    /// The acceleration that the mean reading stands for (m/s²).
    pub mean_calibrated: WithSigma<[f64; 3]>,
}

/// Any named quantity, in SI and in row-major order.
#[derive(Clone, Debug, PartialEq)]
pub struct Quantity {
    pub name: &'static str,
    /// The names along its first dimension, if it has them.
    pub labels: Vec<String>,
    /// The lengths of the dimensions that have no labels.
    pub shape: Vec<usize>,
    pub values: Vec<f64>,
    pub sigmas: Vec<f64>,
}

fn nested(values: &[f64], shape: &[usize]) -> Value {
    match shape {
        [] => json!(values[0]),
        [_] => json!(values),
        [rows, inner @ ..] => values.chunks(values.len() / rows).map(|row| nested(row, inner)).collect(),
    }
}

impl Quantity {
    /// A number for each of its values, as nested lists of its shape.
    pub fn shaped(&self, values: &[f64]) -> Value {
        if self.labels.is_empty() {
            return nested(values, &self.shape);
        }
        let rows = values.chunks(values.len() / self.labels.len()).map(|row| nested(row, &self.shape));
        self.labels.iter().cloned().zip(rows).collect::<Map<_, _>>().into()
    }

    /// Serialises each quantity under `NAME` and `NAME_sigma`.
    pub fn by_name<S: serde::Serializer>(all: &[Self], serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(all.iter().flat_map(|quantity| {
            [
                (quantity.name.to_owned(), quantity.shaped(&quantity.values)),
                (format!("{}_sigma", quantity.name), quantity.shaped(&quantity.sigmas)),
            ]
        }))
    }
}
