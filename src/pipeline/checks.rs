//! Refusals of methods, before a flight and after it, at the scenario's own keys.

use eotvos_core::error::{Error, Result};
use eotvos_estimation::calibration::k2::{Channel, K2Settings};
use eotvos_io::formats::Models;

use super::analysis::{self, MethodError};
use crate::scenario::Scenario;

/// Puts a method's refusal at the key or the option that asks for the method.
pub(super) fn of_method(MethodError { method, error }: MethodError) -> Error {
    match (method.table(), error) {
        (Some(table), Error::Setting { key, cause, .. }) => Error::setting(format!("{table}.{key}"), cause),
        (Some(table), Error::Input { cause, .. }) => Error::setting(table, cause),
        (None, Error::Input { cause, .. }) => Error::input(format!("--estimator {method}"), cause),
        (_, other) => other,
    }
}

/// Refuses methods that the flight could not serve.
pub(super) fn check_methods(Scenario { analysis, mission, .. }: &Scenario, models: &Models) -> Result<()> {
    if let Some((method, _)) =
        analysis.needs().find(|(_, needs)| needs.gradiometer && mission.gradiometer().is_err())
    {
        let error = Error::unfit("needs a gradiometer, and this mission has one accelerometer");
        return Err(of_method(MethodError { method, error }));
    }
    for (method, needs) in analysis.needs() {
        if let Some(table) = method
            .table()
            .filter(|_| !needs.phases.is_empty() && !needs.phases.iter().any(|&kind| mission.has_phase(kind)))
        {
            let cause = format!("needs a {} phase; add one, or set {table} = false", needs.phase_names());
            return Err(Error::setting(table, cause));
        }
    }
    analysis::check(analysis, &mission.instruments(), models).map_err(of_method)?;
    if analysis.calibration.get::<K2Settings>().is_some_and(|k2| k2.channel == Channel::Science) {
        let mission = mission.gradiometer()?;
        let gradiometer = mission.whole_gradiometer()?;
        if !Channel::Science.passes(mission.proof_mass_shaking.period) {
            return Err(Error::setting(
                "calibration.k2.channel",
                "it needs a proof_mass_shaking.period of at least 10 s",
            ));
        }
        for excitation in mission.proof_mass_shaking.round(gradiometer, 0.0) {
            let range = gradiometer.range.of(3 * excitation.accelerometer + excitation.axis);
            if excitation.amplitude >= *range {
                let cause = format!(
                    "the carrier would saturate it; set proof_mass_shaking.amplitude to half its range, {:e}",
                    range / 2.0
                );
                return Err(Error::setting("calibration.k2.channel", cause));
            }
        }
    }
    Ok(())
}
