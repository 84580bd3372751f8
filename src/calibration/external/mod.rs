//! The calibration of a gradiometer in quiet flight against an a-priori gravity field (Mayrhofer 2008).
//!
//! For each pair the calibrated differential mode must equal the modelled one:
//!
//! ```text
//! D a'_c + C a'_d + b = (−U + Ω² + Ω̇) L/2
//! ```
//!
//! Chapters and sections are the source's. `docs/external.md` lists where we depart from it, and why.

mod adjust;
mod alignment;
mod field_errors;
mod settings;
#[cfg(test)]
mod tests;
mod uncertainty;

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;
use serde::Serialize;

use adjust::{Equations, Problem, Solution};
pub(crate) use alignment::Alignment;
use alignment::{by_elements, in_arm_frames};
use field_errors::Drawn;
pub(crate) use settings::ExternalSettings;
use settings::Rates;
use uncertainty::Extent;

use super::IcmEstimate;
use super::adjustment::imperfections::Build;
use super::adjustment::normal::{correlations, diverged, poor_fit};
use super::adjustment::observed::{
    Modelled, Observed, Plan, longest, mean_modes, total_duration, weighted_mean,
};
use crate::dataset::{Axes, Measurements, each_axis};
use crate::error::{Error, Result};
use crate::formats::Models;
use crate::numerics::cross_spectra::CrossSpectra;
use crate::numerics::fourier::Complex;
use crate::processing::attitude;
use crate::processing::checks::check_trackers_and_field;
use crate::processing::icm::{Element, Icm, PAIRS};
use crate::processing::selection::{Samples, Selection};

/// Iterations end when no element changes by more than this share of its standard error, or this much.
const TOLERANCE: [f64; 2] = [0.1, 1e-11];
/// The fewest independent values of each series that give usable standard errors.
const LEAST_VALUES: f64 = 30.0;

#[derive(Clone, Debug, PartialEq, Serialize)]
pub(crate) struct ExternalDetails {
    #[serde(flatten)]
    pub alignment: Alignment,
    /// Whether the filter passes them. If not, the next three are not numbers.
    pub biases_estimable: bool,
    /// b of each pair's rows, in the middle of the record.
    pub pair_bias: [[f64; 3]; 3],
    pub pair_bias_sigma: [[f64; 3]; 3],
    /// Of each accelerometer, if each pair's common bias is zero.
    pub bias: Axes,
    /// What was estimated, in the order of the correlation matrix.
    pub parameters: Vec<String>,
    pub correlation: Vec<Vec<f64>>,
    pub variance_factor: f64,
    pub adjustment: &'static str,
    pub band: [f64; 2],
    pub field: String,
    pub iterations: usize,
    pub samples: Samples,
}

/// Refuses, before there are any samples, settings that cannot work.
pub(crate) fn check(settings: &ExternalSettings, instruments: &Measurements, models: &Models) -> Result<()> {
    let field = check_trackers_and_field(&settings.trackers, &settings.field, instruments, models)?;
    settings.covariance.as_ref().map_or(Ok(()), |_| Drawn::new(&field.model, settings).map(drop))
}

/// The conditions of one stretch at a solution.
fn conditions(part: &Observed, solution: &Solution, build: Build) -> (Vec<Vec<f64>>, Modelled) {
    let factors = solution.of_modes(build);
    let measured: Vec<Vec<f64>> =
        (0..factors.nrows()).into_par_iter().map(|row| part.stretch.combination(factors.row(row))).collect();
    let model = part.model(&measured[6..]);
    (part.misfits(&model, measured.iter()), model)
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
    let of_part = |(part, modes): (&Observed, &Vec<Vec<Complex>>)| {
        let (misfits, _) = conditions(part, solution, problem.build);
        let means: Vec<f64> = misfits.iter().map(|misfit| part.window.mean(misfit)).collect();
        (CrossSpectra::new(&part.window, &[&part.spectra(&misfits)[..], modes].concat(), is_passed), means)
    };
    let (spectra, means): (Vec<_>, Vec<_>) = observed.par_iter().zip(modes).map(of_part).unzip();
    (
        spectra.into_iter().sum(),
        DVector::from_fn(9, |row, _| weighted_mean(observed, |part| means[part][row])),
    )
}

struct Iterated {
    solution: Solution,
    equations: Equations,
    /// The mean conditions.
    misfit: DVector<f64>,
    converged: bool,
    iterations: usize,
}

/// Rates, attitude, weights and the adjusted modes all depend on the solution.
fn iterate(observed: &[Observed], problem: &Problem) -> Result<Iterated> {
    let modes: Vec<_> = observed.par_iter().map(|part| part.spectra(&part.stretch.modes)).collect();
    let (mut solution, mut iterations) = (Solution::ideal(), 0);
    loop {
        let (spectra, misfit) = evaluate(observed, &modes, &solution, problem);
        if spectra.count() < LEAST_VALUES {
            return Err(Error::unfit(format!(
                "the filter passes {:.0} independent values, and {LEAST_VALUES} are needed; widen it, or give more data",
                spectra.count().abs()
            )));
        }
        let equations = problem.equations(&solution, spectra.bands().cloned().collect())?;
        let ((change, inverse), factor) =
            (equations.solve(&equations.bands)?, equations.variance_factor().min(1.0));
        let is_small =
            |n: usize| change[n].abs() < (TOLERANCE[0] * (factor * inverse[(n, n)]).sqrt()).max(TOLERANCE[1]);
        let converged = (0..change.len()).all(is_small);
        if converged || iterations == problem.settings.max_iterations {
            return Ok(Iterated { solution, equations, misfit, converged, iterations });
        }
        problem.unknowns().into_iter().zip(&change).for_each(|(place, change)| solution.0[place] += change);
        iterations += 1;
    }
}

/// Estimates the ICMs from the science phases, or else from the shaking.
pub(crate) fn estimate(
    measurements: &Measurements,
    settings: &ExternalSettings,
    models: &Models,
) -> Result<IcmEstimate<ExternalDetails>> {
    let (field, build) = (settings.field.load(measurements.epoch, models)?, Build::of(measurements));
    let drawn = Drawn::new(&field.model, settings)?;
    let trackers = attitude::needed(&measurements.star_trackers, &settings.trackers)?;
    let plan = Plan {
        trackers,
        field: &field,
        noise: &settings.noise,
        band: settings.pass_band(),
        combined: settings.rates == Rates::Combined,
    };
    let (observed, samples) = plan.observe(measurements, &Selection::quietest(measurements))?;
    let typical = &observed[longest(&observed)];
    let (_, model) = conditions(typical, &Solution::ideal(), build);
    let problem = Problem {
        settings,
        build,
        kinematics: typical.kinematics(&model),
        field_errors: drawn.along(typical, &model.motion.attitude),
        deviations: build.deviations(&settings.limits, plan.trackers.len()),
    };
    let Iterated { solution, equations, misfit, converged, iterations } = iterate(&observed, &problem)?;

    let extent = Extent { means: mean_modes(&observed), duration: total_duration(&observed) };
    let (mut icm, mut covariance) = (solution.icm(), problem.covariance(&solution, &equations, &extent)?);
    if build.arm_frames {
        let mut change = DMatrix::identity(Element::COUNT + 9, Element::COUNT + 9);
        change
            .view_mut((0, 0), (Element::COUNT, Element::COUNT))
            .copy_from(&by_elements(&icm, |icm| in_arm_frames(icm).list().to_vec()));
        (icm, covariance) = (in_arm_frames(&icm), &change * covariance * change.transpose());
    }
    let biases_estimable = plan.band[0] == 0.0;
    let biases = solution.of_rows(build).lu().solve(&-misfit).ok_or_else(diverged)?;
    let sigmas = correlations(&covariance).0;
    let by_pair = |values: &[f64]| {
        std::array::from_fn(|pair| {
            [0, 1, 2].map(|row| if biases_estimable { values[3 * pair + row] } else { f64::NAN })
        })
    };
    let (pair_bias, matrices): ([[f64; 3]; 3], _) = (by_pair(biases.as_slice()), icm.matrices());

    let bias_names = (0..9)
        .filter(|_| biases_estimable)
        .map(|n| (Element::COUNT + n, format!("b{},{}", PAIRS[n / 3], n % 3 + 4)));
    let (places, parameters): (Vec<usize>, _) =
        problem.elements().map(|at| (at.position(), at.to_string())).chain(bias_names).unzip();
    let variance_factor = equations.variance_factor();
    let warnings = [
        (!converged).then(|| format!("did not converge in {iterations} iterations")),
        poor_fit(variance_factor),
        samples.warning(),
    ];
    let details = ExternalDetails {
        alignment: Alignment::new(
            &icm,
            &covariance.view((0, 0), (Element::COUNT, Element::COUNT)).into_owned(),
        ),
        biases_estimable,
        pair_bias,
        pair_bias_sigma: by_pair(&sigmas[Element::COUNT..]),
        bias: each_axis(|sensor, axis| {
            let common = (matrices[sensor % 3] + matrices[sensor % 3 + 3]) / 2.0;
            (common * nalgebra::Vector3::from(pair_bias[sensor % 3]))[axis]
                * if sensor < 3 { -1.0 } else { 1.0 }
        }),
        parameters,
        correlation: correlations(&covariance.select_rows(&places).select_columns(&places)).1,
        variance_factor,
        adjustment: settings.adjustment.word(),
        band: plan.band,
        field: format!("{:?}", field.model),
        iterations,
        samples,
    };
    Ok(IcmEstimate {
        icm,
        icm_sigma: Icm::from_list(&sigmas),
        converged,
        warnings: warnings.into_iter().flatten().collect(),
        details,
    })
}
