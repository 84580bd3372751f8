//! The least squares of all groups: rounds of fitting their noise and solving, and the standard errors.

use eotvos_core::error::Result;

use super::blocks::{Blocks, GroupBlocks};
use super::checkpoint::{Checkpoint, Round};
use super::group::{Group, noise_change};
use super::prior::Prior;
use super::settings::{RecoverySettings, Solver};
use super::system::{System, singular};
use super::{Problem, Progress};

/// The noise is fitted again until every variance factor is this near to 1, and the fitted ASDs have changed as little.
const SETTLED: f64 = 0.05;
/// The change of a group's ASDs up to which its blocks still serve as a preconditioner.
const STALE: f64 = 0.4;
/// The largest number of rounds of fitting the noise to the same observations.
const MOST_ROUNDS: usize = 12;
/// The error that the block solver may leave, in standard errors.
const QUICK: f64 = 0.5;
/// The error that an iteration may leave (in standard errors) on tracks so few that the blocks are far off.
const THIN: f64 = 1e-4;
/// The error that an iteration may leave (in standard errors) if its result only serves to fit a noise or a variance.
const ROUGH: f64 = 0.15;
/// A field is good enough to seek an orbit's outliers against once a round moves it by less than this many standard errors.
const NEAR: f64 = 3.0;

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
    /// The number of coefficients that each group determines.
    pub determined: Vec<f64>,
    /// Each group's weighted sum of squares over its expectation.
    pub variance_factors: Vec<f64>,
}

/// Forms the orbit's group anew, against the a-priori field with these changes.
pub(super) type Reobserve<'a> = &'a dyn Fn(&[f64]) -> Result<Group>;

/// What an adjustment does besides solving.
#[derive(Clone, Copy)]
pub(super) struct Hooks<'a> {
    pub progress: Progress<'a>,
    /// Serves if the orbit's outliers were sought against a field that proves poor.
    pub reobserve: Option<Reobserve<'a>>,
    pub checkpoint: Option<Checkpoint<'a>>,
}

struct Adjustment<'a, 'g> {
    groups: &'a mut [&'g mut Group],
    problem: &'a Problem<'a>,
    prior: Prior,
    settings: &'a RecoverySettings,
    solver: Solver,
    hooks: Hooks<'a>,
    rounds: Vec<Round>,
    /// The blocks of each group, and its residuals.
    blocks: Vec<GroupBlocks>,
    residuals: Vec<Vec<Vec<f64>>>,
}

impl Adjustment<'_, '_> {
    fn changes(&self) -> Vec<f64> {
        self.rounds.last().map_or(vec![0.0; self.problem.numbering.count()], |round| round.changes.clone())
    }

    fn system(&self) -> Result<System<'_>> {
        let groups: Vec<&Group> = self.groups.iter().map(|group| &**group).collect();
        let blocks =
            Blocks::new(&groups, &self.blocks, &self.prior, self.problem.numbering).ok_or_else(singular)?;
        let most_steps = if self.solver == Solver::Blocks { 2 } else { self.settings.max_iterations };
        Ok(System {
            groups,
            prior: &self.prior,
            blocks,
            most_steps,
            steps: 0.into(),
            progress: self.hooks.progress,
        })
    }

    /// Fits each group's noise to its residuals, and gives the largest change of one's ASDs.
    fn refit(&mut self) -> f64 {
        let of_group = |(n, group): (usize, &mut &mut Group)| {
            let is_fresh = self.rounds.last().is_none_or(|round| round.reobserved == Some(n));
            let earlier = if is_fresh { Vec::new() } else { group.noise_levels() };
            group.refit(&self.residuals[n], self.rounds.last().map_or(0.0, |round| round.determined[n]));
            noise_change(&group.noise_levels(), &earlier)
        };
        self.groups.iter_mut().enumerate().map(of_group).fold(0.0, f64::max)
    }

    /// Forms anew the blocks of each group whose noise has changed by more than a `limit`, and says which those are.
    fn renew_blocks(&mut self, limit: f64) -> Vec<bool> {
        let renew = |(blocks, group): (&mut GroupBlocks, &&mut Group)| {
            (blocks.age(group) > limit).then(|| *blocks = GroupBlocks::of(group)).is_some()
        };
        self.blocks.iter_mut().zip(&*self.groups).map(renew).collect()
    }

    fn update_residuals(&mut self, changes: &[f64]) {
        self.residuals = self.groups.iter().map(|group| group.residuals(changes)).collect();
    }

    /// Ends a round, and prepares the next.
    fn close(&mut self, round: Round) -> Result<()> {
        if let Some((n, reobserve)) = round.reobserved.zip(self.hooks.reobserve) {
            *self.groups[n] = reobserve(&round.changes)?;
            self.groups[n].reference.clone_from(&round.changes);
            self.residuals[n] = self.groups[n].residuals(&round.changes);
        }
        self.rounds.push(round);
        Ok(())
    }

    /// Gives the groups the weights and the blocks that they had after some `stored` rounds, without solving again.
    fn replay(&mut self, stored: &[Round]) -> Result<()> {
        for (index, round) in stored.iter().enumerate() {
            (self.hooks.progress)(&format!("round {}, from the checkpoint", index + 1));
            self.refit();
            for n in (0..self.groups.len())
                .filter(|&n| stored.iter().rposition(|round| round.renewed[n]) == Some(index))
            {
                self.blocks[n] = GroupBlocks::of(self.groups[n]);
            }
            self.update_residuals(&round.changes);
            self.close(round.clone())?;
        }
        Ok(())
    }

    /// Fits the noise, and solves roughly.
    fn round(&mut self) -> Result<Round> {
        let (task, is_quick) = (format!("round {}", self.rounds.len() + 1), self.solver == Solver::Blocks);
        (self.hooks.progress)(&format!("{task}, noise and blocks"));
        let change = self.refit();
        let renewed = self.renew_blocks(if is_quick { SETTLED } else { STALE });
        let (system, mut changes) = (self.system()?, self.changes());
        let (converged, moved) =
            system.improve(&mut changes, &self.residuals, if is_quick { QUICK } else { ROUGH }, &task);
        let (determined, steps) = (system.blocks.determined, system.steps.get());
        self.update_residuals(&changes);
        // The variance components, by Förstner's (1979) iteration.
        let factor = |(n, group): (usize, &&mut Group)| {
            group.weighted_squares(&self.residuals[n]) / (group.degrees_of_freedom() - determined[n]).max(1.0)
        };
        let variance_factors: Vec<f64> = self.groups.iter().enumerate().map(factor).collect();
        if !variance_factors.iter().all(|factor| factor.is_finite()) {
            return Err(singular());
        }
        // Data without noise stay far below the least noise that is assumed.
        let is_settled = change <= SETTLED
            && variance_factors.iter().all(|&factor| (factor - 1.0).abs() <= SETTLED || factor < 0.01);
        let since_observed = self.rounds.iter().rev().take_while(|round| round.reobserved.is_none()).count();
        let is_last = since_observed + 1 >= MOST_ROUNDS || (is_settled && (converged || !is_quick));
        let may_reobserve = self.hooks.reobserve.is_some()
            && since_observed == self.rounds.len()
            && (is_last || moved < NEAR);
        let reobserved = self.groups.iter().position(|group| may_reobserve && group.needs_better_start());
        Ok(Round {
            changes,
            determined,
            variance_factors,
            renewed,
            reobserved,
            steps,
            converged,
            is_settled,
            is_last: is_last && reobserved.is_none(),
        })
    }

    /// The solution with the weights of the `last` round, and its standard errors.
    fn finish(mut self, last: Round) -> Result<Solution> {
        let Round { mut changes, mut converged, is_settled, variance_factors, .. } = last;
        (self.hooks.progress)("the blocks of the solution");
        self.renew_blocks(SETTLED / 2.0);
        let (system, numbering) = (self.system()?, self.problem.numbering);
        let (mut variances, mut covariance) = (system.blocks.variances(), None);
        if self.solver == Solver::Direct {
            let inverse;
            (changes, inverse) = system.direct()?;
            (variances, covariance, converged) = (inverse.diagonal(), Some(inverse.matrix()), true);
        } else if self.solver == Solver::Iterative {
            let most = if self.problem.is_thin() { THIN } else { ROUGH / 3.0 };
            let (is_solved, _) =
                system.improve(&mut changes, &self.residuals, self.settings.tolerance.min(most), "solution");
            (variances, converged) = system.variances(numbering, most);
            converged &= is_solved;
        }
        // The groups share what the regularisation leaves, as their blocks do.
        let held: f64 = variances
            .iter()
            .zip(&self.prior.weights)
            .map(|(variance, weight)| (variance * weight).min(1.0))
            .sum();
        let scale = (numbering.count() as f64 - held) / system.blocks.determined.iter().sum::<f64>();
        Ok(Solution {
            changes,
            variances,
            covariance,
            rounds: self.rounds.len(),
            iterations: system.steps.get() + self.rounds.iter().map(|round| round.steps).sum::<usize>(),
            converged,
            is_settled,
            determined: system.blocks.determined.iter().map(|count| count * scale).collect(),
            variance_factors,
        })
    }
}

/// Alternates between fitting each group's noise and solving. The `solver` must not be `auto`.
pub(super) fn adjust(
    groups: &mut [&mut Group],
    problem: &Problem,
    (settings, solver): (&RecoverySettings, Solver),
    hooks: Hooks,
) -> Result<Solution> {
    let prior = Prior::new(problem, settings.regularisation);
    let checkpoint = hooks.checkpoint.map(|checkpoint| checkpoint.open(groups, &prior, settings));
    let blocks = groups.iter().map(|_| GroupBlocks::default()).collect();
    let mut adjustment = Adjustment {
        groups,
        problem,
        prior,
        settings,
        solver,
        hooks,
        rounds: Vec::new(),
        blocks,
        residuals: Vec::new(),
    };
    adjustment.update_residuals(&adjustment.changes());
    checkpoint.iter().try_for_each(|checkpoint| adjustment.replay(&checkpoint.rounds()))?;
    loop {
        if let Some(last) = adjustment.rounds.last().filter(|round| round.is_last).cloned() {
            return adjustment.finish(last);
        }
        let round = adjustment.round()?;
        checkpoint.iter().try_for_each(|checkpoint| checkpoint.store(&adjustment.rounds, &round))?;
        adjustment.close(round)?;
    }
}
