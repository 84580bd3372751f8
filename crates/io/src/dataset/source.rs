//! The groups and arrays that a reader sees, be they in an HDF5 file or in memory. So the same conventions hold for both.

use std::ops::Range;
use std::sync::Arc;

use eotvos_core::error::{Error, Result};

use super::hdf5::{self, Attributes, NumberType, Unwritten};
use crate::arrays::{self, Attribute, Values};
use crate::places::Input;

#[derive(Clone)]
pub(super) enum Group {
    File(hdf5::Group),
    Memory(Arc<arrays::Group>),
}

pub(super) enum Object {
    Group(Group),
    Array(Box<Array>),
}

pub(super) struct Array {
    pub attributes: Attributes,
    pub shape: Vec<usize>,
    storage: Storage,
}

enum Storage {
    File(Box<hdf5::Array>),
    Memory { parent: Arc<arrays::Group>, name: String, array: Arc<arrays::Array> },
}

impl Object {
    pub fn into_array(self) -> Option<Array> {
        match self {
            Self::Array(array) => Some(*array),
            Self::Group(_) => None,
        }
    }
}

impl Group {
    /// The root, whatever its format.
    pub fn root(input: &Input) -> Result<Self> {
        match input {
            Input::File(path) => {
                hdf5::Group::root(path).map(Self::File).map_err(|cause| Error::input(input, cause))
            }
            Input::Memory(root) => Ok(Self::Memory(root.clone())),
        }
    }

    /// Opens a file of this format, unless its version is later than the `latest` that is known.
    pub fn open(input: &Input, format: &str, latest: i64) -> Result<Self> {
        let root = Self::root(input)?;
        let check = || {
            let attributes = root.attributes()?;
            if attributes.text("format")?.as_deref().map(str::trim) != Some(format) {
                return Err(format!("is another kind of file: it lacks the attribute format = \"{format}\""));
            }
            match attributes.number("format_version") {
                Ok(Some(version)) if (1..=latest).any(|known| known as f64 == version) => Ok(()),
                Ok(Some(version)) if version > latest as f64 => {
                    Err(format!("has format version {version}; it needs a newer release of eotvos"))
                }
                _ => Err("needs the attribute format_version = 1".to_owned()),
            }
        };
        check().map_err(|cause| Error::input(input, cause))?;
        Ok(root)
    }

    pub fn attributes(&self) -> Result<Attributes, String> {
        match self {
            Self::File(group) => group.attributes(),
            Self::Memory(group) => Ok(Attributes::of(group.attributes())),
        }
    }

    /// The names of its members in alphabetical order, dangling links included.
    pub fn names(&self) -> Result<Vec<String>, String> {
        match self {
            Self::File(group) => group.names(),
            Self::Memory(group) => {
                let mut names = Vec::from_iter(group.arrays.keys().chain(group.groups.keys()).cloned());
                names.sort();
                Ok(names)
            }
        }
    }

    pub fn group(&self, path: &str) -> Result<Option<Self>, String> {
        match self.find(path)? {
            Some(Object::Group(group)) => Ok(Some(group)),
            Some(Object::Array(_)) => Err("is a variable, but must be a group".to_owned()),
            None => Ok(None),
        }
    }

    pub fn array(&self, path: &str) -> Result<Option<Array>, String> {
        let array =
            |object: Object| object.into_array().ok_or("is a group, but must be a variable".to_owned());
        self.find(path)?.map(array).transpose()
    }

    /// What a path leads to; `None` if a name on it is absent. A link that leads nowhere is an error.
    pub fn find(&self, path: &str) -> Result<Option<Object>, String> {
        match self {
            Self::File(group) => Ok(group.find(path)?.map(|object| match object {
                hdf5::Object::Group(group) => Object::Group(Self::File(group)),
                hdf5::Object::Array(array) => Object::Array(Box::new(Array::in_file(*array))),
            })),
            Self::Memory(root) => {
                let (parent, name) = arrays::split(path);
                let parent = arrays::names(parent).try_fold(root, |group, name| group.groups.get(name));
                Ok(parent.and_then(|parent| match parent.groups.get(name) {
                    Some(group) => Some(Object::Group(Self::Memory(group.clone()))),
                    None => Array::in_memory(parent, name).map(|array| Object::Array(Box::new(array))),
                }))
            }
        }
    }
}

impl Array {
    fn in_file(array: hdf5::Array) -> Self {
        Self {
            attributes: array.attributes.clone(),
            shape: array.shape.clone(),
            storage: Storage::File(array.into()),
        }
    }

    fn in_memory(parent: &Arc<arrays::Group>, name: &str) -> Option<Self> {
        let array = parent.arrays.get(name)?.clone();
        let names = Attribute::Array(arrays::Array::list(array.dimensions.clone()));
        Some(Self {
            attributes: Attributes::of(array.attributes().chain([("DIMENSION_LABELS", &names)])),
            shape: array.shape.clone(),
            storage: Storage::Memory { parent: parent.clone(), name: name.to_owned(), array },
        })
    }

    pub fn name(&self) -> &str {
        match &self.storage {
            Storage::File(array) => array.name(),
            Storage::Memory { name, .. } => name,
        }
    }

    /// Whether it only stands for a dimension of netCDF that has no coordinates.
    pub fn is_bare_dimension(&self) -> bool {
        let name = self.attributes.text("NAME");
        name.is_ok_and(|name| name.is_some_and(|name| name.starts_with("This is a netCDF dimension but not")))
    }

    pub fn holds_numbers(&self) -> bool {
        match &self.storage {
            Storage::File(array) => array.holds_numbers(),
            Storage::Memory { .. } => self.number_type().is_ok(),
        }
    }

    pub fn number_type(&self) -> Result<NumberType, String> {
        match &self.storage {
            Storage::File(array) => array.number_type(),
            Storage::Memory { array, .. } => {
                NumberType::of_values(&array.values).ok_or_else(|| "must hold numbers".to_owned())
            }
        }
    }

    /// The value and the name of each member, if its type is an enumeration.
    pub fn enumeration(&self) -> Result<Vec<(f64, String)>, String> {
        if let Storage::File(array) = &self.storage { array.enumeration() } else { Ok(Vec::new()) }
    }

    /// The value with which HDF5 fills its storage, if the writer chose one.
    pub fn fill_value(&self, number_type: NumberType) -> Option<f64> {
        if let Storage::File(array) = &self.storage { array.fill_value(number_type) } else { None }
    }

    pub fn texts(&self) -> Result<Vec<String>, String> {
        match &self.storage {
            Storage::File(array) => array.texts(),
            Storage::Memory { array, .. } => match &array.values {
                Values::Texts(texts) => Ok(texts.clone()),
                _ => Err("must hold text".to_owned()),
            },
        }
    }

    /// The coordinates of one of its dimensions.
    pub fn scales(&self, dimension: usize) -> Result<Vec<Self>, String> {
        match &self.storage {
            Storage::File(array) => Ok(array.scales(dimension)?.into_iter().map(Self::in_file).collect()),
            Storage::Memory { parent, array, .. } => Ok(Vec::from_iter(
                array.dimensions.get(dimension).and_then(|name| Self::in_memory(parent, name)),
            )),
        }
    }

    /// The values in these `rows` of its first dimension, row-major, with their bytes taken as this type.
    pub fn read(
        &self,
        rows: Range<usize>,
        number_type: NumberType,
        unwritten: Unwritten,
    ) -> Result<Vec<f64>, String> {
        match &self.storage {
            Storage::File(array) => array.read(rows, number_type, unwritten),
            Storage::Memory { .. } if number_type != self.number_type()? => {
                Err("has the attribute _Unsigned; convert its values, and remove that".to_owned())
            }
            Storage::Memory { array, .. } => {
                let width: usize = self.shape.iter().skip(1).product();
                Ok(array.values.as_numbers(rows.start * width..rows.end * width).unwrap_or_default())
            }
        }
    }
}
