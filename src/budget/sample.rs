//! A short flight of a scenario, quiet and then shaken, in which to measure what a plan needs.

use eotvos_core::earth::time::DAY;
use eotvos_core::error::{Error, Result};
use eotvos_core::measurements::{Measurements, PhaseKind, is_less_sensitive};
use eotvos_core::settings::defaults;
use eotvos_estimation::calibration::joint::JointSettings;
use eotvos_estimation::calibration::three_step::budget::Conditions;
use eotvos_io::formats::Models;
use eotvos_numerics::random::Streams;
use eotvos_numerics::window::{BandWindow, taper};
use eotvos_simulation::engine::{Block, MissionSettings, PhaseSettings, Simulation};
use eotvos_simulation::instruments::gradiometer_settings::Fidelity;
use eotvos_simulation::truth::{InstrumentTruth, TrueState};

use crate::scenario::Scenario;

/// The duration of each phase (s). An ASD from 28 to 72 mHz is then good to 2.5 %.
pub(super) const DURATION: f64 = 9000.0;

pub(super) struct Sample {
    pub measurements: Measurements,
    shaken: Vec<TrueState>,
}

/// The measurements, the true states and the true errors of a variant of a scenario's mission. Each `sample` has
/// a noise of its own.
pub(super) fn flown(
    scenario: &Scenario,
    mission: &MissionSettings,
    sample: u64,
    models: &Models,
) -> Result<(Measurements, Vec<TrueState>, InstrumentTruth)> {
    let mut measurements = mission.instruments();
    let mut states = Vec::new();
    let mut keep = |block: Block| {
        measurements.append(block.measurements);
        states.extend(block.truth);
        Ok(())
    };
    let streams = Streams { run: scenario.study.run.wrapping_add(sample), ..scenario.streams() };
    let mut simulation = Simulation::new(mission, &scenario.gravity(models)?, streams)?;
    mission.phases.iter().try_for_each(|phase| simulation.fly(phase, &mut keep))?;
    Ok((measurements, states, simulation.truth().instrument))
}

/// The duration of a sample flight for the joint method (s): eight revolutions.
pub(super) const JOINT_DURATION: f64 = 43_200.0;

/// A mission with one phase, at reduced fidelity.
pub(super) fn for_joint(mission: &MissionSettings, kind: PhaseKind, duration: f64) -> MissionSettings {
    let mut mission = mission.clone();
    mission.phases = vec![PhaseSettings { kind, duration: Some(duration), record_dfac: false }];
    mission.gradiometer.iter_mut().for_each(|gradiometer| gradiometer.fidelity = Fidelity::Reduced);
    mission
}

/// The settings of the joint method in a sample, which is too short for drifts.
pub(super) fn joint_settings(scenario: &Scenario) -> Result<JointSettings> {
    let settings = scenario.analysis.calibration.get::<JointSettings>().cloned().map_or_else(defaults, Ok)?;
    Ok(JointSettings { drift: false, ..settings })
}

/// The durations of a mission's shaking, or a day if it has none, and of its quiet flight (s).
pub(super) fn durations(mission: &MissionSettings) -> [f64; 2] {
    let total = |kind| {
        mission
            .phases
            .iter()
            .filter(|phase| phase.kind == kind)
            .filter_map(|phase| phase.duration)
            .sum::<f64>()
            .abs()
    };
    [
        if mission.has_phase(PhaseKind::Shaking) { total(PhaseKind::Shaking) } else { DAY },
        total(PhaseKind::Science),
    ]
}

impl Sample {
    pub fn fly(scenario: &Scenario) -> Result<Self> {
        let phase =
            |kind| PhaseSettings { kind, duration: Some(DURATION), record_dfac: kind == PhaseKind::Science };
        let phases = [PhaseKind::Science, PhaseKind::Shaking].map(phase).into();
        let mission = MissionSettings { phases, ..scenario.mission.gradiometer()?.clone() };
        let (measurements, mut shaken, _) = flown(scenario, &mission, 0, &Models::default())?;
        shaken.retain(|state| state.time >= DURATION);
        Ok(Self { measurements, shaken })
    }

    /// What the three-step method would meet in this band.
    pub fn conditions(&self, mission: &MissionSettings, band: [f64; 2]) -> Result<Conditions> {
        let count = self.shaken.len();
        let window = BandWindow::new(taper(&vec![true; count], count as f64 / 4.0), 1.0, band)
            .filter(|_| band[1] < 0.5);
        let window = window.ok_or_else(|| {
            Error::setting("calibration.three-step.shaking_band", "is too narrow or too high to plan for")
        })?;
        let power = |value: &dyn Fn(&TrueState) -> f64| {
            let bins = window.spectrum(&self.shaken.iter().map(value).collect::<Vec<_>>());
            bins.iter().map(|bin| bin.norm_sqr()).sum::<f64>() / bins.len() as f64
        };
        let mode = |pair: usize, column: usize| {
            let axis = column % 3;
            let sign = if column < 3 { 1.0 } else { -1.0 };
            power(&|state| (state.acceleration[pair][axis] + sign * state.acceleration[pair + 3][axis]) / 2.0)
                .sqrt()
        };
        let squared =
            (0..3).map(|pair| power(&|state| state.acceleration[pair][pair].powi(2))).sum::<f64>() / 3.0;
        let gradient =
            (0..3).map(|axis| power(&|state| state.gravity_gradient[(axis, axis)])).sum::<f64>() / 3.0;
        let mean_square = |axis: usize| {
            self.shaken.iter().map(|state| state.angular_velocity[axis].powi(2)).sum::<f64>() / count as f64
        };

        let gradiometer = mission.whole_gradiometer()?;
        let middle = band[0].midpoint(band[1]);
        let noise = [&gradiometer.noise.ultra_sensitive, &gradiometer.noise.less_sensitive]
            .map(|noise| noise.asd(middle));
        let angular_noise = |pair: usize, axis| {
            noise[usize::from(is_less_sensitive(pair, axis))] / 2_f64.sqrt() / gradiometer.baselines[pair]
        };
        Ok(Conditions {
            baselines: gradiometer.baselines,
            signal: std::array::from_fn(|pair| std::array::from_fn(|column| mode(pair, column))),
            noise,
            squared_shaking: squared.sqrt(),
            gradient: gradient.sqrt(),
            rate: [0, 1, 2].map(|axis| mean_square(axis).sqrt()),
            rate_error: [(1, 2), (2, 0), (0, 1)].map(|(i, j)| {
                angular_noise(i, j).hypot(angular_noise(j, i)) / (std::f64::consts::TAU * middle)
            }),
        })
    }
}
