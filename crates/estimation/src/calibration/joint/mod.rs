//! One adjustment of all the gradiometer's errors to all that is known. `docs/joint.md` derives it.
//!
//! Eighteen measured axes and three angular accelerations of the star trackers, less the six unknown
//! accelerations of the satellite, give fifteen conditions at every frequency. They are those that Siemes et al.
//! (2019) use: the gradients equal an a-priori field's, the angular accelerations the trackers', and the three
//! common modes one another. Gauss-Newton steps alternate with weights from the residuals.

mod applied;
mod conditions;
mod details;
mod harmonics;
mod iteration;
mod misfit;
mod noise_levels;
mod posterior;
mod presentation;
mod priors;
mod residuals;
#[cfg(test)]
mod rough_tests;
mod settings;
mod signals;
#[cfg(test)]
mod tests;
mod timing;
mod warnings;
mod weights;

use eotvos_core::error::{Error, Result};
use eotvos_core::measurements::{Measurements, Needs, PhaseKind};
use eotvos_io::formats::{Models, icm_file};
use eotvos_numerics::least_squares::{Iterated, gauss_newton, standard_deviations};
use nalgebra::DVector;

use super::adjustment::imperfections::{Group, NominalGeometry};
use super::adjustment::normal;
use super::adjustment::observed::{Observed, Plan, mean_modes, total_duration};
use super::icm_estimate::IcmEstimate;
use super::registration::{Registration, Types};
use crate::design_limits::uniform_sigma;
use crate::estimator::{Context, Estimate, Estimator};
use crate::processing::attitude;
use crate::processing::checks::check_trackers_and_field;
use crate::processing::icm::Icm;
use crate::processing::selection::Selection;
use crate::processing::tracker_differences::Agreement;
use crate::quantities::Kind;
use applied::Validity;
pub use details::JointDetails;
use details::Tracker;
use iteration::{JointAdjustment, Linearised};
use misfit::Misfit;
pub use posterior::Posterior;
use residuals::Residuals;
pub use settings::JointSettings;

/// Mean along-track acceleration (m/s²) above which the satellite is taken not to fly drag-free.
const LARGEST_STEADY_ACCELERATION: f64 = 3e-7;

pub const METHOD: Registration = Registration {
    name: "joint",
    title: "Joint calibration",
    purpose: "The adjustment of all errors at once, from the phases of shaking and science.",
    kind: Kind::Icm,
    rank: 1,
    iterates: true,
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

/// The standard deviation of each parameter within its limit.
fn prior_sigmas(
    geometry: NominalGeometry,
    settings: &JointSettings,
    trackers: usize,
    observed: &[Observed],
) -> Result<DVector<f64>> {
    let mut sigmas = geometry.prior_sigmas(&settings.limits, trackers);
    for (n, index) in Group::Drift.indices().enumerate().filter(|_| settings.drift) {
        sigmas[index] = uniform_sigma(settings.drift_limits[usize::from(n / 3 % 3 != n % 3)]);
    }
    sigmas.rows_range_mut(Group::Delay.indices()).fill(uniform_sigma(settings.channel_delay_limit));
    sigmas.rows_range_mut(Group::Clock.indices()).fill(uniform_sigma(settings.star_tracker_delay_limit));
    // A steady acceleration along x far beyond what a drag-free satellite feels may all be bias.
    let steady = geometry.perfect().inverse_response().ok_or_else(normal::diverged)? * mean_modes(observed);
    if steady[0].abs() > LARGEST_STEADY_ACCELERATION {
        let index = Group::Steady.indices().start;
        sigmas[index] = sigmas[index].max(steady[0].abs());
    }
    Ok(sigmas)
}

/// Estimates from the phases of shaking and science.
pub fn estimate(
    measurements: &Measurements,
    settings: &JointSettings,
    models: &Models,
) -> Result<(IcmEstimate<JointDetails>, Posterior)> {
    let mut field = settings.field.load(measurements.epoch, models)?;
    field.tides = settings.forces.with(&settings.field).tides;
    let geometry = NominalGeometry::of(measurements);
    let trackers = attitude::needed(&measurements.star_trackers, &settings.trackers)?;
    let plan = Plan { trackers, field: &field, noise: &settings.noise, band: settings.band, combined: true };
    let [mut selection, mut shaking] =
        [METHOD.needs.phases, &[PhaseKind::Shaking]].map(|kinds| Selection::of(measurements, kinds));
    // A correction of K2 makes another instrument.
    let is_cut = measurements.corrections.last().is_some_and(|last| {
        shaking.keep_after(last.time);
        selection.keep_after(last.time)
    });
    let (observed, samples) = plan.observe(measurements, &selection)?;

    let span = selection.span().unwrap_or_default();
    // The matrices are known best in the middle of the shaking.
    let [first, last] = shaking.span().unwrap_or(span);
    let reference_time = settings.drift.then(|| first.midpoint(last).round());
    let sigmas = prior_sigmas(geometry, settings, plan.trackers.len(), &observed)?;
    let posterior = Posterior::new(geometry, sigmas, total_duration(&observed), settings.adapt_priors);
    let mut adjustment = JointAdjustment::new(observed, &plan, posterior, reference_time, settings)?;
    let Iterated { converged, iterations, last } = gauss_newton(&mut adjustment, settings.max_iterations)?;

    let (posterior, typical) = (&adjustment.posterior, &adjustment.segments[adjustment.typical]);
    let formal = posterior.covariance()?;
    let misfit = Misfit::new(&last, posterior)?;
    let covariance = misfit.added.as_ref().map_or(formal.clone(), |added| &formal + added);
    let [(icm, icm_covariance), (_, formal_icm_covariance)] = [&covariance, &formal]
        .map(|covariance| posterior.propagated(covariance, |found| found.icm().list().to_vec()));
    let widening = icm_covariance
        .diagonal()
        .component_div(&formal_icm_covariance.diagonal())
        .iter()
        .fold(1.0, |largest: f64, ratio| largest.max(ratio.sqrt()));
    let tracker = |(index, [delay, sigma]): (usize, [f64; 2])| Tracker {
        name: plan.trackers[index].name.clone(),
        misalignment: typical.observed.stars.misalignments[index],
        delay: [adjustment.removed.trackers[index] + delay, sigma],
    };
    let trackers: Vec<Tracker> = adjustment.relative_clocks().into_iter().enumerate().map(tracker).collect();
    let clock = posterior.values[Group::Clock.indices().start];
    let Linearised { weighted, .. } = &last;
    let residuals = Residuals::new(&adjustment.segments, weighted);
    let warnings = [
        (!converged).then(|| format!("did not converge in {iterations} iterations")),
        is_cut.then(|| "the phases before the last correction of K2 are left out".to_owned()),
        warnings::misfit(&misfit, widening),
        warnings::local_fault(&residuals, measurements.epoch),
        warnings::noisy(&residuals, weighted.variance_factor),
        Agreement::unexplained(
            adjustment.segments.iter().map(|segment| segment.observed.stars.agreement),
            settings.noise.star_tracker,
        ),
        warnings::beyond_limits(&posterior.priors),
        samples.warning(),
    ];
    let units = posterior.units();
    let details = JointDetails {
        quantities: posterior.quantities(&covariance, &trackers, settings.drift),
        reference_time,
        values: posterior.values.select_rows(&posterior.free).data.into(),
        parameters: posterior.names(),
        covariance: details::rows(&(&units * &covariance * &units)),
        icm_covariance: details::rows(&icm_covariance),
        undetermined: posterior.undetermined(&formal),
        variance_factor: weighted.variance_factor,
        field: format!("{:?}", field.model),
        iterations,
        samples,
        prior_scale: posterior
            .priors
            .classes
            .iter()
            .map(|class| (class.name.to_owned(), class.factor.sqrt()))
            .collect(),
        noise_factor: weighted.noise_levels.pairs.map(|pair| pair.map(f64::sqrt)),
        band_scatter: misfit.scatter,
        residuals,
        validity: Some(Validity {
            epoch: measurements.epoch.to_string(),
            span,
            baselines: geometry.baselines,
            arm_frames: geometry.arm_frames,
            square_offset: typical.square_offsets,
            star_tracker_delay: trackers
                .iter()
                .map(|tracker| (tracker.name.clone(), tracker.delay[0] + clock))
                .collect(),
        }),
    };
    let (icm, icm_sigma) = (Icm::from_list(&icm), Icm::from_list(&standard_deviations(&icm_covariance)));
    if !icm_file::is_plausible(&icm.0) {
        let element = Icm::from_fn(|at| icm[at] - Icm::ideal()[at]).largest().0;
        return Err(Error::unfit(format!(
            "{element} comes out as {:.2}, which no working instrument has; is an axis of that pair dead?",
            icm[element]
        )));
    }
    let warnings = warnings.into_iter().flatten().collect();
    Ok((IcmEstimate { icm, icm_sigma, converged, warnings, details }, adjustment.posterior))
}
