//! What estimators find, in the forms in which it is held against the truth.

use eotvos_core::measurements::Axes;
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
    QuadraticFactors,
    ScaleFactors,
    Accelerometer,
}

/// What an estimate is scored by.
pub enum Quantities {
    /// The inverse calibration matrices.
    Icm(Box<WithSigma<Icm>>),
    QuadraticFactors(Box<QuadraticFactors>),
    ScaleFactors(Box<ScaleFactors>),
    /// `None` if there was only an orbit, and no accelerometer to calibrate.
    Accelerometer(Option<Box<Accelerometer>>),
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
    pub shape: &'static [usize],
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
            return nested(values, self.shape);
        }
        let rows = values.chunks(values.len() / self.labels.len()).map(|row| nested(row, self.shape));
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
