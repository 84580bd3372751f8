//! Refusals that need no samples, for all that holds the gradiometer against star trackers and a field.

use super::attitude;
use super::field::{Field, FieldSettings};
use crate::dataset::Measurements;
use crate::error::Result;
use crate::formats::Models;

/// Refuses `trackers` that the instruments lack, and a `field` that cannot be loaded. Gives the field.
pub(crate) fn check_trackers_and_field(
    trackers: &[String],
    field: &FieldSettings,
    instruments: &Measurements,
    models: &Models,
) -> Result<Field> {
    attitude::needed(&instruments.star_trackers, trackers)?;
    field.load(instruments.epoch, models)
}
