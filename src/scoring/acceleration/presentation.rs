//! The non-gravitational acceleration's quality as scores, text and figure.

use eotvos_core::error::Result;
use eotvos_io::places::Folder;
use eotvos_io::plot::{Axis, Chart, Figure, GREY, INK, PALETTE, Series, Style};

use super::{AccelerationResult, Errors};
use crate::scoring::scores::{Outcome, Scores};

/// A ratio with three significant digits or more.
pub(crate) fn shown(ratio: f64) -> String {
    let decimals = (2.0 - ratio.log10().floor()).clamp(0.0, 4.0) as usize;
    format!("{ratio:.decimals$}")
}

impl Outcome for AccelerationResult {
    /// Error and gamma are the ratio, and the estimate is the predicted one.
    fn scores(&self) -> Option<Scores> {
        (!self.ratio.is_nan()).then(|| Scores {
            converged: true,
            within_requirement: self.ratio <= 1.0,
            estimate: vec![self.ratios.predicted],
            sigma: vec![f64::NAN],
            error: vec![self.ratio],
            gamma: vec![self.ratio],
        })
    }

    fn warnings(&self) -> &[String] {
        &self.warnings
    }

    fn json(&self) -> serde_json::Value {
        serde_json::json!(self)
    }

    fn verdict(&self) -> String {
        let [low, high] = self.band.map(|edge| (1e6 * edge).round() / 1e3);
        let found = match (self.ratio, self.ratios.predicted) {
            _ if self.windows == 0 => "no ratio".to_owned(),
            (ratio, _) if !ratio.is_nan() => format!("the ratio is {}", shown(ratio)),
            (_, predicted) if !predicted.is_nan() => {
                format!("truth not known; the predicted ratio is {}", shown(predicted))
            }
            _ => "truth not known, and no ratio is predicted".to_owned(),
        };
        format!("{found} from {low} to {high} mHz (limit 1); calibration: {}", self.calibration)
    }

    fn tables(&self) -> String {
        let Errors { uncalibrated, calibrated, predicted, noise } = self.ratios;
        let rows = [
            ("uncalibrated", uncalibrated),
            ("calibrated", calibrated),
            ("predicted", predicted),
            ("noise alone", noise),
        ];
        let rows = rows
            .into_iter()
            .filter(|row| !row.1.is_nan())
            .map(|(name, ratio)| format!("  {name:<14}{:>12}\n", shown(ratio)));
        format!(
            "The error's power along the line of sight over the requirement's, from {} windows\n{}",
            self.windows,
            rows.collect::<String>()
        )
    }

    fn figures(&self, _: &Folder) -> Result<Vec<Figure>> {
        let Errors { uncalibrated, calibrated, predicted, noise } = &self.spectra.errors;
        let lines = [
            ("before calibration", uncalibrated, Style::Line, PALETTE[1]),
            ("after", calibrated, Style::Line, PALETTE[0]),
            ("predicted", predicted, Style::Line, PALETTE[2]),
            ("noise alone", noise, Style::Dashed, GREY),
            ("requirement", &self.spectra.requirement, Style::Dashed, INK),
        ];
        let lines = lines.into_iter().filter(|line| line.1.iter().any(|asd| !asd.is_nan())).map(
            |(name, asds, style, colour)| {
                Series::new(
                    name,
                    style,
                    colour,
                    self.spectra.frequency.iter().zip(asds).map(|(&frequency, &asd)| [frequency, asd]),
                )
            },
        );
        let chart =
            Chart::new(Axis::logarithmic("frequency (Hz)"), Axis::logarithmic("ASD (m/s²/√Hz)")).with(lines);
        let caption = "The error of the acceleration at the centre of mass along the line of sight, for all satellites together. \
            The prediction rests on the noise and on the calibration's own covariance.";
        Ok(vec![
            Figure::new("acceleration-error", "The error against the requirement", caption)
                .grid(1, 380.0)
                .chart("", chart),
        ])
    }
}
