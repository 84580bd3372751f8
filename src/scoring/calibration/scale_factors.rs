//! A gradiometer's scale factors and relative biases held against the true ones.

use eotvos_core::measurements::{Axes, each_axis};
use eotvos_estimation::quantities::ScaleFactors;
use eotvos_estimation::score::ScaleFactorScore;
use eotvos_numerics::statistics::root_mean_square;
use eotvos_simulation::truth::InstrumentTruth;

use crate::scoring::scores::Scores;

pub(super) fn score(found: &ScaleFactors, truth: &InstrumentTruth) -> ScaleFactorScore {
    let scale = |sensor: usize, axis: usize| truth.calibration_matrix[sensor][(axis, axis)];
    let relative_error = |found: &Axes, truth: &[[f64; 3]]| {
        each_axis(|i, k| found[i][k] - (truth[i][k] / scale(i, k) - truth[0][k] / scale(0, k)))
    };
    let scale_factor_error = each_axis(|i, k| found.scale_factor.value[i][k] - scale(i, k));
    let bias_error = relative_error(&found.bias.value, &truth.bias);
    // What was not estimated is NaN, and misses no limit.
    let misses_scale =
        scale_factor_error.concat().iter().any(|error| error.abs() > ScaleFactorScore::SCALE_LIMIT);
    let misses_bias = bias_error.iter().any(|error| error[0].abs() > ScaleFactorScore::BIAS_LIMIT);
    ScaleFactorScore {
        scale_factor_error,
        scale_factor_rms_error: root_mean_square(scale_factor_error.concat()),
        bias_error,
        bias_drift_error: relative_error(&found.bias_drift, &truth.bias_drift),
        within_requirement: !misses_scale && !misses_bias,
    }
}

/// The scale factors, then the biases. Of those, only the ones along x have a requirement, and so a gamma.
pub(super) fn scores(found: &ScaleFactors, score: &ScaleFactorScore, converged: bool) -> Scores {
    let both = |scale: Axes, bias: Axes| [scale, bias].concat().concat();
    Scores {
        converged,
        within_requirement: score.within_requirement,
        estimate: both(found.scale_factor.value, found.bias.value),
        sigma: both(found.scale_factor.sigma, found.bias.sigma),
        error: both(score.scale_factor_error, score.bias_error),
        gamma: both(
            score.scale_factor_error.map(|errors| errors.map(|error| error / ScaleFactorScore::SCALE_LIMIT)),
            score.bias_error.map(|[x, ..]| [x / ScaleFactorScore::BIAS_LIMIT, f64::NAN, f64::NAN]),
        ),
    }
}
