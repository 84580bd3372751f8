//! The joint adjustment as text.

use super::{by_axis, with_sigma};
use crate::assessment::{IcmResult, Method};
use crate::calibration::joint::JointDetails;

/// How many of the undetermined combinations, and how many terms of each, are spelt out.
const SHOWN: [usize; 2] = [6, 4];

pub(super) fn text(result: &IcmResult<JointDetails>) -> String {
    let details = &result.estimate.details;
    let mut parts = vec![super::icm::text(Method::Joint, result)];
    let factors = details.quantities.0.iter().filter(|quantity| quantity.name == "quadratic_factor");
    parts
        .extend(factors.map(|k2| {
            by_axis("K2 (s2/m)", |i, k| with_sigma(k2.values[3 * i + k], k2.sigmas[3 * i + k], 2))
        }));
    let mut last = format!(
        "{} combinations of the {} parameters rest on their design limits (see the JSON)",
        details.undetermined.len(),
        details.parameters.len()
    );
    // Those with a part of a calibration matrix matter to the ICMs.
    let matters =
        |term: &(String, f64)| ["scale", "rotation", "shear"].iter().any(|kind| term.0.starts_with(kind));
    let shown: Vec<_> =
        details.undetermined.iter().filter(|found| found.terms.iter().any(matters)).take(SHOWN[0]).collect();
    last += if shown.is_empty() { "\n" } else { ", among them (in prior deviations)\n" };
    for found in shown {
        let terms: Vec<String> =
            found.terms.iter().take(SHOWN[1]).map(|(name, step)| format!("{step:+.1} {name}")).collect();
        last += &format!("  {}{}\n", terms.join(", "), if found.terms.len() > SHOWN[1] { ", …" } else { "" });
    }
    last += &format!(
        "Adjusted against {} in {} iterations; variance factor {:.2}\nSamples: {}\n",
        details.field, details.iterations, details.variance_factor, details.samples
    );
    parts.push(last);
    parts.join("\n")
}
