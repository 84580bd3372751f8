//! The least squares of all groups: rounds of fitting their noise and solving, and the standard errors.

use std::cell::Cell;

use eotvos_core::error::{Error, Result};
use eotvos_numerics::harmonics::solid::Numbering;
use eotvos_numerics::linear::{Inverse, add_scaled, conjugate_gradients};
use eotvos_numerics::random::Streams;
use eotvos_numerics::statistics::root_mean_square;
use faer::Mat;

use super::blocks::Blocks;
use super::group::Group;
use super::prior::Prior;
use super::settings::{RecoverySettings, Solver};
use super::{Problem, Progress};

/// The noise is fitted again until every variance factor is this near to 1, and the blocks' standard errors have
/// changed as little.
const SETTLED: f64 = 0.05;
/// The largest number of rounds of fitting the noise.
const MOST_ROUNDS: usize = 12;
/// The error that the block solver may leave, in standard errors.
const QUICK: f64 = 0.5;
/// The error that an iteration may leave (in standard errors) on tracks so few that the blocks are far off.
const THIN: f64 = 1e-4;
/// The error that an iteration may leave (in standard errors) if its result only serves to fit a noise or a variance.
const ROUGH: f64 = 0.15;
/// The fewest coefficients from which the blocks' variances are corrected.
const POOL: usize = 400;

/// The result of the adjustment. Its lists of coefficients follow the [`Numbering`].
pub(super) struct Solution {
    /// The changes of the coefficients from the a-priori field.
    pub changes: Vec<f64>,
    pub variances: Vec<f64>,
    /// The covariance matrix, row after row, if the solver gives it.
    pub covariance: Option<Vec<f64>>,
    pub rounds: usize,
    pub iterations: usize,
    pub converged: bool,
    /// Whether the fitted noise, and so the weights, have stopped changing.
    pub is_settled: bool,
    /// Whether the result is only a better field from which to start again.
    pub is_provisional: bool,
    /// The number of coefficients that each group determines.
    pub determined: Vec<f64>,
    /// Each group's weighted sum of squares over its expectation.
    pub variance_factors: Vec<f64>,
}

fn singular() -> Error {
    Error::unfit("the data do not determine the field; lower the degree, or set regularisation = \"all\"")
}

/// The normal equations with the weights of one round.
struct System<'a> {
    groups: Vec<&'a Group>,
    prior: &'a Prior,
    blocks: Blocks,
    most_steps: usize,
    steps: &'a Cell<usize>,
    progress: Progress<'a>,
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

    /// Moves the `changes` to the solution, and says whether the `tolerance` was reached.
    fn improve(&self, changes: &mut [f64], tolerance: f64, task: &str) -> bool {
        let right =
            self.sum(self.prior.right_side(changes), |_, group| group.right_side(&group.residuals(changes)));
        let (step, converged) = self.solve(right, tolerance, task);
        add_scaled(changes, 1.0, &step);
        converged
    }

    /// The blocks' variances, scaled degree by degree to the size of one random error of the rigorous solution.
    /// That makes up, on average, for tracks that cover the Earth unevenly. Also says whether it converged.
    fn variances(&self, numbering: Numbering, tolerance: f64) -> (Vec<f64>, bool) {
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
    fn direct(&self) -> Result<(Vec<f64>, Inverse)> {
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

/// Alternates between fitting each group's noise and solving. The `solver` must not be `auto`.
pub(super) fn adjust(
    groups: &mut [&mut Group],
    (problem, prior): (&Problem, &Prior),
    (settings, solver): (&RecoverySettings, Solver),
    progress: Progress,
) -> Result<Solution> {
    let numbering = problem.numbering;
    let mut earlier = Vec::new();
    let mut changes = vec![0.0; numbering.count()];
    let mut determined = vec![0.0; groups.len()];
    let steps = Cell::new(0);
    let mut residuals: Vec<_> = groups.iter().map(|group| group.residuals(&changes)).collect();
    let most_steps = if solver == Solver::Blocks { 2 } else { settings.max_iterations };
    for round in 1.. {
        progress(&format!("round {round}, noise and blocks"));
        groups
            .iter_mut()
            .zip(&residuals)
            .zip(&determined)
            .for_each(|((group, residuals), &absorbed)| group.refit(residuals, absorbed));
        let groups: Vec<&Group> = groups.iter().map(|group| &**group).collect();
        let blocks = Blocks::new(&groups, prior, numbering).ok_or_else(singular)?;
        determined.clone_from(&blocks.determined);
        let system = System { groups, prior, blocks, most_steps, steps: &steps, progress };
        let mut converged = system.improve(
            &mut changes,
            if solver == Solver::Blocks { QUICK } else { ROUGH },
            &format!("round {round}"),
        );
        residuals = system.groups.iter().map(|group| group.residuals(&changes)).collect();
        // The variance components, by Förstner's (1979) iteration.
        let factor = |(n, group): (usize, &&Group)| {
            group.weighted_squares(&residuals[n]) / (group.degrees_of_freedom() - determined[n]).max(1.0)
        };
        let variance_factors: Vec<f64> = system.groups.iter().enumerate().map(factor).collect();
        if !variance_factors.iter().all(|factor| factor.is_finite()) {
            break;
        }
        let mut variances = system.blocks.variances();
        let change = root_mean_square(
            variances.iter().zip(&earlier).map(|(new, old): (&f64, &f64)| (new / old).ln() / 2.0),
        );
        // Data without noise stay far below the least noise that is assumed.
        let is_settled = change <= SETTLED
            && variance_factors.iter().all(|&factor| (factor - 1.0).abs() <= SETTLED || factor < 0.01);
        let is_provisional = problem.is_first && system.groups.iter().any(|group| group.needs_better_start());
        if round < MOST_ROUNDS && !(is_settled && (converged || solver != Solver::Blocks)) {
            earlier = variances;
            continue;
        }
        let mut covariance = None;
        if solver == Solver::Direct && !is_provisional {
            let inverse;
            (changes, inverse) = system.direct()?;
            (variances, covariance, converged) = (inverse.diagonal(), Some(inverse.matrix()), true);
        } else if solver == Solver::Iterative && !is_provisional {
            let most = if problem.is_thin() { THIN } else { ROUGH / 3.0 };
            let is_solved = system.improve(&mut changes, settings.tolerance.min(most), "solution");
            (variances, converged) = system.variances(numbering, most);
            converged &= is_solved;
        }
        // The groups share what the regularisation leaves, as their blocks do.
        let held: f64 =
            variances.iter().zip(&prior.weights).map(|(variance, weight)| (variance * weight).min(1.0)).sum();
        let scale = (numbering.count() as f64 - held) / determined.iter().sum::<f64>();
        determined.iter_mut().for_each(|count| *count *= scale);
        return Ok(Solution {
            changes,
            variances,
            covariance,
            rounds: round,
            iterations: steps.get(),
            converged,
            is_settled,
            is_provisional,
            determined,
            variance_factors,
        });
    }
    Err(singular())
}
