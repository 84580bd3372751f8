//! The iteration of the external calibration. Rates, attitude, weights and the adjusted modes all depend on the solution.

use eotvos_core::error::{Error, Result};
use eotvos_numerics::cross_spectra::CrossSpectra;
use eotvos_numerics::fourier::Complex;
use eotvos_numerics::least_squares::{self, Adjustment, Iterated, gauss_newton};
use eotvos_numerics::parallel::Parallel;
use nalgebra::DVector;

use super::adjust::{Equations, Problem, Solution};
use crate::calibration::adjustment::observed::{Held, Means, Observed, Plan};
use crate::processing::model::Modelled;
use crate::processing::selection::Samples;
use crate::processing::sensing::{MODELLED, MOTIONS};
use crate::processing::tracker_differences::Agreement;

/// Iterations end when no element changes by more than the larger of these: a fraction of its standard error, and
/// an absolute amount.
const TOLERANCE: [f64; 2] = [0.1, 1e-11];
/// The fewest independent values of each series that give usable standard errors.
const LEAST_VALUES: f64 = 30.0;

/// The conditions of one segment at a solution.
pub(super) fn conditions(
    observed: &Observed,
    solution: &Solution,
    baselines: [f64; 3],
) -> (Vec<Vec<f64>>, Modelled) {
    let factors = solution.of_modes(baselines);
    let measured: Vec<Vec<f64>> =
        (0..factors.nrows()).par_map(|row| observed.segment.combination(factors.row(row))).collect();
    let model = observed.model(&measured[6..], &nalgebra::DMatrix::zeros(MOTIONS, MODELLED.len()));
    (observed.misclosures(&model, measured.iter()), model)
}

/// What some segments give at a solution.
#[derive(Default)]
pub(super) struct Sums {
    /// The cross-spectra of conditions and modes.
    spectra: CrossSpectra,
    pub conditions: Means,
    pub modes: Means,
    pub agreements: Vec<Agreement>,
    pub samples: Samples,
}

impl Sums {
    /// Those of one segment, whose modes have these spectra.
    fn of(observed: &Observed, modes: &[Vec<Complex>], solution: &Solution, problem: &Problem) -> Self {
        let is_passed =
            |f: f64| problem.settings.stopped_band().is_none_or(|[low, high]| !(low..high).contains(&f));
        let (misclosures, _) = conditions(observed, solution, problem.baselines);
        Self {
            spectra: CrossSpectra::new(
                &observed.window,
                &[&observed.spectra(&misclosures)[..], modes].concat(),
                is_passed,
            ),
            conditions: observed.means(&misclosures),
            modes: observed.means(&observed.segment.modes),
            agreements: vec![observed.stars.agreement],
            samples: Samples::default(),
        }
    }

    fn add(&mut self, other: Self) {
        self.spectra += other.spectra;
        self.conditions.add(other.conditions);
        self.modes.add(other.modes);
        self.agreements.extend(other.agreements);
    }
}

struct ExternalAdjustment<'a> {
    plan: &'a Plan<'a>,
    problem: &'a Problem<'a>,
    /// The segments with the spectra of their 18 modes; `None` if each step reads the whole record.
    held: Option<(Held, Vec<Vec<Vec<Complex>>>)>,
    solution: Solution,
}

pub(super) struct Linearised {
    pub equations: Equations,
    pub sums: Sums,
}

/// Iterates from a perfect instrument: on the `held` segments, and then on the whole record if they are only a part of it.
pub(super) fn solve(held: Held, plan: &Plan, problem: &Problem) -> Result<(Solution, Iterated<Linearised>)> {
    let modes = held.observed.iter().par_map(|observed| observed.spectra(&observed.segment.modes)).collect();
    let is_whole = held.is_whole;
    let mut adjustment =
        ExternalAdjustment { plan, problem, held: Some((held, modes)), solution: Solution::ideal() };
    let mut iterated = gauss_newton(&mut adjustment, problem.settings.max_iterations);
    // What the pilot alone cannot determine, the whole may.
    if !is_whole {
        adjustment.held = None;
        iterated = gauss_newton(&mut adjustment, problem.settings.max_iterations);
    }
    Ok((adjustment.solution, iterated?))
}

impl ExternalAdjustment<'_> {
    fn sums(&self) -> Result<Sums> {
        let of_segment =
            |observed: &Observed, modes: &[_]| Sums::of(observed, modes, &self.solution, self.problem);
        let mut sums = Sums::default();
        sums.samples = match &self.held {
            Some((held, modes)) => {
                held.observed
                    .iter()
                    .zip(modes)
                    .par_map(|(observed, modes)| of_segment(observed, modes))
                    .for_each(|own| sums.add(own));
                held.samples
            }
            None => self.plan.each(
                None,
                |observed| of_segment(&observed, &observed.spectra(&observed.segment.modes)),
                |own| sums.add(own),
            )?,
        };
        Ok(sums)
    }
}

impl Adjustment for ExternalAdjustment<'_> {
    type Error = Error;
    type Linearised = Linearised;
    // The biases come from the mean conditions, which must be those of the result.
    const TAKES_LAST_STEP: bool = false;

    fn step(&mut self, _: usize) -> Result<(least_squares::Solution, Linearised)> {
        let mut sums = self.sums()?;
        let spectra = std::mem::take(&mut sums.spectra);
        if spectra.count() < LEAST_VALUES {
            return Err(Error::unfit(format!(
                "the filter passes {:.0} independent values, and {LEAST_VALUES} are needed; widen it, or give more data",
                spectra.count().abs()
            )));
        }
        let equations = self.problem.equations(&self.solution, spectra.bands().cloned().collect())?;
        Ok((equations.solve(&equations.bands)?, Linearised { equations, sums }))
    }

    fn is_negligible(&self, step: &least_squares::Solution, linearised: &Linearised) -> bool {
        let variance_factor = linearised.equations.variance_factor().min(1.0);
        let limit =
            |n: usize| (TOLERANCE[0] * (variance_factor * step.cofactors[(n, n)]).sqrt()).max(TOLERANCE[1]);
        (0..step.values.len()).all(|n| step.values[n].abs() < limit(n))
    }

    fn apply(&mut self, step: &DVector<f64>) {
        self.problem
            .unknowns()
            .into_iter()
            .zip(step)
            .for_each(|(index, change)| self.solution.0[index] += change);
    }
}
