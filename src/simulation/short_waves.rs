//! The short waves of the gravity field along one orbit, for all runs that fly close to it.
//!
//! They are nine tenths of the field's cost, and a hundred-thousandth of its gradient. Runs that differ
//! only in their instruments drift apart by some hundred metres a day, nearly all along the track. So a
//! run takes the short waves from the nearest point of a reference orbit, and the long ones from its own
//! position. The reference is the free fall from the same initial state, and so depends on no other run.

use nalgebra::{SVector, Vector3};

use super::arc::{ARC_TICKS, Arc, Disturbance, NODE_STEP, NODE_TICKS};
use super::environment::Environment;
use super::settings::{EarthSettings, ForceSettings, World};
use crate::earth::gravity::GravityModel;
use crate::earth::sky::Event;
use crate::earth::time::Epoch;
use crate::error::Result;
use crate::numerics::cache::Cache;
use crate::numerics::harmonics::Derivatives;
use crate::numerics::interpolation::lagrange_weights;
use crate::spacecraft::TICK_RATE;
use crate::spacecraft::orbit::OrbitSettings;

/// All that the reference orbit and its field depend on; the number is the duration.
type Key = (Epoch, EarthSettings, OrbitSettings, ForceSettings, f64);

pub(crate) type SharedFields = Cache<Key, Result<std::sync::Arc<ShortWaves>>>;

pub(crate) struct ShortWaves {
    /// In the ITRS, at every node from the epoch on.
    nodes: Vec<SVector<f64, 12>>,
    /// How far from the reference orbit they may be used (m).
    reach: f64,
}

impl ShortWaves {
    /// `None` if the settings do not allow them, or the field has none.
    pub(super) fn shared(
        settings: World,
        environment: &Environment,
        shared: &SharedFields,
    ) -> Result<Option<std::sync::Arc<Self>>> {
        let World { epoch, earth, orbit, forces, duration, .. } = settings;
        if earth.sharing_distance == 0.0
            || environment.gravity.degree() == environment.coarse_gravity.degree()
        {
            return Ok(None);
        }
        let key = (epoch, earth.clone(), orbit.clone(), forces.clone(), duration);
        shared.get(key, || Self::new(settings, environment).map(Into::into)).map(Some)
    }

    fn new(settings: World, environment: &Environment) -> Result<Self> {
        let (mut orbit, long_waves) = (environment.initial_state(settings)?, environment.in_free_fall());
        let mut nodes = Vec::new();
        for start in (0..(settings.duration * TICK_RATE) as i64).step_by(ARC_TICKS as usize) {
            // An orbit that would re-enter leaves the rest to each run.
            let Ok(arc) = Arc::new(&long_waves, start..start + ARC_TICKS, start, &orbit) else { break };
            let mut events: Vec<Event> = Vec::new();
            for tick in arc.ticks.clone() {
                if tick % NODE_TICKS == 0 {
                    events.push((tick as f64 / TICK_RATE, orbit.position));
                }
                orbit = arc.step(&orbit, environment.gm(), tick, 1, &Vector3::zeros()).0;
            }
            let points = arc.sky.terrestrial(&events).1;
            let [all, long] = [&environment.gravity, &environment.coarse_gravity]
                .map(|model| model.series().without_central_term(&points));
            let rows = points.iter().zip(all).zip(long);
            nodes.extend(rows.map(|((point, all), long)| {
                Disturbance::pack(point, &all) - Disturbance::pack(&Vector3::zeros(), &long)
            }));
        }
        Ok(Self { nodes, reach: settings.earth.sharing_distance })
    }

    /// At an Earth-fixed point that is passed at about this time; `None` if it is out of reach.
    fn at(&self, time: f64, point: &Vector3<f64>) -> Option<Derivatives> {
        let position = |node: f64| Some(self.nodes.get(usize::try_from(node as i64).ok()?)?.xyz());
        let mut place = time / NODE_STEP;
        for _ in 0..2 {
            let (before, after) = (position(place.floor())?, position(place.floor() + 1.0)?);
            place = place.floor() + (point - before).dot(&(after - before)) / (after - before).norm_squared();
        }
        let nodes = self.nodes.get(usize::try_from(place.floor() as i64 - 5).ok()?..)?.get(..12)?;
        let weights = lagrange_weights::<12>(place - place.floor());
        let near = Disturbance::unpack(&nodes.iter().zip(weights).map(|(node, weight)| node * weight).sum());
        let field = Derivatives { value: 0.0, gradient: near.acceleration_at(point), tensor: near.tensor };
        ((point - near.predicted).norm() <= self.reach).then_some(field)
    }

    /// The whole field but for its central term and its potential. Points out of reach get the direct sum.
    pub(super) fn field(
        &self,
        [all, long]: [&GravityModel; 2],
        events: &[Event],
        points: &[Vector3<f64>],
    ) -> Vec<Derivatives> {
        let short: Vec<_> = events.iter().zip(points).map(|(event, point)| self.at(event.0, point)).collect();
        let sum = |model: &GravityModel, in_reach: bool| {
            let chosen = points.iter().zip(&short).filter(|(_, short)| short.is_some() == in_reach);
            model
                .series()
                .without_central_term(&chosen.map(|(point, _)| *point).collect::<Vec<_>>())
                .into_iter()
        };
        let (mut direct, mut long) = (sum(all, false), sum(long, true));
        let whole = |short: &Option<Derivatives>| match *short {
            None => direct.next(),
            Some(mut field) => {
                field += long.next()?;
                Some(field)
            }
        };
        short.iter().filter_map(whole).collect()
    }
}
