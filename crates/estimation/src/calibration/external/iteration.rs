//! The iteration of the external calibration. Rates, attitude, weights and the adjusted modes all depend on the solution.

use eotvos_core::error::{Error, Result};
use eotvos_numerics::cross_spectra::CrossSpectra;
use eotvos_numerics::fourier::Complex;
use eotvos_numerics::least_squares::{self, Adjustment};
use eotvos_numerics::parallel::Parallel;
use nalgebra::DVector;

use super::adjust::{Equations, Problem, Solution};
use crate::calibration::adjustment::observed::{Observed, weighted_mean};
use crate::processing::model::Modelled;
use crate::processing::sensing::{MODELLED, MOTIONS};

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

/// The cross-spectra of conditions and modes, and the mean conditions.
fn evaluate(
    observed: &[Observed],
    modes: &[Vec<Vec<Complex>>],
    solution: &Solution,
    problem: &Problem,
) -> (CrossSpectra, DVector<f64>) {
    let is_passed =
        |f: f64| problem.settings.stopped_band().is_none_or(|[low, high]| !(low..high).contains(&f));
    let of_segment = |(segment, modes): (&Observed, &Vec<Vec<Complex>>)| {
        let (misclosures, _) = conditions(segment, solution, problem.baselines);
        let means: Vec<f64> = misclosures.iter().map(|misclosure| segment.window.mean(misclosure)).collect();
        (
            CrossSpectra::new(
                &segment.window,
                &[&segment.spectra(&misclosures)[..], modes].concat(),
                is_passed,
            ),
            means,
        )
    };
    let (spectra, means): (Vec<_>, Vec<_>) = observed.iter().zip(modes).par_map(of_segment).unzip();
    (
        spectra.into_iter().sum(),
        DVector::from_fn(9, |row, _| weighted_mean(observed, |index| means[index][row])),
    )
}

pub(super) struct ExternalAdjustment<'a> {
    observed: &'a [Observed],
    problem: &'a Problem<'a>,
    /// The spectra of each segment's 18 modes.
    modes: Vec<Vec<Vec<Complex>>>,
    pub solution: Solution,
}

pub(super) struct Linearised {
    pub equations: Equations,
    /// The mean of each condition.
    pub misclosure: DVector<f64>,
}

impl<'a> ExternalAdjustment<'a> {
    /// Starts the adjustment from a perfect instrument.
    pub fn new(observed: &'a [Observed], problem: &'a Problem) -> Self {
        let modes = observed.iter().par_map(|observed| observed.spectra(&observed.segment.modes)).collect();
        Self { observed, problem, modes, solution: Solution::ideal() }
    }
}

impl Adjustment for ExternalAdjustment<'_> {
    type Error = Error;
    type Linearised = Linearised;
    // The biases come from the mean conditions, which must be those of the result.
    const TAKES_LAST_STEP: bool = false;

    fn step(&mut self, _: usize) -> Result<(least_squares::Solution, Linearised)> {
        let (spectra, misclosure) = evaluate(self.observed, &self.modes, &self.solution, self.problem);
        if spectra.count() < LEAST_VALUES {
            return Err(Error::unfit(format!(
                "the filter passes {:.0} independent values, and {LEAST_VALUES} are needed; widen it, or give more data",
                spectra.count().abs()
            )));
        }
        let equations = self.problem.equations(&self.solution, spectra.bands().cloned().collect())?;
        Ok((equations.solve(&equations.bands)?, Linearised { equations, misclosure }))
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
