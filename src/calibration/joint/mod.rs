//! One adjustment of all the gradiometer's errors to all that is known. `docs/joint.md` derives it.
//!
//! Eighteen measured axes and three angular accelerations of the star trackers, less the six unknown
//! accelerations of the satellite, give fifteen conditions at every frequency. They are those that Siemes et al.
//! (2019) use: the gradients equal an a-priori field's, the angular accelerations the trackers', and the three
//! common modes one another. Gauss-Newton steps alternate with weights from the residuals.

mod conditions;
mod details;
mod posterior;
mod settings;
#[cfg(test)]
mod tests;
mod weights;

use nalgebra::DVector;
use rayon::prelude::*;

use conditions::{Linear, Part};
pub(crate) use details::JointDetails;
pub(crate) use posterior::Posterior;
pub(crate) use settings::JointSettings;

use super::IcmEstimate;
use super::adjustment::imperfections::{Build, Group};
use super::adjustment::limits::deviation;
use super::adjustment::normal::{self, correlations};
use super::adjustment::observed::{Plan, longest, mean_modes, total_duration, weighted_mean};
use crate::dataset::{Measurements, PhaseKind};
use crate::error::{Error, Result, first_few};
use crate::formats::Models;
use crate::numerics::cross_spectra::CrossSpectra;
use crate::processing::attitude;
use crate::processing::checks::check_trackers_and_field;
use crate::processing::icm::Icm;
use crate::processing::selection::Selection;

/// Iterations end when no parameter changes by more than this share of its standard error.
const TOLERANCE: f64 = 0.1;
/// The steps after which the rates are good enough for the regressors that hold their products.
const SETTLED: usize = 3;
/// An estimate this many prior deviations from zero is at twice its limit.
const FAR_OUT: f64 = 3.5;

/// m/s².
const LARGEST_STEADY: f64 = 3e-7;

struct Iterated {
    converged: bool,
    iterations: usize,
    variance_factor: f64,
}

fn iterate(
    parts: &mut [Part],
    typical: usize,
    posterior: &mut Posterior,
    settings: &JointSettings,
) -> Result<Iterated> {
    let (build, units, mut iterations) = (posterior.build, posterior.units(), 0);
    let start = Linear::new(build, &posterior.values, settings.drift)?;
    let kinematics = parts[typical].observed.kinematics(&parts[typical].model(&start));
    loop {
        let linear = Linear::new(build, &posterior.values, settings.drift)?;
        let spectra: Vec<_> =
            parts.par_iter_mut().map(|part| part.cross_spectra(&linear, iterations < SETTLED)).collect();
        let spectra: CrossSpectra = spectra.into_iter().sum();
        if spectra.count() < weights::LEAST {
            let cause = format!(
                "the band holds {:.0} independent values, and {} are needed; widen it, or give more data",
                spectra.count().abs(),
                weights::LEAST
            );
            return Err(Error::unfit(cause));
        }
        let weighted =
            weights::weigh(spectra.bands().cloned().collect(), &linear, &kinematics, &settings.noise)?;
        let jacobian =
            linear.jacobian(build, &posterior.values, &posterior.free, &posterior.deviations) * &units;
        posterior.information = normal::matrix(&weighted.bands, &weighted.weights, &jacobian);
        let covariance = Posterior::covariance(&posterior.information)?;
        let unknowns = posterior.values.select_rows(&posterior.free).component_div(&units.diagonal());
        let step: DVector<f64> =
            -&covariance * (normal::gradient(&weighted.bands, &weighted.pulls, &jacobian) + unknowns);
        posterior
            .free
            .iter()
            .zip(&(&units * &step))
            .for_each(|(&place, change)| posterior.values[place] += change);
        iterations += 1;
        // Of the strongly determined combinations, which no single parameter's standard error shows.
        let length = step.dot(&(&posterior.information * &step)) / step.len() as f64;
        let converged = length < TOLERANCE.powi(2)
            && (0..step.len()).all(|n| step[n].abs() < TOLERANCE * covariance[(n, n)].sqrt());
        if converged || iterations == settings.max_iterations {
            return Ok(Iterated { converged, iterations, variance_factor: weighted.variance_factor });
        }
    }
}

/// Refuses, before there are any samples, settings that cannot work.
pub(crate) fn check(settings: &JointSettings, instruments: &Measurements, models: &Models) -> Result<()> {
    check_trackers_and_field(&settings.trackers, &settings.field, instruments, models).map(drop)
}

/// Estimates from the phases of shaking and science.
pub(crate) fn estimate(
    measurements: &Measurements,
    settings: &JointSettings,
    models: &Models,
) -> Result<(IcmEstimate<JointDetails>, Posterior)> {
    let (field, build) = (settings.field.load(measurements.epoch, models)?, Build::of(measurements));
    let trackers = attitude::needed(&measurements.star_trackers, &settings.trackers)?;
    let plan = Plan { trackers, field: &field, noise: &settings.noise, band: settings.band, combined: true };
    let mut selection = Selection::of(measurements, &[PhaseKind::Shaking, PhaseKind::Science]);
    // A correction of K2 makes another instrument.
    let is_cut = measurements.corrections.last().is_some_and(|last| selection.keep_after(last.time));
    let (observed, samples) = plan.observe(measurements, &selection)?;

    let middle = |n: usize| observed[n].stretch.grid.time(observed[n].stretch.grid.count / 2);
    let (typical, reference_time) =
        (longest(&observed), settings.drift.then(|| weighted_mean(&observed, middle)));
    let names = plan.trackers.iter().map(|tracker| tracker.name.clone());
    let misalignments: Vec<_> = names.zip(observed[typical].stars.misalignments.iter().copied()).collect();
    let mut deviations = build.deviations(&settings.limits, plan.trackers.len());
    for (n, place) in Group::Drift.places().enumerate().filter(|_| settings.drift) {
        deviations[place] = deviation(settings.drift_limits[usize::from(n / 3 % 3 != n % 3)]);
    }
    // A steady acceleration along x far beyond what a drag-free satellite feels may all be bias.
    let steady = build.perfect().unmixing().ok_or_else(normal::diverged)? * mean_modes(&observed);
    if steady[0].abs() > LARGEST_STEADY {
        let place = Group::Steady.places().start;
        deviations[place] = deviations[place].max(steady[0].abs());
    }
    let mut posterior = Posterior::new(build, deviations, total_duration(&observed));
    let parts: Vec<Result<Part>> =
        observed.into_par_iter().map(|part| Part::new(part, build, reference_time)).collect();
    let Iterated { converged, iterations, variance_factor } =
        iterate(&mut parts.into_iter().collect::<Result<Vec<_>>>()?, typical, &mut posterior, settings)?;

    let (covariance, units, parameters) =
        (Posterior::covariance(&posterior.information)?, posterior.units(), posterior.names());
    let (icm, icm_covariance) = posterior.propagated(&covariance, |found| found.icm().list().to_vec());
    let values = posterior.values.select_rows(&posterior.free);
    let far: Vec<&str> = (0..values.len())
        .filter(|&n| values[n].abs() > FAR_OUT * units[(n, n)])
        .map(|n| parameters[n].as_str())
        .collect();
    let warnings = [
        (!converged).then(|| format!("did not converge in {iterations} iterations")),
        is_cut.then(|| "the phases before the last correction of K2 are left out".to_owned()),
        (!far.is_empty()).then(|| {
            format!(
                "{}: far beyond the design limits, on which the result rests; raise `limits` if the instrument is such, and else look for faults in the data",
                first_few(&far, 4)
            )
        }),
        normal::poor_fit(variance_factor),
        samples.warning(),
    ];
    let details = JointDetails {
        quantities: posterior.quantities(&covariance, &misalignments, settings.drift),
        reference_time,
        values: values.data.into(),
        parameters,
        covariance: details::rows(&(&units * &covariance * &units)),
        icm_covariance: details::rows(&icm_covariance),
        undetermined: posterior.undetermined(&covariance),
        variance_factor,
        field: format!("{:?}", field.model),
        iterations,
        samples,
    };
    let (icm, icm_sigma) = (Icm::from_list(&icm), Icm::from_list(&correlations(&icm_covariance).0));
    Ok((
        IcmEstimate {
            icm,
            icm_sigma,
            converged,
            warnings: warnings.into_iter().flatten().collect(),
            details,
        },
        posterior,
    ))
}
