//! One run of a scenario: fly it, calibrate from the measurements alone, and score against the truth.

use crate::assessment::{Results, ThreeStepResult};
use crate::calibration::three_step;
use crate::dataset::{Measurements, Phase, PhaseKind, Truth};
use crate::earth::gravity::GravityModel;
use crate::error::{Error, Result};
use crate::scenario::Scenario;
use crate::simulation::{Block, Simulation};

const THREE_STEP: &str = "calibration.three-step";

/// A run that is known to make sense, at its epoch.
pub(crate) struct Study<'a> {
    scenario: &'a Scenario,
    simulation: Simulation,
}

/// A run after its timeline.
pub(crate) struct Flown<'a> {
    scenario: &'a Scenario,
    /// Only those that a method will use, so that the other phases take no memory.
    measurements: Measurements,
    pub truth: Truth,
    pub warnings: Vec<String>,
}

impl<'a> Study<'a> {
    pub fn new(scenario: &'a Scenario, gravity: &GravityModel) -> Result<Self> {
        let shakes = scenario.mission.phases.iter().any(|phase| phase.kind == PhaseKind::Shaking);
        if scenario.study.calibration.three_step.is_some() && !shakes {
            let cause = format!("needs a shaking phase; add one, or set {THREE_STEP} = false");
            return Err(scenario.locate(Error::setting(THREE_STEP, cause)));
        }
        let simulation = Simulation::new(&scenario.mission, gravity, scenario.streams());
        Ok(Self { scenario, simulation: simulation.map_err(|error| scenario.locate(error))? })
    }

    /// Flies the timeline, and shows each block to `watch`.
    pub fn fly(self, mut watch: impl FnMut(&Block) -> Result<()>) -> Result<Flown<'a>> {
        let Self { scenario, mut simulation } = self;
        let mut measurements =
            Measurements::empty(scenario.mission.epoch, scenario.mission.gradiometer.baselines);
        let mut needed: Vec<Phase> = Vec::new();
        let mut take = |mut block: Block| {
            watch(&block)?;
            let is_needed = |phase: &&Phase| {
                phase.kind == PhaseKind::Shaking && scenario.study.calibration.three_step.is_some()
            };
            needed.extend(block.measurements.phases.iter().filter(is_needed));
            block.measurements.dfac = Default::default();
            block.measurements.retain(|time| needed.iter().any(|phase| phase.contains(time)));
            measurements.append(block.measurements);
            Ok(())
        };
        let flight = scenario.mission.phases.iter().try_for_each(|phase| simulation.fly(phase, &mut take));
        let outcome = flight.and_then(|()| simulation.finish()).map_err(|error| scenario.locate(error))?;
        take(outcome.last_block)?;
        Ok(Flown { scenario, measurements, truth: outcome.truth, warnings: outcome.warnings })
    }
}

impl Flown<'_> {
    pub fn calibrate(&self) -> Result<Results> {
        let three_step = self.scenario.study.calibration.three_step.as_ref().map(|settings| {
            let estimate = three_step::estimate(&self.measurements, settings);
            let estimate = estimate.map_err(|error| self.locate(THREE_STEP, error))?;
            Ok(ThreeStepResult::new(estimate, Some(&self.truth.instrument)))
        });
        Ok(Results { three_step: three_step.transpose()? })
    }

    /// Puts a method's refusal at the place in the scenario that asks for the method.
    fn locate(&self, method: &str, error: Error) -> Error {
        self.scenario.locate(match error {
            Error::Setting { key, cause } => Error::setting(format!("{method}.{key}"), cause),
            Error::Input { cause, .. } => Error::setting(method, cause),
            other => other,
        })
    }
}
