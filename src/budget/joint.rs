//! What the joint method can reach: the Cramér-Rao bound, with the design limits as priors.
//!
//! The information in a second of shaking and of quiet flight is measured in a sample of each, by the method
//! itself, and grows in proportion to the time.

use eotvos_core::earth::time::DAY;
use eotvos_core::error::Result;
use eotvos_core::measurements::PhaseKind;
use eotvos_estimation::calibration::Group;
use eotvos_estimation::calibration::joint::{self, Posterior};
use eotvos_estimation::processing::icm::{Element, Icm};
use eotvos_io::formats::Models;
use eotvos_numerics::bisection::bisect_geometrically;
use eotvos_numerics::statistics::{normal_tail, root_mean_square};
use nalgebra::DMatrix;
use serde::Serialize;

use super::sample::{JOINT_DURATION, durations, flown, for_joint, joint_settings};
use crate::scenario::Scenario;
use crate::scoring::true_icm;

/// The range of durations of shaking that is searched (s). The method needs at least the shorter.
pub(super) const SEARCHED: [f64; 2] = [3600.0, 1000.0 * DAY];
/// No normal error among 54 is this many standard errors off.
const FAR_OFF: f64 = 5.0;
/// What could be measured on the ground, under the names of their limits.
const KNOWABLE: [(&str, Group); 7] = [
    ("quadratic_factor", Group::Quadratic),
    ("angular_coupling", Group::AngularCoupling),
    ("coupling", Group::NonOrthogonality),
    ("position_offset", Group::Position),
    ("arm_offset", Group::ArmOffset),
    ("arm_misalignment", Group::ArmRotation),
    ("star_tracker_misalignment", Group::Alignment),
];

#[derive(Serialize)]
pub(crate) struct JointPlan {
    /// The duration of shaking that the prediction is for (s): the scenario's own, or a day if it has none.
    pub shaking: f64,
    /// The duration of the scenario's quiet flight (s).
    pub science: f64,
    pub icm_sigma: Icm,
    #[serde(flatten)]
    pub outlook: Outlook,
    /// The fraction of runs that are to meet the requirement.
    pub confidence: f64,
    /// The outlook if one kind of error were known from the ground, for each kind.
    pub if_known: Vec<IfKnown>,
}

#[derive(Serialize)]
pub(crate) struct IfKnown {
    pub known: &'static str,
    #[serde(flatten)]
    pub outlook: Outlook,
}

#[derive(Serialize)]
pub(crate) struct Outlook {
    /// The RMS of gamma, each element's standard error over its required accuracy.
    pub gamma_rms: f64,
    pub gamma_largest: f64,
    pub hardest: String,
    /// The least fraction of runs with all 54 elements within the requirement.
    pub share_within_requirement: f64,
    /// The shortest shaking that gives the wanted fraction (s); `None` if none does.
    pub duration: Option<f64>,
}

/// A lower bound on the fraction of runs with all elements within the requirement. It takes the errors as
/// independent, and correlations can only raise it (Šidák's inequality).
fn least_fraction(sigma: &Icm) -> f64 {
    Element::all()
        .filter(|&at| !sigma[at].is_nan())
        .map(|at| 1.0 - 2.0 * normal_tail(Icm::REQUIRED_ACCURACY[at] / sigma[at]))
        .product()
}

impl Outlook {
    /// The outlook after `shaking` seconds. `sigma` gives the standard errors for any duration of shaking.
    fn new(sigma: impl Fn(f64) -> Result<Icm>, shaking: f64, confidence: f64) -> Result<Self> {
        let own = sigma(shaking)?;
        let is_enough =
            |duration: f64| sigma(duration).is_ok_and(|sigma| least_fraction(&sigma) >= confidence);
        let gamma = own.gamma(&Icm::from_fn(|_| 0.0));
        Ok(Self {
            gamma_rms: root_mean_square(gamma.list().iter().copied().filter(|gamma| !gamma.is_nan())),
            gamma_largest: gamma.largest_number().1,
            hardest: gamma.largest_number().0.to_string(),
            share_within_requirement: least_fraction(&own),
            duration: is_enough(SEARCHED[1]).then(|| bisect_geometrically(SEARCHED, is_enough)[1].round()),
        })
    }
}

impl JointPlan {
    pub(super) fn new(scenario: &Scenario, warnings: &mut Vec<String>) -> Result<Self> {
        let settings = joint_settings(scenario)?;
        let mission = scenario.mission.gradiometer()?;
        let models = Models::default();
        let confidence = scenario.study.plan.confidence;
        let mut sample = |kind: PhaseKind| -> Result<Posterior> {
            let (measurements, _, truth) =
                flown(scenario, &for_joint(mission, kind, JOINT_DURATION), 0, &models)?;
            let truth = true_icm(&truth).unwrap_or_else(Icm::ideal);
            let (found, posterior) = joint::estimate(&measurements, &settings, &models)?;
            let (worst, ratio) =
                Icm::from_fn(|at| (found.icm[at] - truth[at]) / found.icm_sigma[at]).largest_number();
            let beyond = (ratio > FAR_OFF).then(|| format!("{worst} is {ratio:.0} standard errors off; the bound does not hold unless calibration.joint.limits cover the scenario's errors"));
            warnings.extend(
                found
                    .warnings
                    .into_iter()
                    .chain(beyond)
                    .map(|warning| format!("joint, in a sample of {}: {warning}", kind.word())),
            );
            Ok(posterior)
        };
        let [shaking, science] = durations(mission);
        let shaken = sample(PhaseKind::Shaking)?;
        // Each record loses as much to its ends as the sample did.
        let information = |sample: &Posterior, time: f64| {
            &sample.information * ((time - JOINT_DURATION) / sample.duration + 1.0).max(0.0)
        };
        let quiet: DMatrix<f64> = if science > 0.0 {
            information(&sample(PhaseKind::Science)?, science)
        } else {
            &shaken.information * 0.0
        };
        let sigma = |known: Option<Group>| {
            let sigma = shaken.icm_sigma(known);
            let shaken = &shaken;
            let quiet = &quiet;
            move |time: f64| sigma(&(information(shaken, time) + quiet))
        };
        let if_known = |(known, group)| {
            Ok(IfKnown { known, outlook: Outlook::new(sigma(Some(group)), shaking, confidence)? })
        };
        Ok(Self {
            shaking,
            science,
            icm_sigma: sigma(None)(shaking)?,
            outlook: Outlook::new(sigma(None), shaking, confidence)?,
            confidence,
            if_known: KNOWABLE.into_iter().map(if_known).collect::<Result<_>>()?,
        })
    }
}
