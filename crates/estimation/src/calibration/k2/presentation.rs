//! The result of the K2 method as an estimate, with its text and its figure.

use eotvos_core::error::Result;
use eotvos_core::measurements::{Axes, axis_label};
use eotvos_io::places::Folder;
use eotvos_io::plot::{Axis, Chart, Figure, GREY, INK, PALETTE, Series, Style};

use super::{Factor, K2Estimate, Round, required_accuracy};
use crate::estimator::Estimate;
use crate::quantities::{QuadraticFactors, Quantities, WithSigma};
use crate::score::{QuadraticFactorScore, Score};

impl Estimate for K2Estimate {
    fn quantities(&self) -> Quantities {
        let last = self.rounds.last().map(|round| round.factors).unwrap_or_default();
        Quantities::QuadraticFactors(Box::new(QuadraticFactors {
            round_starts: self.rounds.iter().map(|round| round.start).collect(),
            last_round: WithSigma {
                value: Factor::table(&last, |factor| factor.value),
                sigma: Factor::table(&last, |factor| factor.sigma),
            },
        }))
    }

    fn converged(&self) -> bool {
        self.converged
    }

    fn warnings(&self) -> &[String] {
        &self.warnings
    }

    fn json(&self) -> serde_json::Value {
        serde_json::json!(self)
    }

    fn verdict(&self, score: Option<&Score>) -> String {
        let counted =
            |count: usize, noun: &str| format!("{count} {noun}{}", if count == 1 { "" } else { "s" });
        let state =
            if self.converged { "all shaken axes within limits" } else { "NOT shown to be within limits" };
        let truly = match score.and_then(Score::quadratic_factors).map(|score| score.residual_within_limits) {
            None => "truth not known",
            Some(true) => "the true factors end within them",
            Some(false) => "the true factors end OUTSIDE them",
        };
        format!(
            "{state} after {} and {}; {truly}",
            counted(self.rounds.len(), "round"),
            counted(self.corrections, "correction")
        )
    }

    fn tables(&self, score: Option<&Score>) -> String {
        let score = score.and_then(Score::quadratic_factors);
        let mut text = String::new();
        for (number, round) in self.rounds.iter().enumerate() {
            let title = format!("Round {} (s2/m)", number + 1);
            let truth = score.map(|score| &score.true_quadratic_factor[number]);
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
        if let Some(score) = score.filter(|_| self.corrections > 0) {
            text += &format!("\n{:<16}{:>12}{:>10}{:>12}\n", "True at the end", "x", "y", "z");
            for (index, [x, y, z]) in score.residual_quadratic_factor.iter().enumerate() {
                text += &format!("  {:<14}{x:>12.3}{y:>10.3}{z:>12.3}\n", index + 1);
            }
        }
        text.trim_start_matches('\n').to_owned()
    }

    fn figures(&self, _: &str, score: Option<&Score>, _: &Folder) -> Result<Vec<Figure>> {
        Ok(vec![self.rounds_figure(score.and_then(Score::quadratic_factors))])
    }
}

impl K2Estimate {
    fn rounds_figure(&self, score: Option<&QuadraticFactorScore>) -> Figure {
        let shaken: Vec<usize> =
            (0..18).filter(|channel| self.initial[channel / 3][channel % 3].is_some()).collect();
        let marks = |name: &str, style: Style, colour, values: Axes| {
            let point = |(x, &channel): (i32, &usize)| [f64::from(x), values.as_flattened()[channel].abs()];
            Series::new(name, style, colour, (0..).zip(&shaken).map(point))
        };
        let round = |(n, round): (usize, &Round)| {
            marks(
                &format!("measured in round {}", n + 1),
                Style::Marks(n % 3),
                PALETTE[n % 6],
                Factor::table(&round.factors, |factor| factor.value),
            )
        };
        let required = (0..).zip(&shaken).flat_map(|(x, &channel)| {
            [-0.5, 0.5].map(|side| [f64::from(x) + side, required_accuracy(channel / 3, channel % 3)])
        });
        let names = shaken.iter().map(|channel| axis_label(channel / 3, channel % 3));
        let chart =
            Chart::new(Axis::named("accelerometer and axis", names), Axis::logarithmic("size of K2 (s²/m)"))
                .with(self.rounds.iter().enumerate().map(round))
                .with(score.map(|score| {
                    marks("true, at the end", Style::Marks(3), INK, score.residual_quadratic_factor)
                }))
                .with([Series::new("required accuracy of a measurement", Style::Dashed, GREY, required)]);
        let caption = "Each round measures the quadratic factors, and a correction follows unless they are within their limits.";
        Figure::new("k2-rounds", "Rounds", caption).chart("", chart)
    }
}
