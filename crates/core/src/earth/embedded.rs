//! The models and tables that are built into the program.

/// The rows of a table: those lines of its text that are N numbers with one space between them.
pub(super) fn rows<const N: usize>(text: &str) -> Vec<[f64; N]> {
    let row = |line: &str| {
        line.split(' ').map(|word| word.parse().ok()).collect::<Option<Vec<f64>>>()?.try_into().ok()
    };
    text.lines().filter_map(row).collect()
}

/// The gzipped ICGEM files of the gravity models, by name. All are static.
pub const GRAVITY_MODELS: [(&str, &[u8]); 2] = [
    ("egm96", include_bytes!("../../data/EGM96.gfc.gz")),
    ("itu_grace16", include_bytes!("../../data/ITU_GRACE16.gfc.gz")),
];
