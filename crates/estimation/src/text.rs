//! The tables that the texts of several methods share.

use eotvos_core::measurements::AXES;

/// A table with a row for each of GOCE's accelerometers and a column for each axis.
pub fn by_axis(title: &str, cell: impl Fn(usize, usize) -> String) -> String {
    by_unit(title, 6, cell)
}

/// The same for this many accelerometers.
pub fn by_unit(title: &str, units: usize, cell: impl Fn(usize, usize) -> String) -> String {
    let row = |label: String, cells: [String; 3]| {
        format!("{label:<26}{:>24}{:>24}{:>24}", cells[0], cells[1], cells[2]).trim_end().to_owned() + "\n"
    };
    let rows =
        (0..units).map(|sensor| row(format!("  {}", sensor + 1), [0, 1, 2].map(|axis| cell(sensor, axis))));
    std::iter::once(row(title.to_owned(), AXES.map(String::from))).chain(rows).collect()
}

/// A value with its standard error, to this many decimals; nothing if it is not a number.
pub fn with_sigma(value: f64, sigma: f64, decimals: usize) -> String {
    if value.is_nan() { String::new() } else { format!("{value:.decimals$} ±{sigma:.decimals$}") }
}
