//! `eotvos plan`: how long to shake.

use eotvos_core::error::Result;
use eotvos_io::formats::json;

use super::{ScenarioArguments, summary};
use crate::budget::Plan;

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    scenario: ScenarioArguments,
    /// Prints the plan as JSON
    #[arg(long)]
    json: bool,
}

pub(super) fn execute(arguments: &Arguments) -> Result<()> {
    let family = arguments.scenario.load([])?;
    let scenario = family.scenario(family.chosen_run)?;
    let plan = Plan::new(&scenario)?;
    scenario.assumptions()?.warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));
    plan.warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));
    super::print(&if arguments.json { json::pretty(&plan) } else { summary::plan::text(&plan) })
}
