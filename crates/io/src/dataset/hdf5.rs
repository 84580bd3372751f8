//! Opening HDF5 files, and reading numbers of any type from them.

use std::path::Path;

use eotvos_core::error::{Error, Result};
use rust_hdf5::{H5Attribute, H5Dataset, H5File};

/// The most values that are read at once: 16 GB, or three years of a gradiometer.
const MOST_VALUES: f64 = 2e9;

/// Opens a file of this format, unless its version is later than the `latest` that is known.
pub(super) fn open_hdf5(path: &Path, format: &str, latest: i64) -> Result<H5File> {
    let refuse = |cause: String| Error::input(path.display(), cause);
    std::fs::File::open(path).map_err(|cause| refuse(format!("cannot be read: {cause}")))?;
    let file = H5File::options().best_effort_locking().open(path);
    let file = file.map_err(|cause| refuse(format!("is not a whole HDF5 file ({cause})")))?;
    if file.attr_string("format").ok().as_deref() != Some(format) {
        return Err(refuse(format!(
            "is another kind of file: it lacks the attribute format = \"{}\"",
            format
        )));
    }
    let version = numbers(file.attr("format_version").ok());
    match version[..] {
        [version] if version == latest as f64 => {}
        [version] if version > latest as f64 => {
            return Err(refuse(format!("has format version {version}; it needs a newer release of eotvos")));
        }
        _ => return Err(refuse("needs the attribute format_version = 1".to_owned())),
    }
    Ok(file)
}

/// The numbers in an attribute, whatever their type; none if it is absent or holds text.
pub(super) fn numbers(attribute: Option<H5Attribute>) -> Vec<f64> {
    let read = |attribute: H5Attribute| {
        attribute.read_numeric_as().or_else(|_| attribute.read_numeric_as().map(from_integers)).ok()
    };
    attribute.and_then(read).unwrap_or_default()
}

fn from_integers(integers: Vec<i64>) -> Vec<f64> {
    integers.into_iter().map(|integer| integer as f64).collect()
}

/// A block of a variable, whether it holds floats, integers or booleans.
pub(super) fn read_block(dataset: &H5Dataset, start: &[usize], counts: &[usize]) -> Result<Vec<f64>, String> {
    let size: f64 = counts.iter().map(|&count| count as f64).product();
    let values = match counts.first() {
        None | Some(0) => Ok(Vec::new()),
        _ if size > MOST_VALUES => {
            return Err(format!(
                "it has {size:.1e} values, and the limit is {MOST_VALUES:e}; split the file"
            ));
        }
        _ if dataset.element_size() == 1 => {
            dataset.read_slice::<u8>(start, counts).map(|bytes| bytes.into_iter().map(f64::from).collect())
        }
        _ => dataset
            .read_numeric_slice_as(start, counts)
            .or_else(|cause| dataset.read_numeric_slice_as(start, counts).map(from_integers).or(Err(cause))),
    };
    values.map_err(|cause| cause.to_string())
}

/// Whether times are numbers of single precision, whose last digit makes their steps uneven by more than a hundredth.
pub(super) fn is_rounded(times: &[f64]) -> bool {
    let digit = |time: f64| f64::from((time.abs() as f32).next_up()) - time.abs();
    let is_uneven = |&[a, b, c]: &[f64; 3]| {
        (0.01 * (b - a)..=digit(a).max(digit(c))).contains(&((c - b) - (b - a)).abs())
            && digit(c) < 0.9 * (b - a)
    };
    times.iter().all(|&time| f64::from(time as f32) == time) && times.array_windows().any(is_uneven)
}

/// The factor and the offset of a variable that is packed as the CF conventions say.
pub(super) fn packing(dataset: &H5Dataset) -> [f64; 2] {
    [("scale_factor", 1.0), ("add_offset", 0.0)]
        .map(|(name, plain)| numbers(dataset.attr(name).ok()).first().copied().unwrap_or(plain))
}

pub(super) fn stated_units(dataset: &H5Dataset) -> Option<String> {
    ["units", "Units", "UNITS", "unit"]
        .iter()
        .find_map(|name| dataset.attr(name).and_then(|attribute| attribute.read_string()).ok())
}
