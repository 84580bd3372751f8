//! Running the methods that are asked for on the measurements alone, and then scoring them.

use std::sync::Arc;

use eotvos_core::error::{Error, Result};
use eotvos_core::measurements::Measurements;
use eotvos_estimation::estimator::Context;
use eotvos_estimation::processing::checks::check_trackers_and_field;
use eotvos_estimation::recovery::Progress;
use eotvos_io::formats::{Models, icm_file};

use super::recovery;
use crate::scenario::{AnalysisSettings, CalibrationSource};
use crate::scoring::gradients::ProcessResult;
use crate::scoring::{Applied, Method, ReferenceTruth, Results, ScoredEstimate};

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
            analysis.calibration_source(settings.icm.as_ref(), settings.calibration.as_ref())?;
            check_trackers_and_field(&settings.trackers, &settings.field, instruments, models)
        })?;
    }
    if let Some(settings) = &analysis.recovery {
        of(Method::Recovery, || {
            analysis.calibration_source(settings.icm.as_ref(), settings.calibration.as_ref())?;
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
        results.calibrations.push(ScoredEstimate::new(method, estimate, truth, measurements));
    }
    if let Some(settings) = &analysis.process {
        results.process = Some(of(Method::Process, || {
            let applied = applied(
                analysis.calibration_source(settings.icm.as_ref(), settings.calibration.as_ref())?,
                &results,
                measurements,
            )?;
            let field = settings.field.load(measurements.epoch, models)?;
            ProcessResult::new(measurements, settings, applied, &field, &truth.gradients)
        })?);
    }
    if let Some(settings) = &analysis.recovery {
        results.recovery = Some(of(Method::Recovery, || {
            let applied = applied(
                analysis.calibration_source(settings.icm.as_ref(), settings.calibration.as_ref())?,
                &results,
                measurements,
            )?;
            recovery::Request { measurements, truth, models, progress }.recover(
                settings,
                applied,
                results.estimate(),
            )
        })?);
    }
    Ok(results)
}

/// The calibration of a `source`, unless it has failed or is of another gradiometer than the `measurements`.
fn applied(source: CalibrationSource, results: &Results, measurements: &Measurements) -> Result<Applied> {
    let (method, whole) = match source {
        CalibrationSource::Given(Applied { calibration, source })
            if calibration.baselines().is_some_and(|own| {
                !own.iter().zip(measurements.baselines).all(|(own, wanted)| (own - wanted).abs() < 1e-8)
            }) =>
        {
            return Err(Error::unfit(format!(
                "{source} is of a gradiometer whose baselines are not {:?} m",
                measurements.baselines
            )));
        }
        CalibrationSource::Given(applied) => return Ok(applied),
        CalibrationSource::Method { method, whole } => (method, whole),
    };
    let found = results.calibrations.iter().find(|found| found.method == method);
    let Some((found, icm)) =
        found.and_then(|found| Some((found, found.icm()?))).filter(|(_, icm)| icm_file::is_plausible(&icm.0))
    else {
        return Err(Error::unfit(format!("the ICMs of {method} are far from [0, I], and are not applied")));
    };
    if !found.estimate.converged() {
        return Err(Error::unfit(format!(
            "{method} did not converge, so its result is not applied: {}",
            found.estimate.warnings().join("; ")
        )));
    }
    let calibration = found.estimate.calibration().filter(|_| whole).unwrap_or_else(|| Arc::new(icm));
    Ok(Applied { calibration, source: method.to_string() })
}
