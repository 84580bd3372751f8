//! The layout of accelerometers that a dataset states: by baselines in version 1, and by positions in version 2.

use eotvos_core::error::Result;
use eotvos_core::measurements::{Layout, MOST_UNITS};
use nalgebra::Vector3;

use super::Dataset;
use crate::dataset::hdf5::Attributes;
use crate::dataset::layout::{ANGULAR_OUTPUT, BASELINES, Counts, GRADIOMETER, POSITIONS};

/// No accelerometer is as far as this from the centre of mass (m), but a position in millimetres would be.
const FARTHEST: f64 = 20.0;

fn pairs(attributes: &Attributes) -> Result<Layout, String> {
    <[f64; 3]>::try_from(attributes.numbers(BASELINES)?)
        .ok()
        .filter(|lengths| lengths.iter().all(|&length| length > 0.0 && length.is_finite()))
        .map(Layout::of_pairs)
        .ok_or_else(|| "needs the attribute baselines: three lengths in metres".to_owned())
}

fn positions(attributes: &Attributes) -> Result<Vec<Vector3<f64>>, String> {
    let values = attributes.numbers(POSITIONS)?;
    let is_shaped = matches!(attributes.shape(POSITIONS), [_] | [_, 3]) && values.len().is_multiple_of(3);
    if !is_shaped || !(1..=MOST_UNITS).contains(&(values.len() / 3)) {
        return Err(format!(
            "needs the attribute positions: for each of 1 to {MOST_UNITS} accelerometers a row of x, y and z in metres"
        ));
    }
    match values.iter().find(|value| value.is_nan() || value.abs() >= FARTHEST) {
        Some(value) => {
            Err(format!("attribute positions has {value}, but must be in metres from the centre of mass"))
        }
        None => Ok(values.chunks(3).map(Vector3::from_column_slice).collect()),
    }
}

fn any_layout(attributes: &Attributes, angular_outputs: bool) -> Result<Layout, String> {
    let layout = Layout::new(positions(attributes)?, angular_outputs);
    if !attributes.has(BASELINES) {
        return Ok(layout.recognised());
    }
    match pairs(attributes)? {
        pairs if !pairs.is_placed_as(&layout) => {
            Err("the attributes positions and baselines disagree; remove baselines".to_owned())
        }
        _ if angular_outputs => Ok(layout),
        pairs => Ok(pairs),
    }
}

impl Dataset {
    /// The layout as it was built. Only the samples show which axes have failed.
    pub fn layout(&self) -> Result<Layout> {
        let angular_outputs = self.has_angular_outputs(GRADIOMETER)?;
        self.stated(GRADIOMETER, |attributes| match self.has_positions {
            true => any_layout(attributes, angular_outputs),
            false if attributes.has(POSITIONS) && !attributes.has(BASELINES) => {
                Err("has the attribute positions, which needs format_version = 2".to_owned())
            }
            false => pairs(attributes),
        })
    }

    pub(super) fn has_angular_outputs(&self, group: &str) -> Result<bool> {
        Ok(self.has_positions && self.find(group, &ANGULAR_OUTPUT)?.is_some())
    }

    pub(super) fn counts(&self) -> Result<Counts> {
        let stated = self.stated(GRADIOMETER, |attributes| {
            self.has_positions.then(|| positions(attributes)).transpose()
        })?;
        Ok(stated
            .map_or(Counts::GOCE, |positions| Counts { accelerometers: positions.len(), ..Counts::GOCE }))
    }
}
