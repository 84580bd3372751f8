//! Calibration matrices in a JSON file: a summary of this program, an object with the key `icm` or `calibration_matrix`, or
//! GOCE's three inverse calibration matrices alone.

use std::collections::BTreeMap;
use std::path::Path;

use eotvos_core::error::{Error, Result};
use serde::Deserialize;

use super::{json, text};

const BY_UNIT: &str = "calibration_matrix";

type Rows = [[f64; 6]; 3];

pub enum StoredMatrices {
    /// The ICMs, by pair.
    Pairs(Box<[Rows; 3]>),
    /// Each accelerometer's own matrix, by row, where there are not three whole ICMs.
    Units(Vec<[[f64; 3]; 3]>),
}

/// The calibration that a file holds.
pub struct Stored {
    pub matrices: StoredMatrices,
    /// False only if the file says so.
    pub converged: bool,
    /// If the file is a summary, the name of the method that they come from, and its whole result.
    pub result: Option<(String, serde_json::Value)>,
}

/// Reads a calibration. Of a summary, those of the first of the `methods` that it has are taken, or
/// else those of a user's program.
pub fn read(path: &Path, methods: &[&str]) -> Result<Stored> {
    let (text, file) = (text::read(path)?, path.display().to_string());
    let whole = text::json(&text, &file)?;
    let result = result_with_icm(&whole, methods);
    let own = result.map_or(&whole, |(_, result)| result);
    let has_icms = json::typed::<BTreeMap<String, Rows>>(&own["icm"])
        .is_ok_and(|pairs| pairs.values().flatten().flatten().all(|value| !value.is_nan()));
    let matrices = match own.get(BY_UNIT).filter(|_| !has_icms) {
        Some(matrices) => StoredMatrices::Units(json::typed(matrices).map_err(|_| {
            Error::input(&file, format!("{BY_UNIT} must be 3 rows of 3 numbers for each accelerometer"))
        })?),
        None => StoredMatrices::Pairs(parse(&text, &file, methods)?.into()),
    };
    let converged = own["converged"] != false;
    Ok(Stored {
        matrices,
        converged,
        result: result.map(|(method, result)| (method.to_owned(), result.clone())),
    })
}

fn result_with_icm<'a>(
    summary: &'a serde_json::Value,
    methods: &[&'a str],
) -> Option<(&'a str, &'a serde_json::Value)> {
    let results = summary["results"].as_object()?;
    let names = methods.iter().copied().chain(results.keys().map(String::as_str));
    names
        .filter_map(|name| Some((name, results.get(name)?)))
        .find(|(_, result)| result["icm"].get("14").is_some() || result.get(BY_UNIT).is_some())
}

/// Whether the matrices are anywhere near the ideal [0, I].
pub fn is_plausible(matrices: &[Rows]) -> bool {
    matrices
        .iter()
        .all(|rows| (0..18).all(|n| (rows[n / 6][n % 6] - f64::from(n % 6 == n / 6 + 3)).abs() < 0.5))
}

pub fn parse(text: &str, file: &str, methods: &[&str]) -> Result<[Rows; 3]> {
    let whole = text::json(text, file)?;
    let candidates = result_with_icm(&whole, methods)
        .map(|(_, result)| &result["icm"])
        .into_iter()
        .chain([&whole["icm"], &whole]);
    let Some(icm) = candidates.into_iter().find(|candidate| candidate.get("14").is_some()) else {
        return Err(Error::input(
            file,
            "has no ICMs; expected the summary of a calibration, or {\"14\": …, \"25\": …, \"36\": …}",
        ));
    };
    let matrix = |pair: &str| {
        let line = text.lines().position(|line| line.contains(&format!("\"{pair}\""))).unwrap_or(0) + 1;
        let refuse = |cause: &str| Error::at_line(file, line, format!("the ICM of pair {pair} {cause}"));
        let rows = Rows::deserialize(&icm[pair]).map_err(|_| refuse("must be 3 rows of 6 numbers"))?;
        is_plausible(&[rows])
            .then_some(rows)
            .ok_or_else(|| refuse("is far from [0, I]; its first three columns take the common mode"))
    };
    Ok([matrix("14")?, matrix("25")?, matrix("36")?])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn matrices_are_found_in_each_layout_and_faults_name_their_line() {
        let rows = "[[0, 0, 0, 1.01, 0, 0], [0, 0, 0, 0, 1, 0], [0, 0, 0, 0, 0, 1]]";
        let bare = format!("{{\"14\": {rows},\n\"25\": {rows},\n\"36\": {rows}}}");
        let read = |text: &str| parse(text, "a.json", &["best", "other"]).map_err(|error| error.to_string());
        for text in [
            bare.clone(),
            format!("{{\"icm\": {bare}}}"),
            format!("{{\"results\": {{\"other\": {{\"icm\": {bare}}}}}}}"),
        ] {
            assert_eq!(read(&text).unwrap()[2][0][3], 1.01);
        }
        assert!(
            read(&bare.replace("1]]}", "null]]}"))
                .unwrap_err()
                .starts_with("a.json:3: the ICM of pair 36 must be")
        );
        assert!(read(&bare.replace("1.01", "0")).unwrap_err().contains("far from [0, I]"));
        assert!(read(&bare[..100]).unwrap_err().starts_with("a.json:2: is not JSON"));
        assert!(read("[1]").unwrap_err().contains("has no ICMs"));
    }
}
