//! A preset's modelled accelerations along a measured orbit, to stand in for an accelerometer.

use eotvos_core::error::{Error, Result};
use eotvos_core::measurements::{AccelerometerSeries, Measurements};
use eotvos_core::settings::from_text;
use eotvos_estimation::processing::dynamics::Dynamics;
use eotvos_estimation::processing::gravitation::Gravitation;
use eotvos_io::formats::Models;
use eotvos_simulation::engine::Mission;

use crate::scenario::Scenario;

/// Nodes that are modelled at once: twenty minutes.
const BLOCK: usize = 120;

/// Drag and radiation pressure on the scenario's body, in the local orbital frame.
pub(super) fn accelerations(
    scenario: &Scenario,
    measurements: &Measurements,
    models: &Models,
    warnings: &mut Vec<String>,
) -> Result<AccelerometerSeries> {
    let Mission::FreeFall(mission) = &scenario.mission else {
        return Err(Error::unfit(format!(
            "the preset {} is no satellite in free fall; name one such as grace or swarm",
            scenario.name
        )));
    };
    // Only the positions and velocities are wanted.
    let forces = from_text("forces", "solid_tide = false\npole_tide = false\nocean_tide_degree = 0")?;
    let gravitation =
        Gravitation::new(&from_text("field", "max_degree = 2")?, &forces, measurements, models)?;
    let dynamics = Dynamics::new(measurements, &gravitation, 10.0)?;
    let blocks = dynamics.arcs.iter().flat_map(|arc| arc.chunks(BLOCK));
    let states: Vec<Vec<_>> = blocks
        .map(|nodes| nodes.iter().map(|node| (node.time, [node.position, node.velocity])).collect())
        .collect();
    let modelled = mission
        .modelled(measurements, &gravitation.model, &states, warnings)
        .map_err(|error| scenario.locate(error))?;
    let (time, acceleration) = dynamics
        .arcs
        .iter()
        .flatten()
        .zip(modelled)
        .map(|(node, push)| (node.time, node.frame.inverse() * push))
        .unzip();
    Ok(AccelerometerSeries { time, acceleration, model: Some(scenario.name.clone()) })
}
