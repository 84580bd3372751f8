//! The gradients of an a-priori gravity field along the measured orbit.

use eotvos_core::earth::gravitation::Perturbations;
use eotvos_core::earth::tides::Tides;
use eotvos_numerics::window::runs;
use std::sync::Arc;

use eotvos_core::earth::bodies::{GM_MOON, GM_SUN, tidal_field};
use eotvos_core::earth::gravity::GravityModel;
use eotvos_core::earth::time::Epoch;
use eotvos_core::error::{Error, Result};
use eotvos_core::settings::{FileName, settings, unit};
use eotvos_io::formats::{Degree, Models};
use eotvos_numerics::harmonics::{Derivatives, MAX_DEGREE};
use eotvos_numerics::interpolation::Upsampler;
use nalgebra::{Matrix3, UnitQuaternion, Vector6};

use super::tensor::{components, symmetric};
use super::track::Track;

/// The time between nodes (s) times the degree. In a low orbit it gives the shortest wave five nodes.
const NODE_SPACING: f64 = 1080.0;
const LONGEST_NODE_STEP: f64 = 10.0;
/// The number of steps between nodes for which the tides are evaluated at once: half an hour.
const TIDAL_NODES: usize = 180;

/// The longest time between the nodes at which a field of this degree is summed (s).
pub(super) fn node_step(degree: usize) -> f64 {
    (NODE_SPACING / degree as f64).min(LONGEST_NODE_STEP)
}

settings! {
    /// The a-priori gravity field.
    struct FieldSettings {
        /// The gravity model: `egm96`, `itu_grace16`, or an ICGEM file.
        model: FileName = "egm96",
        /// The degree at which the model is cut off. By default it is where the stated errors reach the signal, and at most 180 for the kinematic method.
        max_degree: Option<usize> { unit("").within(2.0, MAX_DEGREE as f64) },
        /// Whether the gradients of Sun and Moon are added.
        sun_and_moon: bool = "true",
    }
}

pub struct Field {
    pub model: Arc<GravityModel>,
    sun_and_moon: bool,
    /// The tides that are added; none unless a method asks for them.
    pub tides: Tides,
}

/// A tensor at each epoch, in the GCRS; `None` where the position is not known.
pub struct Tensors(Vec<Option<Vector6<f64>>>);

impl FieldSettings {
    /// Loads the model. Errors name the key as `field.model`, relative to the enclosing table.
    pub fn load(&self, epoch: Epoch, models: &Models) -> Result<Field> {
        let refuse = |cause: &dyn std::fmt::Display| Error::setting("field.model", cause);
        let degree = self.max_degree.map_or(Degree::Significant, Degree::UpTo);
        let model = models.get(&self.model.0, epoch, degree).map_err(|cause| refuse(&cause))?;
        model.check_mass().map_err(|cause| refuse(&cause))?;
        Ok(Field { model, sun_and_moon: self.sun_and_moon, tides: Tides::default() })
    }
}

impl Field {
    pub fn along(&self, track: &Track) -> Tensors {
        let mut tensors = Tensors::along(&self.model, self.sun_and_moon, track, track.grid.count);
        if self.tides != Tides::default() {
            self.add_tides(&mut tensors, track);
        }
        tensors
    }

    /// Tidal gradients are of 1 mE and mostly of degree 2, so straight lines between nodes 10 s apart will do.
    fn add_tides(&self, tensors: &mut Tensors, track: &Track) {
        let stride = ((LONGEST_NODE_STEP / track.grid.step) as usize).max(1);
        let perturbations = Perturbations { tides: self.tides, ..Perturbations::default() };
        let known: Vec<bool> = tensors.0.iter().map(Option::is_some).collect();
        for run in runs(&known) {
            for first in (run.start..run.end - 1).step_by(stride * TIDAL_NODES) {
                let last = (first + stride * TIDAL_NODES).min(run.end - 1);
                let epochs: Vec<usize> = (first..last).step_by(stride).chain([last]).collect();
                let celestial = |&epoch: &usize| {
                    Some((
                        track.grid.time(epoch),
                        track.to_terrestrial(epoch).tr_mul(&track.position(epoch)?),
                    ))
                };
                let Some(events) = epochs.iter().map(celestial).collect::<Option<Vec<_>>>() else { continue };
                let no_field = |points: &[_]| vec![Derivatives::default(); points.len()];
                let tides = perturbations.with(no_field, &self.model, track.sky(first), &events);
                for (epochs, tides) in epochs.windows(2).zip(tides.windows(2)) {
                    let [from, to] = [0, 1].map(|n| components(&tides[n].tensor));
                    let end = epochs[1] + usize::from(epochs[1] == run.end - 1);
                    for (n, tensor) in tensors.0[epochs[0]..end].iter_mut().flatten().enumerate() {
                        *tensor += from.lerp(&to, n as f64 / (epochs[1] - epochs[0]) as f64);
                    }
                }
            }
        }
    }
}

impl Tensors {
    /// The model's tensors at the first `count` epochs. The field is evaluated at nodes, and wherever nodes are
    /// lacking around an epoch.
    pub fn along(model: &GravityModel, sun_and_moon: bool, track: &Track, count: usize) -> Self {
        let epochs_per_node = ((node_step(model.degree()) / track.grid.step + 1e-6) as usize).max(1);
        let nodes =
            summed(model, sun_and_moon, track, &(0..count).step_by(epochs_per_node).collect::<Vec<_>>());
        let values: Vec<_> = nodes.iter().map(|node| node.unwrap_or_default()).collect();
        let upsampler = Upsampler::new(epochs_per_node);
        let interpolated = |epoch: usize| {
            let around = nodes.get(
                (epoch / epochs_per_node + 1).checked_sub(Upsampler::MARGIN)?
                    ..=epoch / epochs_per_node + Upsampler::MARGIN,
            )?;
            around.iter().all(Option::is_some).then(|| upsampler.at(&values, epoch))
        };
        let mut tensors: Vec<_> = (0..count).map(interpolated).collect();
        let rest: Vec<usize> = (0..count).filter(|&epoch| tensors[epoch].is_none()).collect();
        rest.iter()
            .zip(summed(model, sun_and_moon, track, &rest))
            .for_each(|(&epoch, tensor)| tensors[epoch] = tensor);
        Self(tensors)
    }

    pub fn is_known(&self, epoch: usize) -> bool {
        self.0[epoch].is_some()
    }

    /// The tensor in the axes of a body with this attitude (1/s²); zero if it is not known.
    pub fn seen_from(&self, attitude: &UnitQuaternion<f64>, epoch: usize) -> Matrix3<f64> {
        let rotation = attitude.to_rotation_matrix().into_inner();
        rotation.tr_mul(&symmetric(&self.0[epoch].unwrap_or_default())) * rotation
    }
}

fn summed(
    model: &GravityModel,
    sun_and_moon: bool,
    track: &Track,
    epochs: &[usize],
) -> Vec<Option<Vector6<f64>>> {
    let positions: Vec<_> = epochs.iter().map(|&epoch| track.position(epoch)).collect();
    let mut fields = model.interpolated(&positions.iter().flatten().copied().collect::<Vec<_>>()).into_iter();
    let celestial = |(&epoch, position): (&usize, Option<_>)| {
        let position = position?;
        let rotation = track.to_terrestrial(epoch);
        let mut tensor = rotation.tr_mul(&fields.next()?.tensor) * rotation;
        if sun_and_moon {
            for (gm, body) in [GM_SUN, GM_MOON].into_iter().zip(track.sun_and_moon(epoch)) {
                tensor += tidal_field(gm, &body, &rotation.tr_mul(&position)).tensor;
            }
        }
        Some(components(&tensor))
    };
    epochs.iter().zip(positions).map(celestial).collect()
}
