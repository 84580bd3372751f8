//! The processed gradients' quality as text, with the verdict first.

use super::warning_lines;
use crate::assessment::gradients::{Comparison, GRADIENTS, ProcessResult, TRACE_LIMIT};

pub(super) fn text(result: &ProcessResult) -> String {
    let [low, high] = result.band.map(|edge| (1e6 * edge).round() / 1e3);
    let mut text = format!(
        "process: the trace is {:.2} times its noise from {low} to {high} mHz (limit {TRACE_LIMIT}); ICM: {}\n{}\n",
        result.trace_over_noise,
        result.icm_source,
        warning_lines(&result.warnings)
    );
    text +=
        &format!("{:<16}{:>14}{:>14}{:>14}\n", "mE/sqrt(Hz)", "uncalibrated", "calibrated", "noise alone");
    let Comparison { uncalibrated, calibrated, noise } = &result.in_band;
    for (series, name) in GRADIENTS.into_iter().enumerate() {
        if let [Some(before), Some(after), Some(noise)] =
            [uncalibrated, calibrated, noise].map(|case| case.0[series].map(|density| 1e12 * density))
        {
            let label = if series == 0 { name.to_owned() } else { format!("error of {name}") };
            text += &format!("  {label:<14}{before:>14.1}{after:>14.1}{noise:>14.1}\n");
        }
    }
    let [x, y, z] = result.crossover.map(|crossover| 1e3 * crossover);
    text += &format!(
        "\nRates follow the star trackers below {x:.2}, {y:.2} and {z:.2} mHz about x, y and z\nSamples: {}\n",
        result.samples
    );
    text.extend(result.gradients.as_ref().map(|file| format!("Gradients: {file}\n")));
    text
}
