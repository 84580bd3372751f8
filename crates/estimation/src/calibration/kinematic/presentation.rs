//! The result of the kinematic method as an estimate, with its text and its file.

use eotvos_core::earth::time::{DAY, Epoch};
use eotvos_core::error::Result;
use eotvos_core::measurements::AXES;
use eotvos_io::dataset::table::{ACCELERATIONS, Table};
use eotvos_io::places::{Folder, Output};
use eotvos_io::plot::Figure;

use super::{KinematicEstimate, figures};
use crate::estimator::Estimate;
use crate::quantities::{Accelerometer, Quantities, WithSigma};
use crate::score::{AccelerometerScore, Score};
use crate::text::with_sigma;

const SERIES_FILE: &str = "accelerations.h5";

fn row(label: &str, cell: impl Fn(usize) -> String) -> String {
    match [0, 1, 2].map(cell) {
        [x, ..] if x.is_empty() => String::new(),
        [x, y, z] => format!("{label:<34}{x:>22}{y:>22}{z:>22}\n"),
    }
}

impl Estimate for KinematicEstimate {
    fn quantities(&self) -> Quantities {
        let found = self.calibration.as_ref().zip(self.instrument.as_ref());
        Quantities::Accelerometer(found.map(|(calibration, instrument)| {
            Box::new(Accelerometer {
                time: calibration.time,
                scale_factor: WithSigma {
                    value: instrument.scale_factor[0],
                    sigma: instrument.scale_factor_sigma[0],
                },
                bias: WithSigma { value: instrument.bias[0], sigma: instrument.bias_sigma[0] },
                mean_reading: calibration.mean_reading,
                mean_calibrated: WithSigma {
                    value: calibration.mean_calibrated,
                    sigma: calibration.mean_calibrated_sigma,
                },
            })
        }))
    }

    fn warnings(&self) -> &[String] {
        &self.warnings
    }

    fn json(&self) -> serde_json::Value {
        serde_json::json!(self)
    }

    fn verdict(&self, score: Option<&Score>) -> String {
        let mean = with_sigma(
            1e9 * self.mean_acceleration.along_track,
            1e9 * self.mean_acceleration_sigma.along_track,
            2,
        );
        let errors = score.and_then(Score::accelerometer).map_or(String::new(), |score| {
            format!(
                "; along x the scale factor is off by {:.4} (limit {}), the acceleration by {:.2} nm/s2 (limit {})",
                score.scale_factor_error[0].abs(),
                AccelerometerScore::SCALE_LIMIT,
                1e9 * score.mean_calibrated_error[0].abs(),
                1e9 * AccelerometerScore::ACCELERATION_LIMIT
            )
        });
        format!("{mean} nm/s2 along the track{errors}")
    }

    fn tables(&self, _: Option<&Score>) -> String {
        let (mean, sigma) = (self.mean_acceleration.each(), self.mean_acceleration_sigma.each());
        let (first, second) = (self.residuals.position.each(), self.residuals.decorrelated.each());
        let mut paragraphs = vec![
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
        if let Some((found, what)) = self.calibration.as_ref().zip(self.calibrated.as_ref()) {
            let scale = |k: usize| match found.scale_sigma[k] {
                sigma if sigma.is_nan() => format!("{} fixed", found.scale[k]),
                sigma => with_sigma(found.scale[k], sigma, 4),
            };
            paragraphs.push(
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
        let selected = self.windows.iter().filter(|window| window.selected).count();
        let positions = &self.positions;
        paragraphs.push(format!(
        "Windows: {selected} selected of {}\nField: {}\nPositions, {} s apart: {} used, {} outliers, {} left out\nSeries: {}\n",
        self.windows.len(),
        self.field,
        self.interval,
        positions.used,
        positions.outliers,
        positions.left_out,
        self.accelerations.as_deref().unwrap_or("not stored")
    ));
        paragraphs.join("\n")
    }

    fn figures(&self, _: &str, _: Option<&Score>, folder: &Folder) -> Result<Vec<Figure>> {
        let series = Table::beside(folder, self.accelerations.as_deref(), &ACCELERATIONS)?;
        let series = series.as_ref().map(figures::accelerations).transpose()?;
        Ok(std::iter::once(figures::autocorrelations(self)).chain(series).collect())
    }

    fn stage(&mut self, output: &mut Output, epoch: Epoch) -> Result<()> {
        self.accelerations = Some(output.published(SERIES_FILE).display().to_string());
        self.series.write(output.stage(SERIES_FILE), epoch)
    }
}
