//! Estimates held against the truth and the requirements.

mod icm;
mod k2;
mod scores;

use serde::Serialize;

#[cfg(test)]
pub(crate) use icm::true_icm;
pub(crate) use icm::{IcmScore, ThreeStepResult};
pub(crate) use k2::K2Result;
pub(crate) use scores::{Layout, Scores};

use crate::calibration::{self, CalibrationSettings, Method};
use crate::dataset::{InstrumentTruth, Measurements};
use crate::error::Error;

/// What the methods found, under their names in the JSON summary.
#[derive(Default, Serialize)]
pub(crate) struct Results {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub k2: Option<K2Result>,
    #[serde(rename = "three-step", skip_serializing_if = "Option::is_none")]
    pub three_step: Option<ThreeStepResult>,
}

impl Results {
    /// Runs the methods that are asked for on the measurements alone, and then scores them.
    pub fn new(
        settings: &CalibrationSettings,
        measurements: &Measurements,
        truth: Option<&InstrumentTruth>,
    ) -> Result<Self, (Method, Error)> {
        let mut results = Self::default();
        if let Some(settings) = &settings.k2 {
            let estimate =
                calibration::k2::estimate(measurements, settings).map_err(|error| (Method::K2, error))?;
            results.k2 = Some(K2Result::new(estimate, &measurements.corrections, truth));
        }
        if let Some(settings) = &settings.three_step {
            let estimate = calibration::three_step::estimate(measurements, settings);
            results.three_step =
                Some(ThreeStepResult::new(estimate.map_err(|error| (Method::ThreeStep, error))?, truth));
        }
        Ok(results)
    }

    /// `None` if the method was not run, or the truth is not known.
    pub fn scores(&self, method: Method) -> Option<Scores> {
        match method {
            Method::K2 => Scores::of_k2(self.k2.as_ref()?),
            Method::ThreeStep => Scores::of_three_step(self.three_step.as_ref()?),
        }
    }

    /// The warnings of every method, each after the method's name.
    pub fn warnings(&self) -> impl Iterator<Item = String> {
        let k2 = self.k2.iter().map(|result| (Method::K2, &result.estimate.warnings));
        let three_step = self.three_step.iter().map(|result| (Method::ThreeStep, &result.estimate.warnings));
        k2.chain(three_step).flat_map(|(method, warnings)| {
            warnings.iter().map(move |warning| format!("{}: {warning}", method.word()))
        })
    }
}
