//! One adjustment of all the gradiometer's errors to all that is known. `docs/joint.md` derives it.
//!
//! Eighteen measured axes and three angular accelerations of the star trackers, less the six unknown
//! accelerations of the satellite, give fifteen conditions at every frequency. They are those that Siemes et al.
//! (2019) use: the gradients equal an a-priori field's, the angular accelerations the trackers', and the three
//! common modes one another. Gauss-Newton steps alternate with weights from the residuals.

mod conditions;
mod details;
mod iteration;
mod posterior;
mod presentation;
mod settings;
#[cfg(test)]
mod tests;
mod weights;

use eotvos_core::error::{Result, first_few};
use eotvos_core::measurements::{Measurements, Needs, PhaseKind};
use eotvos_io::formats::Models;
use eotvos_numerics::least_squares::{Iterated, gauss_newton, standard_deviations};
use eotvos_numerics::parallel::Parallel;

use super::adjustment::imperfections::{Group, NominalGeometry};
use super::adjustment::normal;
use super::adjustment::observed::{Plan, longest, mean_modes, total_duration, weighted_mean};
use super::icm_estimate::IcmEstimate;
use super::registration::{Registration, Types};
use crate::design_limits::uniform_sigma;
use crate::estimator::{Context, Estimate, Estimator};
use crate::processing::attitude;
use crate::processing::checks::check_trackers_and_field;
use crate::processing::icm::Icm;
use crate::processing::selection::Selection;
use crate::quantities::Kind;
use conditions::RawSeries;
pub use details::JointDetails;
use iteration::JointAdjustment;
pub use posterior::Posterior;
pub use settings::JointSettings;

/// An estimate this many prior standard deviations from zero is at twice its design limit.
const FAR_OUT: f64 = 3.5;

/// Mean along-track acceleration (m/s²) above which the satellite is taken not to fly drag-free.
const LARGEST_STEADY_ACCELERATION: f64 = 3e-7;

pub const METHOD: Registration = Registration {
    name: "joint",
    title: "Joint calibration",
    purpose: "The adjustment of all errors at once, from the phases of shaking and science.",
    kind: Kind::Icm,
    rank: 1,
    needs: Needs { phases: &[PhaseKind::Shaking, PhaseKind::Science], ..Needs::QUIET_FLIGHT },
    types: Types::of::<JointSettings, IcmEstimate<JointDetails>>(),
};

impl Estimator for JointSettings {
    fn name(&self) -> &str {
        METHOD.name
    }

    fn needs(&self) -> Needs {
        METHOD.needs
    }

    fn check(&self, instruments: &Measurements, context: &Context) -> Result<()> {
        check_trackers_and_field(&self.trackers, &self.field, instruments, context.models).map(drop)
    }

    fn estimate(&self, measurements: &Measurements, context: &Context) -> Result<Box<dyn Estimate>> {
        Ok(Box::new(estimate(measurements, self, context.models)?.0))
    }
}

/// Estimates from the phases of shaking and science.
pub fn estimate(
    measurements: &Measurements,
    settings: &JointSettings,
    models: &Models,
) -> Result<(IcmEstimate<JointDetails>, Posterior)> {
    let field = settings.field.load(measurements.epoch, models)?;
    let geometry = NominalGeometry::of(measurements);
    let trackers = attitude::needed(&measurements.star_trackers, &settings.trackers)?;
    let plan = Plan { trackers, field: &field, noise: &settings.noise, band: settings.band, combined: true };
    let mut selection = Selection::of(measurements, &[PhaseKind::Shaking, PhaseKind::Science]);
    // A correction of K2 makes another instrument.
    let is_cut = measurements.corrections.last().is_some_and(|last| selection.keep_after(last.time));
    let (observed, samples) = plan.observe(measurements, &selection)?;

    let middle = |n: usize| observed[n].segment.grid.time(observed[n].segment.grid.count / 2);
    let typical = longest(&observed);
    let reference_time = settings.drift.then(|| weighted_mean(&observed, middle));
    let names = plan.trackers.iter().map(|tracker| tracker.name.clone());
    let misalignments: Vec<_> = names.zip(observed[typical].stars.misalignments.iter().copied()).collect();
    let mut prior_sigmas = geometry.prior_sigmas(&settings.limits, plan.trackers.len());
    for (n, index) in Group::Drift.indices().enumerate().filter(|_| settings.drift) {
        prior_sigmas[index] = uniform_sigma(settings.drift_limits[usize::from(n / 3 % 3 != n % 3)]);
    }
    // A steady acceleration along x far beyond what a drag-free satellite feels may all be bias.
    let steady = geometry.perfect().inverse_response().ok_or_else(normal::diverged)? * mean_modes(&observed);
    if steady[0].abs() > LARGEST_STEADY_ACCELERATION {
        let index = Group::Steady.indices().start;
        prior_sigmas[index] = prior_sigmas[index].max(steady[0].abs());
    }
    let mut posterior = Posterior::new(geometry, prior_sigmas, total_duration(&observed));
    let segments: Vec<Result<RawSeries>> =
        observed.into_iter().par_map(|segment| RawSeries::new(segment, geometry, reference_time)).collect();
    let segments = segments.into_iter().collect::<Result<_>>()?;
    let Iterated { converged, iterations, last: variance_factor } = gauss_newton(
        &mut JointAdjustment::new(segments, typical, &mut posterior, settings)?,
        settings.max_iterations,
    )?;

    let covariance = Posterior::covariance(&posterior.information)?;
    let units = posterior.units();
    let parameters = posterior.names();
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
    let (icm, icm_sigma) = (Icm::from_list(&icm), Icm::from_list(&standard_deviations(&icm_covariance)));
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
