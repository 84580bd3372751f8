//! An HDF5 file being written so that netCDF readers such as xarray see named dimensions.

use std::collections::HashMap;
use std::path::Path;

use eotvos_core::earth::time::Epoch;
use rust_hdf5::types::H5Type;
use rust_hdf5::{H5Dataset, H5File, H5Group, LibverBound, Result, VarLenUnicode};

use super::layout::{Counts, Dimension, Labels, Variable};

/// The attribute `software`.
pub const SOFTWARE: &str = concat!("eotvos ", env!("CARGO_PKG_VERSION"));

/// Rows in a compressed chunk.
const CHUNK_ROWS: usize = 3600;

/// The low bytes of a noisy number do not compress, however hard one tries.
const DEFLATE_LEVEL: u32 = 1;

/// Creates a file in the oldest form of HDF5. In later ones a group of more than eight members has an index
/// that the crate neither writes so that h5py can delete the group, nor reads rightly after h5py has edited
/// it.
pub(super) fn create_file(path: &Path, format: &str, version: i64) -> Result<H5File> {
    let file = H5File::options().libver(LibverBound::Earliest).best_effort_locking().create(path)?;
    file.set_attr_string("format", format)?;
    file.set_attr_numeric("format_version", &version)?;
    Ok(file)
}

pub(super) fn set_text(dataset: &H5Dataset, name: &str, text: &str) -> Result<()> {
    dataset.new_attr::<VarLenUnicode>().shape(()).create(name)?.write_string(text)
}

/// A file being written. Groups, dimensions and variables come into being when they are first written to.
pub(super) struct Store {
    pub file: H5File,
    pub counts: Counts,
    time_units: String,
    groups: HashMap<String, H5Group>,
    datasets: HashMap<(String, &'static str), H5Dataset>,
}

impl Store {
    pub fn create(path: &Path, format: &str, version: i64, epoch: Epoch) -> Result<Self> {
        let file = create_file(path, format, version)?;
        file.set_attr_string("epoch", &epoch.to_string())?;
        file.set_attr_string("software", SOFTWARE)?;
        let time_units = format!("seconds since {}", epoch.to_string().trim_end_matches('Z'));
        Ok(Self { file, counts: Counts::GOCE, time_units, groups: HashMap::new(), datasets: HashMap::new() })
    }

    pub fn has_group(&self, path: &str) -> bool {
        self.groups.contains_key(path)
    }

    pub fn group(&mut self, path: &str) -> Result<&H5Group> {
        if !self.has_group(path) {
            let group = match path.rsplit_once('/') {
                Some((parent, name)) => self.group(parent)?.create_group(name)?,
                None => self.file.create_group(path)?,
            };
            self.groups.insert(path.to_owned(), group);
        }
        Ok(&self.groups[path])
    }

    /// Adds rows to a variable that has a time dimension, or writes the whole of one that has none.
    pub fn write<T: H5Type>(&mut self, group: &str, variable: &Variable, values: &[T]) -> Result<&H5Dataset> {
        let key = (group.to_owned(), variable.name);
        let grows = variable.dimensions.first().is_some_and(|first| first.grows());
        if !self.datasets.contains_key(&key) {
            for &dimension in variable.dimensions {
                self.scale(group, dimension)?;
            }
            let dataset =
                self.new_dataset::<T>(group, variable.name, grows, &variable.row_shape(self.counts))?;
            for (name, text) in
                [("units", variable.units), ("long_name", variable.long_name), ("frame", variable.frame)]
            {
                set_text(&dataset, name, text)?;
            }
            for (axis, &dimension) in variable.dimensions.iter().enumerate() {
                dataset.attach_scale(axis, self.scale(group, dimension)?)?;
            }
            self.datasets.insert(key.clone(), dataset);
        }
        let dataset = &self.datasets[&key];
        if grows { dataset.append(values) } else { dataset.write_raw(values) }.map(|()| dataset)
    }

    pub fn append_times(&mut self, group: &str, times: &[f64]) -> Result<()> {
        self.scale(group, Dimension::Time)?.append(times)
    }

    pub fn append_events(&mut self, group: &str, times: &[f64]) -> Result<()> {
        self.scale(group, Dimension::Event)?.append(times)
    }

    fn new_dataset<T: H5Type>(
        &mut self,
        group: &str,
        name: &str,
        grows: bool,
        row: &[usize],
    ) -> Result<H5Dataset> {
        let builder = self.group(group)?.new_dataset::<T>();
        if !grows {
            return builder.shape(row).create(name);
        }
        let limits: Vec<_> = std::iter::once(None).chain(row.iter().copied().map(Some)).collect();
        let builder = builder.shape([&[0], row].concat()).chunk(&[&[CHUNK_ROWS], row].concat());
        builder.max_shape(&limits).shuffle_deflate(DEFLATE_LEVEL).create(name)
    }

    /// The coordinate variable of a dimension.
    fn scale(&mut self, group: &str, dimension: Dimension) -> Result<&H5Dataset> {
        let (name, long_name, labels) = dimension.describe(self.counts);
        let key = (group.to_owned(), name);
        if !self.datasets.contains_key(&key) {
            let scale = match labels {
                Labels::Seconds => self.new_dataset::<f64>(group, name, true, &[])?,
                Labels::Words(words) => self.group(group)?.write_vlen_strings(name, words)?,
                Labels::Count(count) => {
                    let numbers = self.new_dataset::<i32>(group, name, false, &[count])?;
                    numbers.write_raw(&(1..).take(count).collect::<Vec<i32>>())?;
                    numbers
                }
            };
            scale.set_scale(Some(name))?;
            set_text(&scale, "units", if dimension.grows() { &self.time_units } else { "1" })?;
            set_text(&scale, "long_name", long_name)?;
            self.datasets.insert(key.clone(), scale);
        }
        Ok(&self.datasets[&key])
    }
}
