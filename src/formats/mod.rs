//! Readers and writers of the field's text formats.

pub(crate) mod columns;
mod icgem;
mod models;
pub(crate) mod text;

pub(crate) use models::gravity_model;
