//! The text and the figures of the external calibration.

use eotvos_io::plot::Figure;

use super::{ExternalDetails, METHOD};
use crate::calibration::icm_estimate::IcmDetails;
use crate::calibration::icm_estimate::figures::correlations;
use crate::processing::icm::PAIRS;
use crate::score::IcmScore;
use crate::text::{by_axis, with_sigma};

impl IcmDetails for ExternalDetails {
    fn paragraphs(&self, score: Option<&IcmScore>) -> Vec<String> {
        let Self { alignment, band, .. } = self;
        let mut paragraphs = vec![by_axis("Scale factor", |i, k| {
            with_sigma(alignment.scale_factor[i][k], alignment.scale_factor_sigma[i][k], 6)
        })];
        for (title, values, sigmas) in [
            ("Rotation (µrad)", &alignment.rotation, &alignment.rotation_sigma),
            ("Shear across (µrad)", &alignment.shear, &alignment.shear_sigma),
        ] {
            paragraphs.push(by_axis(title, |i, k| with_sigma(1e6 * values[i][k], 1e6 * sigmas[i][k], 0)));
        }
        let biases = |pair: usize| {
            let cells = [0, 1, 2].map(|row| {
                with_sigma(1e9 * self.pair_bias[pair][row], 1e9 * self.pair_bias_sigma[pair][row], 2)
            });
            format!("Bias of pair {} (nm/s2): {}\n", PAIRS[pair], cells.join(", "))
        };
        let mut last = if self.biases_estimable {
            (0..3).map(biases).collect()
        } else {
            "Biases: not estimable, since the filter takes them out\n".to_owned()
        };
        last.extend(score.map(|score| format!("Mean error of the elements: {:.1e}\n", score.mean_error)));
        last += &format!(
            "Adjusted by {} from {} to {} Hz against {}, in {} iterations; variance factor {:.2}\nSamples: {}\n",
            self.adjustment,
            band[0],
            band[1],
            self.field,
            self.iterations,
            self.variance_factor,
            self.samples
        );
        paragraphs.push(last);
        paragraphs
    }

    fn figures(&self) -> Vec<Figure> {
        vec![correlations(METHOD.name, &self.parameters, &self.correlation)]
    }
}
