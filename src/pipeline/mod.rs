//! One run of a scenario: fly it, calibrate from the measurements alone, and score against the truth.
//!
//! In a `k2` phase it plays ground control: it measures, corrects, and measures again.

mod analysis;
mod checks;
mod downlink;
#[cfg(test)]
mod external_tests;

pub(crate) mod files;
#[cfg(test)]
mod flight_tests;
#[cfg(test)]
mod free_fall_tests;
mod modelled;
pub(crate) mod outlet;
mod recovery;
#[cfg(test)]
mod rough_flight_tests;
pub(crate) mod size;
pub(crate) mod summary;
#[cfg(test)]
mod tests;
mod watched;

use std::sync::Arc;

use crate::control::{Control, Event};
use crate::scenario::Scenario;
use crate::scoring::{ReferenceTruth, Results};
#[cfg(test)]
pub(crate) use analysis::analyse;
use eotvos_core::earth::gravity::GravityModel;
use eotvos_core::error::Result;
use eotvos_core::measurements::{Measurements, PhaseKind};
use eotvos_estimation::calibration::k2::{self, K2Settings};
use eotvos_io::arrays::Group;
use eotvos_io::dataset::{DatasetWriter, Provenance};
use eotvos_io::formats::Models;
use eotvos_io::places::{Destination, in_memory};
use eotvos_simulation::engine::{Block, FreeFall, Mission, PhaseSettings, Simulation};
use eotvos_simulation::truth::{TrueState, Truth};

use checks::{check_methods, of_method};
use downlink::{Downlink, Received};
use outlet::Outlet;

/// A run that is known to make sense, at its epoch.
pub(crate) struct Study<'a> {
    scenario: &'a Scenario,
    gravity: Arc<GravityModel>,
    engine: Engine,
    control: Control,
    /// Whether the scenario's methods will run on the flight.
    has_methods: bool,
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
    received: Received,
    known: ReferenceTruth,
    /// Of a gradiometer.
    truth: Option<Truth>,
    control: Control,
    pub warnings: Vec<String>,
}

impl<'a> Study<'a> {
    pub fn new(scenario: &'a Scenario, models: &Models) -> Result<Self> {
        let gravity = scenario.gravity(models)?;
        let engine = Engine::new(&scenario.mission, &gravity, models, scenario)?;
        Ok(Self { scenario, engine, gravity, control: Control::default(), has_methods: true })
    }

    /// The same, reporting and stopping as a `control` says.
    pub fn controlled(self, control: &Control) -> Self {
        Self { control: control.clone(), ..self }
    }

    /// The same, but keeping nothing for the methods beyond what the K2 rounds need.
    pub fn without_methods(self) -> Self {
        Self { has_methods: false, ..self }
    }

    /// Finds what [`Self::new`] would refuse, without its costly preparations.
    pub fn check(scenario: &Scenario, models: &Models) -> Result<()> {
        Engine::new(&scenario.mission, &scenario.gravity(models)?.truncated(2).into(), models, scenario)
            .map(drop)
    }

    /// Flies the timeline for its results alone.
    pub fn fly(mut self) -> Result<Flown<'a>> {
        if let (Engine::Gradiometer(simulation), None) = (&mut self.engine, &self.scenario.analysis.process) {
            simulation.forget_states();
        }
        self.fly_watched(|_| Ok(()))
    }

    /// Flies the timeline into a dataset.
    pub fn record(self, destination: impl Into<Destination>) -> Result<Flown<'a>> {
        let mut writer = whole_writer(self.scenario, destination.into())?;
        let flown = self.fly_watched(|block| append(block, &mut writer))?;
        flown.finish(writer)?;
        Ok(flown)
    }

    /// Gives each block to `take` as a dataset of its own. Returns one with the instrument's truth, and the warnings.
    pub fn record_blocks(
        self,
        mut take: impl FnMut(Arc<Group>) -> Result<()>,
    ) -> Result<(Arc<Group>, Vec<String>)> {
        let (scenario, instruments) = (self.scenario, self.scenario.mission.instruments());
        let flown = self.fly_watched(|block| {
            take(in_memory(|destination| {
                let mut writer = DatasetWriter::create(destination, &instruments, None)?;
                append(block, &mut writer).and_then(|()| writer.finish())
            })?)
        })?;
        Ok((in_memory(|destination| flown.finish(whole_writer(scenario, destination)?))?, flown.warnings))
    }

    fn fly_watched(self, mut watch: impl FnMut(&Block) -> Result<()>) -> Result<Flown<'a>> {
        let Self { scenario, gravity, engine, control, has_methods } = self;
        let (total, mut done, mut task) = (size::expected(scenario).duration as u64, 0, "");
        let mut watch = |block: &Block| {
            task = block.measurements.phases.last().map_or(task, |phase| phase.kind.word());
            done += block.truth.len() as u64;
            control.tell(Event::Progress { task, done, total });
            control.check().and_then(|()| watch(block))
        };
        let caveat = gravity.caveat.as_ref().map(|caveat| format!("{}: {caveat}", gravity.name));
        let (analysis, mission) = (&scenario.analysis, &scenario.mission);
        let mut downlink = Downlink {
            keeps_states: has_methods && analysis.process.is_some(),
            watch: &mut watch,
            needs: analysis
                .needs()
                .filter(|(method, _)| has_methods || method.name() == k2::METHOD.name)
                .map(|(_, needs)| needs)
                .collect(),
            needed: Vec::new(),
            received: Received::Held(Measurements {
                earth_orientation: mission.world().earth.orientation_table()?,
                ..mission.instruments()
            }),
            known: ReferenceTruth {
                field: Some(gravity),
                perturbations: Some(mission.world().forces.perturbations()),
                ..ReferenceTruth::default()
            },
        };
        let fly = || match engine {
            Engine::FreeFall(flight) => {
                downlink.known.accelerometer = Some(flight.fly(&mut |block| downlink.take(block))?);
                Ok((None, Vec::new()))
            }
            Engine::Gradiometer(mut simulation) => {
                mission.gradiometer()?.phases.iter().try_for_each(|phase| {
                    match analysis.calibration.get::<K2Settings>() {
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
        warnings.extend(scenario.assumptions()?.warnings);
        let Downlink { received, known, .. } = downlink;
        control.tell(Event::Progress { task, done: total, total });
        Ok(Flown { scenario, received, known, truth, control, warnings })
    }
}

/// Begins a dataset that says how it can be made again.
fn whole_writer(scenario: &Scenario, destination: Destination) -> Result<DatasetWriter> {
    let provenance = Provenance {
        scenario: scenario.resolved(),
        seed: scenario.study.seed,
        assumptions: scenario.assumptions()?.text(),
    };
    DatasetWriter::create(destination, &scenario.mission.instruments(), Some(&provenance))
}

fn append(block: &Block, writer: &mut DatasetWriter) -> Result<()> {
    writer.append(&block.measurements)?;
    TrueState::append(&block.truth, writer)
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
            let rounds = k2::estimate(downlink.received.archive(), settings).map(|estimate| estimate.rounds);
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
    /// Ends a dataset with the instrument's true errors.
    fn finish(&self, mut writer: DatasetWriter) -> Result<()> {
        self.truth.iter().try_for_each(|truth| truth.write(&mut writer))?;
        self.known.accelerometer.iter().try_for_each(|truth| truth.write(&mut writer))?;
        writer.finish()
    }

    pub fn calibrate(&self, models: &Models, outlet: &mut Outlet) -> Result<Results> {
        let results = analysis::analyse(
            &self.scenario.analysis,
            (self.received.archive(), &self.known),
            models,
            &self.control,
            outlet,
        );
        self.control.check()?;
        results.map_err(|failure| self.scenario.locate(of_method(failure)))
    }
}
