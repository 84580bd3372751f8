//! The normal equations of all groups with the weights of one round, and the ways to solve them.

use std::cell::Cell;

use eotvos_core::error::{Error, Result};
use eotvos_numerics::harmonics::solid::Numbering;
use eotvos_numerics::linear::{Inverse, add_scaled, conjugate_gradients};
use eotvos_numerics::random::Streams;
use eotvos_numerics::statistics::dot;
use faer::Mat;

use super::Progress;
use super::blocks::Blocks;
use super::group::Group;
use super::prior::Prior;

/// The fewest coefficients from which the blocks' variances are corrected.
const POOL: usize = 400;

pub(super) fn singular() -> Error {
    Error::unfit("the data do not determine the field; lower the degree, or set regularisation = \"all\"")
}

/// The normal equations with the weights of one round.
pub(super) struct System<'a> {
    pub groups: Vec<&'a Group>,
    pub prior: &'a Prior,
    pub blocks: Blocks,
    pub most_steps: usize,
    /// The number of steps that it has taken.
    pub steps: Cell<usize>,
    pub progress: Progress<'a>,
}

impl System<'_> {
    fn sum(&self, mut start: Vec<f64>, term: impl Fn(usize, &Group) -> Vec<f64>) -> Vec<f64> {
        self.groups.iter().enumerate().for_each(|(n, group)| add_scaled(&mut start, 1.0, &term(n, group)));
        start
    }

    /// Solves by conjugate gradients, and says whether the `tolerance` was reached.
    fn solve(&self, right: Vec<f64>, tolerance: f64, task: &str) -> (Vec<f64>, bool) {
        let normal = |vector: &[f64]| {
            let held = vector.iter().zip(&self.prior.weights).map(|(value, weight)| value * weight).collect();
            self.sum(held, |_, group| group.normal_times(vector))
        };
        let mut steps = 0;
        let mut limit = tolerance;
        let mut converged = false;
        let is_done = |left: f64| {
            // Rounding stops the iteration there.
            limit = limit.max(1e-9 * left);
            converged = left <= limit;
            (self.progress)(&format!("{task}, step {steps}: {left:.2e} sigma left"));
            steps += 1;
            converged || steps > self.most_steps || !left.is_finite()
        };
        let solution = conjugate_gradients(normal, |right| self.blocks.solve(right), right, is_done);
        self.steps.set(self.steps.get() + steps - 1);
        (solution, converged)
    }

    /// Moves the `changes`, which leave these `residuals` in each group, to the solution. Says whether the `tolerance` was reached,
    /// and gives the RMS of the step in standard errors.
    pub fn improve(
        &self,
        changes: &mut [f64],
        residuals: &[Vec<Vec<f64>>],
        tolerance: f64,
        task: &str,
    ) -> (bool, f64) {
        let right = self.sum(self.prior.right_side(changes), |n, group| group.right_side(&residuals[n]));
        let (step, converged) = self.solve(right.clone(), tolerance, task);
        add_scaled(changes, 1.0, &step);
        (converged, (dot(&step, &right) / step.len() as f64).sqrt())
    }

    /// The blocks' variances, scaled degree by degree to the size of one random error of the rigorous solution.
    /// That makes up, on average, for tracks that cover the Earth unevenly. Also says whether it converged.
    pub fn variances(&self, numbering: Numbering, tolerance: f64) -> (Vec<f64>, bool) {
        let streams = Streams::new(0);
        let mut variances = self.blocks.variances();
        let mut stream = streams.named("prior");
        let held = self.prior.weights.iter().map(|weight| weight.sqrt() * stream.normal()).collect();
        let right = self.sum(held, |n, group| group.random_right_side(streams, &n.to_string()));
        let (errors, converged) = self.solve(right, tolerance, "standard errors");
        let mut sums = vec![0.0; numbering.degree + 1];
        for (index, (degree, ..)) in numbering.each().enumerate() {
            sums[degree] += errors[index].powi(2) / variances[index];
        }
        let factor = |degree: usize| {
            let near = |half_width: usize| {
                degree.saturating_sub(half_width).max(2)..=numbering.degree.min(degree + half_width)
            };
            let count = |half_width: usize| near(half_width).map(|n| 2 * n + 1).sum::<usize>();
            let half_width = (0..numbering.degree)
                .find(|&half_width| count(half_width) >= POOL)
                .unwrap_or(numbering.degree);
            near(half_width).map(|n| sums[n]).sum::<f64>() / count(half_width) as f64
        };
        let factors: Vec<f64> = (0..=numbering.degree).map(factor).collect();
        variances
            .iter_mut()
            .zip(numbering.each())
            .for_each(|(variance, (degree, ..))| *variance *= factors[degree]);
        (variances, converged)
    }

    /// The changes and their covariance, from the full normal equations.
    pub fn direct(&self) -> Result<(Vec<f64>, Inverse)> {
        let count = self.prior.weights.len();
        let (mut matrix, mut right) = (Mat::zeros(count, count), self.prior.right_side(&vec![0.0; count]));
        (0..count).for_each(|n| matrix[(n, n)] = self.prior.weights[n]);
        for group in &self.groups {
            group.add_normal_equations(&mut matrix, &mut right, |fraction| {
                (self.progress)(&format!("normal equations, {:.0} %", 100.0 * fraction))
            });
        }
        let inverse = Inverse::of(&matrix).ok_or_else(singular)?;
        Ok((inverse.times(&right), inverse))
    }
}
