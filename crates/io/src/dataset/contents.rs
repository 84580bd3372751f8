//! Reading a whole file, or a whole dataset, into named arrays.

use std::sync::Arc;

use eotvos_core::error::{Error, Result};

use super::conventions::packing::Packing;
use super::hdf5::{Attributes, Class, Unwritten};
use super::source::{Array, Group, Object};
use super::{Dataset, DatasetWriter};
use crate::arrays::{self, Attribute, Values};
use crate::places::{Input, in_memory};

/// The attributes by which HDF5 and netCDF keep their books, and those that decoding has used up.
const SPENT: [&str; 11] = [
    "CLASS",
    "NAME",
    "DIMENSION_LIST",
    "DIMENSION_LABELS",
    "REFERENCE_LIST",
    "scale_factor",
    "add_offset",
    "missing_value",
    "valid_range",
    "valid_min",
    "valid_max",
];
/// The deepest nesting of groups that is followed. Links may go round in a circle.
const DEEPEST: usize = 16;
/// The group of a dataset's truth.
pub const TRUTH: &str = "truth";

fn kept(attributes: &Attributes) -> impl Iterator<Item = (String, Attribute)> {
    attributes.decoded().filter(|(name, _)| !name.starts_with('_') && !SPENT.contains(&name.as_str()))
}

fn decoded(array: &Array) -> Result<arrays::Array, String> {
    let (values, shape) = if array.holds_numbers() {
        let packing = Packing::of(array, Unwritten::Gap)?;
        let numbers = packing.values(Some(0..array.shape.first().copied().unwrap_or(1)))?;
        let is_whole = packing.number_type.class != Class::Float
            && !array.attributes.has("scale_factor")
            && numbers.iter().all(|number| number.fract() == 0.0);
        let values = match (is_whole, packing.number_type.size) {
            (false, _) => Values::Numbers(numbers),
            (true, 1) if numbers.iter().all(|number| (0.0..256.0).contains(number)) => {
                Values::Flags(numbers.iter().map(|&number| number as u8).collect())
            }
            (true, _) => Values::Integers(numbers.iter().map(|&number| number as i64).collect()),
        };
        (values, array.shape.clone())
    } else {
        let texts = array.texts()?;
        let shape = vec![texts.len()];
        (texts.into(), shape)
    };
    let mut dimensions = array.attributes.texts("DIMENSION_LABELS")?;
    if array.attributes.has("CLASS") {
        dimensions = vec![array.name().to_owned()];
    } else if dimensions.is_empty() {
        for index in 0..shape.len() {
            dimensions.extend(array.scales(index)?.first().map(|scale| scale.name().to_owned()));
        }
    }
    if dimensions.len() != shape.len() || dimensions.contains(&String::new()) {
        dimensions.clear();
    }
    Ok(arrays::Array { shape, dimensions, values, attributes: kept(&array.attributes).collect() })
}

/// The errors begin with the path within the file.
fn whole(group: &Group, path: &str) -> Result<arrays::Group, String> {
    let of_group = |cause: String| format!("{path}/: {cause}");
    if arrays::names(path).count() > DEEPEST {
        return Err(of_group("the groups link to one another in a circle".to_owned()));
    }
    let mut found = arrays::Group {
        attributes: kept(&group.attributes().map_err(of_group)?).collect(),
        ..Default::default()
    };
    for name in group.names().map_err(of_group)? {
        let path = format!("{path}/{name}");
        let of_member = |cause: String| format!("{path}: {cause}");
        match group.find(&name).map_err(of_member)? {
            Some(Object::Group(inner)) => *found.group_mut(&name) = whole(&inner, &path)?,
            Some(Object::Array(array)) if !array.is_bare_dimension() => {
                found.set_array(&name, decoded(&array).map_err(of_member)?)
            }
            _ => {}
        }
    }
    Ok(found)
}

/// The attribute `format` of an HDF5 file.
pub fn format_of(input: &Input) -> Result<Option<String>> {
    Group::root(input)?
        .attributes()
        .and_then(|attributes| attributes.text("format"))
        .map_err(|cause| Error::input(input, cause))
}

/// All that is in a file of this `format`, unpacked, with NaN in the gaps.
pub fn read_arrays(input: &Input, format: &super::table::Format) -> Result<Arc<arrays::Group>> {
    match input {
        Input::Memory(root) => Ok(root.clone()),
        Input::File(_) => whole(&Group::open(input, format.0, format.1)?, "")
            .map(Arc::new)
            .map_err(|cause| Error::input(input, cause)),
    }
}

impl Dataset {
    /// The measurements in the format's own units, frames and order, with the truth and the root's attributes as they stand.
    pub fn arrays(&self) -> Result<arrays::Group> {
        let measurements = self.measurements(None)?;
        let mut root = Arc::unwrap_or_clone(in_memory(|destination| {
            DatasetWriter::write_blind(destination, &measurements)
        })?);
        let refuse = |cause: String| Error::input(self.path().display(), cause);
        for (name, value) in kept(&self.root.attributes().map_err(refuse)?) {
            // The orbit is in the ITRS by now, whatever frame the root has stated.
            if name == "software"
                || !(root.attributes.contains_key(&name)
                    || name.to_lowercase().contains("frame")
                    || name == "coordinate_system")
            {
                root.set_attribute(&name, value);
            }
        }
        if let Some(truth) = self.root.group(TRUTH).map_err(refuse)? {
            *root.group_mut(TRUTH) = whole(&truth, &format!("/{TRUTH}")).map_err(refuse)?;
        }
        Ok(root)
    }
}
