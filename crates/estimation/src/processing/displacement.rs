//! Accelerations along an orbit, turned back into positions: the first decorrelation of Bezděk (2010, section 3.6).
//!
//! Noise z in the positions enters the accelerations as `z̈ − U z`, through the derivative and through the
//! gravity at the wrong place. Its inverse is to integrate `ξ̈ = U ξ + f`, for the observed acceleration and for
//! each regressor alike, with a free initial state. What is then left over is z itself.

use eotvos_numerics::linear::Linear;
use nalgebra::{Matrix3, Rotation3, Vector3};

use super::dynamics::{COWELL, Node};
use super::tensor::at;

/// The number of unknowns in the initial position and velocity.
pub const STATE: usize = 6;
/// The number of nodes at each end of an arc that only serve the mean over their neighbours.
pub const MARGIN: usize = COWELL.len() / 2;

/// The linear map from accelerations at the nodes (all x, then y, then z, in the GCRS) to the displacements that
/// they cause at the measured positions (all along the track, then across it, then radial).
pub struct Displacement {
    step: f64,
    tensors: Vec<Matrix3<f64>>,
    /// The nodes with a position, and their local orbital frames.
    measured: Vec<(usize, Rotation3<f64>)>,
}

impl Displacement {
    /// For `nodes` a `step` apart (s), with positions at those of the `measured` indices.
    pub fn new(nodes: &[&Node], measured: &[usize], step: f64) -> Self {
        Self {
            step,
            tensors: nodes.iter().map(|node| node.tensor).collect(),
            measured: measured.iter().map(|&n| (n, nodes[n].frame)).collect(),
        }
    }

    /// The displacements that follow from each component of the initial position, and then of the initial velocity.
    pub fn of_initial_state(&self) -> impl Iterator<Item = Vec<f64>> {
        let state = |n: usize| [0, 1].map(|part| Vector3::ith(n % 3, f64::from(n / 3 == part)));
        (0..STATE).map(move |n| self.integrate(state(n), |_| Vector3::zeros()))
    }

    /// Solves `ξ̈ = U ξ + acceleration` from an initial displacement and velocity.
    fn integrate(
        &self,
        [mut position, mut velocity]: [Vector3<f64>; 2],
        acceleration: impl Fn(usize) -> Vector3<f64>,
    ) -> Vec<f64> {
        let count = self.measured.len();
        let mut next = 0;
        let mut series = vec![0.0; 3 * count];
        for (row, (node, frame)) in self.measured.iter().enumerate() {
            for n in std::mem::replace(&mut next, *node)..*node {
                velocity += self.step * (self.tensors[n] * position + acceleration(n));
                position += self.step * velocity;
            }
            frame
                .matrix()
                .tr_mul(&position)
                .iter()
                .enumerate()
                .for_each(|(axis, &value)| series[axis * count + row] = value);
        }
        series
    }

    /// The displacements that an acceleration at each node causes.
    pub fn of(&self, acceleration: impl Fn(usize) -> Vector3<f64>) -> Vec<f64> {
        self.integrate(Default::default(), acceleration)
    }
}

/// As a map of gravity, which is also given at [`MARGIN`] nodes beyond each end.
impl Linear for Displacement {
    fn apply(&self, gravity: &[f64]) -> Vec<f64> {
        let count = gravity.len() / 3;
        let means = [0, 1, 2].map(|axis| {
            Vec::from_iter(gravity[axis * count..][..count].array_windows().map(
                |near: &[f64; COWELL.len()]| {
                    near.iter().zip(COWELL).map(|(value, weight)| value * weight).sum::<f64>()
                },
            ))
        });
        self.of(|n| at(&means, n))
    }

    fn transposed(&self, series: &[f64]) -> Vec<f64> {
        let count = self.tensors.len() + 2 * MARGIN;
        let rows = self.measured.len();
        let mut gravity = vec![0.0; 3 * count];
        let [mut position, mut velocity] = [Vector3::zeros(); 2];
        for (row, (node, frame)) in self.measured.iter().enumerate().rev() {
            position += frame * Vector3::from_fn(|axis, _| series[axis * rows + row]);
            for n in (row.checked_sub(1).map_or(0, |before| self.measured[before].0)..*node).rev() {
                velocity += self.step * position;
                position += self.step * self.tensors[n] * velocity;
                for (axis, acceleration) in (self.step * velocity).iter().enumerate() {
                    gravity[axis * count + n..]
                        .iter_mut()
                        .zip(COWELL)
                        .for_each(|(sum, weight)| *sum += weight * acceleration);
                }
            }
        }
        gravity
    }
}
