//! The calibration that a processing or a recovery has applied.

use std::sync::Arc;

use eotvos_estimation::processing::calibration::GradiometerCalibration;

/// A calibration with the name of its source.
pub(crate) struct Applied {
    pub calibration: Arc<dyn GradiometerCalibration>,
    pub source: String,
}
