//! A calibration held against the instrument's true errors, by the kind of quantities that it estimates.

mod accelerometer;
mod icm;
mod matrices;
mod quadratic_factors;
mod scale_factors;

use std::any::Any;

use eotvos_core::error::Result;
use eotvos_core::measurements::{Archive, Correction};
use eotvos_estimation::calibration::matrix_estimate;
use eotvos_estimation::estimator::Estimate;
use eotvos_estimation::processing::calibration::Matrices;
use eotvos_estimation::processing::icm::Icm;
use eotvos_estimation::quantities::{CalibrationMatrices, Quantities, Quantity};
use eotvos_estimation::score::Score;
use eotvos_io::dataset::{flatten, row_major};
use eotvos_io::places::Folder;
use eotvos_io::plot::Figure;
use eotvos_simulation::truth::InstrumentTruth;
use serde_json::{Map, Value, json};

use super::method::Method;
use super::reference::{ReferenceTruth, middle};
use super::scores::{Outcome, Scores};
use crate::program::ProgramDetails;

/// An estimate, with its score if the truth is known.
pub(crate) struct ScoredEstimate {
    pub method: Method,
    pub estimate: Box<dyn Estimate>,
    pub score: Option<Score>,
    /// The estimate's own warnings, and then those of the scoring.
    warnings: Vec<String>,
    /// `NAME_error` for each of its other quantities that the truth has.
    other_errors: Map<String, Value>,
}

/// The true values of the quantity of a name, once the `corrections` of K2 have been made.
fn true_values(name: &str, truth: &InstrumentTruth, corrections: &[Correction]) -> Option<Vec<f64>> {
    match name {
        "scale_factor" => Some(flatten(&truth.calibration_matrix, |matrix| matrix.diagonal().into())),
        "calibration_matrix" => Some(flatten(&truth.calibration_matrix, row_major)),
        "quadratic_factor" => Some(truth.quadratic_factor_after(corrections).concat()),
        _ => None,
    }
}

impl ScoredEstimate {
    /// Drifting matrices are held against those of the estimate's own time, or else of the middle of its `measurements`.
    pub fn new(
        method: Method,
        estimate: Box<dyn Estimate>,
        truth: &ReferenceTruth,
        measurements: &dyn Archive,
    ) -> Self {
        let corrections = &measurements.instruments().corrections;
        let time = estimate.reference_time().unwrap_or_else(|| middle(measurements, method.needs()));
        let instrument = truth.instrument.as_ref().map(|truth| truth.with_matrices_at(time));
        let mut warnings = estimate.warnings().to_vec();
        let instrument = instrument.as_ref();
        let score = match estimate.quantities() {
            Quantities::Icm(found) => instrument
                .and_then(|truth| icm::score(&found, truth, &mut warnings))
                .map(|score| Score::Icm(score.into())),
            Quantities::Matrices(found) => instrument
                .map(|truth| Score::Matrices(matrices::score(&method, &found, truth, &mut warnings).into())),
            Quantities::QuadraticFactors(found) => instrument
                .and_then(|truth| quadratic_factors::score(&found, corrections, truth, &mut warnings))
                .map(|score| Score::QuadraticFactors(score.into())),
            Quantities::ScaleFactors(found) => {
                instrument.map(|truth| Score::ScaleFactors(scale_factors::score(&found, truth).into()))
            }
            Quantities::Accelerometer(found) => found
                .zip(truth.accelerometer)
                .map(|(found, truth)| Score::Accelerometer(accelerometer::score(&found, &truth).into())),
        };
        let error = |quantity: &Quantity| {
            let truth = true_values(quantity.name, instrument?, corrections)?;
            let errors: Vec<f64> =
                quantity.values.iter().zip(truth).map(|(value, truth)| value - truth).collect();
            Some((format!("{}_error", quantity.name), quantity.shaped(&errors)))
        };
        let other_errors = estimate.other_quantities().iter().filter_map(error).collect();
        Self { method, estimate, score, warnings, other_errors }
    }

    /// Reads back what [`Outcome::json`] gave, as far as text and figures need it.
    pub fn restore(method: Method, result: &Value) -> Result<Self, String> {
        let estimate = match method.registration() {
            Some(registration) => registration.restore(result)?,
            None => matrix_estimate::restore::<ProgramDetails>(result)?,
        };
        let kind = estimate.quantities().kind();
        let warnings = estimate.warnings().to_vec();
        Ok(Self {
            method,
            estimate,
            score: Score::restore(kind, result)?,
            warnings,
            other_errors: Map::new(),
        })
    }

    /// The estimate in its method's own type, if that is `T`.
    pub fn typed<T: Estimate>(&self) -> Option<&T> {
        (&*self.estimate as &dyn Any).downcast_ref()
    }

    /// Each accelerometer's calibration matrix, if the estimate states them.
    pub fn matrices(&self) -> Option<Matrices> {
        CalibrationMatrices::among(self.estimate.other_quantities()).map(|found| Matrices(found.matrices()))
    }

    pub fn icm(&self) -> Option<Icm> {
        if let Quantities::Icm(found) = self.estimate.quantities() { Some(found.value) } else { None }
    }
}

impl Outcome for ScoredEstimate {
    fn meets_requirement(&self) -> Option<bool> {
        let scores = self.scores().filter(|scores| scores.has_requirement() || !scores.converged)?;
        Some(scores.converged && scores.within_requirement)
    }

    fn scores(&self) -> Option<Scores> {
        let score = self.score.as_ref()?;
        let converged = self.estimate.converged();
        match self.estimate.quantities() {
            Quantities::Icm(found) => Some(icm::scores(&found, score.icm()?, converged)),
            Quantities::Matrices(found) => Some(matrices::scores(&found, score.matrices()?, converged)),
            Quantities::QuadraticFactors(found) => {
                quadratic_factors::scores(&found, score.quadratic_factors()?, converged)
            }
            Quantities::ScaleFactors(found) => {
                Some(scale_factors::scores(&found, score.scale_factors()?, converged))
            }
            Quantities::Accelerometer(found) => {
                Some(accelerometer::scores(&*found?, score.accelerometer()?, converged))
            }
        }
    }

    fn warnings(&self) -> &[String] {
        &self.warnings
    }

    fn json(&self) -> Value {
        let mut whole = Map::new();
        for part in [
            self.estimate.json(),
            json!({ "warnings": self.warnings }),
            json!(self.score),
            json!(self.other_errors),
        ] {
            if let Value::Object(keys) = part {
                whole.extend(keys);
            }
        }
        whole.into()
    }

    fn verdict(&self) -> String {
        self.estimate.verdict(self.score.as_ref())
    }

    fn tables(&self) -> String {
        self.estimate.tables(self.score.as_ref())
    }

    fn figures(&self, folder: &Folder) -> Result<Vec<Figure>> {
        self.estimate.figures(self.method.name(), self.score.as_ref(), folder)
    }
}
