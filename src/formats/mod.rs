//! Readers and writers of the field's text formats.

pub(crate) mod columns;
pub(crate) mod covariance;
pub(crate) mod icgem;
pub(crate) mod icm_file;
mod models;
pub(crate) mod records;
pub(crate) mod text;

pub(crate) use models::{Models, gravity_model};
