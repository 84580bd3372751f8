//! The observation equations of a kinematic orbit: the acceleration approach (Bezděk et al. 2012).
//!
//! What is left of the orbit's acceleration after the a-priori gravity and the accelerometer is the attraction of the
//! coefficients' changes. As in the kinematic calibration, integrating both along the orbit undoes the
//! differentiation of the noise, and an autoregressive filter then takes out the positions' own correlation.

use std::f64::consts::TAU;

use eotvos_core::error::{Error, Result};
use eotvos_numerics::harmonics::solid::{Probe, Probes};
use eotvos_numerics::linear::{Diagonal, Linear};
use eotvos_numerics::parallel::Parallel;
use eotvos_numerics::window::runs;
use nalgebra::{Matrix3, Rotation3, Vector3};

use super::Problem;
use super::arc::{Arc, Weights};
use super::autoregressive::Autoregressive;
use super::group::Group;
use super::nongravitational::{Nongravitational, NongravitationalModel};
use super::settings::OrbitSettings;
use crate::processing::dynamics::{COWELL, Dynamics, Node};
use crate::processing::residuals::inliers;
use crate::processing::segment::Grid;
use crate::processing::track::Track;

/// The number of nodes at each end of an arc that only serve the mean over their neighbours.
const MARGIN: usize = COWELL.len() / 2;
/// The least fraction of a revolution that an arc lasts, and its fewest positions.
const SHORTEST: (f64, usize) = (0.3, 24);

/// The linear map from accelerations at the nodes (all x, then y, then z, in the GCRS) to the displacements that
/// they cause at the measured positions (all along the track, then across it, then radial).
struct Displacement {
    step: f64,
    tensors: Vec<Matrix3<f64>>,
    /// The nodes with a position, and their local orbital frames.
    measured: Vec<(usize, Rotation3<f64>)>,
}

impl Displacement {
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

    fn of(&self, acceleration: impl Fn(usize) -> Vector3<f64>) -> Vec<f64> {
        self.integrate(Default::default(), acceleration)
    }
}

impl Linear for Displacement {
    fn apply(&self, gravity: &[f64]) -> Vec<f64> {
        let count = gravity.len() / 3;
        self.of(|n| {
            Vector3::from_fn(|axis, _| {
                COWELL.iter().zip(&gravity[axis * count + n..]).map(|(a, b)| a * b).sum()
            })
        })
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

/// The equations of some nodes, with the positions at the `measured` ones.
fn equations(
    probes: Probes,
    nodes: &[Node],
    accelerations: &[Nongravitational],
    measured: &[usize],
    step: f64,
) -> Arc {
    let response = Displacement {
        step,
        tensors: nodes.iter().map(|node| node.tensor).collect(),
        measured: measured.iter().map(|&n| (n, nodes[n].frame)).collect(),
    };
    let state = |n: usize| [0, 1].map(|part| Vector3::ith(n % 3, f64::from(n / 3 == part)));
    let states = (0..6).map(|n| response.integrate(state(n), |_| Vector3::zeros()));
    let others =
        (0..accelerations[0].partials.len()).map(|column| response.of(|n| accelerations[n].partials[column]));
    Arc {
        probes,
        observed: response.of(|n| nodes[n].nongravitational - accelerations[n].known),
        nuisance: states.chain(others).collect(),
        response: Box::new(response),
    }
}

/// An arc without outliers, and the indices of its positions among all that might be measured.
struct Edited {
    arc: Arc,
    indices: Vec<usize>,
    outliers: usize,
}

fn edited(
    problem: &Problem,
    dynamics: &Dynamics,
    nodes: &[Node],
    accelerations: &[Nongravitational],
) -> Result<Option<Edited>, String> {
    let model = &problem.gravitation.model;
    let step = dynamics.step();
    let track = Track::new(problem.measurements, Grid { start: nodes[0].time, step, count: nodes.len() })?;
    let rotations: Vec<_> = (0..nodes.len()).map(|n| track.to_terrestrial(n)).collect();
    let strength = model.gm / model.radius.powi(2);
    let probes = Probes {
        rank: 1,
        points: nodes
            .iter()
            .zip(&rotations)
            .map(|(node, rotation)| rotation * node.position / model.radius)
            .collect(),
        probes: (0..3)
            .flat_map(|axis| {
                rotations.iter().map(move |rotation| Probe::along(&(rotation.column(axis) * strength)))
            })
            .collect(),
    };
    let inner = MARGIN..nodes.len() - MARGIN;
    let nodes = &nodes[inner.clone()];
    let accelerations = &accelerations[inner];
    let mut measured: Vec<usize> = (0..nodes.len()).filter(|&n| nodes[n].is_observed).collect();
    let before = measured.len();
    for round in (0..4).rev() {
        if measured.len() < SHORTEST.1 {
            break;
        }
        let arc = equations(probes.clone(), nodes, accelerations, &measured, step);
        let residuals =
            Weights::new(&arc, Box::new(Diagonal(vec![1.0; arc.observed.len()]))).cleaned(&arc.observed);
        let kept = inliers([0, 1, 2].map(|axis| &residuals[axis * measured.len()..][..measured.len()]));
        if round == 0 || !kept.contains(&false) {
            let indices = measured.iter().map(|n| (n - measured[0]) / dynamics.substeps).collect();
            return Ok(Some(Edited { arc, indices, outliers: before - measured.len() }));
        }
        measured = measured.into_iter().zip(kept).filter_map(|(n, kept)| kept.then_some(n)).collect();
    }
    Ok(None)
}

/// The group of the orbit's positions, and the number of outliers among them.
pub(super) fn group(
    problem: &Problem,
    settings: &OrbitSettings,
    model: &NongravitationalModel,
) -> Result<(Group, usize)> {
    let dynamics = Dynamics::new(problem.measurements, &problem.gravitation, settings.interval)?;
    let revolution = problem.coverage.period / dynamics.step();
    let mut found = Vec::new();
    for nodes in &dynamics.arcs {
        let accelerations =
            model.along(nodes, dynamics.step(), TAU / problem.coverage.period).map_err(Error::unfit)?;
        let runs = runs(&accelerations.iter().map(Option::is_some).collect::<Vec<_>>()).collect::<Vec<_>>();
        let segments =
            runs.into_iter().filter(|run| run.len() as f64 >= SHORTEST.0 * revolution).flat_map(|run| {
                let count =
                    (run.len() as f64 / (settings.revolutions as f64 * revolution)).round().max(1.0) as usize;
                (0..count)
                    .map(move |n| run.start + n * run.len() / count..run.start + (n + 1) * run.len() / count)
            });
        let arcs = segments.collect::<Vec<_>>().into_iter().par_map(|segment| {
            edited(
                problem,
                &dynamics,
                &nodes[segment.clone()],
                &accelerations[segment].iter().flatten().cloned().collect::<Vec<_>>(),
            )
        });
        found.extend(arcs.collect::<Result<Vec<_>, _>>().map_err(Error::unfit)?.into_iter().flatten());
    }
    if found.is_empty() {
        return Err(Error::unfit(
            "no segment has a third of a revolution of orbit, accelerations and attitude without a gap",
        ));
    }
    let outliers = dynamics.blunders + found.iter().map(|edited| edited.outliers).sum::<usize>();
    let (arcs, indices) = found.into_iter().map(|edited| (edited.arc, edited.indices)).unzip();
    let mut group =
        Group::new(arcs, Box::new(Autoregressive::new(indices, settings.order)), problem.numbering)?;
    group.is_edited = true;
    Ok((group, outliers))
}
