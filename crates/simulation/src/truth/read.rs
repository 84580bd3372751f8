//! Reading as much of the truth as a dataset has.

use std::ops::Range;

use eotvos_core::error::Result;
use eotvos_io::dataset::layout::GRAVITY_GRADIENT;
use eotvos_io::dataset::{Dataset, Variable};
use nalgebra::Matrix3;

use super::variables::{self, TRUTH};
use super::{AccelerometerTruth, InstrumentTruth};

/// The true series that go with the measurements.
#[derive(Clone, Copy)]
pub enum TrueSeries {
    Gradient,
    ProofMasses,
    Nongravitational,
}

impl TrueSeries {
    /// The times in a span and the values, row-major; `None` if the file lacks them.
    pub fn read(self, dataset: &Dataset, span: &Range<f64>) -> Result<Option<(Vec<f64>, Vec<f64>)>> {
        let variable = match self {
            Self::Gradient => &GRAVITY_GRADIENT,
            Self::ProofMasses => &variables::TRUE_ACCELERATION,
            Self::Nongravitational => &variables::NONGRAVITATIONAL,
        };
        dataset.series(TRUTH, variable, span)
    }
}

impl InstrumentTruth {
    /// Reads the gradiometer's errors; `None` unless the file has the calibration matrices. Other errors that
    /// it lacks are zero.
    pub fn read(dataset: &Dataset) -> Result<Option<Self>> {
        let Some(matrices) = dataset.constant(TRUTH, &variables::CALIBRATION_MATRIX)? else {
            return Ok(None);
        };
        let units = matrices.len() / 9;
        let of_axes = |variable: &Variable| {
            let values = dataset.constant(TRUTH, variable);
            values.map(|values| {
                values.map_or_else(|| vec![[0.0; 3]; units], |values| values.as_chunks().0.to_vec())
            })
        };
        let of_sensors = |values: Vec<f64>| values.chunks(9).map(Matrix3::from_row_slice).collect();
        Ok(Some(Self {
            calibration_matrix: of_sensors(matrices),
            calibration_matrix_drift: dataset
                .constant(TRUTH, &variables::CALIBRATION_MATRIX_DRIFT)?
                .map_or_else(|| vec![Matrix3::zeros(); units], of_sensors),
            quadratic_factor: of_axes(&variables::QUADRATIC_FACTOR)?,
            bias: of_axes(&variables::BIAS)?,
            bias_drift: of_axes(&variables::BIAS_DRIFT)?,
            adjustment_error: of_axes(&variables::ADJUSTMENT_ERROR)?,
            residual_quadratic_factor: of_axes(&variables::RESIDUAL_QUADRATIC_FACTOR)?,
        }))
    }
}

impl AccelerometerTruth {
    /// Reads a single accelerometer's errors; `None` unless the file has one, with its scale factors. Other
    /// errors that it lacks are zero.
    pub fn read(dataset: &Dataset) -> Result<Option<Self>> {
        if !dataset.has_accelerometer() {
            return Ok(None);
        }
        let vector = |variable: &Variable| {
            dataset
                .constant(TRUTH, variable)
                .map(|values| values.map(|values| [values[0], values[1], values[2]]))
        };
        let [scale_factor, bias, bias_drift] = &variables::ACCELEROMETER_ERRORS;
        let Some(scale_factor) = vector(scale_factor)? else { return Ok(None) };
        Ok(Some(Self {
            scale_factor,
            bias: vector(bias)?.unwrap_or_default(),
            bias_drift: vector(bias_drift)?.unwrap_or_default(),
        }))
    }
}

#[cfg(test)]
mod tests {
    use eotvos_core::earth::time::Epoch;
    use eotvos_core::measurements::{Layout, Measurements};
    use eotvos_io::dataset::DatasetWriter;

    use super::*;
    use crate::truth::Truth;

    fn truth() -> Truth {
        let calibration_matrix: [_; 6] =
            std::array::from_fn(|i| Matrix3::from_fn(|row, column| (9 * i + 3 * row + column) as f64));
        let instrument = InstrumentTruth {
            calibration_matrix: calibration_matrix.into(),
            calibration_matrix_drift: calibration_matrix.map(|matrix| matrix * 1e-12).into(),
            quadratic_factor: vec![[1.0, 2.0, 3.0]; 6],
            bias: vec![[4.0, 5.0, 6.0]; 6],
            bias_drift: vec![[-4.0, -5.0, -6.0]; 6],
            residual_quadratic_factor: vec![[0.1, 0.2, 0.3]; 6],
            adjustment_error: vec![[7.0, 8.0, 9.0]; 6],
        };
        Truth { instrument, others: Vec::new(), events: Vec::new(), star_trackers: 0 }
    }

    #[test]
    fn the_errors_of_the_instrument_read_back() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("a.h5");
        let mut writer = DatasetWriter::create(
            &path,
            &Measurements::empty(Epoch::parse("2010-03-04").unwrap(), Layout::of_pairs([0.5; 3])),
            None,
        )
        .unwrap();
        truth().write(&mut writer).unwrap();
        writer.finish().unwrap();
        assert_eq!(InstrumentTruth::read(&Dataset::open(&path).unwrap()).unwrap(), Some(truth().instrument));
    }
}
