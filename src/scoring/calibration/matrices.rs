//! The calibration matrices of any layout held against the true ones. They have no requirement of their own.

use eotvos_estimation::quantities::{CalibrationMatrices, mean_matrix};
use eotvos_estimation::score::MatrixScore;
use eotvos_simulation::truth::InstrumentTruth;
use nalgebra::Matrix3;

use super::icm::FAR_OFF;
use crate::scoring::{Elements, Method, Scores};

/// The mean matrix and then each accelerometer's, as one list that is filled up with NaN.
fn listed(mean: &[[f64; 3]; 3], each: &[[[f64; 3]; 3]]) -> Vec<f64> {
    let mut list = [mean.as_flattened(), each.as_flattened().as_flattened()].concat();
    list.resize(Elements::OF_MATRICES, f64::NAN);
    list
}

pub(super) fn score(
    method: &Method,
    found: &CalibrationMatrices,
    truth: &InstrumentTruth,
    warnings: &mut Vec<String>,
) -> MatrixScore {
    let errors: Vec<Matrix3<f64>> =
        found.matrices().iter().zip(&truth.calibration_matrix).map(|(found, truth)| found - truth).collect();
    let score = MatrixScore {
        mean_calibration_matrix_error: mean_matrix(&errors, &found.estimated()).transpose().into(),
        calibration_matrix_error: errors.iter().map(|error| error.transpose().into()).collect(),
    };
    let Scores { error, sigma, .. } = scores(found, &score, true);
    let ratios = error.iter().zip(sigma).map(|(error, sigma)| (error / sigma).abs());
    let named =
        Elements::of(method, error.len()).names.into_iter().zip(ratios).filter(|element| element.1 > FAR_OFF);
    warnings.extend(named.max_by(|a, b| a.1.total_cmp(&b.1)).map(|(worst, ratio)| {
        format!("{worst} is {ratio:.0} standard errors from the truth: the instrument is outside the priors on which they rest")
    }));
    score
}

pub(super) fn scores(found: &CalibrationMatrices, score: &MatrixScore, converged: bool) -> Scores {
    Scores {
        converged,
        within_requirement: converged,
        estimate: listed(&found.mean_calibration_matrix, &found.calibration_matrix),
        sigma: listed(&found.mean_calibration_matrix_sigma, &found.calibration_matrix_sigma),
        error: listed(&score.mean_calibration_matrix_error, &score.calibration_matrix_error),
        gamma: vec![f64::NAN; Elements::OF_MATRICES],
    }
}
