//! What a command found: as JSON for programs, and as text for people.

pub(super) mod campaign;
mod k2;
pub(super) mod plan;
mod three_step;

use serde::Serialize;

use crate::assessment::Results;
use crate::error::Result;

pub(super) fn json(value: &impl Serialize) -> String {
    serde_json::to_string_pretty(value).expect("all keys are text") + "\n"
}

/// The name of an axis of an accelerometer, both counted from 0.
fn axis_label(accelerometer: usize, axis: usize) -> String {
    format!("{}{}", accelerometer + 1, ["x", "y", "z"][axis])
}

#[derive(Serialize)]
pub(super) struct Summary {
    pub dataset: String,
    pub results: Results,
    /// Those of the flight or the files. Each method has its own.
    pub warnings: Vec<String>,
}

impl Summary {
    pub fn json(&self) -> String {
        json(self)
    }

    pub fn text(&self) -> String {
        let texts =
            self.results.k2.iter().map(k2::text).chain(self.results.three_step.iter().map(three_step::text));
        let results: String = texts.map(|text| text + "\n").collect();
        format!("{results}Dataset: {}\n", self.dataset)
    }

    /// Warnings go to standard error too, where redirecting the results does not hide them.
    pub fn print(&self, as_json: bool) -> Result<()> {
        for warning in self.warnings.iter().cloned().chain(self.results.warnings()) {
            eprintln!("warning: {warning}");
        }
        super::print(&if as_json { self.json() } else { self.text() })
    }
}
