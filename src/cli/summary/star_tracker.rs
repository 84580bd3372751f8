//! The star trackers' validation as text, with the verdict first.

use super::{by_axis, warning_lines, with_sigma};
use crate::assessment::star_tracker::{BIAS_LIMIT, SCALE_LIMIT, StarTrackerResult, StarTrackerScore};
use crate::dataset::Axes;
use crate::earth::time::DAY;
use crate::numerics::statistics::{largest, quantiles};

fn verdict(score: &StarTrackerScore) -> String {
    let scale = match largest(score.scale_factor_error.concat()) {
        fixed if fixed.is_nan() => "scale factors fixed".to_owned(),
        error => format!(
            "scale factors off by {:.4} RMS and at most {error:.4} (limit {SCALE_LIMIT})",
            score.scale_factor_rms_error
        ),
    };
    let bias = 1e9 * largest(score.bias_error.iter().map(|errors| errors[0]));
    format!("{scale}; x biases off by at most {bias:.2} nm/s2 (limit {})", 1e9 * BIAS_LIMIT)
}

pub(super) fn text(StarTrackerResult { estimate, score }: &StarTrackerResult) -> String {
    let (values, arcs) = (&estimate.values, estimate.arcs.len());
    let verdict = score.as_ref().map_or("truth not known".to_owned(), verdict);
    let plural = if arcs == 1 { "" } else { "s" };
    let mut parts =
        vec![format!("star-tracker: {arcs} arc{plural}; {verdict}\n{}", warning_lines(&estimate.warnings))];
    let mut table = |title: &str, values: &Axes, sigmas: &Axes, unit: f64, decimals: usize| {
        if !values[1][0].is_nan() {
            parts.push(by_axis(title, |i, k| with_sigma(unit * values[i][k], unit * sigmas[i][k], decimals)));
        }
    };
    table("Scale factor", &values.scale_factor, &estimate.scale_factor_sigma, 1.0, 4);
    table("Bias against 1 (nm/s2)", &values.bias, &estimate.bias_sigma, 1e9, 2);
    table("Its drift (nm/s2/d)", &values.bias_drift, &estimate.bias_drift_sigma, 1e9 * DAY, 3);
    let mut last = String::new();
    if !values.arm_length[0].is_nan() {
        let lengths =
            [0, 1, 2].map(|pair| with_sigma(values.arm_length[pair], estimate.arm_length_sigma[pair], 4));
        last += &format!("Arm lengths (m): {}\n", lengths.join(", "));
    }
    let conditions = estimate.arcs.iter().map(|arc| (arc.condition_number, arc.condition_number_with_means));
    let (solved, with_means): (Vec<f64>, Vec<f64>) = conditions.unzip();
    let [[solved], [with_means]] = [solved, with_means].map(|numbers| quantiles(&numbers, [0.5]));
    parts.push(format!(
        "{last}Condition number: {solved:.1e}, and {with_means:.1e} without remove-restore\nField: {}\nSamples: {}\n",
        estimate.field, estimate.samples
    ));
    parts.join("\n")
}
