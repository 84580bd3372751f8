//! Storing and printing what a command found.

pub(super) mod campaign;
pub(super) mod plan;

use eotvos_core::error::Result;
use eotvos_io::formats::json;
use eotvos_io::staging::Staging;

use crate::pipeline::summary::Summary;

/// Stores a summary under a `name` with all else that is staged, makes the report, and prints it. Warnings go to
/// standard error too, where redirecting the results does not hide them.
pub(super) fn publish(summary: &Summary, mut staging: Staging, name: &str, as_json: bool) -> Result<()> {
    let json = json::pretty(&summary.stored());
    let path = staging.published(name);
    staging.stage_text(name, &json)?;
    staging.publish()?;
    for warning in summary.warnings.iter().cloned().chain(summary.results.warnings()) {
        eprintln!("warning: {warning}");
    }
    super::report::print_with(&path, as_json.then_some(json), summary.text())
}
