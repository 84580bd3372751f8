//! HDF5 files of named arrays that are written whole, such as a campaign's results.

use std::path::PathBuf;

use eotvos_core::error::{Error, Result};

use super::conventions::packing::Packing;
use super::hdf5::Unwritten;
use super::source::Group;
use crate::arrays;
pub use crate::arrays::Values;
use crate::places::{Destination, Folder, Input};

/// An array in row-major order. One without `dimensions` is a dimension itself, and comes before its users.
pub struct Array {
    pub name: String,
    pub dimensions: Vec<&'static str>,
    pub units: &'static str,
    pub long_name: String,
    pub values: Values,
}

/// What a kind of file is called, and the version of it that is written.
pub struct Format(pub &'static str, pub i64);

pub const ACCELERATIONS: Format = Format("eotvos-accelerations", 1);
pub const CAMPAIGN: Format = Format("eotvos-campaign", 1);
pub const FIELD: Format = Format("eotvos-field", 1);
pub const GRADIENTS: Format = Format("eotvos-gradients", 1);

pub fn write(
    destination: impl Into<Destination>,
    format: &Format,
    attributes: &[(&str, String)],
    all: Vec<Array>,
) -> Result<()> {
    let mut root = arrays::Group::new();
    root.set_attribute("format", format.0);
    root.set_attribute("format_version", format.1);
    attributes.iter().for_each(|(name, text)| root.set_attribute(name, text.as_str()));
    for Array { name, dimensions, units, long_name, values } in all {
        let length = |name: &&str| root.array(name).expect("dimensions come first").shape[0];
        let array = match &dimensions[..] {
            [] => arrays::Array::list(values).with_dimensions(&[&name])?,
            _ => arrays::Array::new(&Vec::from_iter(dimensions.iter().map(length)), values)?
                .with_dimensions(&dimensions)?,
        };
        root.set_array(&name, array.with_attribute("units", units).with_attribute("long_name", long_name));
    }
    super::write_arrays(destination, &root)
}

/// A file of named arrays, open for reading.
pub struct Table {
    path: PathBuf,
    root: Group,
}

impl Table {
    pub fn open(input: impl Into<Input>, format: &Format) -> Result<Self> {
        let input = input.into();
        Ok(Self { path: input.name().to_owned(), root: Group::open(&input, format.0, format.1)? })
    }

    /// The file that a result names, in the result's `folder`, with which it may have moved. `None` if it is not there.
    pub fn beside(folder: &Folder, named: Option<&str>, format: &Format) -> Result<Option<Self>> {
        named.and_then(|named| folder.file(named)).map(|file| Self::open(file, format)).transpose()
    }

    pub fn text(&self, name: &str) -> Option<String> {
        self.root.attributes().ok()?.text(name).ok()?
    }

    /// An attribute that holds a whole number as text.
    pub fn whole_number(&self, name: &str) -> Result<u64> {
        let number = self.text(name).and_then(|text| text.parse().ok());
        number.ok_or_else(|| {
            Error::input(self.path.display(), format!("needs the attribute {name}, a whole number"))
        })
    }

    /// The values of an array in row-major order; `None` if there is no such array.
    pub fn numbers(&self, name: &str) -> Result<Option<Vec<f64>>> {
        self.first_rows(name, usize::MAX)
    }

    /// Likewise, of at `most` so many rows.
    pub fn first_rows(&self, name: &str, most: usize) -> Result<Option<Vec<f64>>> {
        let values = |array: super::source::Array| {
            let rows = array.shape.first().map(|&rows| 0..rows.min(most));
            Packing::of(&array, Unwritten::Gap)?.values(rows)
        };
        let read = || self.root.array(name)?.map(values).transpose();
        read().map_err(|cause| Error::input(format!("{}: /{name}", self.path.display()), cause))
    }
}
