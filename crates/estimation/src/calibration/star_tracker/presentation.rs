//! The result of the star trackers' validation as an estimate, with its text and its figure.

use eotvos_core::earth::time::DAY;
use eotvos_core::error::Result;
use eotvos_core::measurements::{Axes, axis_label};
use eotvos_io::places::Folder;
use eotvos_io::plot::{Axis, Chart, Figure, PALETTE, Series, Style};
use eotvos_numerics::statistics::{largest, quantiles};

use super::StarTrackerEstimate;
use crate::estimator::Estimate;
use crate::quantities::{Quantities, ScaleFactors, WithSigma};
use crate::score::{ScaleFactorScore, Score};
use crate::text::{by_axis, with_sigma};

impl Estimate for StarTrackerEstimate {
    fn quantities(&self) -> Quantities {
        Quantities::ScaleFactors(Box::new(ScaleFactors {
            scale_factor: WithSigma { value: self.values.scale_factor, sigma: self.scale_factor_sigma },
            bias: WithSigma { value: self.values.bias, sigma: self.bias_sigma },
            bias_drift: self.values.bias_drift,
        }))
    }

    fn warnings(&self) -> &[String] {
        &self.warnings
    }

    fn json(&self) -> serde_json::Value {
        serde_json::json!(self)
    }

    fn verdict(&self, score: Option<&Score>) -> String {
        let plural = if self.arcs.len() == 1 { "" } else { "s" };
        let errors = score.and_then(Score::scale_factors).map_or("truth not known".to_owned(), errors);
        format!("{} arc{plural}; {errors}", self.arcs.len())
    }

    fn tables(&self, _: Option<&Score>) -> String {
        let values = &self.values;
        let mut paragraphs = Vec::new();
        let mut table = |title: &str, values: &Axes, sigmas: &Axes, unit: f64, decimals: usize| {
            if !values[1][0].is_nan() {
                paragraphs.push(by_axis(title, |i, k| {
                    with_sigma(unit * values[i][k], unit * sigmas[i][k], decimals)
                }));
            }
        };
        table("Scale factor", &values.scale_factor, &self.scale_factor_sigma, 1.0, 4);
        table("Bias against 1 (nm/s2)", &values.bias, &self.bias_sigma, 1e9, 2);
        table("Its drift (nm/s2/d)", &values.bias_drift, &self.bias_drift_sigma, 1e9 * DAY, 3);
        let mut last = String::new();
        if !values.arm_length[0].is_nan() {
            let lengths =
                [0, 1, 2].map(|pair| with_sigma(values.arm_length[pair], self.arm_length_sigma[pair], 4));
            last += &format!("Arm lengths (m): {}\n", lengths.join(", "));
        }
        let conditions = self.arcs.iter().map(|arc| (arc.condition_number, arc.condition_number_with_means));
        let (solved, with_means): (Vec<f64>, Vec<f64>) = conditions.unzip();
        let [[solved], [with_means]] = [solved, with_means].map(|numbers| quantiles(&numbers, [0.5]));
        paragraphs.push(format!(
        "{last}Condition number: {solved:.1e}, and {with_means:.1e} without remove-restore\nField: {}\nSamples: {}\n",
        self.field, self.samples
    ));
        paragraphs.join("\n")
    }

    fn figures(&self, _: &str, score: Option<&Score>, _: &Folder) -> Result<Vec<Figure>> {
        Ok(vec![scale_factors(self, score.and_then(Score::scale_factors))])
    }
}

fn errors(score: &ScaleFactorScore) -> String {
    let scale = match largest(score.scale_factor_error.concat()) {
        fixed if fixed.is_nan() => "scale factors fixed".to_owned(),
        error => format!(
            "scale factors off by {:.4} RMS and at most {error:.4} (limit {})",
            score.scale_factor_rms_error,
            ScaleFactorScore::SCALE_LIMIT
        ),
    };
    let bias = 1e9 * largest(score.bias_error.iter().map(|errors| errors[0]));
    format!("{scale}; x biases off by at most {bias:.2} nm/s2 (limit {})", 1e9 * ScaleFactorScore::BIAS_LIMIT)
}

fn scale_factors(estimate: &StarTrackerEstimate, score: Option<&ScaleFactorScore>) -> Figure {
    let found = estimate.values.scale_factor.concat();
    let sigma = estimate.scale_factor_sigma.concat();
    let error = score.map(|score| score.scale_factor_error.concat()).unwrap_or_default();
    let chart = |label: &str, values: &[f64]| {
        let point = |n: usize, value: f64| [n as f64, 1e3 * value];
        let bars = values.iter().zip(&sigma).enumerate().flat_map(|(n, (value, sigma))| {
            [value - sigma, value + sigma, f64::NAN].map(|end| point(n, end))
        });
        let marks = values.iter().enumerate().map(|(n, &value)| point(n, value));
        Chart::new(
            Axis::named(
                "accelerometer and axis",
                (0..18).map(|channel| axis_label(channel / 3, channel % 3)),
            ),
            Axis::linear(label),
        )
        .with([
            Series::new("", Style::Line, PALETTE[0], bars),
            Series::new("", Style::Marks(0), PALETTE[0], marks),
        ])
    };
    Figure::new(
        "star-tracker-scale-factors",
        "Scale factors",
        "Over all arcs, with one standard error to each side.",
    )
    .grid(1, 250.0)
    .chart("", chart("scale factor − 1 (‰)", &found.iter().map(|found| found - 1.0).collect::<Vec<_>>()))
    .chart("", chart("estimate less truth (‰)", &error))
}
