//! One variable of a dataset, decoded as its attributes say.

use std::fmt::Display;

use eotvos_core::error::{Error, Result};
use eotvos_numerics::units;

use super::{Dataset, Rows};
use crate::dataset::conventions::packing::Packing;
use crate::dataset::conventions::{UNITS, flags, frames, labels};
use crate::dataset::hdf5::Unwritten;
use crate::dataset::layout::Variable;
use crate::dataset::source::{Array, Group};

/// A variable that the file has.
pub(super) struct Found<'a> {
    pub dataset: &'a Dataset,
    pub variable: &'a Variable,
    /// Its path within the file.
    pub path: String,
    pub group: Group,
    pub array: Array,
}

impl Found<'_> {
    pub fn error(&self, cause: impl Display) -> Error {
        self.dataset.error(&self.path, cause)
    }

    /// The frame that it states, or else its group.
    pub fn frame(&self) -> Result<Option<String>> {
        let stated = || match frames::stated(&self.array.attributes)? {
            None => frames::stated(&self.group.attributes()?),
            own => Ok(own),
        };
        stated().map_err(|cause| self.error(cause))
    }

    /// Its values in SI and in the format's order, row-major, in whatever frame it has.
    pub fn decode(&self, rows: Option<&Rows>, unwritten: Unwritten) -> Result<Vec<f64>> {
        let Self { array, variable, .. } = self;
        let counts = self.dataset.counts()?;
        let decode = || {
            let shape: Vec<_> =
                rows.map(|rows| rows.total).into_iter().chain(variable.row_shape(counts)).collect();
            if array.shape != shape {
                return Err(format!("has the shape {:?}, but must have {shape:?}", array.shape));
            }
            flags::refuse_ancillary(&self.group, array)?;
            let unit = match array.attributes.stated(UNITS)? {
                None if variable.units != "1" => self.group.attributes()?.stated(UNITS)?,
                own => own,
            };
            let scale = unit.map_or(Ok(1.0), |unit| units::conversion(&unit, variable.units))?;
            let rows = rows.map(|rows| rows.first..rows.first + rows.time.len());
            let mut values = Packing::of(array, unwritten)?.values(rows)?;
            values.iter_mut().for_each(|value| *value *= scale);
            labels::reorder(&self.group, array, variable, self.dataset.has_positions, &mut values)
                .map(|()| values)
        };
        decode().map_err(|cause| self.error(cause))
    }

    /// Its values, with NaN in the gaps, unless it states another frame than the format has.
    pub fn values(&self, rows: Option<&Rows>) -> Result<Vec<f64>> {
        if let Some(frame) = self.frame()? {
            frames::check(&frame, self.variable.frame, self.dataset.arm_frames()?)
                .map_err(|cause| self.error(cause))?;
        }
        self.decode(rows, Unwritten::Gap)
    }

    /// The values of a variable that can have no gaps.
    pub fn complete(&self, rows: Option<&Rows>) -> Result<Vec<f64>> {
        let values = self.values(rows)?;
        if values.iter().any(|value| value.is_nan()) {
            return Err(self.error("has missing values, but needs them all"));
        }
        Ok(values)
    }
}
