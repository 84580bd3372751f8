//! Readers and writers of the field's text formats.

mod icgem;
mod models;
pub(crate) mod text;

pub(crate) use models::gravity_model;
