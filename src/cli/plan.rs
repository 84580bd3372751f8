//! `eotvos plan`: how long to shake, and how.

use eotvos_core::error::Result;
use eotvos_io::formats::json;

use super::{ScenarioArguments, summary};
use crate::budget::Plan;
use crate::budget::optimum::Optimum;
use crate::scenario::{Family, SHIPPED, Scenario};

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    scenario: ScenarioArguments,
    /// Finds the band and the split among the six axes that do best with the propellant, and prints them as a scenario
    #[arg(long, alias = "optimize")]
    optimise: bool,
    /// Prints the plan as JSON
    #[arg(long)]
    json: bool,
}

pub(super) fn execute(arguments: &Arguments) -> Result<()> {
    let family = arguments.scenario.load([])?;
    let scenario = family.scenario(family.chosen_run)?;
    scenario.assumptions()?.warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));
    if arguments.optimise {
        return optimise(arguments, &family, &scenario);
    }
    let plan = Plan::new(&scenario)?;
    plan.warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));
    super::print(&if arguments.json { json::pretty(&plan) } else { summary::plan::text(&plan) })
}

fn optimise(arguments: &Arguments, family: &Family, scenario: &Scenario) -> Result<()> {
    let optimum = Optimum::new(scenario)?;
    optimum.warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));
    let ScenarioArguments { scenario: name, seed, changes } = &arguments.scenario;
    // Only a shipped scenario as it stands can be named from anywhere.
    let is_shipped = SHIPPED.iter().any(|shipped| shipped.0 == name) && !std::path::Path::new(name).is_file();
    let is_unchanged = changes.is_empty() && seed.is_none() && family.factors.is_empty();
    let text = summary::plan::gain(&optimum)
        + &scenario.changed(&optimum.changes, (is_shipped && is_unchanged).then_some(name))?;
    if !arguments.json {
        return super::print(&text);
    }
    let mut whole = serde_json::json!(optimum);
    whole["scenario"] = text.into();
    super::print(&json::pretty(&whole))
}
