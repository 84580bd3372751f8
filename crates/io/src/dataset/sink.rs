//! Writing named arrays, to an HDF5 file in which netCDF readers such as xarray see named dimensions, or to memory.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;

use eotvos_core::error::{Error, Result};
use rust_hdf5::types::H5Type;
use rust_hdf5::{H5Dataset, H5File, H5Group, Hdf5Error, LibverBound, VarLenUnicode};

use super::Dimension;
use crate::arrays::{Array, Attribute, Group, Values, split};
use crate::places::{Destination, Slot};

/// Rows in a compressed chunk.
const CHUNK_ROWS: usize = 3600;

/// The low bytes of a noisy number do not compress, however hard one tries.
const DEFLATE_LEVEL: u32 = 1;

/// A file being written. Groups come into being when they are first written to.
pub(super) enum Sink {
    File(PathBuf, OpenFile),
    Memory(Slot, Group),
}

pub(super) struct OpenFile {
    file: H5File,
    groups: HashMap<String, H5Group>,
    /// By path.
    datasets: HashMap<String, H5Dataset>,
}

/// Whether an array follows a time, and so may get more rows.
fn grows(array: &Array) -> bool {
    array
        .dimensions
        .first()
        .is_some_and(|first| [Dimension::Time, Dimension::Event].iter().any(|time| time.name() == first))
}

/// Does the same with the values of any numeric type.
macro_rules! numeric {
    ($array:expr, $values:ident => $work:expr) => {
        match &$array.values {
            Values::Numbers($values) => $work,
            Values::Integers($values) => $work,
            Values::Flags($values) => $work,
            Values::Texts(_) => Err(Hdf5Error::InvalidState("only a list can hold several texts".to_owned())),
        }
    };
}

impl OpenFile {
    fn group(&mut self, path: &str) -> rust_hdf5::Result<&H5Group> {
        if !self.groups.contains_key(path) {
            let group = match split(path) {
                ("", "") => self.file.root_group(),
                ("", name) => self.file.create_group(name)?,
                (parent, name) => self.group(parent)?.create_group(name)?,
            };
            self.groups.insert(path.to_owned(), group);
        }
        Ok(&self.groups[path])
    }

    fn set_attribute(&mut self, group: &str, name: &str, value: &Attribute) -> rust_hdf5::Result<()> {
        let group = self.group(group)?;
        match value {
            Attribute::Text(text) => group.set_attr_string(name, text),
            Attribute::Array(Array { values: Values::Texts(texts), .. }) => {
                group.set_attr_string_array(name, &Vec::from_iter(texts.iter().map(String::as_str)))
            }
            Attribute::Array(array) if array.shape.is_empty() => {
                numeric!(array, values => group.set_attr_numeric(name, &values[0]))
            }
            Attribute::Array(array) => {
                numeric!(array, values => group.set_attr_array_numeric_nd(name, values, &array.shape))
            }
        }
    }

    fn put(&mut self, group: &str, name: &str, array: &Array) -> rust_hdf5::Result<()> {
        fn create<T: H5Type>(
            group: &H5Group,
            name: &str,
            array: &Array,
            values: &[T],
        ) -> rust_hdf5::Result<H5Dataset> {
            let builder = group.new_dataset::<T>();
            if !grows(array) {
                let dataset = builder.shape(&array.shape[..]).create(name)?;
                return dataset.write_raw(values).map(|()| dataset);
            }
            let row = &array.shape[1..];
            let limits: Vec<_> = std::iter::once(None).chain(row.iter().copied().map(Some)).collect();
            let builder = builder.shape([&[0], row].concat()).chunk(&[&[CHUNK_ROWS], row].concat());
            let dataset = builder.max_shape(&limits).shuffle_deflate(DEFLATE_LEVEL).create(name)?;
            dataset.append(values).map(|()| dataset)
        }
        fn set_list<T: H5Type>(dataset: &H5Dataset, name: &str, values: &[T]) -> rust_hdf5::Result<()> {
            dataset.new_attr::<T>().shape([values.len()]).create(name)?.write_array(values)
        }

        let path = format!("{group}/{name}");
        if let Some(dataset) = self.datasets.get(&path) {
            return numeric!(array, values => dataset.append(values));
        }
        let parent = self.group(group)?;
        let dataset = match &array.values {
            Values::Texts(texts) if array.shape.len() == 1 => {
                parent.write_vlen_strings(name, &Vec::from_iter(texts.iter().map(String::as_str)))?
            }
            _ => numeric!(array, values => create(parent, name, array, values))?,
        };
        for (name, value) in array.attributes() {
            match value {
                Attribute::Text(text) => {
                    dataset.new_attr::<VarLenUnicode>().shape(()).create(name)?.write_string(text)?
                }
                Attribute::Array(list) => numeric!(list, values => set_list(&dataset, name, values))?,
            }
        }
        if array.dimensions == [name] {
            dataset.set_scale(Some(name))?;
        }
        for (axis, dimension) in array.dimensions.iter().enumerate() {
            self.datasets
                .get(&format!("{group}/{dimension}"))
                .map_or(Ok(()), |scale| dataset.attach_scale(axis, scale))?;
        }
        self.datasets.insert(path, dataset);
        Ok(())
    }
}

impl Sink {
    /// A file is of the oldest form of HDF5. In later ones a group of more than eight members has an index that the crate
    /// neither writes so that h5py can delete the group, nor reads rightly after h5py has edited it.
    pub fn create(destination: Destination) -> Result<Self> {
        match destination {
            Destination::Memory(slot) => Ok(Self::Memory(slot, Group::new())),
            Destination::File(path) => {
                let file =
                    H5File::options().libver(LibverBound::Earliest).best_effort_locking().create(&path);
                let file = file.map_err(|cause| Error::output(&path, cause))?;
                Ok(Self::File(path, OpenFile { file, groups: HashMap::new(), datasets: HashMap::new() }))
            }
        }
    }

    pub fn has_group(&self, path: &str) -> bool {
        match self {
            Self::File(_, open) => open.groups.contains_key(path),
            Self::Memory(_, root) => root.group(path).is_some(),
        }
    }

    pub fn has_array(&self, group: &str, name: &str) -> bool {
        let path = format!("{group}/{name}");
        match self {
            Self::File(_, open) => open.datasets.contains_key(&path),
            Self::Memory(_, root) => root.array(&path).is_some(),
        }
    }

    /// The root `group` has the empty path.
    pub fn set_attribute(&mut self, group: &str, name: &str, value: impl Into<Attribute>) -> Result<()> {
        match self {
            Self::File(path, open) => {
                open.set_attribute(group, name, &value.into()).map_err(|cause| Error::output(path, cause))
            }
            Self::Memory(_, root) => {
                root.group_mut(group).set_attribute(name, value);
                Ok(())
            }
        }
    }

    /// Writes a new array, or adds its rows to one that follows a time. The coordinates of its dimensions must be there.
    pub fn put(&mut self, group: &str, name: &str, array: Array) -> Result<()> {
        match self {
            Self::File(path, open) => {
                open.put(group, name, &array).map_err(|cause| Error::output(path, cause))
            }
            Self::Memory(_, root) => {
                let group = root.group_mut(group);
                match group.arrays.get_mut(name) {
                    Some(earlier) => Arc::make_mut(earlier).append(array),
                    None => group.set_array(name, array),
                }
                Ok(())
            }
        }
    }

    /// Writes all that is in a `group` at a `path`.
    fn put_all(&mut self, path: &str, group: &Group) -> Result<()> {
        group.attributes().try_for_each(|(name, value)| self.set_attribute(path, name, value.clone()))?;
        let (coordinates, others): (Vec<_>, Vec<_>) =
            group.arrays().partition(|(name, array)| array.dimensions == [*name]);
        coordinates
            .into_iter()
            .chain(others)
            .try_for_each(|(name, array)| self.put(path, name, array.clone()))?;
        group.groups().try_for_each(|(name, inner)| {
            self.put_all(format!("{path}/{name}").trim_start_matches('/'), inner)
        })
    }

    pub fn finish(self) -> Result<()> {
        match self {
            Self::File(path, OpenFile { file, groups, datasets }) => {
                drop((groups, datasets));
                file.close().map_err(|cause| Error::output(&path, cause))
            }
            Self::Memory(slot, root) => {
                slot.get_or_init(|| Arc::new(root));
                Ok(())
            }
        }
    }
}

/// Writes a whole file.
pub fn write_arrays(destination: impl Into<Destination>, root: &Group) -> Result<()> {
    let mut sink = Sink::create(destination.into())?;
    sink.put_all("", root)?;
    sink.finish()
}
