//! The tables of numbers that are built into the program.

/// The lines that are N numbers with one space between them.
pub(super) fn rows<const N: usize>(text: &str) -> Vec<[f64; N]> {
    let row = |line: &str| {
        line.split(' ').map(|word| word.parse().ok()).collect::<Option<Vec<f64>>>()?.try_into().ok()
    };
    text.lines().filter_map(row).collect()
}
