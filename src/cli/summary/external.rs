//! The external calibration as text.

use super::{by_axis, with_sigma};
use crate::assessment::{IcmResult, Method};
use crate::calibration::external::ExternalDetails;
use crate::processing::icm::PAIRS;

pub(super) fn text(result: &IcmResult<ExternalDetails>) -> String {
    let details @ ExternalDetails { alignment, band, .. } = &result.estimate.details;
    let mut parts = vec![super::icm::text(Method::External, result)];
    parts.push(by_axis("Scale factor", |i, k| {
        with_sigma(alignment.scale_factor[i][k], alignment.scale_factor_sigma[i][k], 6)
    }));
    for (title, values, sigmas) in [
        ("Rotation (µrad)", &alignment.rotation, &alignment.rotation_sigma),
        ("Shear across (µrad)", &alignment.shear, &alignment.shear_sigma),
    ] {
        parts.push(by_axis(title, |i, k| with_sigma(1e6 * values[i][k], 1e6 * sigmas[i][k], 0)));
    }
    let biases = |pair: usize| {
        let cells = [0, 1, 2].map(|row| {
            with_sigma(1e9 * details.pair_bias[pair][row], 1e9 * details.pair_bias_sigma[pair][row], 2)
        });
        format!("Bias of pair {} (nm/s2): {}\n", PAIRS[pair], cells.join(", "))
    };
    let mut last = if details.biases_estimable {
        (0..3).map(biases).collect()
    } else {
        "Biases: not estimable, since the filter takes them out\n".to_owned()
    };
    last.extend(
        result.score.as_ref().map(|score| format!("Mean error of the elements: {:.1e}\n", score.mean_error)),
    );
    last += &format!(
        "Adjusted by {} from {} to {} Hz against {}, in {} iterations; variance factor {:.2}\nSamples: {}\n",
        details.adjustment,
        band[0],
        band[1],
        details.field,
        details.iterations,
        details.variance_factor,
        details.samples
    );
    parts.push(last);
    parts.join("\n")
}
