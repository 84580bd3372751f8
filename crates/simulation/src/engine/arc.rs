//! The surroundings along the next ten minutes of orbit.
//!
//! The field at every step of the integrator would cost more than the rest of the engine. So the arc is
//! predicted first, by Kepler's laws and then with the field along that guess. The field is evaluated along
//! the prediction, every 3 s and all at once, and interpolated. The integrator adds the central term at the
//! true position, and corrects the rest for the centimetres between the two with its tensor.

use std::ops::Range;
use std::sync::LazyLock;

use eotvos_core::earth::EQUATORIAL_RADIUS;
use eotvos_core::earth::atmosphere::Air;
use eotvos_core::earth::sky::{Event, Sky};
use eotvos_core::error::{Error, Result};
use eotvos_numerics::harmonics::Derivatives;
use eotvos_numerics::interpolation::{Upsampler, lagrange_weights};
use eotvos_numerics::simd::{Row, weighted_sum};
use nalgebra::{Matrix3, Vector2, Vector3};

use super::environment::Environment;
use crate::spacecraft::orbit::{LOWEST, OrbitState, central_acceleration};
use crate::spacecraft::{TICK, TICK_RATE};

/// The number of ticks in an arc.
pub(super) const ARC_TICKS: i64 = 6000;
/// The number of ticks between an arc's nodes. Degree 360 has 5 nodes a wave and 3e-7 E at 255 km.
const NODE_TICKS: i64 = 30;
const NODE_STEP: f64 = NODE_TICKS as f64 * TICK;

/// How far an arc looks beyond its ends (s).
pub(super) const OVERHANG: f64 = Upsampler::MARGIN as f64 * NODE_STEP;

const HALF_TICKS_A_NODE: usize = 2 * NODE_TICKS as usize;
static HALF_TICKS: LazyLock<Upsampler> = LazyLock::new(|| Upsampler::new(HALF_TICKS_A_NODE));

/// The predicted position, the [`Disturbance`]'s acceleration and tensor, the magnetic field, and the air's
/// density and thermal speed.
type Node = Row;

/// How many of a node's numbers belong to the [`Disturbance`].
const GRAVITY: usize = 12;
/// How many numbers a node uses in all.
const ALL: usize = 17;

/// Gravity without its central term, near a predicted position, in the GCRS.
#[derive(Clone, Copy)]
struct Disturbance {
    predicted: Vector3<f64>,
    acceleration: Vector3<f64>,
    tensor: Matrix3<f64>,
}

impl Disturbance {
    fn acceleration_at(&self, position: &Vector3<f64>) -> Vector3<f64> {
        self.acceleration + self.tensor * (position - self.predicted)
    }

    fn pack(predicted: &Vector3<f64>, field: &Derivatives) -> Node {
        let ([x, y, z], [ax, ay, az], u) = ((*predicted).into(), field.gradient.into(), field.tensor);
        Node::new([x, y, z, ax, ay, az, u.m11, u.m12, u.m13, u.m22, u.m23, u.m33])
    }

    fn unpack(node: &Node) -> Self {
        let [x, y, z, ax, ay, az, xx, xy, xz, yy, yz, zz, ..] = node.0;
        let tensor = Matrix3::new(xx, xy, xz, xy, yy, yz, xz, yz, zz);
        Self { predicted: Vector3::new(x, y, z), acceleration: Vector3::new(ax, ay, az), tensor }
    }
}

pub(super) struct Arc {
    pub sky: Sky,
    pub ticks: Range<i64>,
    nodes: Vec<Node>,
    /// The tick at which the last step ended, where the next one will start, and the surroundings there.
    last: (i64, Node),
}

impl Arc {
    /// The arc over `ticks` that passes through `state` at the tick `anchor`. All three lie on nodes.
    pub fn new(
        environment: &Environment,
        ticks: Range<i64>,
        anchor: i64,
        state: &OrbitState,
    ) -> Result<Self> {
        let [start, end] = [ticks.start, ticks.end].map(|tick| tick as f64 / TICK_RATE);
        let sky = environment.sky(start - OVERHANG..end + OVERHANG)?;
        let node_of = |tick: i64| ((tick - ticks.start) / NODE_TICKS) as usize + Upsampler::MARGIN;
        let mut events: Vec<Event> = (0..=node_of(ticks.end) + Upsampler::MARGIN)
            .map(|node| (start - OVERHANG + node as f64 * NODE_STEP, state.position))
            .collect();
        let mut nodes = vec![Node::ZERO; events.len()];
        for whole in [false, true] {
            predict(environment.gm(), &nodes, node_of(anchor), state, &mut events);
            if let Some(event) =
                events.iter().find(|event| !(EQUATORIAL_RADIUS + LOWEST - 20e3..).contains(&event.1.norm()))
            {
                return Err(Error::Failed(format!(
                    "the satellite re-enters the atmosphere after {:.0} s",
                    event.0
                )));
            }
            let fields = environment.disturbing_gravity(whole, &sky, &events);
            nodes =
                events.iter().zip(&fields).map(|(event, field)| Disturbance::pack(&event.1, field)).collect();
        }
        let fields = environment.magnetic_field(&sky, &events);
        let air = smooth_air(environment, &sky, &events)?;
        for ((node, field), air) in nodes.iter_mut().zip(fields).zip(air) {
            node[GRAVITY..ALL].copy_from_slice(&[field.x, field.y, field.z, air.x, air.y]);
        }
        Ok(Self { sky, ticks, nodes, last: (i64::MIN, Node::ZERO) })
    }

    /// The first N numbers of a node, at a time counted in half ticks.
    fn at<const N: usize>(&self, half_tick: i64) -> Node {
        let step = (half_tick - 2 * self.ticks.start) as usize;
        let (node, phase) = (step / HALF_TICKS_A_NODE, step % HALF_TICKS_A_NODE);
        weighted_sum::<N, 12>(
            self.nodes[node + 1..].first_chunk().expect("the arc has a margin"),
            HALF_TICKS.weights(phase),
        )
    }

    /// The interpolated surroundings at a tick, which are kept for the next call.
    fn visit(&mut self, tick: i64) -> &Node {
        if self.last.0 != tick {
            self.last = (tick, self.at::<ALL>(2 * tick));
        }
        &self.last.1
    }

    /// The orbit after `direction` ticks, forwards or back, under gravity and a `nongravitational`
    /// acceleration (m/s², GCRS). Also gives the tensor there of all gravity but the central term.
    pub fn step(
        &mut self,
        orbit: &OrbitState,
        gm: f64,
        tick: i64,
        direction: i64,
        nongravitational: &Vector3<f64>,
    ) -> (OrbitState, Matrix3<f64>) {
        let start = Disturbance::unpack(self.visit(tick));
        let middle = self.at::<GRAVITY>(2 * tick + direction);
        let disturbances =
            [start, Disturbance::unpack(&middle), Disturbance::unpack(self.visit(tick + direction))];
        let acceleration = |half: usize, position: &Vector3<f64>| {
            central_acceleration(gm, position)
                + disturbances[half].acceleration_at(position)
                + nongravitational
        };
        (orbit.stepped(direction as f64 * TICK, acceleration), disturbances[2].tensor)
    }

    /// The magnetic field in the GCRS, and the mean air.
    pub fn ambient(&mut self, tick: i64) -> (Vector3<f64>, Air) {
        let values = &self.visit(tick)[GRAVITY..ALL];
        (Vector3::from_column_slice(&values[..3]), Air { density: values[3], thermal_speed: values[4] })
    }
}

/// The air's density and thermal speed at each event. They change over minutes, and the model is costly, so
/// it is evaluated at every fourth.
fn smooth_air(environment: &Environment, sky: &Sky, events: &[Event]) -> Result<Vec<Vector2<f64>>> {
    let asked = environment.air(sky, &events.iter().copied().step_by(4).collect::<Vec<_>>())?;
    let between = |node: usize| {
        let first = (node / 4).saturating_sub(1).min(asked.len() - 4);
        let weights = lagrange_weights::<4>(node as f64 / 4.0 - (first + 1) as f64);
        asked[first..]
            .iter()
            .zip(weights)
            .map(|(air, weight)| weight * Vector2::new(air.density, air.thermal_speed))
            .sum()
    };
    Ok((0..events.len()).map(between).collect())
}

/// Fills in the positions before and after `anchor`, by coasting from node to node with a kick at each.
fn predict(gm: f64, gravity: &[Node], anchor: usize, state: &OrbitState, events: &mut [Event]) {
    for direction in [-1, 1] {
        let step = direction as f64 * NODE_STEP;
        let mut state = *state;
        let mut node = anchor;
        let mut kick = step / 2.0;
        while let Some(event) = events.get_mut(node) {
            event.1 = state.position;
            state.velocity += kick * Disturbance::unpack(&gravity[node]).acceleration_at(&state.position);
            (state, node, kick) = (state.coasted(step, gm), node.wrapping_add_signed(direction), step);
        }
    }
}
