//! The text and the figures of the joint method.

use eotvos_io::plot::Figure;

use super::{JointDetails, METHOD};
use crate::calibration::icm_estimate::IcmDetails;
use crate::calibration::icm_estimate::figures::correlations;
use crate::quantities::Quantity;
use crate::score::IcmScore;
use crate::text::{by_axis, with_sigma};

/// How many of the undetermined combinations, and how many terms of each, are spelt out.
const SHOWN: [usize; 2] = [6, 4];

impl IcmDetails for JointDetails {
    fn paragraphs(&self, _: Option<&IcmScore>) -> Vec<String> {
        let mut paragraphs = Vec::new();
        let factors = self.quantities.iter().filter(|quantity| quantity.name == "quadratic_factor");
        paragraphs.extend(factors.map(|k2| {
            by_axis("K2 (s2/m)", |i, k| with_sigma(k2.values[3 * i + k], k2.sigmas[3 * i + k], 2))
        }));
        let mut last = format!(
            "{} combinations of the {} parameters rest on their design limits (see the JSON)",
            self.undetermined.len(),
            self.parameters.len()
        );
        // Only combinations with a term of a calibration matrix matter to the ICMs.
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
        vec![correlations(METHOD.name, &self.parameters, &self.covariance)]
    }

    fn other_quantities(&self) -> &[Quantity] {
        &self.quantities
    }
}
