//! A single accelerometer's calibration held against its true errors.

use eotvos_estimation::quantities::Accelerometer;
use eotvos_estimation::score::AccelerometerScore;
use eotvos_simulation::truth::AccelerometerTruth;

use crate::scoring::scores::Scores;

pub(super) fn score(found: &Accelerometer, truth: &AccelerometerTruth) -> AccelerometerScore {
    let bias = [0, 1, 2].map(|k| truth.bias[k] + truth.bias_drift[k] * found.time);
    let scale_factor_error = [0, 1, 2].map(|k| found.scale_factor.value[k] - truth.scale_factor[k]);
    let mean_calibrated_error = [0, 1, 2]
        .map(|k| found.mean_calibrated.value[k] - (found.mean_reading[k] - bias[k]) / truth.scale_factor[k]);
    AccelerometerScore {
        scale_factor_error,
        bias_error: [0, 1, 2].map(|k| found.bias.value[k] - bias[k]),
        mean_calibrated_error,
        within_requirement: scale_factor_error[0].abs() <= AccelerometerScore::SCALE_LIMIT
            && mean_calibrated_error[0].abs() <= AccelerometerScore::ACCELERATION_LIMIT,
    }
}

/// The scale factors, the biases and the mean calibrated acceleration. The requirements are along the track.
pub(super) fn scores(found: &Accelerometer, score: &AccelerometerScore, converged: bool) -> Scores {
    let along_track = |errors: [f64; 3], limit: f64| [errors[0] / limit, f64::NAN, f64::NAN];
    let quantities = [found.scale_factor, found.bias, found.mean_calibrated];
    Scores {
        converged,
        within_requirement: score.within_requirement,
        estimate: quantities.map(|quantity| quantity.value).concat(),
        sigma: quantities.map(|quantity| quantity.sigma).concat(),
        error: [score.scale_factor_error, score.bias_error, score.mean_calibrated_error].concat(),
        gamma: [
            along_track(score.scale_factor_error, AccelerometerScore::SCALE_LIMIT),
            [f64::NAN; 3],
            along_track(score.mean_calibrated_error, AccelerometerScore::ACCELERATION_LIMIT),
        ]
        .concat(),
    }
}
