//! Estimated ICMs as text.

use crate::processing::icm::{Element, Icm, PAIRS};
use crate::score::IcmScore;

/// The one-line verdict when the truth is known.
pub fn verdict(score: &IcmScore) -> String {
    format!(
        "{} of {} elements within requirement; RMS gamma {:.2}, largest {:.2} ({})",
        score.within_requirement,
        score.gamma.numbers(),
        score.gamma_rms,
        score.gamma_largest,
        score.gamma.largest_number().0
    )
}

/// The tables of gamma, which are shown when the truth is known.
pub fn gammas(score: &IcmScore) -> String {
    let cell = |at| format!("{:.2}{}", score.gamma[at], if score.gamma[at].abs() > 1.0 { '*' } else { ' ' });
    format!("Gamma: error over required accuracy, * where above 1\n\n{}", tables(&[&cell]))
}

fn is_within_requirement(sigma: &Icm, at: Element) -> bool {
    sigma[at] <= Icm::REQUIRED_ACCURACY[at]
}

fn is_stated(sigma: &Icm) -> bool {
    sigma.list().iter().any(|sigma| !sigma.is_nan())
}

/// The one-line verdict when the truth is not known.
pub(super) fn unscored_verdict(sigma: &Icm) -> String {
    if !is_stated(sigma) {
        return "no standard errors are stated; truth not known".to_owned();
    }
    let count = Element::all().filter(|&at| is_within_requirement(sigma, at)).count();
    format!("{count} of {} standard errors within requirement; truth not known", sigma.numbers())
}

/// The tables of the ICMs and their standard errors, which are shown when the truth is not known.
pub(super) fn matrices(icm: &Icm, sigma: &Icm) -> String {
    let value = |at| format!("{:.8} ", icm[at]);
    if !is_stated(sigma) {
        return format!("Inverse calibration matrices\n\n{}", tables(&[&value]));
    }
    let error = |at| format!("±{:.8}{}", sigma[at], if is_within_requirement(sigma, at) { ' ' } else { '*' });
    let heading = "Inverse calibration matrices and standard errors, * where above the required accuracy";
    format!("{heading}\n\n{}", tables(&[&value, &error]))
}

/// Three aligned tables, with one line for each kind of cell in each row. Cells end in a mark or a space.
pub fn tables(cells: &[&dyn Fn(Element) -> String]) -> String {
    let widths = cells.iter().flat_map(|cell| Element::all().map(|at| cell(at).chars().count()));
    let width = widths.fold(9, usize::max) + 1;
    let line = |label: &str, cells: [String; 6]| {
        let cells: String = cells
            .iter()
            .map(|cell| format!("{:>width$}", if cell.contains("NaN") { "- " } else { cell }))
            .collect();
        format!("{label:<8}{}\n", cells.trim_end())
    };
    let table = |pair: usize| {
        let columns = ["comm. x ", "comm. y ", "comm. z ", "diff. x ", "diff. y ", "diff. z "];
        let mut table = line(&format!("Pair {}", PAIRS[pair]), columns.map(String::from));
        for (row, label) in ["  x", "  y", "  z"].into_iter().enumerate() {
            for (kind, cell) in cells.iter().enumerate() {
                let cells = std::array::from_fn(|column| cell(Element { pair, row, column }));
                table += &line(if kind == 0 { label } else { "" }, cells);
            }
        }
        table
    };
    [0, 1, 2].map(table).join("\n")
}
