//! The parameters and the priors of the joint method for a layout, and the layouts and keys that it refuses.

use eotvos_core::error::{Error, Result};
use eotvos_core::measurements::{Layout, Measurements};
use eotvos_core::settings::defaults;
use nalgebra::DVector;

use super::JointSettings;
use crate::calibration::adjustment::observed::{Observed, mean_modes};
use crate::calibration::adjustment::parameters::{Group, NominalGeometry};
use crate::design_limits::uniform_sigma;
use crate::processing::sensing::Sensing;

/// Mean along-track acceleration (m/s²) above which the satellite is taken not to fly drag-free.
const LARGEST_STEADY_ACCELERATION: f64 = 3e-7;

/// The nominal instrument of some measurements, which need have no samples.
pub(super) fn geometry(instruments: &Measurements, settings: &JointSettings) -> Result<NominalGeometry> {
    let layout = &instruments.layout;
    let sensing = Sensing::new(layout, &settings.noise)?;
    if layout.axes().count() <= 3 {
        return Err(Error::unfit(format!(
            "with {layout} there is nothing to hold the accelerations against; two are needed"
        )));
    }
    match layout.baselines {
        Some(_) if settings.priors != defaults()? => {
            return Err(Error::setting("priors", "is for other layouts than GOCE's; set limits"));
        }
        None if settings.limits != defaults()? => {
            return Err(Error::setting(
                "limits",
                format!("is for GOCE's gradiometer, and this has {layout}; set priors"),
            ));
        }
        _ => {}
    }
    let mut geometry = NominalGeometry::new(sensing, instruments.arm_frames);
    match &settings.priors.centre_units[..] {
        [] => {}
        numbers if numbers.iter().all(|&number| number <= layout.units()) => {
            geometry.centre_units = numbers.iter().map(|number| number - 1).collect()
        }
        _ => {
            return Err(Error::setting(
                "priors.centre_units",
                format!("there are only {} accelerometers", layout.units()),
            ));
        }
    }
    Ok(geometry)
}

/// Whether the accelerometers that fix the centre of mass have failed, so that others must serve, and no key names them.
pub(super) fn has_lost_datum(layout: &Layout, settings: &JointSettings) -> bool {
    layout.baselines.is_none()
        && settings.priors.centre_units.is_empty()
        && layout.centre_units() != layout.as_built().centre_units()
}

/// The prior standard deviation of each parameter, with this many star `trackers` and this `disagreement` of the angular outputs.
pub(super) fn prior_sigmas(
    geometry: &NominalGeometry,
    settings: &JointSettings,
    measurements: &Measurements,
    trackers: usize,
    observed: &[Observed],
    disagreement: f64,
) -> DVector<f64> {
    let mut sigmas = geometry.prior_sigmas(|group, n| match group {
        Group::Drift => {
            uniform_sigma(settings.drift_limits[usize::from(n / 3 % 3 != n % 3)]) * f64::from(settings.drift)
        }
        Group::Delay => uniform_sigma(settings.channel_delay_limit),
        Group::Clock => uniform_sigma(settings.star_tracker_delay_limit),
        Group::AngularMatrix if settings.adapt_priors => settings.priors.angular_matrix.max(disagreement),
        Group::Centre if has_lost_datum(&measurements.layout, settings) => settings
            .priors
            .centre_offset
            .hypot(settings.priors.position_offset / (geometry.centre_units.len() as f64).sqrt()),
        _ if measurements.layout.baselines.is_some() => {
            settings.limits.sigma(group, n, geometry.arm_frames, trackers)
        }
        _ => settings.priors.sigma(group, n, geometry.units()),
    });
    // A steady acceleration along x far beyond what a drag-free satellite feels may all be bias.
    let steady = geometry.sensing.nominal_inverse().by_modes.row(0).tr_dot(&mean_modes(observed)).abs();
    if steady > LARGEST_STEADY_ACCELERATION {
        let index = geometry.indices(Group::Steady).start;
        sigmas[index] = sigmas[index].max(steady);
    }
    sigmas
}
