//! The calibration that a processing or a recovery has applied.

use std::sync::Arc;

use eotvos_core::error::{Error, Result};
use eotvos_core::measurements::Layout;
use eotvos_estimation::processing::calibration::GradiometerCalibration;

/// A calibration with the name of its source.
pub(crate) struct Applied {
    pub calibration: Arc<dyn GradiometerCalibration>,
    pub source: String,
}

impl Applied {
    /// Refuses a calibration of another instrument.
    pub fn fitting(self, layout: &Layout) -> Result<Self> {
        self.calibration.check(layout).map_err(|cause| Error::unfit(format!("{} {cause}", self.source)))?;
        Ok(self)
    }
}
