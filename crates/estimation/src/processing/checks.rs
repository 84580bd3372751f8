//! Refusals that need no samples, for all that holds the gradiometer against star trackers and a field.

use eotvos_core::error::Result;
use eotvos_core::measurements::Measurements;
use eotvos_io::formats::Models;

use super::attitude;
use super::field::{Field, FieldSettings};

/// Refuses `trackers` that the instruments lack, and a `field` that cannot be loaded. Gives the field.
pub fn check_trackers_and_field(
    trackers: &[String],
    field: &FieldSettings,
    instruments: &Measurements,
    models: &Models,
) -> Result<Field> {
    attitude::needed(&instruments.star_trackers, trackers)?;
    field.load(instruments.epoch, models)
}
