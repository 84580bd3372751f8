//! Reading as much of the truth as a dataset has.

use std::ops::Range;

use eotvos_core::error::Result;
use eotvos_core::measurements::each_axis;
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
        let of_axes = |variable: &Variable| {
            let values = dataset.constant(TRUTH, variable);
            values.map(|values| {
                each_axis(|sensor, axis| values.as_ref().map_or(0.0, |values| values[3 * sensor + axis]))
            })
        };
        let of_sensors = |values: Vec<f64>| {
            std::array::from_fn(|sensor| Matrix3::from_row_slice(&values[9 * sensor..][..9]))
        };
        Ok(Some(Self {
            calibration_matrix: of_sensors(matrices),
            calibration_matrix_drift: dataset
                .constant(TRUTH, &variables::CALIBRATION_MATRIX_DRIFT)?
                .map(of_sensors)
                .unwrap_or_default(),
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
    use eotvos_io::dataset::DatasetWriter;

    use super::*;
    use crate::truth::Truth;

    fn truth() -> Truth {
        let calibration_matrix =
            std::array::from_fn(|i| Matrix3::from_fn(|row, column| (9 * i + 3 * row + column) as f64));
        let instrument = InstrumentTruth {
            calibration_matrix,
            calibration_matrix_drift: calibration_matrix.map(|matrix| matrix * 1e-12),
            quadratic_factor: [[1.0, 2.0, 3.0]; 6],
            bias: [[4.0, 5.0, 6.0]; 6],
            bias_drift: [[-4.0, -5.0, -6.0]; 6],
            residual_quadratic_factor: [[0.1, 0.2, 0.3]; 6],
            adjustment_error: [[7.0, 8.0, 9.0]; 6],
        };
        Truth { instrument, others: Vec::new(), events: Vec::new() }
    }

    #[test]
    fn the_errors_of_the_instrument_read_back() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("a.h5");
        let mut writer = DatasetWriter::create(&path, Epoch::parse("2010-03-04").unwrap(), None).unwrap();
        truth().write(&mut writer).unwrap();
        writer.finish().unwrap();
        assert_eq!(InstrumentTruth::read(&Dataset::open(&path).unwrap()).unwrap(), Some(truth().instrument));
    }
}
