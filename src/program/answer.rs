//! The JSON that a user's program writes, checked before any of it is believed.

use std::path::Path;

use eotvos_core::measurements::{Layout, axis_label};
use eotvos_estimation::calibration::icm_estimate::{IcmDetails, IcmEstimate};
use eotvos_estimation::calibration::matrix_estimate::MatrixEstimate;
use eotvos_estimation::estimator::Estimate;
use eotvos_estimation::processing::icm::{Element, Icm, PAIRS};
use eotvos_estimation::quantities::{CalibrationMatrices, MATRICES, Quantity};
use eotvos_estimation::score::IcmScore;
use eotvos_io::formats::{icm_file, json, text};
use eotvos_io::plot::Figure;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

/// The largest file that is read (bytes).
const LARGEST_FILE: u64 = 64 << 20;
/// No calibration has an element of this size, and the statistics of far larger ones would overflow.
const LARGEST_ELEMENT: f64 = 1e6;
/// The keys that are read, besides those of [`QUANTITIES`].
const KEYS: [&str; 4] = ["icm", "icm_sigma", "converged", "warnings"];
/// The further quantities that the truth has, with their shapes for one accelerometer.
const QUANTITIES: [(&str, &[usize]); 3] =
    [("scale_factor", &[3]), (MATRICES, &[3, 3]), ("quadratic_factor", &[3])];
/// The keys of a score, which only scoring may write.
const SCORE_KEYS: [&str; 6] = [
    "mean_calibration_matrix_error",
    "gamma",
    "gamma_rms",
    "gamma_largest",
    "within_requirement",
    "mean_error",
];

#[derive(Deserialize, Serialize)]
pub(crate) struct ProgramDetails {
    /// All other keys, as the program wrote them.
    #[serde(flatten)]
    others: Map<String, Value>,
    /// Those among them that can be held against the truth.
    #[serde(skip)]
    quantities: Vec<Quantity>,
}

impl IcmDetails for ProgramDetails {
    fn paragraphs(&self, _: Option<&IcmScore>) -> Vec<String> {
        Vec::new()
    }

    fn figures(&self) -> Vec<Figure> {
        Vec::new()
    }

    fn other_quantities(&self) -> &[Quantity] {
        &self.quantities
    }
}

/// The error says what the program did wrong.
pub(super) fn read(path: &Path, layout: &Layout) -> Result<Box<dyn Estimate>, String> {
    match path.metadata() {
        Ok(file) if file.is_file() && file.len() > LARGEST_FILE => {
            Err(format!("its result has more than {} MB", LARGEST_FILE >> 20))
        }
        Ok(file) if file.is_file() => {
            let bytes = std::fs::read(path).map_err(|cause| format!("its result cannot be read: {cause}"))?;
            parse(&text::from_bytes(bytes, "its result").map_err(|error| error.to_string())?, layout)
        }
        _ => Err("the program wrote no result; it must write JSON to the path that is its last argument"
            .to_owned()),
    }
}

fn parse(text: &str, layout: &Layout) -> Result<Box<dyn Estimate>, String> {
    interpret(serde_json::from_str(text).map_err(|cause| not_json(text, &cause))?, layout)
}

pub(super) fn interpret(whole: Value, layout: &Layout) -> Result<Box<dyn Estimate>, String> {
    let Value::Object(mut others) = whole else {
        return Err(format!(
            "its result must be a JSON object with the key {}",
            if layout.baselines.is_some() { "icm" } else { MATRICES }
        ));
    };
    let [icm, icm_sigma, converged, warnings] =
        KEYS.map(|key| others.shift_remove(key).filter(|value| !value.is_null()));
    // The three matrices may also stand alone, as `eotvos score` takes them.
    let alone = || {
        let pairs: Map<_, _> = PAIRS.iter().filter_map(|&pair| others.shift_remove_entry(pair)).collect();
        (!pairs.is_empty()).then_some(pairs.into())
    };
    let icms = layout.baselines.map(|_| icms(icm.or_else(alone), icm_sigma, layout)).transpose()?;
    let converged =
        converged.map_or(Some(true), |value| value.as_bool()).ok_or("converged must be true or false")?;
    let mut warnings: Vec<String> = warnings
        .map_or(Ok(Vec::new()), |list| json::typed(&list))
        .map_err(|_| "warnings must be a list of texts")?;
    if !converged && warnings.is_empty() {
        warnings.push("did not converge".to_owned());
    }
    if icms.is_some_and(|[icm, _]| layout.is_goce() && !icm_file::is_plausible(&icm.0)) {
        warnings.push(
            "the ICMs are far from [0, I]; their first three columns must take the common mode".to_owned(),
        );
    }
    others.retain(|key, _| {
        !SCORE_KEYS.contains(&key.as_str())
            && QUANTITIES.iter().all(|(name, _)| *key != format!("{name}_error"))
    });
    warnings.extend(others.keys().filter_map(|key| misspelling(key)));
    let quantities: Vec<Quantity> = QUANTITIES
        .into_iter()
        .filter_map(|(name, shape)| quantity(&others, name, [&[layout.units()], shape].concat()).transpose())
        .collect::<Result<_, _>>()?;
    let details = ProgramDetails { others, quantities };
    Ok(match icms {
        Some([icm, icm_sigma]) => Box::new(IcmEstimate { icm, icm_sigma, converged, warnings, details }),
        None => Box::new(MatrixEstimate {
            matrices: by_unit(&details.quantities, layout)?,
            converged,
            warnings,
            details,
        }),
    })
}

/// The ICMs of GOCE's pairs and their standard errors.
fn icms(icm: Option<Value>, sigma: Option<Value>, layout: &Layout) -> Result<[Icm; 2], String> {
    let icm = matrices("icm", &icm.ok_or("its result has no key icm")?, layout)?;
    let sigma =
        sigma.map_or(Ok(Icm::from_fn(|_| f64::NAN)), |sigma| matrices("icm_sigma", &sigma, layout))?;
    Element::all()
        .find(|&at| sigma[at] < 0.0)
        .map_or(Ok([icm, sigma]), |at| Err(format!("icm_sigma is negative for {at}")))
}

/// The calibration matrices of any other layout, with a number for each element of an axis that works.
fn by_unit(quantities: &[Quantity], layout: &Layout) -> Result<CalibrationMatrices, String> {
    let found = CalibrationMatrices::among(quantities)
        .ok_or_else(|| format!("its result has no key {MATRICES}, which {layout} need"))?;
    let is_sound = |&(unit, axis): &(usize, usize)| {
        found.calibration_matrix[unit][axis].iter().all(|value| value.abs() <= LARGEST_ELEMENT)
            && !found.calibration_matrix_sigma[unit][axis].iter().any(|&sigma| sigma < 0.0)
    };
    match layout.axes().find(|axis| !is_sound(axis)) {
        Some((unit, axis)) => Err(format!(
            "{MATRICES} is null or huge, or its sigma negative, in the row of {}",
            axis_label(unit, axis)
        )),
        None => Ok(found),
    }
}

/// Python and others write NaN and infinity as words that JSON does not have.
fn not_json(text: &str, cause: &serde_json::Error) -> String {
    let line = text.lines().nth(cause.line().saturating_sub(1)).unwrap_or_default();
    let from_fault = line.get(cause.column().saturating_sub(2)..).unwrap_or_default();
    let near: String = from_fault.chars().take(5).collect::<String>().to_lowercase();
    if near.contains("nan") || near.contains("inf") {
        format!("its result has NaN or infinity at line {} column {}", cause.line(), cause.column())
    } else {
        format!("its result is not JSON: {cause}")
    }
}

/// A finite number for each element of the ICMs, but in a pair with a failed axis, which has none.
fn matrices(key: &str, value: &Value, layout: &Layout) -> Result<Icm, String> {
    let stacked = flattened(value, &[3, 3, 6]).map(|numbers| Icm::from_fn(|at| numbers[at.position()]));
    let matrices: Icm = stacked.or_else(|| json::typed(value).ok()).ok_or_else(|| {
        format!(
            "{key} must have the keys 14, 25 and 36, each with 3 rows of 6 numbers, or the shape 3 × 3 × 6"
        )
    })?;
    let or_else =
        |other: f64| Icm::from_fn(|at| if layout.is_whole_pair(at.pair) { matrices[at] } else { other });
    match or_else(0.0).largest() {
        (_, ..=LARGEST_ELEMENT) => Ok(or_else(f64::NAN)),
        (at, size) if size.is_nan() => Err(format!("{key} is null or NaN for {at}")),
        (at, _) => Err(format!("{key} is {:e} for {at}, which is no calibration", matrices[at])),
    }
}

/// The numbers of nested lists with this shape, row after row. `null` stands for a value that was not estimated.
fn flattened(value: &Value, shape: &[usize]) -> Option<Vec<f64>> {
    let Some((&length, inner)) = shape.split_first() else {
        return value.as_f64().or(value.is_null().then_some(f64::NAN)).map(|number| vec![number]);
    };
    let rows = value.as_array().filter(|rows| rows.len() == length)?;
    rows.iter().map(|row| flattened(row, inner)).collect::<Option<Vec<_>>>().map(|rows| rows.concat())
}

fn quantity(
    keys: &Map<String, Value>,
    name: &'static str,
    shape: Vec<usize>,
) -> Result<Option<Quantity>, String> {
    let numbers = |key: &str| {
        let given = keys.get(key).filter(|value| !value.is_null());
        given
            .map(|value| {
                flattened(value, &shape)
                    .ok_or_else(|| format!("{key} must be numbers in the shape {shape:?}"))
            })
            .transpose()
    };
    let Some(values) = numbers(name)? else { return Ok(None) };
    let sigmas = numbers(&format!("{name}_sigma"))?.unwrap_or_else(|| vec![f64::NAN; values.len()]);
    Ok(Some(Quantity { name, labels: Vec::new(), shape, values, sigmas }))
}

/// A warning for a key that is nearly one of those that are read.
fn misspelling(key: &str) -> Option<String> {
    let mut known = KEYS.into_iter().chain(QUANTITIES.map(|quantity| quantity.0));
    let meant =
        known.find(|&known| known != key && strsim::damerau_levenshtein(&key.to_lowercase(), known) <= 1)?;
    Some(format!("the key {key} is kept, but not used; did you mean {meant}?"))
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn parse(text: &str) -> Result<Box<dyn Estimate>, String> {
        super::parse(text, &Layout::of_pairs([0.5; 3]))
    }

    fn with(more: &str) -> String {
        format!("{{\"icm\": {}{more}}}", json!(Icm::ideal()))
    }

    #[test]
    fn the_matrices_may_stand_alone_and_all_else_is_optional() {
        for text in [with(""), json!(Icm::ideal()).to_string(), with(r#", "icm_sigma": null"#)] {
            let found = parse(&text).unwrap();
            let expected = json!({ "icm": Icm::ideal(), "icm_sigma": Icm::from_fn(|_| f64::NAN), "converged": true, "warnings": [] });
            assert_eq!(found.json(), expected);
        }
    }

    #[test]
    fn other_keys_are_kept_but_no_program_can_write_its_own_score() {
        let more = format!(
            r#", "iterations": 4, "gamma_rms": 0, "icm_sigmas": 1, "scale_factor": {}"#,
            json!(vec![[1.5; 3]; 6])
        );
        let found = parse(&with(&more)).unwrap();
        assert_eq!(found.json()["iterations"], 4);
        assert_eq!(found.json().get("gamma_rms"), None);
        assert_eq!(found.json()["scale_factor"][5][2], 1.5);
        assert_eq!(found.warnings(), ["the key icm_sigmas is kept, but not used; did you mean icm_sigma?"]);
    }

    #[test]
    fn another_layout_needs_a_matrix_for_each_accelerometer_but_no_row_for_a_failed_axis() {
        let mut layout = Layout::new(vec![[0.3, 0.0, 0.0].into(), [-0.3, 0.0, 0.0].into()], true);
        let text = r#"{"calibration_matrix": [[[1, 0, 0], [0, 1, 0], [0, 0, 1]], [[1, 0, 0], [null, null, null], [0, 0, 1.25]]]}"#;
        assert!(super::parse(&with(""), &layout).err().unwrap().contains("no key calibration_matrix"));
        assert!(super::parse(text, &layout).err().unwrap().contains("in the row of 2y"));
        layout.working[1][1] = false;
        assert_eq!(super::parse(text, &layout).unwrap().json()["mean_calibration_matrix"][2][2], 1.125);
    }

    #[test]
    fn each_fault_is_named() {
        let changed = |number: &str| with("").replacen("1.0", number, 1);
        for (text, cause) in [
            (String::new(), "is not JSON"),
            (with("")[..60].to_owned(), "is not JSON"),
            ("[1]".to_owned(), "must be a JSON object"),
            (r#"{"converged": true}"#.to_owned(), "has no key icm"),
            (changed("NaN"), "has NaN or infinity at line 1"),
            (changed("nan"), "has NaN or infinity at line 1"),
            (changed("-Infinity"), "has NaN or infinity at line 1"),
            (changed("null"), "icm is null or NaN for MI14,44"),
            (changed("1e300"), "icm is 1e300 for MI14,44"),
            (changed("\"1\""), "3 rows of 6 numbers"),
            (changed("1, 0"), "3 rows of 6 numbers"),
            (with("").replace("\"36\"", "\"63\""), "the keys 14, 25 and 36"),
            (with(&format!(", \"icm_sigma\": {}", json!(Icm::from_fn(|_| -1.0)))), "icm_sigma is negative"),
            (with(r#", "converged": "yes""#), "converged must be true or false"),
            (with(r#", "warnings": "one""#), "warnings must be a list"),
            (with(r#", "quadratic_factor": [1, 2]"#), "quadratic_factor must be numbers in the shape [6, 3]"),
        ] {
            let refusal = parse(&text).err().unwrap();
            assert!(refusal.contains(cause), "{text}: {refusal}");
        }
    }
}
