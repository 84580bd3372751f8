//! One run of a scenario: fly it, calibrate from the measurements alone, and score against the truth.
//!
//! In a `k2` phase it plays ground control: it measures, corrects, and measures again.

#[cfg(test)]
mod tests;

use std::path::Path;
use std::sync::Arc;

use crate::assessment::Results;
use crate::calibration::k2::{self, Channel, K2Settings};
use crate::calibration::{CalibrationSettings, Method, three_step};
use crate::dataset::{DatasetWriter, Measurements, Phase, PhaseKind, Provenance, Truth};
use crate::earth::gravity::GravityModel;
use crate::earth::time::Epoch;
use crate::error::{Error, Result};
use crate::numerics::cache::Cache;
use crate::numerics::random::Streams;
use crate::scenario::Scenario;
use crate::settings::FileName;
use crate::simulation::{Block, PhaseSettings, SharedFields, Simulation};

/// What the runs of a campaign need not each compute. No result depends on whether it was already there.
#[derive(Default)]
pub(crate) struct Shared {
    models: Cache<(FileName, Option<usize>, Epoch), Result<Arc<GravityModel>>>,
    fields: SharedFields,
}

impl Shared {
    pub fn gravity(&self, scenario: &Scenario) -> Result<Arc<GravityModel>> {
        let (earth, epoch) = (&scenario.mission.earth, scenario.mission.epoch);
        self.models.get((earth.gravity.clone(), earth.max_degree, epoch), || scenario.gravity().map(Arc::new))
    }
}

/// A run that is known to make sense, at its epoch.
pub(crate) struct Study<'a> {
    scenario: &'a Scenario,
    simulation: Simulation,
}

/// A run after its timeline.
pub(crate) struct Flown<'a> {
    scenario: &'a Scenario,
    measurements: Measurements,
    pub truth: Truth,
    pub warnings: Vec<String>,
}

/// Shows each block to a watcher, and keeps only what a method will use, so other phases take no memory.
struct Downlink<'a> {
    calibration: &'a CalibrationSettings,
    watch: &'a mut dyn FnMut(&Block) -> Result<()>,
    needed: Vec<Phase>,
    measurements: Measurements,
}

impl Downlink<'_> {
    fn take(&mut self, block: Block) -> Result<()> {
        (self.watch)(&block)?;
        let mut measurements = block.measurements;
        let is_needed =
            |phase: &&Phase| self.calibration.methods().any(|method| method.phase() == phase.kind);
        self.needed.extend(measurements.phases.iter().filter(is_needed));
        if self.calibration.k2.as_ref().is_none_or(|k2| k2.channel != Channel::Dfac) {
            measurements.dfac = Default::default();
        }
        measurements.retain(|time| self.needed.iter().any(|phase| phase.contains(time)));
        self.measurements.append(measurements);
        Ok(())
    }
}

/// Puts a method's refusal at the key that asks for the method.
fn of_method(method: Method, error: Error) -> Error {
    let table = format!("calibration.{}", method.word());
    match error {
        Error::Setting { key, cause } => Error::setting(format!("{table}.{key}"), cause),
        Error::Input { cause, .. } => Error::setting(table, cause),
        other => other,
    }
}

/// Refuses methods that the flight could not serve.
fn check_methods(Scenario { study, mission, .. }: &Scenario) -> Result<()> {
    if let Some(method) = study.calibration.methods().find(|method| !mission.has_phase(method.phase())) {
        let cause = format!(
            "needs a {} phase; add one, or set calibration.{} = false",
            method.phase().word(),
            method.word()
        );
        return Err(of_method(method, Error::input("", cause)));
    }
    if let Some(settings) = &study.calibration.three_step {
        let trackers = mission.star_tracker.build(Streams::new(0));
        let trackers: Vec<_> = trackers.iter().map(|tracker| tracker.empty_series()).collect();
        three_step::check(settings, &trackers, 1.0).map_err(|error| of_method(Method::ThreeStep, error))?;
    }
    if study.calibration.k2.as_ref().is_some_and(|k2| k2.channel == Channel::Science) {
        if mission.proof_mass_shaking.period * k2::SCIENCE_BAND_END < 1.0 {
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

impl<'a> Study<'a> {
    pub fn new(scenario: &'a Scenario, shared: &Shared) -> Result<Self> {
        let gravity = shared.gravity(scenario)?;
        let simulation = check_methods(scenario)
            .and_then(|()| Simulation::new(&scenario.mission, &gravity, &shared.fields, scenario.streams()));
        Ok(Self { scenario, simulation: simulation.map_err(|error| scenario.locate(error))? })
    }

    /// Finds what [`Self::new`] would refuse, without its costly preparations.
    pub fn check(scenario: &Scenario, shared: &Shared) -> Result<()> {
        let mut mission = scenario.mission.clone();
        mission.earth.sharing_distance = 0.0;
        let gravity = shared.gravity(scenario)?.truncated(2).into();
        let start = check_methods(scenario)
            .and_then(|()| Simulation::new(&mission, &gravity, &shared.fields, scenario.streams()));
        start.map(drop).map_err(|error| scenario.locate(error))
    }

    /// The longest that the flight can last (s).
    pub fn duration(&self) -> f64 {
        self.scenario.mission.duration(self.scenario.study.calibration.k2.as_ref().map_or(1, |k2| k2.rounds))
    }

    /// Flies the timeline for its results alone.
    pub fn fly(mut self) -> Result<Flown<'a>> {
        self.simulation.forget_states();
        self.fly_watched(|_| Ok(()))
    }

    /// Flies the timeline into a dataset, and shows each block to `watch`.
    pub fn record(self, path: &Path, mut watch: impl FnMut(&Block)) -> Result<Flown<'a>> {
        let provenance = Provenance { scenario: self.scenario.resolved(), seed: self.scenario.study.seed };
        let mut writer = DatasetWriter::create(path, self.scenario.mission.epoch, &provenance)?;
        let flown = self.fly_watched(|block| {
            watch(block);
            writer.append(&block.measurements, &block.truth)
        })?;
        writer.finish(&flown.truth)?;
        Ok(flown)
    }

    fn fly_watched(self, mut watch: impl FnMut(&Block) -> Result<()>) -> Result<Flown<'a>> {
        let Self { scenario, mut simulation } = self;
        let (calibration, mission) = (&scenario.study.calibration, &scenario.mission);
        let measurements = Measurements::empty(mission.epoch, mission.gradiometer.baselines);
        let mut downlink = Downlink { calibration, watch: &mut watch, needed: Vec::new(), measurements };
        let flight = mission.phases.iter().try_for_each(|phase| match &calibration.k2 {
            Some(k2) if phase.kind == PhaseKind::K2 => adjust(&mut simulation, phase, k2, &mut downlink),
            _ => simulation.fly(phase, &mut |block| downlink.take(block)),
        });
        let outcome = flight.and_then(|()| simulation.finish()).map_err(|error| scenario.locate(error))?;
        downlink.take(outcome.last_block)?;
        Ok(Flown {
            scenario,
            measurements: downlink.measurements,
            truth: outcome.truth,
            warnings: outcome.warnings,
        })
    }
}

/// The rounds of a `k2` phase.
fn adjust(
    simulation: &mut Simulation,
    phase: &PhaseSettings,
    settings: &K2Settings,
    downlink: &mut Downlink,
) -> Result<()> {
    for _ in 0..settings.rounds {
        simulation.fly(phase, &mut |block| downlink.take(block))?;
        if settings.correct {
            // A refusal ends the rounds. It comes again after the flight, when the dataset is safe.
            let rounds = k2::estimate(&downlink.measurements, settings).map(|estimate| estimate.rounds);
            let Some(round) =
                rounds.ok().and_then(|mut rounds| rounds.pop()).filter(|round| !round.within_limits)
            else {
                break;
            };
            simulation.correct(&round.correction(), &mut |block| downlink.take(block))?;
        }
    }
    Ok(())
}

impl Flown<'_> {
    pub fn calibrate(&self) -> Result<Results> {
        let results =
            Results::new(&self.scenario.study.calibration, &self.measurements, Some(&self.truth.instrument));
        results.map_err(|(method, error)| self.scenario.locate(of_method(method, error)))
    }
}
