//! The three-step result as text, with the verdict first.

use crate::assessment::{IcmResult, Method};
use crate::calibration::three_step::{Iteration, SampleCounts, ThreeStepDetails};

pub(super) fn text(result: &IcmResult<ThreeStepDetails>) -> String {
    let (mut lines, details) = (vec![super::icm::text(Method::ThreeStep, result)], &result.estimate.details);
    lines.extend(convergence(&details.history));
    if !details.zeroed.is_empty() {
        lines.push(format!("Set to zero by the final check: {}", details.zeroed.join("  ")));
    }
    let SampleCounts { used, unusable, outliers, missing, dropped, .. } = details.samples;
    lines.push(format!("Samples: {used} used, {unusable} unusable, {outliers} outliers, {missing} missing, {dropped} dropped\n"));
    lines.join("\n")
}

/// A line for each step of each pass.
fn convergence(history: &[Iteration]) -> Vec<String> {
    let steps = history.chunk_by(|a, b| (a.pass, a.step) == (b.pass, b.step)).map(|step| {
        let (first, last) = (step[0], step[step.len() - 1]);
        format!(
            "{:>6}{:>6}{:>12}{:>12.3}{:>12.3}",
            first.pass,
            first.step,
            step.len(),
            first.change,
            last.change
        )
    });
    let heading = [
        "Convergence: largest change over required accuracy",
        "  pass  step  iterations       first        last",
    ];
    heading.map(String::from).into_iter().chain(steps).chain([String::new()]).collect()
}
