//! What is assumed of the coefficients before any observation: the regularisation.

use eotvos_core::earth::gravity_errors::kaula_rule;

use super::Problem;
use super::settings::Regularisation;

/// C20, C40 and C60 of the normal field of GRS80.
const NORMAL_FIELD: [(usize, f64); 3] = [(2, -4.841_668_55e-4), (4, 7.903_040_7e-7), (6, -1.687_25e-9)];
/// Prior standard deviation of the a-priori field's C20, which is the size of the permanent tide.
const FLATTENING: f64 = 5e-9;
/// Outside the polar gap, this many times Kaula's rule only keeps a problem with too few data solvable.
const LOOSE: f64 = 10.0;

/// The prior of each coefficient, in the order of their numbering.
pub(super) struct Prior {
    /// The inverse of each prior variance.
    pub weights: Vec<f64>,
    /// The expected value, less the a-priori field's.
    pub changes: Vec<f64>,
}

impl Prior {
    pub fn new(problem: &Problem, regularisation: Regularisation) -> Self {
        let one = |(n, m, part): (usize, usize, usize)| {
            let normal =
                NORMAL_FIELD.iter().find(|zonal| (zonal.0, 0) == (n, m)).map_or(0.0, |zonal| zonal.1);
            let kaula = kaula_rule(n);
            let change = normal - problem.gravitation.model.coefficient(n, m)[part];
            match regularisation {
                Regularisation::None => (0.0, 0.0),
                _ if (n, m) == (2, 0) => (FLATTENING.powi(-2), 0.0),
                Regularisation::PolarGap if !problem.coverage.is_in_gap(n, m) => {
                    ((LOOSE * kaula).powi(-2), change)
                }
                _ => (kaula.powi(-2), change),
            }
        };
        let (weights, changes) = problem.numbering.each().map(one).unzip();
        Self { weights, changes }
    }

    /// What it adds to the right side of the normal equations, for a step from these changes.
    pub fn right_side(&self, from: &[f64]) -> Vec<f64> {
        self.weights
            .iter()
            .zip(&self.changes)
            .zip(from)
            .map(|((weight, change), from)| weight * (change - from))
            .collect()
    }
}
