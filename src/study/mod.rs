//! One run of a scenario: fly it, calibrate from the measurements alone, and score against the truth.
//!
//! In a `k2` phase it plays ground control: it measures, corrects, and measures again.

mod checks;
#[cfg(test)]
mod external_tests;
mod field_files;
pub(crate) mod files;
#[cfg(test)]
mod free_fall_tests;
mod modelled;
pub(crate) mod products;
pub(crate) mod size;
#[cfg(test)]
mod tests;

use std::path::Path;
use std::sync::Arc;

use crate::assessment::{AnalysisSettings, Results};
use crate::calibration::k2::{self, Channel, K2Settings};
use crate::dataset::{DatasetWriter, Known, Measurements, Phase, PhaseKind, Provenance, Truth};
use crate::earth::gravity::GravityModel;
use crate::error::Result;
use crate::formats::Models;
use crate::recovery::Progress;
use crate::scenario::Scenario;
use crate::simulation::{Block, FreeFall, Mission, PhaseSettings, Simulation};
use checks::{check_methods, of_method};

/// A run that is known to make sense, at its epoch.
pub(crate) struct Study<'a> {
    scenario: &'a Scenario,
    gravity: Arc<GravityModel>,
    engine: Engine,
}

enum Engine {
    Gradiometer(Box<Simulation>),
    FreeFall(Box<FreeFall>),
}

impl Engine {
    fn new(
        mission: &Mission,
        gravity: &Arc<GravityModel>,
        models: &Models,
        scenario: &Scenario,
    ) -> Result<Self> {
        let streams = scenario.streams();
        let engine = check_methods(scenario, models).and_then(|()| match mission {
            Mission::Gradiometer(mission) => {
                Ok(Self::Gradiometer(Simulation::new(mission, gravity, streams)?.into()))
            }
            Mission::FreeFall(mission) => {
                Ok(Self::FreeFall(FreeFall::new(mission, gravity, streams)?.into()))
            }
        });
        engine.map_err(|error| scenario.locate(error))
    }
}

/// A run after its timeline.
pub(crate) struct Flown<'a> {
    scenario: &'a Scenario,
    measurements: Measurements,
    known: Known,
    /// Of a gradiometer.
    truth: Option<Truth>,
    pub warnings: Vec<String>,
}

/// Shows each block to a watcher, and keeps only what a method will use, so other phases take no memory.
struct Downlink<'a> {
    analysis: &'a AnalysisSettings,
    watch: &'a mut dyn FnMut(&Block) -> Result<()>,
    needed: Vec<Phase>,
    measurements: Measurements,
    known: Known,
}

impl Downlink<'_> {
    fn take(&mut self, block: Block) -> Result<()> {
        (self.watch)(&block)?;
        let mut measurements = block.measurements;
        let is_needed = |phase: &&Phase| {
            self.analysis.methods().any(|method| method.needs().phases.contains(&phase.kind))
        };
        self.needed.extend(measurements.phases.iter().filter(is_needed));
        if self.analysis.calibration.k2.as_ref().is_none_or(|k2| k2.channel != Channel::Dfac) {
            measurements.dfac = Default::default();
        }
        let is_kept = |time: f64| self.needed.iter().any(|phase| phase.contains(time));
        measurements.retain(is_kept);
        let states =
            block.truth.iter().filter(|state| self.analysis.process.is_some() && is_kept(state.time));
        self.known.gradients.extend(states.map(|state| (state.time, state.gravity_gradient)));
        self.measurements.append(measurements);
        Ok(())
    }
}

impl<'a> Study<'a> {
    pub fn new(scenario: &'a Scenario, models: &Models) -> Result<Self> {
        let gravity = scenario.gravity(models)?;
        Ok(Self { scenario, engine: Engine::new(&scenario.mission, &gravity, models, scenario)?, gravity })
    }

    /// Finds what [`Self::new`] would refuse, without its costly preparations.
    pub fn check(scenario: &Scenario, models: &Models) -> Result<()> {
        Engine::new(&scenario.mission, &scenario.gravity(models)?.truncated(2).into(), models, scenario)
            .map(drop)
    }

    /// The longest that the flight can last (s).
    pub fn duration(&self) -> f64 {
        size::expected(self.scenario).duration
    }

    /// Flies the timeline for its results alone.
    pub fn fly(mut self) -> Result<Flown<'a>> {
        if let (Engine::Gradiometer(simulation), None) = (&mut self.engine, &self.scenario.analysis.process) {
            simulation.forget_states();
        }
        self.fly_watched(|_| Ok(()))
    }

    /// Flies the timeline into a dataset, and shows each block to `watch`.
    pub fn record(self, path: &Path, mut watch: impl FnMut(&Block)) -> Result<Flown<'a>> {
        let provenance = Provenance { scenario: self.scenario.resolved(), seed: self.scenario.study.seed };
        let mut writer = DatasetWriter::create(path, self.scenario.mission.world().epoch, Some(&provenance))?;
        let flown = self.fly_watched(|block| {
            watch(block);
            writer.append(&block.measurements, &block.truth)
        })?;
        match &flown.truth {
            Some(truth) => writer.finish(truth)?,
            None => writer.finish_with(flown.known.accelerometer)?,
        }
        Ok(flown)
    }

    fn fly_watched(self, mut watch: impl FnMut(&Block) -> Result<()>) -> Result<Flown<'a>> {
        let Self { scenario, gravity, engine } = self;
        let caveat = gravity.caveat.as_ref().map(|caveat| format!("{}: {caveat}", gravity.name));
        let (analysis, mission) = (&scenario.analysis, &scenario.mission);
        let mut downlink = Downlink {
            analysis,
            watch: &mut watch,
            needed: Vec::new(),
            measurements: Measurements {
                earth_orientation: mission.world().earth.orientation_table()?,
                ..mission.instruments()
            },
            known: Known {
                field: Some(gravity),
                perturbations: Some(mission.world().forces.perturbations()),
                ..Known::default()
            },
        };
        let fly = || match engine {
            Engine::FreeFall(flight) => {
                downlink.known.accelerometer = Some(flight.fly(&mut |block| downlink.take(block))?);
                Ok((None, Vec::new()))
            }
            Engine::Gradiometer(mut simulation) => {
                mission.gradiometer()?.phases.iter().try_for_each(|phase| {
                    match &analysis.calibration.k2 {
                        Some(k2) if phase.kind == PhaseKind::K2 => {
                            adjust(&mut simulation, phase, k2, &mut downlink)
                        }
                        _ => simulation.fly(phase, &mut |block| downlink.take(block)),
                    }
                })?;
                let outcome = simulation.finish()?;
                downlink.take(outcome.last_block)?;
                downlink.known.instrument = Some(outcome.truth.instrument.clone());
                Ok((Some(outcome.truth), outcome.warnings))
            }
        };
        let (truth, mut warnings) = fly().map_err(|error| scenario.locate(error))?;
        warnings.extend(caveat);
        Ok(Flown { scenario, measurements: downlink.measurements, known: downlink.known, truth, warnings })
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
    pub fn calibrate(&self, models: &Models) -> Result<Results> {
        self.calibrate_watched(models, &|_| ())
    }

    pub fn calibrate_watched(&self, models: &Models, progress: Progress) -> Result<Results> {
        let results =
            Results::watched(&self.scenario.analysis, &self.measurements, &self.known, models, progress);
        results.map_err(|(method, error)| self.scenario.locate(of_method(method, error)))
    }
}
