//! What the user must know of a joint adjustment, with the likely cause of a poor fit.

use eotvos_core::earth::time::Epoch;
use eotvos_core::error::first_few;
use eotvos_numerics::statistics::{mean, quantiles, standard_deviation};

use super::misfit::Misfit;
use super::noise_levels::NoiseLevels;
use super::posterior::Posterior;
use super::priors::Priors;
use super::residuals::{KINDS, KindOfResiduals, Residuals};
use crate::calibration::adjustment::normal;
use crate::calibration::adjustment::parameters::Group;
use crate::processing::sensing::Sensing;

/// A group whose standard deviation is this many times that of its limits gets a warning.
const FAR_OUT: f64 = 2.0;
/// An interval whose residuals are this many times the usual ones holds a fault.
const LOCAL_FAULT: f64 = 3.0;
/// The fraction of the intervals that count as usual. It covers those in which a blind tracker leaves the attitude noisier.
const USUAL: f64 = 0.95;

/// A channel whose noise ASD is this many times the expected one gets a warning.
const NOISY: f64 = 3.0;
/// Scale factors whose mean is this many of its standard deviations from 1 get a warning.
const FAR_FROM_ONE: f64 = 4.0;

/// A warning that names the channels of another layout than GOCE's that are far noisier than expected.
pub(super) fn noisy_channels(levels: &NoiseLevels, sensing: &Sensing) -> Option<String> {
    let noisy = sensing
        .channels
        .iter()
        .zip(&levels.modes)
        .filter(|(_, level)| level.sqrt() > NOISY && sensing.layout.baselines.is_none());
    let listed: Vec<String> =
        noisy.map(|(channel, level)| format!("{} {:.0} times", channel.label(), level.sqrt())).collect();
    (!listed.is_empty()).then(|| {
        format!("some channels are noisier than `noise` says, and are weighted so: {}", first_few(listed, 6))
    })
}

/// A warning if all scale factors of a layout without arms are off alike, as they are if its stated size is wrong.
pub(super) fn wrong_size(posterior: &Posterior) -> Option<String> {
    let (found, layout) = (posterior.found(), &posterior.geometry.sensing.layout);
    let errors = Vec::from_iter(layout.axes().map(|(unit, axis)| found.vector(Group::Scale, unit)[axis]));
    let (common, sigma) =
        (mean(errors.iter().copied()), standard_deviation(&errors) / (errors.len() as f64).sqrt());
    let is_taken_as_exact = layout.baselines.is_none() && found.of(Group::Size) == [0.0];
    let prior = posterior.prior_sigmas.rows_range(posterior.geometry.indices(Group::Scale)).amax()
        / (errors.len() as f64).sqrt();
    (is_taken_as_exact && common.abs() > FAR_FROM_ONE * sigma.max(prior)).then(|| {
        format!("all scale factors are off by about {common:.1e}, as they would be if the layout's size were; if that is uncertain, set priors.size")
    })
}

pub(super) fn beyond_limits(priors: &Priors) -> Option<String> {
    let beyond = priors.classes.iter().filter(|class| class.is_designed() && class.factor.sqrt() > FAR_OUT);
    let listed: Vec<String> =
        beyond.map(|class| format!("{} {:.0} times", class.name, class.factor.sqrt())).collect();
    (!listed.is_empty()).then(|| {
        format!(
            "the instrument seems far beyond the design limits, so the priors are widened: {}",
            first_few(listed, 4)
        )
    })
}

/// A warning if the residuals are far larger at one time than at others.
pub(super) fn local_fault(residuals: &Residuals, epoch: Epoch) -> Option<String> {
    let peak = |kind: &KindOfResiduals| {
        let (time, largest) = residuals.time.iter().zip(&kind.rms).max_by(|a, b| a.1.total_cmp(b.1))?;
        Some((largest / quantiles(&kind.rms, [USUAL])[0], time.round(), kind.name.clone()))
    };
    let (ratio, time, name) = residuals.kinds.iter().filter_map(peak).max_by(|a, b| a.0.total_cmp(&b.0))?;
    (ratio > LOCAL_FAULT).then(|| {
        format!("around {} the residuals of the {name} are {ratio:.0} times their usual size; look for a fault in the data there", epoch.after(time))
    })
}

/// A warning if the residuals are far larger than the expected noise, with the instrument that is likely to be the cause.
pub(super) fn noisy(residuals: &Residuals, variance_factor: f64) -> Option<String> {
    let size = |kind: &KindOfResiduals| {
        mean(
            kind.over_noise
                .iter()
                .zip(&residuals.frequency)
                .map(|(ratio, frequency)| frequency * ratio.powi(2)),
        )
    };
    let [diagonal, _, angular, common] =
        KINDS.map(|name| residuals.kinds.iter().find(|kind| kind.name == name).map_or(0.0, size));
    let cause = if 3.0 * common > diagonal.max(angular) {
        "the accelerometers seem noisier than `noise` says"
    } else if angular > diagonal {
        "the star trackers seem noisier than `noise` says"
    } else {
        "the gradients fit worst, so check the a-priori field and the orbit"
    };
    normal::poor_fit(variance_factor).map(|warning| format!("{warning}; {cause}"))
}

/// A warning if the standard errors are widened. `widening` is the largest factor on one of a matrix.
pub(super) fn misfit(misfit: &Misfit, widening: f64) -> Option<String> {
    let cause = if misfit.is_fast {
        "with the shaking: likely the gain or the phase of a channel depends on frequency in a way that is no delay, or the structure vibrates"
    } else {
        "at low frequency: likely the trackers or the biases change with the motion, or the a-priori field or the orbit is wrong"
    };
    misfit.added.as_ref().map(|_| {
        format!(
            "the model does not fit: the bands disagree {:.1} times as much as noise explains, so the standard errors are widened up to {widening:.1} times. The misfit comes {cause}",
            misfit.scatter.sqrt()
        )
    })
}
