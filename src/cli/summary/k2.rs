//! The K2 result as text, with the verdict first.

use super::warning_lines;
use crate::assessment::{K2Result, Method};
use crate::dataset::axis_label;

pub(super) fn text(K2Result { estimate, corrections, score }: &K2Result) -> String {
    let counted = |count: usize, noun: &str| format!("{count} {noun}{}", if count == 1 { "" } else { "s" });
    let state =
        if estimate.converged { "all shaken axes within limits" } else { "NOT shown to be within limits" };
    let truly = score.as_ref().map_or("truth not known", |score| match score.residual_within_limits {
        true => "the true factors end within them",
        false => "the true factors end OUTSIDE them",
    });
    let effort =
        format!("{} and {}", counted(estimate.rounds.len(), "round"), counted(*corrections, "correction"));
    let mut text = format!("{}: {state} after {effort}; {truly}\n", Method::K2.word());
    text += &warning_lines(&estimate.warnings);
    for (number, round) in estimate.rounds.iter().enumerate() {
        let title = format!("Round {} (s2/m)", number + 1);
        let truth = score.as_ref().map(|score| &score.true_quadratic_factor[number]);
        text += &format!(
            "\n{title:<16}{:>12}{:>10}{:>12}{}\n",
            "in phase",
            "sigma",
            "modulus",
            truth.map_or("", |_| "        true")
        );
        for (i, k) in (0..18).map(|channel| (channel / 3, channel % 3)) {
            if let Some(factor) = round.factors[i][k] {
                let truth = truth.map_or(String::new(), |truth| format!("{:>12.3}", truth[i][k]));
                text += &format!(
                    "  {:<14}{:>12.3} {:>9.3} {:>11.3}{truth}\n",
                    axis_label(i, k),
                    factor.value,
                    factor.sigma,
                    factor.modulus
                );
            }
        }
    }
    if let Some(score) = score.as_ref().filter(|_| *corrections > 0) {
        text += &format!("\n{:<16}{:>12}{:>10}{:>12}\n", "True at the end", "x", "y", "z");
        for (index, [x, y, z]) in score.residual_quadratic_factor.iter().enumerate() {
            text += &format!("  {:<14}{x:>12.3}{y:>10.3}{z:>12.3}\n", index + 1);
        }
    }
    text
}
