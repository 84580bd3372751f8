//! Measured quadratic factors held against the true ones, and those against their limits.

use eotvos_core::measurements::{Correction, each_axis};
use eotvos_estimation::calibration::k2::{required_accuracy, within_limits};
use eotvos_estimation::quantities::QuadraticFactors;
use eotvos_estimation::score::QuadraticFactorScore;
use eotvos_simulation::truth::InstrumentTruth;

use crate::scoring::scores::Scores;

pub(super) fn score(
    found: &QuadraticFactors,
    corrections: &[Correction],
    truth: &InstrumentTruth,
    warnings: &mut Vec<String>,
) -> Option<QuadraticFactorScore> {
    let expected = truth.quadratic_factor_after(corrections).concat();
    let residual = each_axis(|sensor, axis| truth.residual_quadratic_factor[sensor][axis]);
    if !expected.iter().zip(residual.concat()).all(|(expected, stated)| (expected - stated).abs() < 1e-6) {
        warnings.push("the corrections given do not lead to the true final K2, so nothing is scored; is a file missing?".to_owned());
        return None;
    }
    let at = |&time: &f64| {
        let factors = truth.quadratic_factor_after(
            &corrections[..corrections.partition_point(|correction| correction.time < time)],
        );
        each_axis(|sensor, axis| factors[sensor][axis])
    };
    Some(QuadraticFactorScore {
        true_quadratic_factor: found.round_starts.iter().map(at).collect(),
        residual_quadratic_factor: residual,
        residual_within_limits: within_limits(&residual),
    })
}

/// The errors are those of the last round. The requirement is that on the true factors at the end.
pub(super) fn scores(
    found: &QuadraticFactors,
    score: &QuadraticFactorScore,
    converged: bool,
) -> Option<Scores> {
    let truth = score.true_quadratic_factor.last()?;
    let error = each_axis(|sensor, axis| found.last_round.value[sensor][axis] - truth[sensor][axis]);
    Some(Scores {
        converged,
        within_requirement: score.residual_within_limits,
        estimate: found.last_round.value.concat(),
        sigma: found.last_round.sigma.concat(),
        error: error.concat(),
        gamma: each_axis(|sensor, axis| error[sensor][axis] / required_accuracy(sensor, axis)).concat(),
    })
}
