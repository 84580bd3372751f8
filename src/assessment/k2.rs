//! Measured quadratic factors held against the true ones, and those against their limits.

use serde::Serialize;

use crate::calibration::k2::{K2Estimate, Round, within_limits};
use crate::dataset::{Axes, Correction, InstrumentTruth};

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
    pub fn new(estimate: K2Estimate, corrections: &[Correction], truth: Option<&InstrumentTruth>) -> Self {
        let score = truth.map(|truth| {
            let during = |round: &Round| {
                truth.quadratic_factor_after(
                    &corrections[..corrections.partition_point(|c| c.time < round.start)],
                )
            };
            let residual = truth.quadratic_factor_after(corrections);
            K2Score {
                true_quadratic_factor: estimate.rounds.iter().map(during).collect(),
                residual_quadratic_factor: residual,
                residual_within_limits: within_limits(&residual),
            }
        });
        Self { estimate, corrections: corrections.len(), score }
    }
}
