//! What a mission measures, what was true, and the HDF5 form of both.
//!
//! `docs/dataset.md` describes the file. No other module touches the HDF5 crate.

mod accelerations;
mod axes;
mod commands;
mod gradients;
mod hdf5;
mod join;
mod layout;
mod measurements;
mod read;
pub(crate) mod staging;
mod store;
pub(crate) mod table;
#[cfg(test)]
mod tests;
mod truth;
mod write;

pub(crate) use accelerations::Accelerations;
pub(crate) use axes::{AXES, Axes, LESS_SENSITIVE_AXIS, axis_label, each_axis, is_less_sensitive};
pub(crate) use commands::{Correction, Excitation};
pub(crate) use gradients::{GradientSample, GradientWriter};
pub(crate) use join::{Needs, read_phases};
pub(crate) use layout::{Dimension, Variable};
pub(crate) use measurements::{
    AccelerometerSeries, GradiometerSeries, Measurements, OrbitSeries, Phase, PhaseKind, SCIENCE_BAND_END,
    StarTrackerSeries,
};
pub(crate) use read::{Dataset, TrueSeries, rotation};
pub(crate) use store::SOFTWARE;
pub(crate) use truth::{AccelerometerTruth, InstrumentTruth, Known, TrueState, Truth};
pub(crate) use write::{DatasetWriter, Provenance};
