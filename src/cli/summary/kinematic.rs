//! The kinematic method's result as text, with the verdict first.

use super::{warning_lines, with_sigma};
use crate::assessment::kinematic::{KinematicResult, LIMITS};
use crate::dataset::AXES;
use crate::earth::time::DAY;

fn row(label: &str, cell: impl Fn(usize) -> String) -> String {
    match [0, 1, 2].map(cell) {
        [x, ..] if x.is_empty() => String::new(),
        [x, y, z] => format!("{label:<34}{x:>22}{y:>22}{z:>22}\n"),
    }
}

fn verdict(KinematicResult { estimate, score, .. }: &KinematicResult) -> String {
    let (mean, sigma) =
        (1e9 * estimate.mean_acceleration.along_track, 1e9 * estimate.mean_acceleration_sigma.along_track);
    let scored = score.as_ref().map_or(String::new(), |score| {
        format!(
            "; along x the scale factor is off by {:.4} (limit {}), the acceleration by {:.2} nm/s2 (limit {})",
            score.scale_factor_error[0].abs(),
            LIMITS[0],
            1e9 * score.mean_calibrated_error[0].abs(),
            1e9 * LIMITS[1]
        )
    });
    format!("kinematic: {} nm/s2 along the track{scored}\n", with_sigma(mean, sigma, 2))
}

pub(super) fn text(result: &KinematicResult) -> String {
    let estimate = &result.estimate;
    let (mean, sigma) = (estimate.mean_acceleration.each(), estimate.mean_acceleration_sigma.each());
    let (first, second) = (estimate.residuals.position.each(), estimate.residuals.decorrelated.each());
    let mut parts = vec![
        verdict(result) + &warning_lines(&estimate.warnings),
        row("From the orbit", |k| ["along track", "cross track", "radial"][k].to_owned())
            + &row("  mean acceleration (nm/s2)", |k| with_sigma(1e9 * mean[k], 1e9 * sigma[k], 2))
            + &row("  RMS of the positions (cm)", |k| format!("{:.2}", 1e2 * first[k].rms))
            + &row("  white: p, and decorrelated", |k| {
                format!("{:.3}, {:.3}", first[k].whiteness, second[k].whiteness)
            })
            + &row("  normal: p, and decorrelated", |k| {
                format!("{:.3}, {:.3}", first[k].normality, second[k].normality)
            }),
    ];
    if let Some((found, what)) = estimate.calibration.as_ref().zip(estimate.calibrated.as_ref()) {
        let scale = |k: usize| match found.scale_sigma[k] {
            sigma if sigma.is_nan() => format!("{} fixed", found.scale[k]),
            sigma => with_sigma(found.scale[k], sigma, 4),
        };
        parts.push(
            row(&format!("B + S × {what}"), |k| AXES[k].to_owned())
                + &row("  S", scale)
                + &row("  B (nm/s2)", |k| with_sigma(1e9 * found.bias[k], 1e9 * found.bias_sigma[k], 2))
                + &row("  its drift (nm/s2/d)", |k| {
                    with_sigma(1e9 * DAY * found.bias_drift[k], 1e9 * DAY * found.bias_drift_sigma[k], 2)
                })
                + &row("  calibrated mean (nm/s2)", |k| {
                    with_sigma(1e9 * found.mean_calibrated[k], 1e9 * found.mean_calibrated_sigma[k], 2)
                }),
        );
    }
    let (selected, positions) =
        (estimate.windows.iter().filter(|window| window.selected).count(), &estimate.positions);
    parts.push(format!(
        "Windows: {selected} selected of {}\nField: {}\nPositions, {} s apart: {} used, {} outliers, {} left out\nSeries: {}\n",
        estimate.windows.len(),
        estimate.field,
        estimate.interval,
        positions.used,
        positions.outliers,
        positions.left_out,
        result.accelerations.as_deref().unwrap_or("not stored")
    ));
    parts.join("\n")
}
