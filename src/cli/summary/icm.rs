//! Estimated ICMs as text, with the verdict first.

use super::warning_lines;
use crate::assessment::{IcmResult, IcmScore, Method};
use crate::processing::icm::{Element, Icm, PAIRS};

/// The verdict, the warnings and the three tables.
pub(super) fn text<T>(method: Method, IcmResult { estimate, score }: &IcmResult<T>) -> String {
    let state = if estimate.converged { "converged" } else { "NOT CONVERGED" };
    let (verdict, tables) = match score {
        Some(score) => scored(score),
        None => unscored(&estimate.icm, &estimate.icm_sigma),
    };
    format!("{}: {state}; {verdict}\n{}\n{tables}", method.word(), warning_lines(&estimate.warnings))
}

/// The verdict and the tables when the truth is known.
pub(crate) fn scored(score: &IcmScore) -> (String, String) {
    let verdict = format!(
        "{} of {} elements within requirement; RMS gamma {:.2}, largest {:.2} ({})",
        score.within_requirement,
        Element::COUNT,
        score.gamma_rms,
        score.gamma_largest,
        score.gamma.largest().0
    );
    let cell = |at| format!("{:.2}{}", score.gamma[at], if score.gamma[at].abs() > 1.0 { '*' } else { ' ' });
    (verdict, format!("Gamma: error over required accuracy, * where above 1\n\n{}", tables(&[&cell])))
}

/// The verdict and the tables when it is not.
fn unscored(icm: &Icm, sigma: &Icm) -> (String, String) {
    let within = |at| sigma[at] <= Icm::REQUIRED_ACCURACY[at];
    let count = Element::all().filter(|&at| within(at)).count();
    let verdict =
        format!("{count} of {} standard errors within requirement; truth not known", Element::COUNT);
    let value = |at| format!("{:.8} ", icm[at]);
    let error = |at| format!("±{:.8}{}", sigma[at], if within(at) { ' ' } else { '*' });
    let heading = "Inverse calibration matrices and standard errors, * where above the required accuracy";
    (verdict, format!("{heading}\n\n{}", tables(&[&value, &error])))
}

/// Three aligned tables, with one line for each kind of cell in each row. Cells end in a mark or a space.
pub(super) fn tables(cells: &[&dyn Fn(Element) -> String]) -> String {
    let widths = cells.iter().flat_map(|cell| Element::all().map(|at| cell(at).chars().count()));
    let width = widths.fold(9, usize::max) + 1;
    let line = |label: &str, cells: [String; 6]| {
        let cells: String = cells.iter().map(|cell| format!("{cell:>width$}")).collect();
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
