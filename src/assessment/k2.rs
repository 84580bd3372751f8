//! Measured quadratic factors held against the true ones, and those against their limits.

use serde::Serialize;

use super::{Outcome, Scores};
use crate::calibration::k2::{K2Estimate, Round, required_accuracy, within_limits};
use crate::dataset::{Axes, Correction, InstrumentTruth, each_axis};

/// An estimate, with its score if the truth is known.
#[derive(Serialize)]
pub(crate) struct K2Result {
    #[serde(flatten)]
    pub estimate: K2Estimate,
    /// How many corrections were made.
    pub corrections: usize,
    #[serde(flatten)]
    pub score: Option<K2Score>,
}

#[derive(Serialize)]
pub(crate) struct K2Score {
    /// During each round.
    pub true_quadratic_factor: Vec<Axes>,
    /// After the last correction, and whether that meets table 3.3-2.
    pub residual_quadratic_factor: Axes,
    pub residual_within_limits: bool,
}

impl K2Result {
    pub fn new(
        mut estimate: K2Estimate,
        corrections: &[Correction],
        truth: Option<&InstrumentTruth>,
    ) -> Self {
        let is_explained = |truth: &&InstrumentTruth| {
            let (expected, stated) = (
                truth.quadratic_factor_after(corrections).concat(),
                truth.residual_quadratic_factor.concat(),
            );
            expected.iter().zip(stated).all(|(expected, stated)| (expected - stated).abs() < 1e-6)
        };
        if truth.is_some_and(|truth| !is_explained(&truth)) {
            estimate.warnings.push("the corrections given do not lead to the true final K2, so nothing is scored; is a file missing?".to_owned());
        }
        let score = truth.filter(is_explained).map(|truth| {
            let during = |round: &Round| {
                truth.quadratic_factor_after(
                    &corrections[..corrections.partition_point(|c| c.time < round.start)],
                )
            };
            let residual = truth.residual_quadratic_factor;
            K2Score {
                true_quadratic_factor: estimate.rounds.iter().map(during).collect(),
                residual_quadratic_factor: residual,
                residual_within_limits: within_limits(&residual),
            }
        });
        Self { estimate, corrections: corrections.len(), score }
    }
}

impl Outcome for K2Result {
    /// Of the last round. The requirement is that on the true factors at the end.
    fn scores(&self) -> Option<Scores> {
        let Self { estimate, score, .. } = self;
        let (score, round) = (score.as_ref()?, estimate.rounds.last()?);
        let truth = score.true_quadratic_factor.last()?;
        let list = |value: &dyn Fn(f64, f64, usize, usize) -> f64| {
            each_axis(|i, k| {
                round.factors[i][k].map_or(f64::NAN, |factor| value(factor.value, factor.sigma, i, k))
            })
            .concat()
        };
        Some(Scores {
            converged: estimate.converged,
            within_requirement: score.residual_within_limits,
            estimate: list(&|value, _, _, _| value),
            sigma: list(&|_, sigma, _, _| sigma),
            error: list(&|value, _, i, k| value - truth[i][k]),
            gamma: list(&|value, _, i, k| (value - truth[i][k]) / required_accuracy(i, k)),
        })
    }

    fn warnings(&self) -> &[String] {
        &self.estimate.warnings
    }
}
