//! Groups of arrays as plain Python values, which `_arrays.py` turns into xarray objects and back.
//!
//! A group is `(attributes, arrays, groups)`, each a dict. An array is `(dimensions, shape, dtype, values, attributes)`, with its numbers
//! as bytes in the machine's order. An attribute is a text or an array.

use std::collections::BTreeMap;

use eotvos::{Array, Attribute, Group, Values};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyBytes, PyDict, PyTuple};

use crate::work::exception;

pub struct Tree(pub Group);

fn bytes<'py, T: Copy, const SIZE: usize>(
    py: Python<'py>,
    values: &[T],
    encode: impl Fn(T) -> [u8; SIZE],
) -> PyResult<Bound<'py, PyAny>> {
    let fill = |bytes: &mut [u8]| {
        bytes.as_chunks_mut().0.iter_mut().zip(values).for_each(|(bytes, &value)| *bytes = encode(value));
        Ok(())
    };
    PyByteArray::new_with(py, SIZE * values.len(), fill).map(Bound::into_any)
}

fn array_to_python<'py>(py: Python<'py>, array: &Array) -> PyResult<Bound<'py, PyTuple>> {
    let (dtype, values) = match array.values() {
        Values::Numbers(values) => ("float64", bytes(py, values, f64::to_ne_bytes)?),
        Values::Integers(values) => ("int64", bytes(py, values, i64::to_ne_bytes)?),
        Values::Flags(values) => ("uint8", bytes(py, values, u8::to_ne_bytes)?),
        Values::Texts(texts) => ("str", texts.into_pyobject(py)?),
        _ => return Err(PyTypeError::new_err("an array has values of an unknown kind")),
    };
    (array.dimensions(), array.shape(), dtype, values, attributes_to_python(py, &mut array.attributes())?)
        .into_pyobject(py)
}

fn attributes_to_python<'py>(
    py: Python<'py>,
    attributes: &mut dyn Iterator<Item = (&str, &Attribute)>,
) -> PyResult<Bound<'py, PyDict>> {
    let all = PyDict::new(py);
    for (name, value) in attributes {
        match value {
            Attribute::Array(array) => all.set_item(name, array_to_python(py, array)?)?,
            text => all.set_item(name, text.text())?,
        }
    }
    Ok(all)
}

fn group_to_python<'py>(py: Python<'py>, group: &Group) -> PyResult<Bound<'py, PyTuple>> {
    let (arrays, groups) = (PyDict::new(py), PyDict::new(py));
    group.arrays().try_for_each(|(name, array)| arrays.set_item(name, array_to_python(py, array)?))?;
    group.groups().try_for_each(|(name, inner)| groups.set_item(name, group_to_python(py, inner)?))?;
    (attributes_to_python(py, &mut group.attributes())?, arrays, groups).into_pyobject(py)
}

impl<'py> IntoPyObject<'py> for Tree {
    type Target = PyTuple;
    type Output = Bound<'py, PyTuple>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        group_to_python(py, &self.0)
    }
}

type Named<'py> = BTreeMap<String, Bound<'py, PyAny>>;

fn attribute_from_python(value: &Bound<PyAny>) -> PyResult<Attribute> {
    value.extract().map(Attribute::Text).or_else(|_| array_from_python(value).map(Attribute::Array))
}

fn array_from_python(array: &Bound<PyAny>) -> PyResult<Array> {
    let (dimensions, shape, dtype, values, attributes): (
        Vec<String>,
        Vec<usize>,
        String,
        Bound<PyAny>,
        Named,
    ) = array.extract()?;
    let bytes = || values.cast::<PyBytes>().map(|bytes| bytes.as_bytes());
    let values = match dtype.as_str() {
        "float64" => {
            Values::Numbers(bytes()?.as_chunks().0.iter().copied().map(f64::from_ne_bytes).collect())
        }
        "int64" => Values::Integers(bytes()?.as_chunks().0.iter().copied().map(i64::from_ne_bytes).collect()),
        "uint8" => Values::Flags(bytes()?.to_vec()),
        _ => Values::Texts(values.extract()?),
    };
    let mut array = Array::new(&shape, values).map_err(exception)?;
    if !dimensions.is_empty() {
        array = array.with_dimensions(&dimensions).map_err(exception)?;
    }
    attributes
        .iter()
        .try_fold(array, |array, (name, value)| Ok(array.with_attribute(name, attribute_from_python(value)?)))
}

fn group_from_python(group: &Bound<PyAny>) -> PyResult<Group> {
    let (attributes, arrays, groups): (Named, Named, Named) = group.extract()?;
    let mut group = Group::new();
    for (name, value) in &attributes {
        group.set_attribute(name, attribute_from_python(value)?);
    }
    for (name, array) in &arrays {
        group.set_array(name, array_from_python(array)?);
    }
    for (name, inner) in &groups {
        *group.group_mut(name) = group_from_python(inner)?;
    }
    Ok(group)
}

impl FromPyObject<'_, '_> for Tree {
    type Error = PyErr;

    fn extract(group: Borrowed<PyAny>) -> PyResult<Self> {
        group_from_python(&group).map(Self)
    }
}
