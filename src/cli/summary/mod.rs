//! What a command found: as JSON for programs, and as text for people.

pub(super) mod campaign;
mod external;
pub(super) mod icm;
mod joint;
mod k2;
mod kinematic;
pub(super) mod plan;
mod process;
mod recovery;
mod star_tracker;
mod three_step;

use serde::Serialize;

use crate::assessment::{Method, Results};
use crate::dataset::AXES;
use crate::dataset::staging::Staging;
use crate::error::Result;
use crate::formats::json;

/// A line for each warning.
fn warning_lines(warnings: &[String]) -> String {
    warnings.iter().map(|warning| format!("Warning: {warning}\n")).collect()
}

/// A table with a row for each accelerometer and a column for each axis.
fn by_axis(title: &str, cell: impl Fn(usize, usize) -> String) -> String {
    let row = |label: String, cells: [String; 3]| {
        format!("{label:<26}{:>24}{:>24}{:>24}", cells[0], cells[1], cells[2]).trim_end().to_owned() + "\n"
    };
    let rows =
        (0..6).map(|sensor| row(format!("  {}", sensor + 1), [0, 1, 2].map(|axis| cell(sensor, axis))));
    std::iter::once(row(title.to_owned(), AXES.map(String::from))).chain(rows).collect()
}

/// A value with its standard error, to this many decimals; nothing if it is not a number.
fn with_sigma(value: f64, sigma: f64, decimals: usize) -> String {
    if value.is_nan() { String::new() } else { format!("{value:.decimals$} ±{sigma:.decimals$}") }
}

/// What the results are of.
#[derive(Default, Serialize)]
pub(super) struct Origin {
    /// For the report's title.
    pub name: String,
    /// Where a method was given files: their full paths, and its settings as TOML.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub files: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub settings: Option<String>,
}

#[derive(Serialize)]
pub(super) struct Summary {
    pub dataset: String,
    #[serde(flatten)]
    pub origin: Origin,
    pub results: Results,
    /// Those of the flight or the files. Each method has its own.
    pub warnings: Vec<String>,
}

impl Summary {
    /// With each method's verdict.
    pub fn json(&self) -> String {
        let verdict = |(method, text): (Method, String)| serde_json::json!({ "method": method.word(), "met": self.results.meets_requirement(method), "text": text.lines().next() });
        let mut whole = serde_json::json!(self);
        whole["verdicts"] = self.texts().map(verdict).collect();
        json::pretty(&whole)
    }

    /// Of each method that was run. The first line is its verdict.
    fn texts(&self) -> impl Iterator<Item = (Method, String)> {
        Method::ALL.iter().filter_map(|&method| Some((method, self.text_of(method)?)))
    }

    fn text_of(&self, method: Method) -> Option<String> {
        let results = &self.results;
        match method {
            Method::K2 => results.k2.as_ref().map(k2::text),
            Method::ThreeStep => results.three_step.as_ref().map(three_step::text),
            Method::External => results.external.as_ref().map(external::text),
            Method::StarTracker => results.star_tracker.as_ref().map(star_tracker::text),
            Method::Joint => results.joint.as_ref().map(joint::text),
            Method::Kinematic => results.kinematic.as_ref().map(kinematic::text),
            Method::Process => results.process.as_ref().map(process::text),
            Method::Recovery => results.recovery.as_ref().map(recovery::text),
        }
    }

    /// Several methods begin with their verdicts side by side.
    pub fn text(&self) -> String {
        let mut texts: Vec<String> = self.texts().map(|(_, text)| text).collect();
        if texts.len() > 1 {
            texts.insert(0, texts.iter().flat_map(|text| text.split_inclusive('\n').next()).collect());
        }
        let results: String = texts.into_iter().map(|text| text + "\n").collect();
        format!("{results}Dataset: {}\n", self.dataset)
    }

    /// Stores it under a `name` with all else that is staged, makes the report, and prints it. Warnings go to standard
    /// error too, where redirecting the results does not hide them.
    pub fn publish(&self, mut staging: Staging, name: &str, as_json: bool) -> Result<()> {
        let (json, path) = (self.json(), staging.published(name));
        staging.stage_text(name, &json)?;
        staging.publish()?;
        for warning in self.warnings.iter().cloned().chain(self.results.warnings()) {
            eprintln!("warning: {warning}");
        }
        super::report::print_with(&path, as_json.then_some(json), self.text())
    }
}
