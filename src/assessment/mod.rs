//! Estimates held against the truth and the requirements.

mod analysis;
mod field_errors;
#[cfg(test)]
mod gradient_tests;
pub(crate) mod gradients;
mod icm;
mod k2;
pub(crate) mod kinematic;
mod method;
pub(crate) mod own;
pub(crate) mod recovery;
mod scores;
pub(crate) mod star_tracker;

use serde::Serialize;

pub(crate) use analysis::AnalysisSettings;
use analysis::IcmSource;
use gradients::ProcessResult;
pub(crate) use icm::{IcmResult, IcmScore, true_icm};
pub(crate) use k2::K2Result;
use kinematic::KinematicResult;
pub(crate) use method::Method;
use recovery::RecoveryResult;
pub(crate) use scores::{Layout, Scores, array_name};
use star_tracker::StarTrackerResult;

use crate::calibration;
use crate::calibration::external::ExternalDetails;
use crate::calibration::joint::JointDetails;
use crate::calibration::three_step::ThreeStepDetails;
use crate::dataset::{Known, Measurements};
use crate::error::{Error, Result};
use crate::formats::{Models, icm_file};
use crate::processing::icm::Icm;
use crate::recovery::{Calibration, Progress};
use crate::settings::FileName;

/// What any method found.
trait Outcome {
    /// `None` if they need the truth, and it is not known.
    fn scores(&self) -> Option<Scores>;

    fn warnings(&self) -> &[String];

    fn icm(&self) -> Option<&Icm> {
        None
    }
}

/// What the methods found, under their names in the JSON summary.
#[derive(Default, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) struct Results {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub k2: Option<K2Result>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub three_step: Option<IcmResult<ThreeStepDetails>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub external: Option<IcmResult<ExternalDetails>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub star_tracker: Option<StarTrackerResult>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub joint: Option<IcmResult<JointDetails>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub kinematic: Option<KinematicResult>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub process: Option<ProcessResult>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub recovery: Option<RecoveryResult>,
}

/// Does some `work` if there are settings for it, and names the method in its error.
fn if_asked<S, T>(
    method: Method,
    settings: Option<&S>,
    work: impl FnOnce(&S) -> Result<T>,
) -> Result<Option<T>, (Method, Error)> {
    settings.map(work).transpose().map_err(|error| (method, error))
}

impl Results {
    /// As [`Self::watched`], with no one watching.
    #[cfg(test)]
    pub fn new(
        analysis: &AnalysisSettings,
        measurements: &Measurements,
        known: &Known,
        models: &Models,
    ) -> Result<Self, (Method, Error)> {
        Self::watched(analysis, measurements, known, models, &|_| ())
    }

    /// Runs the methods that are asked for on the measurements alone, and then scores them.
    pub fn watched(
        analysis: &AnalysisSettings,
        measurements: &Measurements,
        known: &Known,
        models: &Models,
        progress: Progress,
    ) -> Result<Self, (Method, Error)> {
        let (asked, truth) = (&analysis.calibration, known.instrument.as_ref());
        let results = Self {
            k2: if_asked(Method::K2, asked.k2.as_ref(), |settings| {
                Ok(K2Result::new(
                    calibration::k2::estimate(measurements, settings)?,
                    &measurements.corrections,
                    truth,
                ))
            })?,
            three_step: if_asked(Method::ThreeStep, asked.three_step.as_ref(), |settings| {
                Ok(IcmResult::new(calibration::three_step::estimate(measurements, settings)?, truth))
            })?,
            external: if_asked(Method::External, asked.external.as_ref(), |settings| {
                Ok(IcmResult::new(calibration::external::estimate(measurements, settings, models)?, truth))
            })?,
            star_tracker: if_asked(Method::StarTracker, asked.star_tracker.as_ref(), |settings| {
                Ok(StarTrackerResult::new(
                    calibration::star_tracker::estimate(measurements, settings, models)?,
                    truth,
                ))
            })?,
            joint: if_asked(Method::Joint, asked.joint.as_ref(), |settings| {
                Ok(IcmResult::new(calibration::joint::estimate(measurements, settings, models)?.0, truth))
            })?,
            kinematic: if_asked(Method::Kinematic, asked.kinematic.as_ref(), |settings| {
                Ok(KinematicResult::new(
                    calibration::kinematic::estimate(measurements, settings, models)?,
                    known.accelerometer.as_ref(),
                ))
            })?,
            ..Self::default()
        };
        let process = if_asked(Method::Process, analysis.process.as_ref(), |settings| {
            let (icm, field) = (
                results.icm(analysis, settings.icm.as_ref())?,
                settings.field.load(measurements.epoch, models)?,
            );
            ProcessResult::new(measurements, settings, icm, &field, &known.gradients)
        })?;
        let recovery = if_asked(Method::Recovery, analysis.recovery.as_ref(), |settings| {
            let (icm, source) = results.icm(analysis, settings.icm.as_ref())?;
            let readings = results.kinematic.as_ref().and_then(recovery::calibrated_readings);
            let source = readings.as_ref().map_or(source, |_| Method::Kinematic.word().to_owned());
            let calibration = Calibration { icm: &icm, accelerations: readings.as_ref() };
            let mut result = RecoveryResult::new(
                (measurements, known),
                settings,
                (calibration, source),
                models,
                progress,
            )?;
            result.field.estimate.warnings.extend(
                results
                    .kinematic
                    .as_ref()
                    .filter(|_| !settings.orbit.scale_factors)
                    .and_then(|kinematic| recovery::poor_calibration(kinematic, &result.field.estimate)),
            );
            Ok(result)
        })?;
        Ok(Self { process, recovery, ..results })
    }

    /// The ICMs that a key `icm` asks for, and the name of their source.
    fn icm(&self, analysis: &AnalysisSettings, asked: Option<&FileName>) -> Result<(Icm, String)> {
        match analysis.icm_source(asked)? {
            IcmSource::None => Ok((Icm::ideal(), "none".to_owned())),
            IcmSource::File(name, icm) => Ok((*icm, name)),
            IcmSource::Method(method) => match self.of(method).and_then(Outcome::icm) {
                Some(icm) if icm_file::is_plausible(&icm.0) => Ok((*icm, method.word().to_owned())),
                _ => Err(Error::unfit(format!(
                    "the ICMs of {} are far from [0, I], and are not applied",
                    method.word()
                ))),
            },
        }
    }

    fn of(&self, method: Method) -> Option<&dyn Outcome> {
        Some(match method {
            Method::K2 => self.k2.as_ref()?,
            Method::ThreeStep => self.three_step.as_ref()?,
            Method::External => self.external.as_ref()?,
            Method::StarTracker => self.star_tracker.as_ref()?,
            Method::Joint => self.joint.as_ref()?,
            Method::Kinematic => self.kinematic.as_ref()?,
            Method::Process => self.process.as_ref()?,
            Method::Recovery => self.recovery.as_ref()?,
        })
    }

    /// `None` if the method was not run, or the truth is not known.
    pub fn scores(&self, method: Method) -> Option<Scores> {
        self.of(method)?.scores()
    }

    /// `None` too for a field that ends below the degree of the aim.
    pub fn meets_requirement(&self, method: Method) -> Option<bool> {
        let is_short = |recovery: &RecoveryResult| {
            method == Method::Recovery && recovery.field.estimate.degree < recovery::AIM_DEGREE
        };
        self.scores(method)
            .filter(|_| !self.recovery.as_ref().is_some_and(is_short))
            .map(|scores| scores.converged && scores.within_requirement)
    }

    /// The warnings of every method, each after the method's name.
    pub fn warnings(&self) -> impl Iterator<Item = String> {
        Method::ALL.iter().flat_map(|&method| {
            self.of(method)
                .into_iter()
                .flat_map(Outcome::warnings)
                .map(move |warning| format!("{}: {warning}", method.word()))
        })
    }
}
