//! The ratio that the joint method can reach in any layout: the Cramér-Rao bound, carried into the calibrated acceleration.

use eotvos_core::earth::time::DAY;
use eotvos_core::error::{Error, Result};
use eotvos_core::measurements::{Measurements, PhaseKind};
use eotvos_core::settings::defaults;
use eotvos_estimation::calibration::joint::{self, Adjusted, Bound, Loss};
use eotvos_estimation::processing::calibration::Uncalibrated;
use eotvos_estimation::processing::product::{ProcessSettings, Processed, process};
use eotvos_estimation::processing::requirement::{RequirementSettings, Window};
use eotvos_estimation::processing::sensing::{MOTIONS, Sensing};
use eotvos_io::formats::Models;
use eotvos_numerics::bisection::bisect_geometrically;
use eotvos_numerics::statistics::mean;
use nalgebra::DMatrix;
use serde::Serialize;

use super::joint::SEARCHED;
use super::sample::{durations, flown, for_joint, joint_settings};
use crate::scenario::Scenario;

/// The durations of shaking for which the ratio is listed (h).
const LISTED: [f64; 6] = [2.0, 6.0, 12.0, 24.0, 48.0, 96.0];
/// The number of shaken days over which a bound is averaged. The noise that one day shows at the orbital rate is uncertain by a quarter.
pub(super) const SAMPLES: u64 = 3;

/// A day of a scenario's quiet flight, which is as long as the spans that the joint method works on.
pub(super) struct QuietSample {
    measurements: Measurements,
    adjusted: Adjusted,
    models: Models,
}

/// The bound of a scenario, from a shaken and a quiet sample of its flight.
pub(super) struct Sampled<'a> {
    pub bound: Bound,
    quiet: &'a QuietSample,
    /// The noise of the accelerometers, as the shaken sample shows it.
    sensing: Sensing,
    pub warnings: Vec<String>,
}

/// The ratio as a function of the errors of the parameters.
pub(super) struct Ratio {
    pub of_calibration: Loss,
    pub of_noise: f64,
}

/// The requirement on a scenario's non-gravitational acceleration, if one applies.
pub(super) fn requirement(scenario: &Scenario) -> Result<Option<RequirementSettings>> {
    scenario
        .analysis
        .process
        .clone()
        .map_or_else(defaults, Ok)?
        .requirement_for(&scenario.mission.instruments().layout)
}

/// A day of one `kind` of phase, and its adjustment.
fn adjusted_day(
    scenario: &Scenario,
    kind: PhaseKind,
    sample: u64,
    models: &Models,
) -> Result<(Measurements, Adjusted)> {
    let (measurements, ..) =
        flown(scenario, &for_joint(scenario.mission.gradiometer()?, kind, DAY), sample, models)?;
    let adjusted = joint::adjust(&measurements, &joint_settings(scenario)?, models)
        .map_err(|error| Error::setting("calibration.joint", error.cause()))?;
    Ok((measurements, adjusted))
}

impl QuietSample {
    pub fn new(scenario: &Scenario) -> Result<Self> {
        let models = Models::default();

        let (measurements, adjusted) = adjusted_day(scenario, PhaseKind::Science, 0, &models)?;
        Ok(Self { measurements, adjusted, models })
    }
}

impl<'a> Sampled<'a> {
    /// The bound tells shaking apart between the `edges` (Hz).
    pub fn new(scenario: &Scenario, quiet: &'a QuietSample, sample: u64, edges: &[f64]) -> Result<Self> {
        let (measurements, shaken) = adjusted_day(scenario, PhaseKind::Shaking, sample, &quiet.models)?;
        Ok(Self {
            bound: Bound::new([(&measurements, &shaken), (&quiet.measurements, &quiet.adjusted)], edges),
            quiet,
            sensing: shaken.sensing().clone(),
            warnings: shaken
                .warnings
                .iter()
                .map(|warning| format!("joint, in a sample of shaking: {warning}"))
                .collect(),
        })
    }

    /// The ratio in flight like that of the quiet sample.
    pub fn ratio(&self, scenario: &Scenario, requirement: &RequirementSettings) -> Result<Ratio> {
        let settings: ProcessSettings = scenario.analysis.process.clone().map_or_else(defaults, Ok)?;
        let field = settings.field.load(self.quiet.measurements.epoch, &self.quiet.models)?;
        let noise = requirement.noise(&self.sensing);
        let of_segment = |processed: &Processed| {
            let of_window = |window: &Window| {
                let signals = window.signals(processed.calibrated);
                let csd = DMatrix::from_fn(MOTIONS, MOTIONS, |i, j| {
                    window.ratio(|bin| (signals[(i, bin)] * signals[(j, bin)].conj()).re)
                });
                (csd, window.ratio(|bin| noise(window.frequency(bin))))
            };
            requirement
                .windows(processed.valid, processed.grid.step)
                .iter()
                .map(of_window)
                .collect::<Vec<_>>()
        };
        let mut windows = Vec::new();
        process(
            &self.quiet.measurements,
            &settings,
            &self.sensing,
            (&Uncalibrated, &field),
            of_segment,
            |_, own| {
                windows.extend(own);
                Ok(())
            },
        )?;
        let (csds, of_noise): (Vec<_>, Vec<_>) = windows.into_iter().unzip();
        if csds.is_empty() {
            return Err(Error::setting(
                "process.requirement.band",
                "begins too low for a sample of a day, or the sample has too many gaps",
            ));
        }
        let csd = csds.iter().sum::<DMatrix<f64>>() / csds.len() as f64;
        Ok(Ratio {
            of_calibration: self.bound.leaked_power(&requirement.direction(), &csd)?,
            of_noise: mean(of_noise),
        })
    }
}

/// A warning if a scenario's accelerometers are not where the joint method takes them to be, against the centre of mass.
fn broken_datum(scenario: &Scenario) -> Result<Option<String>> {
    let is_broken = scenario.mission.gradiometer()?.accelerometers.as_ref().is_some_and(|array| {
        array.centre_offset != [0.0; 3]
            || (!array.trimmed && array.units.iter().any(|unit| unit.position_offset != [0.0; 3]))
    });
    Ok((is_broken && joint_settings(scenario)?.priors.centre_offset == 0.0).then(|| {
        "the centre of mass is not at the layout's datum, so the ratio will be far larger; calibration.joint.priors.centre_offset puts that into the prediction".to_owned()
    }))
}

#[derive(Serialize)]
pub(crate) struct AccelerationPlan {
    /// The duration of shaking that the prediction is for (s): the scenario's own, or a day if it has none.
    pub shaking: f64,
    /// The duration of the scenario's quiet flight (s).
    pub science: f64,
    /// The mean ratio over many runs.
    pub ratio: f64,
    /// The part of it that is the accelerometers' noise.
    pub noise_ratio: f64,
    /// The shortest shaking that gives a mean ratio of at most 1 (s); `None` if none does.
    pub duration: Option<f64>,
    /// Other durations of shaking (s), each with its mean ratio.
    pub by_duration: Vec<[f64; 2]>,
}

impl AccelerationPlan {
    /// `None` if no requirement applies.
    pub(super) fn new(scenario: &Scenario, warnings: &mut Vec<String>) -> Result<Option<Self>> {
        let Some(requirement) = requirement(scenario)? else { return Ok(None) };
        let quiet = QuietSample::new(scenario)?;
        warnings.extend(broken_datum(scenario)?);
        let mut samples = Vec::new();
        for sample in 0..SAMPLES {
            let sampled = Sampled::new(scenario, &quiet, sample, &[])?;
            warnings.extend(sampled.warnings.iter().filter(|_| sample == 0).cloned());
            samples.push((sampled.ratio(scenario, &requirement)?, sampled.bound));
        }
        let [shaking, science] = durations(scenario.mission.gradiometer()?);
        let ratio = |shaking: f64| {
            let of_sample = |(ratio, bound): &(Ratio, Bound)| {
                Ok(ratio.of_noise
                    + bound.expected(&ratio.of_calibration, &bound.as_sampled(shaking, science))?)
            };
            samples.iter().map(of_sample).collect::<Result<Vec<f64>>>().map(mean)
        };
        let is_enough = |shaking: f64| ratio(shaking).is_ok_and(|ratio| ratio <= 1.0);
        Ok(Some(Self {
            shaking,
            science,
            ratio: ratio(shaking)?,
            noise_ratio: mean(samples.iter().map(|(ratio, _)| ratio.of_noise)),
            duration: is_enough(SEARCHED[1]).then(|| bisect_geometrically(SEARCHED, is_enough)[1].round()),
            by_duration: LISTED
                .into_iter()
                .map(|hours| Ok([3600.0 * hours, ratio(3600.0 * hours)?]))
                .collect::<Result<_>>()?,
        }))
    }
}
