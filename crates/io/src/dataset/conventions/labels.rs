//! The labels of axes, quaternion components and accelerometers, which may state another order than the format's.
//!
//! They stand in a dimension scale, in a variable with the dimension's name, in one that the attribute `coordinates`
//! names (CF conventions, 6.1), or in an attribute of the variable itself.

use super::packing::Packing;
use crate::dataset::hdf5::Unwritten;
use crate::dataset::layout::{Counts, Dimension, Labels, Variable};
use crate::dataset::source::{Array, Group, Object};

/// The attributes that may list the labels of the last dimension.
const LISTS: [&str; 3] = ["components", "labels", "columns"];

/// Other labels for the components of a quaternion, each with the format's own.
const COMPONENTS: [(&str, &str); 7] =
    [("s", "w"), ("r", "w"), ("scalar", "w"), ("real", "w"), ("i", "x"), ("j", "y"), ("k", "z")];

/// Puts the row-major `values` of an array in a `group` into the order that the format has. Accelerometers that
/// `have_positions` stay in the order of those, whatever they are called.
pub fn reorder(
    group: &Group,
    array: &Array,
    variable: &Variable,
    have_positions: bool,
    values: &mut [f64],
) -> Result<(), String> {
    for (index, &dimension) in variable.dimensions.iter().enumerate() {
        let scales = array.scales(index)?;
        check_place(array, variable, index, &scales)?;
        if dimension.grows() || (have_positions && dimension == Dimension::Accelerometer) {
            continue;
        }
        let length = array.shape[index];
        let mut stated: Option<Vec<usize>> = None;
        for (source, labels) in label_sets(group, array, dimension, index, scales)? {
            let order = order(&labels, dimension).ok_or_else(|| {
                format!(
                    "has the labels {labels:?} in {source}; expected {:?} in any order",
                    own_labels(dimension)
                )
            })?;
            if stated.replace(order.clone()).is_some_and(|earlier| earlier != order) {
                return Err(format!("has the labels {labels:?} in {source}, and another order elsewhere"));
            }
        }
        let Some(order) = stated.filter(|order| !order.is_sorted()) else { continue };
        let width: usize = array.shape[index + 1..].iter().product();
        let mut stored = vec![0.0; length * width];
        for block in values.chunks_mut(length * width) {
            stored.copy_from_slice(block);
            for (target, &position) in block.chunks_mut(width).zip(&order) {
                target.copy_from_slice(&stored[position * width..][..width]);
            }
        }
    }
    Ok(())
}

/// Refuses a transposed array, which its shape does not betray if two lengths are equal.
fn check_place(array: &Array, variable: &Variable, index: usize, scales: &[Array]) -> Result<(), String> {
    let expected: Vec<&str> = variable.dimensions.iter().map(|dimension| dimension.name()).collect();
    let named = array.attributes.texts("DIMENSION_LABELS")?;
    let mut names = scales.iter().map(Array::name).chain(named.get(index).map(String::as_str));
    match names.find(|name| expected.contains(name) && *name != expected[index]) {
        Some(name) => Err(format!("has {name} as its dimension {}, but must have {expected:?}", index + 1)),
        None => Ok(()),
    }
}

/// Each list of labels that is stated for the dimension at `index`, after the name of where it stands.
fn label_sets(
    group: &Group,
    array: &Array,
    dimension: Dimension,
    index: usize,
    scales: Vec<Array>,
) -> Result<Vec<(String, Vec<String>)>, String> {
    let sibling = |name: &str| group.find(name).map(|object| object.and_then(Object::into_array));
    let mut auxiliary = Vec::new();
    for name in array.attributes.words("coordinates")? {
        let Some(coordinate) = sibling(&name)?.filter(|coordinate| !coordinate.shape.is_empty()) else {
            continue;
        };
        let is_along = match coordinate.scales(0)?.first() {
            Some(along) => scales.iter().any(|scale| scale.name() == along.name()),
            None => coordinate.shape[0] == array.shape[index],
        };
        auxiliary.extend(is_along.then_some(coordinate));
    }
    let mut coordinates = scales;
    if coordinates.is_empty() {
        coordinates.extend(sibling(dimension.name())?);
    }
    let mut sets = Vec::new();
    for coordinate in coordinates.iter().filter(|coordinate| !coordinate.is_bare_dimension()) {
        sets.push((coordinate.name().to_owned(), labels(coordinate)?));
    }
    // An auxiliary coordinate may be a quantity, or a remark on each position. Then the dimension's own labels hold.
    let is_labelled = !sets.is_empty();
    for coordinate in auxiliary.iter().filter(|coordinate| !coordinate.holds_numbers()) {
        let labels = labels(coordinate)?;
        if !is_labelled || order(&labels, dimension).is_some() {
            sets.push((coordinate.name().to_owned(), labels));
        }
    }
    if index + 1 == array.shape.len() {
        for name in LISTS.into_iter().filter(|name| array.attributes.has(name)) {
            sets.push((format!("the attribute {name}"), array.attributes.words(name)?));
        }
    }
    Ok(sets)
}

fn labels(coordinate: &Array) -> Result<Vec<String>, String> {
    let labels = if coordinate.holds_numbers() {
        let numbers = Packing::of(coordinate, Unwritten::Gap).and_then(|packing| packing.values(None));
        numbers.map(|numbers| numbers.iter().map(f64::to_string).collect())
    } else {
        coordinate.texts()
    };
    labels.map_err(|cause| format!("has its labels in {}, which {cause}", coordinate.name()))
}

fn own_labels(dimension: Dimension) -> Vec<String> {
    match dimension.describe(Counts::GOCE).2 {
        Labels::Seconds => Vec::new(),
        Labels::Words(words) => words.iter().map(|&word| word.to_owned()).collect(),
        Labels::Count(count) => (1..=count).map(|number| number.to_string()).collect(),
    }
}

/// The position among `labels` of each of the format's own; `None` unless they are the same in another order or spelling.
fn order(labels: &[String], dimension: Dimension) -> Option<Vec<usize>> {
    let own = own_labels(dimension);
    if labels.len() != own.len() {
        return None;
    }
    let labels: Vec<String> = labels.iter().map(|label| label.trim().to_lowercase()).collect();
    // A prefix that all have, as in qw, qx, qy and qz, says nothing of their order.
    let prefixes = labels[0].char_indices().map(|(end, _)| &labels[0][..end]);
    let prefix = prefixes.rev().find(|prefix| labels.iter().all(|label| label.starts_with(prefix)))?;
    let is_quaternion = dimension == Dimension::Component;
    let respelled = labels.iter().map(|label| &label[prefix.len()..]).map(|label| {
        COMPONENTS.iter().find(|other| is_quaternion && other.0 == label).map_or(label, |other| other.1)
    });
    let labels: Vec<&str> = respelled.collect();
    let positions = |wanted: Vec<String>| -> Option<Vec<usize>> {
        wanted.iter().map(|wanted| labels.iter().position(|label| label == wanted)).collect()
    };
    let counted =
        |first: usize| positions((first..first + labels.len()).map(|number| number.to_string()).collect());
    // Of q1 to q4, some take the first as the scalar and some the last.
    positions(own).or_else(|| counted(0)).or_else(|| counted(1).filter(|_| !is_quaternion))
}
