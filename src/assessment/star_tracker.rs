//! Scale factors and relative biases held against the true ones.

use serde::Serialize;

use super::{Outcome, Scores};
use crate::calibration::star_tracker::StarTrackerEstimate;
use crate::dataset::{Axes, InstrumentTruth, each_axis};
use crate::numerics::statistics::root_mean_square;

/// The agreement that the source reaches over many days: of scale factors, and of the biases along x (m/s²).
pub(crate) const SCALE_LIMIT: f64 = 0.01;
pub(crate) const BIAS_LIMIT: f64 = 2e-9;

/// An estimate, with its score if the truth is known.
#[derive(Serialize)]
pub(crate) struct StarTrackerResult {
    #[serde(flatten)]
    pub estimate: StarTrackerEstimate,
    #[serde(flatten)]
    pub score: Option<StarTrackerScore>,
}

/// Estimate less truth.
#[derive(Serialize)]
pub(crate) struct StarTrackerScore {
    pub scale_factor_error: Axes,
    pub scale_factor_rms_error: f64,
    pub bias_error: Axes,
    pub bias_drift_error: Axes,
    pub within_requirement: bool,
}

impl StarTrackerResult {
    pub fn new(estimate: StarTrackerEstimate, truth: Option<&InstrumentTruth>) -> Self {
        let score = truth.map(|truth| {
            let scale = |sensor: usize, axis: usize| truth.calibration_matrix[sensor][(axis, axis)];
            let relative_error = |found: &Axes, truth: &Axes| {
                each_axis(|i, k| found[i][k] - (truth[i][k] / scale(i, k) - truth[0][k] / scale(0, k)))
            };
            let scale_factor_error = each_axis(|i, k| estimate.values.scale_factor[i][k] - scale(i, k));
            let bias_error = relative_error(&estimate.values.bias, &truth.bias);
            StarTrackerScore {
                scale_factor_rms_error: root_mean_square(scale_factor_error.concat()),
                bias_drift_error: relative_error(&estimate.values.bias_drift, &truth.bias_drift),
                within_requirement: !scale_factor_error
                    .concat()
                    .iter()
                    .any(|error| error.abs() > SCALE_LIMIT)
                    && !bias_error.iter().any(|error| error[0].abs() > BIAS_LIMIT),
                scale_factor_error,
                bias_error,
            }
        });
        Self { estimate, score }
    }
}

impl Outcome for StarTrackerResult {
    /// The scale factors, then the biases. Only those along x have a requirement, and so a gamma.
    fn scores(&self) -> Option<Scores> {
        let (score, estimate) = (self.score.as_ref()?, &self.estimate);
        let both = |scale: Axes, bias: Axes| [scale, bias].concat().concat();
        Some(Scores {
            converged: true,
            within_requirement: score.within_requirement,
            estimate: both(estimate.values.scale_factor, estimate.values.bias),
            sigma: both(estimate.scale_factor_sigma, estimate.bias_sigma),
            error: both(score.scale_factor_error, score.bias_error),
            gamma: both(
                score.scale_factor_error.map(|errors| errors.map(|error| error / SCALE_LIMIT)),
                score.bias_error.map(|[x, ..]| [x / BIAS_LIMIT, f64::NAN, f64::NAN]),
            ),
        })
    }

    fn warnings(&self) -> &[String] {
        &self.estimate.warnings
    }
}
