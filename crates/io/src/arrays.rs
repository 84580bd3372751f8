//! Named arrays in nested groups: the contents of an HDF5 file, in memory. `eotvos` makes these types public, so they are stable.

use std::collections::BTreeMap;
use std::sync::Arc;

use eotvos_core::error::{Error, Result};

/// The elements of an [`Array`], in row-major order.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Values {
    /// Real numbers, with NaN where one is missing.
    Numbers(Vec<f64>),
    /// Whole numbers.
    Integers(Vec<i64>),
    /// Flags and small codes.
    Flags(Vec<u8>),
    /// Texts, such as the labels of a dimension.
    Texts(Vec<String>),
}

macro_rules! values_from {
    ($($variant:ident($element:ty)),*) => {$(
        impl From<Vec<$element>> for Values {
            fn from(values: Vec<$element>) -> Self {
                Self::$variant(values)
            }
        }
    )*};
}

values_from!(Numbers(f64), Integers(i64), Flags(u8), Texts(String));

impl Values {
    pub(crate) fn count(&self) -> usize {
        match self {
            Self::Numbers(values) => values.len(),
            Self::Integers(values) => values.len(),
            Self::Flags(values) => values.len(),
            Self::Texts(values) => values.len(),
        }
    }

    /// Those in a range, as real numbers; `None` for texts.
    pub(crate) fn as_numbers(&self, range: std::ops::Range<usize>) -> Option<Vec<f64>> {
        match self {
            Self::Numbers(values) => Some(values[range].to_vec()),
            Self::Integers(values) => Some(values[range].iter().map(|&value| value as f64).collect()),
            Self::Flags(values) => Some(values[range].iter().copied().map(f64::from).collect()),
            Self::Texts(_) => None,
        }
    }
}

/// A remark on a [`Group`] or an [`Array`], such as its `units`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Attribute {
    /// A text.
    Text(String),
    /// An array. A single number has the shape `[]`.
    Array(Array),
}

impl From<&str> for Attribute {
    fn from(text: &str) -> Self {
        Self::Text(text.to_owned())
    }
}

impl From<String> for Attribute {
    fn from(text: String) -> Self {
        Self::Text(text)
    }
}

impl From<i64> for Attribute {
    fn from(number: i64) -> Self {
        Self::Array(Array { shape: Vec::new(), ..Array::list(vec![number]) })
    }
}

impl From<Array> for Attribute {
    fn from(array: Array) -> Self {
        Self::Array(array)
    }
}

impl Attribute {
    /// The text, if it is one.
    pub fn text(&self) -> Option<&str> {
        if let Self::Text(text) = self { Some(text) } else { None }
    }
}

/// An array of any shape, with the names of its dimensions and its attributes.
///
/// An array with one dimension of its own name is that dimension's coordinate, as in netCDF.
#[derive(Clone, Debug, PartialEq)]
pub struct Array {
    pub(crate) shape: Vec<usize>,
    pub(crate) dimensions: Vec<String>,
    pub(crate) values: Values,
    pub(crate) attributes: BTreeMap<String, Attribute>,
}

impl Array {
    /// An array whose dimensions have no names.
    ///
    /// # Errors
    ///
    /// If the number of values does not fit the shape.
    pub fn new(shape: &[usize], values: impl Into<Values>) -> Result<Self> {
        let array = Self { shape: shape.to_vec(), ..Self::list(values) };
        match shape.iter().try_fold(1_usize, |count, &length| count.checked_mul(length)) {
            Some(count) if count == array.values.count() => Ok(array),
            _ => Err(Error::input(
                "an array",
                format!("{} values do not fit the shape {shape:?}", array.values.count()),
            )),
        }
    }

    /// An array of one dimension, which has no name.
    pub fn list(values: impl Into<Values>) -> Self {
        let values = values.into();
        Self { shape: vec![values.count()], dimensions: Vec::new(), values, attributes: BTreeMap::new() }
    }

    /// The same with names for its dimensions.
    ///
    /// # Errors
    ///
    /// Unless there is one name for each.
    pub fn with_dimensions(self, names: &[impl AsRef<str>]) -> Result<Self> {
        let dimensions: Vec<String> = names.iter().map(|name| name.as_ref().to_owned()).collect();
        if dimensions.len() != self.shape.len() {
            return Err(Error::input(
                "an array",
                format!("the dimensions {dimensions:?} do not fit the shape {:?}", self.shape),
            ));
        }
        Ok(Self { dimensions, ..self })
    }

    /// The same with one more attribute.
    #[must_use]
    pub fn with_attribute(mut self, name: &str, value: impl Into<Attribute>) -> Self {
        self.attributes.insert(name.to_owned(), value.into());
        self
    }

    /// The length of each dimension.
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// The name of each dimension; empty if they have none.
    pub fn dimensions(&self) -> &[String] {
        &self.dimensions
    }

    /// The elements, in row-major order.
    pub fn values(&self) -> &Values {
        &self.values
    }

    /// The elements, if they are real numbers.
    pub fn numbers(&self) -> Option<&[f64]> {
        if let Values::Numbers(numbers) = &self.values { Some(numbers) } else { None }
    }

    /// The attribute `units`.
    pub fn units(&self) -> Option<&str> {
        self.attributes.get("units")?.text()
    }

    /// All attributes, with their names.
    pub fn attributes(&self) -> impl Iterator<Item = (&str, &Attribute)> {
        self.attributes.iter().map(|(name, value)| (name.as_str(), value))
    }

    /// Adds rows of the same kind.
    pub(crate) fn append(&mut self, rows: Self) {
        self.shape[0] += rows.shape[0];
        match (&mut self.values, rows.values) {
            (Values::Numbers(own), Values::Numbers(more)) => own.extend(more),
            (Values::Integers(own), Values::Integers(more)) => own.extend(more),
            (Values::Flags(own), Values::Flags(more)) => own.extend(more),
            _ => unreachable!("no texts follow the time, and numbers keep their kind"),
        }
    }
}

/// Arrays, attributes and further groups, each by its name. A path such as `gradiometer/acceleration` leads through the groups.
///
/// A clone shares the arrays, and so costs little.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Group {
    pub(crate) attributes: BTreeMap<String, Attribute>,
    pub(crate) arrays: BTreeMap<String, Arc<Array>>,
    pub(crate) groups: BTreeMap<String, Arc<Group>>,
}

/// The path of the group that a path ends in, and its last name.
pub(crate) fn split(path: &str) -> (&str, &str) {
    path.rsplit_once('/').unwrap_or(("", path))
}

pub(crate) fn names(path: &str) -> impl Iterator<Item = &str> {
    path.split('/').filter(|name| !name.is_empty())
}

impl Group {
    /// An empty group.
    pub fn new() -> Self {
        Self::default()
    }

    /// The group at a path.
    pub fn group(&self, path: &str) -> Option<&Self> {
        names(path).try_fold(self, |group, name| group.groups.get(name).map(Arc::as_ref))
    }

    /// The group at a path, which is made if it is not there.
    pub fn group_mut(&mut self, path: &str) -> &mut Self {
        names(path).fold(self, |group, name| Arc::make_mut(group.groups.entry(name.to_owned()).or_default()))
    }

    /// The array at a path.
    pub fn array(&self, path: &str) -> Option<&Array> {
        let (group, name) = split(path);
        self.group(group)?.arrays.get(name).map(Arc::as_ref)
    }

    /// Puts an array at a path, in place of any that is there.
    pub fn set_array(&mut self, path: &str, array: Array) {
        let (group, name) = split(path);
        self.group_mut(group).arrays.insert(name.to_owned(), Arc::new(array));
    }

    /// Removes the array or the group of this name, if there is one.
    pub fn remove(&mut self, name: &str) {
        self.arrays.remove(name);
        self.groups.remove(name);
    }

    /// One of the group's own attributes.
    pub fn attribute(&self, name: &str) -> Option<&Attribute> {
        self.attributes.get(name)
    }

    /// Sets one of the group's own attributes.
    pub fn set_attribute(&mut self, name: &str, value: impl Into<Attribute>) {
        self.attributes.insert(name.to_owned(), value.into());
    }

    /// The group's own attributes, with their names.
    pub fn attributes(&self) -> impl Iterator<Item = (&str, &Attribute)> {
        self.attributes.iter().map(|(name, value)| (name.as_str(), value))
    }

    /// The group's own arrays, with their names.
    pub fn arrays(&self) -> impl Iterator<Item = (&str, &Array)> {
        self.arrays.iter().map(|(name, array)| (name.as_str(), array.as_ref()))
    }

    /// The groups directly within it, with their names.
    pub fn groups(&self) -> impl Iterator<Item = (&str, &Self)> {
        self.groups.iter().map(|(name, group)| (name.as_str(), group.as_ref()))
    }
}
