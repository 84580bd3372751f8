//! What all the methods of one run found.

use eotvos_core::earth::time::Epoch;
use eotvos_core::error::Result;
use eotvos_estimation::estimator::Estimate;
use eotvos_io::formats::json;
use eotvos_io::places::Output;
use serde_json::{Map, Value};

use super::acceleration::AccelerationResult;
use super::calibration::ScoredEstimate;
use super::gradients::ProcessResult;
use super::method::Method;
use super::recovery::RecoveryResult;
use super::scores::Outcome;

#[derive(Default)]
pub(crate) struct Results {
    pub calibrations: Vec<ScoredEstimate>,
    pub process: Option<ProcessResult>,
    pub acceleration: Option<AccelerationResult>,
    pub recovery: Option<RecoveryResult>,
}

impl Results {
    /// In the order in which the methods were run.
    pub fn outcomes(&self) -> impl Iterator<Item = (Method, &dyn Outcome)> {
        let calibrations =
            self.calibrations.iter().map(|found| (found.method.clone(), found as &dyn Outcome));
        calibrations
            .chain(self.process.iter().map(|found| (Method::Process, found as &dyn Outcome)))
            .chain(self.acceleration.iter().map(|found| (Method::Acceleration, found as &dyn Outcome)))
            .chain(self.recovery.iter().map(|found| (Method::Recovery, found as &dyn Outcome)))
    }

    /// The estimate of the method whose result is a `T`, if that was run.
    pub fn estimate<T: Estimate>(&self) -> Option<&T> {
        self.calibrations.iter().find_map(ScoredEstimate::typed)
    }

    /// The warnings of every method, each after the method's name.
    pub fn warnings(&self) -> impl Iterator<Item = String> {
        self.outcomes().flat_map(|(method, outcome)| {
            outcome.warnings().iter().map(move |warning| format!("{method}: {warning}"))
        })
    }

    /// Each result under its method's name.
    pub fn json(&self) -> Map<String, Value> {
        self.outcomes().map(|(method, outcome)| (method.to_string(), outcome.json())).collect()
    }

    /// Reads back what [`Self::json`] gave, as far as text and figures need it.
    pub fn restore(stored: &Map<String, Value>) -> Result<Self, String> {
        let mut results = Self::default();
        for (name, result) in stored {
            let restored = Method::stored_as(name).and_then(|method| match method {
                Method::Process => json::typed(result).map(|found| results.process = found),
                Method::Acceleration => json::typed(result).map(|found| results.acceleration = found),
                Method::Recovery => json::typed(result).map(|found| results.recovery = found),
                method => {
                    ScoredEstimate::restore(method, result).map(|found| results.calibrations.push(found))
                }
            });
            restored.map_err(|cause| format!("results.{}: {cause}", name.escape_debug()))?;
        }
        Ok(results)
    }

    /// Writes the files that methods give besides their summary, and notes their names. They name the `dataset` that they are of.
    pub fn stage(&mut self, output: &mut Output, dataset: &str, epoch: Epoch) -> Result<()> {
        self.calibrations.iter_mut().try_for_each(|found| found.estimate.stage(output, epoch))?;
        self.recovery.iter_mut().try_for_each(|found| found.stage(output, dataset))
    }
}
