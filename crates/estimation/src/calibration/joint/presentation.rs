//! The text and the figures of the joint method.

use std::sync::Arc;

use eotvos_io::plot::{Axis, Chart, Figure, PALETTE, Series, Style};

use super::applied::JointCalibration;
use super::residuals::{KindOfResiduals, Residuals};
use super::{JointDetails, METHOD};
use crate::calibration::icm_estimate::IcmDetails;
use crate::calibration::icm_estimate::figures::correlations;
use crate::processing::calibration::GradiometerCalibration;
use crate::processing::icm::Icm;
use crate::quantities::Quantity;
use crate::score::IcmScore;
use crate::text::{by_unit, with_sigma};

/// How many of the undetermined combinations, and how many terms of each, are spelt out.
const SHOWN: [usize; 2] = [6, 4];

impl Residuals {
    /// `None` for a result that has no residuals.
    fn figure(&self) -> Option<Figure> {
        let lines = |abscissas: Vec<f64>, values: fn(&KindOfResiduals) -> &Vec<f64>| {
            let line = |(kind, colour): (&KindOfResiduals, _)| {
                Series::new(
                    &kind.name,
                    Style::Line,
                    colour,
                    abscissas.iter().zip(values(kind)).map(|(&x, &y)| [x, y]),
                )
            };
            self.kinds.iter().zip(PALETTE).map(line).collect::<Vec<_>>()
        };
        let spectra =
            Chart::new(Axis::logarithmic("frequency (Hz)"), Axis::logarithmic("ASD / expected noise"))
                .with(lines(self.frequency.clone(), |kind| &kind.over_noise));
        let hours = self.time.iter().map(|time| time / 3600.0).collect();
        let in_time = Chart::new(Axis::linear("time (h)"), Axis::linear("RMS, whitened"))
            .with(lines(hours, |kind| &kind.rms));
        let caption = "What is left of each kind of condition. Above, against its expected noise: the gradients also hold the a-priori field's \
            errors. Below, after whitening by its own spectrum: a peak is a fault at that time.";
        let figure = Figure::new("joint-residuals", "Residuals", caption).grid(1, 280.0);
        (!self.kinds.is_empty()).then(|| figure.chart("Spectra", spectra).chart("In time", in_time))
    }
}

impl JointDetails {
    /// What another layout than GOCE's cannot see.
    fn blind_spots(&self) -> Option<String> {
        let validity = self.validity.as_ref().filter(|validity| validity.baselines.is_none())?;
        let mut text = String::new();
        if !self.unmeasured.is_empty() {
            text += &format!(
                "The layout does not measure, and takes from the a-priori field or the star trackers: {}\n",
                self.unmeasured.join(", ")
            );
        }
        let units: Vec<String> = validity.centre_units.iter().map(usize::to_string).collect();
        let datum = if let [unit] = &units[..] {
            format!("accelerometer {unit}")
        } else {
            format!("the mean of accelerometers {}", units.join(", "))
        };
        Some(
            text + &format!(
                "No layout shows its own size or the centre of mass; the size, and the position of {datum}, are taken as stated\n"
            ),
        )
    }
}

impl IcmDetails for JointDetails {
    fn paragraphs(&self, _: Option<&IcmScore>) -> Vec<String> {
        let mut paragraphs = Vec::new();
        let factors = self.quantities.iter().filter(|quantity| quantity.name == "quadratic_factor");
        paragraphs.extend(factors.map(|k2| {
            by_unit("K2 (s2/m)", k2.shape[0], |i, k| {
                with_sigma(k2.values[3 * i + k], k2.sigmas[3 * i + k], 2)
            })
        }));
        let named = |name: &'static str| {
            self.quantities.iter().filter(move |quantity| {
                quantity.name == name && quantity.sigmas.iter().any(|&sigma| sigma > 0.0)
            })
        };
        paragraphs.extend(named("channel_delay").map(|delay| {
            by_unit("Delay (us)", delay.shape[0], |i, k| {
                with_sigma(1e6 * delay.values[3 * i + k], 1e6 * delay.sigmas[3 * i + k], 0)
            })
        }));
        paragraphs.extend(named("star_tracker_delay").map(|delay| {
            let each = (0..delay.labels.len()).map(|n| {
                format!(
                    "{} {}",
                    delay.labels[n],
                    with_sigma(1e3 * delay.values[n], 1e3 * delay.sigmas[n], 1).trim()
                )
            });
            format!("Delay of the star trackers (ms): {}\n", each.collect::<Vec<_>>().join(", "))
        }));
        paragraphs.extend(named("lever_arm").map(|arm| {
            by_unit("Position (mm)", arm.shape[0], |i, k| {
                with_sigma(1e3 * arm.values[3 * i + k], 1e3 * arm.sigmas[3 * i + k], 3)
            })
        }));
        paragraphs.extend(self.blind_spots());
        let mut last = format!(
            "{} combinations of the {} parameters rest on their priors (see the JSON)",
            self.undetermined.len(),
            self.parameters.len()
        );
        // Only combinations with a term of a calibration matrix matter to the calibration.
        let matters =
            |term: &(String, f64)| ["scale", "rotation", "shear"].iter().any(|kind| term.0.starts_with(kind));
        let shown: Vec<_> =
            self.undetermined.iter().filter(|found| found.terms.iter().any(matters)).take(SHOWN[0]).collect();
        last += if shown.is_empty() { "\n" } else { ", among them (in prior deviations)\n" };
        for found in shown {
            let terms: Vec<String> =
                found.terms.iter().take(SHOWN[1]).map(|(name, step)| format!("{step:+.1} {name}")).collect();
            last +=
                &format!("  {}{}\n", terms.join(", "), if found.terms.len() > SHOWN[1] { ", …" } else { "" });
        }
        last += &format!(
            "Adjusted against {} in {} iterations; variance factor {:.2}\nSamples: {}\n",
            self.field, self.iterations, self.variance_factor, self.samples
        );
        paragraphs.push(last);
        paragraphs
    }

    fn figures(&self) -> Vec<Figure> {
        let correlations = correlations(METHOD.name, &self.parameters, &self.covariance);
        self.residuals.figure().into_iter().chain([correlations]).collect()
    }

    fn calibration(&self, icm: Option<&Icm>, matrices: &[f64]) -> Option<Arc<dyn GradiometerCalibration>> {
        Some(Arc::new(JointCalibration::new(self).filter(|calibration| calibration.gives(matrices, icm))?))
    }

    fn reference_time(&self) -> Option<f64> {
        self.reference_time
    }

    fn other_quantities(&self) -> &[Quantity] {
        &self.quantities
    }
}
