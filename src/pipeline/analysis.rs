//! Running the methods that are asked for on the measurements alone, and then scoring them.

use eotvos_core::error::{Error, Result};
use eotvos_core::measurements::Measurements;
use eotvos_core::settings::FileName;
use eotvos_estimation::estimator::Context;
use eotvos_estimation::processing::checks::check_trackers_and_field;
use eotvos_estimation::processing::icm::Icm;
use eotvos_estimation::recovery::Progress;
use eotvos_io::formats::{Models, icm_file};

use super::recovery;
use crate::scenario::{AnalysisSettings, IcmSource};
use crate::scoring::gradients::ProcessResult;
use crate::scoring::{Method, ReferenceTruth, Results, ScoredEstimate};

/// An error, with the method that it comes from.
pub(crate) struct MethodError {
    pub method: Method,
    pub error: Error,
}

fn of<T>(method: Method, work: impl FnOnce() -> Result<T>) -> Result<T, MethodError> {
    work().map_err(|error| MethodError { method, error })
}

/// Refuses what cannot work with these instruments, before they have measured anything.
pub(super) fn check(
    analysis: &AnalysisSettings,
    instruments: &Measurements,
    models: &Models,
) -> Result<(), MethodError> {
    for estimator in analysis.calibration.estimators() {
        of(Method::named(estimator.name()), || estimator.check(instruments, &Context { models }))?;
    }
    if let Some(settings) = &analysis.process {
        of(Method::Process, || {
            analysis.icm_source(settings.icm.as_ref())?;
            check_trackers_and_field(&settings.trackers, &settings.field, instruments, models)
        })?;
    }
    if let Some(settings) = &analysis.recovery {
        of(Method::Recovery, || {
            analysis.icm_source(settings.icm.as_ref())?;
            eotvos_estimation::recovery::check(settings, instruments, models)
        })?;
    }
    Ok(())
}

/// Calibrates first, and then applies a calibration in the processing and the recovery.
pub(crate) fn analyse(
    analysis: &AnalysisSettings,
    measurements: &Measurements,
    truth: &ReferenceTruth,
    models: &Models,
    progress: Progress,
) -> Result<Results, MethodError> {
    let mut results = Results::default();
    for estimator in analysis.calibration.estimators() {
        let method = Method::named(estimator.name());
        let estimate = of(method.clone(), || estimator.estimate(measurements, &Context { models }))?;
        results.calibrations.push(ScoredEstimate::new(method, estimate, truth, &measurements.corrections));
    }
    if let Some(settings) = &analysis.process {
        results.process = Some(of(Method::Process, || {
            let icm = icm(&results, analysis, settings.icm.as_ref())?;
            let field = settings.field.load(measurements.epoch, models)?;
            ProcessResult::new(measurements, settings, icm, &field, &truth.gradients)
        })?);
    }
    if let Some(settings) = &analysis.recovery {
        results.recovery = Some(of(Method::Recovery, || {
            let icm = icm(&results, analysis, settings.icm.as_ref())?;
            recovery::Request { measurements, truth, models, progress }.recover(
                settings,
                icm,
                results.estimate(),
            )
        })?);
    }
    Ok(results)
}

/// The ICMs that a key `icm` asks for, and the name of their source.
fn icm(results: &Results, analysis: &AnalysisSettings, asked: Option<&FileName>) -> Result<(Icm, String)> {
    match analysis.icm_source(asked)? {
        IcmSource::None => Ok((Icm::ideal(), "none".to_owned())),
        IcmSource::File(name, icm) => Ok((*icm, name)),
        IcmSource::Method(method) => {
            match results
                .calibrations
                .iter()
                .find(|found| found.method == method)
                .and_then(ScoredEstimate::icm)
            {
                Some(icm) if icm_file::is_plausible(&icm.0) => Ok((icm, method.to_string())),
                _ => Err(Error::unfit(format!(
                    "the ICMs of {method} are far from [0, I], and are not applied"
                ))),
            }
        }
    }
}
