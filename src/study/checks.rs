//! Refusals of methods, before a flight and after it, at the scenario's own keys.

use crate::assessment::Method;
use crate::calibration::k2::Channel;
use crate::error::{Error, Result};
use crate::formats::Models;
use crate::scenario::Scenario;

/// Puts a method's refusal at the key that asks for the method.
pub(super) fn of_method(method: Method, error: Error) -> Error {
    let table = method.table();
    match error {
        Error::Setting { key, cause } => Error::setting(format!("{table}.{key}"), cause),
        Error::Input { cause, .. } => Error::setting(table, cause),
        other => other,
    }
}

/// Refuses methods that the flight could not serve.
pub(super) fn check_methods(Scenario { analysis, mission, .. }: &Scenario, models: &Models) -> Result<()> {
    if let Some(method) =
        analysis.methods().find(|method| method.needs().gradiometer && mission.gradiometer().is_err())
    {
        return Err(of_method(
            method,
            Error::unfit("needs a gradiometer, and this mission has one accelerometer"),
        ));
    }
    if let Some(method) =
        analysis.methods().find(|method| !method.needs().phases.iter().any(|&kind| mission.has_phase(kind)))
    {
        let cause = format!(
            "needs a {} phase; add one, or set {} = false",
            method.needs().phase_names(),
            method.table()
        );
        return Err(of_method(method, Error::unfit(cause)));
    }
    analysis.check(&mission.instruments(), models).map_err(|(method, error)| of_method(method, error))?;
    if analysis.calibration.k2.as_ref().is_some_and(|k2| k2.channel == Channel::Science) {
        let mission = mission.gradiometer()?;
        if !Channel::Science.passes(mission.proof_mass_shaking.period) {
            return Err(Error::setting(
                "calibration.k2.channel",
                "it needs a proof_mass_shaking.period of at least 10 s",
            ));
        }
        for excitation in mission.proof_mass_shaking.round(&mission.gradiometer, 0.0) {
            let range = mission.gradiometer.range.of(3 * excitation.accelerometer + excitation.axis);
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
