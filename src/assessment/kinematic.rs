//! A single accelerometer's calibration held against its true errors.

use serde::Serialize;

use super::{Outcome, Scores};
use crate::calibration::kinematic::KinematicEstimate;
use crate::dataset::AccelerometerTruth;

/// What the source reaches along the track: of the scale factor, and of the calibrated acceleration (m/s²).
pub(crate) const LIMITS: [f64; 2] = [0.02, 8.5e-9];

/// An estimate, with its score if the truth is known.
#[derive(Serialize)]
pub(crate) struct KinematicResult {
    /// The file that the series were written to.
    pub accelerations: Option<String>,
    #[serde(flatten)]
    pub estimate: KinematicEstimate,
    #[serde(flatten)]
    pub score: Option<KinematicScore>,
}

/// Estimate less truth.
#[derive(Serialize)]
pub(crate) struct KinematicScore {
    pub scale_factor_error: [f64; 3],
    pub bias_error: [f64; 3],
    pub mean_calibrated_error: [f64; 3],
    pub within_requirement: bool,
}

impl KinematicScore {
    fn new(estimate: &KinematicEstimate, truth: &AccelerometerTruth) -> Option<Self> {
        let (calibration, instrument) = (estimate.calibration.as_ref()?, estimate.instrument.as_ref()?);
        let bias = [0, 1, 2].map(|k| truth.bias[k] + truth.bias_drift[k] * calibration.time);
        let scale_factor_error = [0, 1, 2].map(|k| instrument.scale_factor[0][k] - truth.scale_factor[k]);
        let mean_calibrated_error = [0, 1, 2].map(|k| {
            calibration.mean_calibrated[k] - (calibration.mean_reading[k] - bias[k]) / truth.scale_factor[k]
        });
        Some(Self {
            scale_factor_error,
            bias_error: [0, 1, 2].map(|k| instrument.bias[0][k] - bias[k]),
            mean_calibrated_error,
            within_requirement: scale_factor_error[0].abs() <= LIMITS[0]
                && mean_calibrated_error[0].abs() <= LIMITS[1],
        })
    }
}

impl KinematicResult {
    pub fn new(estimate: KinematicEstimate, truth: Option<&AccelerometerTruth>) -> Self {
        Self {
            accelerations: None,
            score: truth.and_then(|truth| KinematicScore::new(&estimate, truth)),
            estimate,
        }
    }
}

impl Outcome for KinematicResult {
    /// The scale factors, the biases and the mean calibrated acceleration.
    fn scores(&self) -> Option<Scores> {
        let (score, calibration, instrument) =
            (self.score.as_ref()?, self.estimate.calibration.as_ref()?, self.estimate.instrument.as_ref()?);
        let along_track = |errors: [f64; 3], limit: f64| [errors[0] / limit, f64::NAN, f64::NAN];
        Some(Scores {
            converged: true,
            within_requirement: score.within_requirement,
            estimate: [instrument.scale_factor[0], instrument.bias[0], calibration.mean_calibrated].concat(),
            sigma: [
                instrument.scale_factor_sigma[0],
                instrument.bias_sigma[0],
                calibration.mean_calibrated_sigma,
            ]
            .concat(),
            error: [score.scale_factor_error, score.bias_error, score.mean_calibrated_error].concat(),
            gamma: [
                along_track(score.scale_factor_error, LIMITS[0]),
                [f64::NAN; 3],
                along_track(score.mean_calibrated_error, LIMITS[1]),
            ]
            .concat(),
        })
    }

    fn warnings(&self) -> &[String] {
        &self.estimate.warnings
    }
}
