//! HDF5 files of named arrays that are written whole, such as a campaign's results.

use std::path::{Path, PathBuf};

use eotvos_core::error::{Error, Result};
use rust_hdf5::{H5Dataset, H5File};

use super::conventions::packing::Packing;
use super::hdf5::{Group, Unwritten};
use super::store::{create_file, set_text};

pub enum Values {
    Numbers(Vec<f64>),
    Integers(Vec<i64>),
    Text(Vec<String>),
}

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

pub fn write(path: &Path, format: &Format, attributes: &[(&str, String)], arrays: &[Array]) -> Result<()> {
    let write = || {
        let file = create_file(path, format.0, format.1)?;
        attributes.iter().try_for_each(|(name, text)| file.set_attr_string(name, text))?;
        let mut scales: Vec<(&str, H5Dataset, usize)> = Vec::new();
        for array in arrays {
            let scale =
                |name: &&str| scales.iter().find(|scale| scale.0 == *name).expect("dimensions come first");
            let own: Vec<_> = array.dimensions.iter().map(scale).collect();
            let (dataset, length) = write_values(&file, array, own.iter().map(|scale| scale.2).collect())?;
            set_text(&dataset, "units", array.units)?;
            set_text(&dataset, "long_name", &array.long_name)?;
            own.iter().enumerate().try_for_each(|(axis, scale)| dataset.attach_scale(axis, &scale.1))?;
            if own.is_empty() {
                dataset.set_scale(Some(&array.name))?;
                scales.push((&array.name, dataset, length));
            }
        }
        drop(scales);
        file.close()
    };
    write().map_err(|cause| Error::output(path, cause))
}

/// Writes an array's values, and gives the HDF5 dataset with their number.
fn write_values(file: &H5File, array: &Array, shape: Vec<usize>) -> rust_hdf5::Result<(H5Dataset, usize)> {
    fn numbers<T: rust_hdf5::types::H5Type>(
        file: &H5File,
        name: &str,
        shape: Vec<usize>,
        values: &[T],
    ) -> rust_hdf5::Result<(H5Dataset, usize)> {
        let dataset = file
            .new_dataset::<T>()
            .shape(if shape.is_empty() { vec![values.len()] } else { shape })
            .create(name)?;
        dataset.write_raw(values).map(|()| (dataset, values.len()))
    }
    match &array.values {
        Values::Numbers(values) => numbers(file, &array.name, shape, values),
        Values::Integers(values) => numbers(file, &array.name, shape, values),
        Values::Text(texts) => Ok((
            file.write_vlen_strings(&array.name, &texts.iter().map(String::as_str).collect::<Vec<_>>())?,
            texts.len(),
        )),
    }
}

/// A file of named arrays, open for reading.
pub struct Table {
    path: PathBuf,
    root: Group,
}

impl Table {
    pub fn open(path: &Path, format: &Format) -> Result<Self> {
        Ok(Self { path: path.to_owned(), root: Group::open(path, format.0, format.1)? })
    }

    /// The file that a result names, in the result's `folder`, with which it may have moved. `None` if it is not there.
    pub fn beside(folder: &Path, named: Option<&str>, format: &Format) -> Result<Option<Self>> {
        let path = named.and_then(|named| Path::new(named).file_name()).map(|name| folder.join(name));
        path.filter(|path| path.is_file()).map(|path| Self::open(&path, format)).transpose()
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
        let read = || {
            self.root.array(name)?.map(|array| Packing::of(&array, Unwritten::Gap)?.values(None)).transpose()
        };
        read().map_err(|cause| Error::input(format!("{}: /{name}", self.path.display()), cause))
    }
}
