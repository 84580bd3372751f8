//! What a scenario's flight can be expected to give.

use eotvos_core::error::Result;
use eotvos_io::arrays::Group;
use eotvos_io::formats::json;
use serde_json::Value;

use super::labelled;
use crate::budget::{self, optimum::Optimum};
use crate::control::Control;
use crate::scenario::Scenario;

/// A prediction from error budgets and bounds. The manual's page on planning lists its keys.
#[derive(Clone, Debug)]
pub struct Plan {
    json: String,
    text: String,
    results: Group,
    warnings: Vec<String>,
}

impl Plan {
    pub(super) fn new(scenario: &Scenario, control: &Control) -> Result<Self> {
        let assumed = scenario.assumptions()?.warnings;
        control.warn(&assumed);
        let plan = budget::Plan::new(scenario)?;
        control.warn(&plan.warnings);
        let whole = serde_json::json!(plan);
        let results = whole.as_object().map(labelled::of_methods).unwrap_or_default();
        Ok(Self {
            json: json::pretty(&plan),
            text: budget::text::text(&plan),
            results,
            warnings: [assumed, plan.warnings].concat(),
        })
    }

    /// Its scenario has only the changes if it `extends` another.
    pub(super) fn optimised(scenario: &Scenario, extends: Option<&str>, control: &Control) -> Result<Self> {
        let assumed = scenario.assumptions()?.warnings;
        control.warn(&assumed);
        let optimum = Optimum::new(scenario, control)?;
        control.warn(&optimum.warnings);
        let text = budget::text::gain(&optimum) + &scenario.changed(&optimum.changes, extends)?;
        let mut whole = serde_json::json!(optimum);
        whole["scenario"] = Value::from(text.as_str());
        let results = labelled::of_methods(&[("shaking".to_owned(), whole.clone())].into_iter().collect());
        Ok(Self { json: json::pretty(&whole), text, results, warnings: [assumed, optimum.warnings].concat() })
    }

    /// Its figures as arrays, in a group for each method, or in the group `shaking`.
    pub fn results(&self) -> &Group {
        &self.results
    }

    /// All of it, as `--json` prints it.
    pub fn json(&self) -> &str {
        &self.json
    }

    /// What the command prints.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// What one must know before trusting it.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}
