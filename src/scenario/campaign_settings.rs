//! The keys that concern a campaign as a whole, and no single run.

use crate::assessment::Method;
use crate::error::Error;
use crate::settings::{settings, unit, words};

/// The most runs of a campaign.
pub(crate) const MOST_RUNS: u64 = 10_000_000;

words! {
    enum Keep {
        None = "none",
        Worst = "worst",
        All = "all",
    }
}

settings! {
    /// How `eotvos campaign` runs the scenario.
    struct CampaignSettings {
        /// The number of runs. Without it, one for each case and point of the sweep, or 100 if there are neither.
        runs: Option<u64> { unit("").within(1.0, MOST_RUNS as f64) },
        /// The runs whose full dataset is kept.
        keep: Keep = "none",
        /// Whether the points of a sweep share their random draws and noise, so that they differ by the swept values alone.
        paired: bool = "false",
    }
}

settings! {
    /// Limits on one method's statistics.
    struct MethodLimits {
        /// The most that the root mean square of all gammas may be.
        gamma_rms: Option<f64> { unit("").non_negative() },
        /// … the standard deviation of any element's gamma.
        gamma_std: Option<f64> { unit("").non_negative() },
        /// … any gamma, in size.
        gamma_max: Option<f64> { unit("").non_negative() },
        /// … the number of runs that do not converge.
        unconverged: Option<u64>,
        /// The least share of runs that must meet the requirement.
        share_within_requirement: Option<f64> { unit("").within(0.0, 1.0) },
        /// The least and the most share of errors within one standard error.
        coverage_1sigma: Option<[f64; 2]> { unit("").within(0.0, 1.0) },
        /// The least share within three.
        coverage_3sigma: Option<f64> { unit("").within(0.0, 1.0) },
    }
    checked by |limits: &Self| match limits.coverage_1sigma {
        Some([least, most]) if least >= most => Err(Error::setting("coverage_1sigma", "give a range such as [0.6, 0.8]")),
        _ => Ok(()),
    }
}

settings! {
    /// What a campaign must show. If it does not, the exit status is 3.
    struct ExpectSettings {
        /// The most runs that may fail.
        failed: Option<u64>,
        /// Limits for the `k2` method.
        k2: Option<MethodLimits>,
        /// Limits for the `three-step` method.
        three_step as "three-step": Option<MethodLimits>,
        /// Limits for the `external` method.
        external: Option<MethodLimits>,
        /// Limits for the `star-tracker` method.
        star_tracker as "star-tracker": Option<MethodLimits>,
        /// Limits for the `joint` method.
        joint: Option<MethodLimits>,
        /// Limits for the `kinematic` method.
        kinematic: Option<MethodLimits>,
        /// Limits for the processed gradients.
        process: Option<MethodLimits>,
        /// Limits for the recovered gravity field.
        recovery: Option<MethodLimits>,
    }
}

impl ExpectSettings {
    pub fn limits(&self, method: Method) -> Option<&MethodLimits> {
        match method {
            Method::K2 => self.k2.as_ref(),
            Method::ThreeStep => self.three_step.as_ref(),
            Method::External => self.external.as_ref(),
            Method::StarTracker => self.star_tracker.as_ref(),
            Method::Joint => self.joint.as_ref(),
            Method::Kinematic => self.kinematic.as_ref(),
            Method::Process => self.process.as_ref(),
            Method::Recovery => self.recovery.as_ref(),
        }
    }
}
