//! What a command found: as JSON for programs, and as text for people.

mod three_step;

use serde::Serialize;

use crate::assessment::Results;
use crate::error::Result;

#[derive(Serialize)]
pub(super) struct Summary {
    pub dataset: String,
    pub results: Results,
    /// Those of the flight or the files. Each method has its own.
    pub warnings: Vec<String>,
}

impl Summary {
    pub fn json(&self) -> String {
        serde_json::to_string_pretty(self).expect("all keys are text") + "\n"
    }

    pub fn text(&self) -> String {
        let results: String =
            self.results.three_step.iter().map(|result| three_step::text(result) + "\n").collect();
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
