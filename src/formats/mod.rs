//! Readers and writers of the field's text formats.

pub(crate) mod columns;
pub(crate) mod covariance;
pub(crate) mod icgem;
pub(crate) mod icm_file;
pub(crate) mod json;
pub(crate) mod markup;
pub(crate) mod models;
mod nga;
pub(crate) mod orientation;
pub(crate) mod records;
pub(crate) mod space_weather;
pub(crate) mod text;

pub(crate) use models::{Degree, EMBEDDED, Models, gravity_model, is_model};
