//! Sudden changes of the satellite's own motion, such as a step of its control torque, which must not pass for faults.
//!
//! Shaking within a band leaves the high frequencies empty, so the regression that takes it out says nothing of them. A jolt then
//! shows in the quiet series like a fault. But it shows far more in the accelerations, which a fault of one axis does not.
//! The start and the end of a shaking likewise leave a step in the angular rate, and so in the gradients' centrifugal terms.

use eotvos_numerics::convolution::convolve;
use eotvos_numerics::statistics::{largest, mean};

use super::quiet::Leakage;
use super::threshold::{FLOOR, THRESHOLD, outstanding, upper_quartile};

/// The sixth difference, which passes little below a tenth of the sampling rate.
const HIGH_PASS: [f64; 7] = [1.0, -6.0, 15.0, -20.0, 15.0, -6.0, 1.0];
/// The number of samples to each side of a jolt in which it shows.
const HALF_WIDTH: usize = 6;

/// The number of samples in the blocks whose powers are compared, the number of blocks to each side, and the ratio that counts.
const BLOCK: usize = 30;
const BLOCKS: usize = 2;
const POWER_RATIO: f64 = 100.0;

/// Whether each sample is near the start or the end of a shaking, or of the segment.
pub(super) fn onsets(plain: &[Vec<f64>], leakage: &Leakage) -> Vec<bool> {
    let count = plain[0].len();
    let power =
        |first: usize| {
            let samples = (first.max(1)..count.min(first + BLOCK))
                .filter(|&n| !(plain[0][n] + plain[0][n - 1]).is_nan());
            mean(samples.map(|n| {
                leakage.accelerations.iter().map(|series| (series[n] - series[n - 1]).powi(2)).sum()
            }))
        };
    let powers: Vec<f64> = (0..count).step_by(BLOCK).map(power).collect();
    let is_onset = |block: usize| {
        let around = block.checked_sub(BLOCKS).and_then(|first| powers.get(first..=block + BLOCKS));
        around.is_none_or(|around| {
            let [least, most] =
                [f64::min, f64::max].map(|choose| around.iter().copied().fold(f64::NAN, choose));
            most > POWER_RATIO * least
        })
    };
    (0..powers.len()).flat_map(|block| [is_onset(block); BLOCK]).take(count).collect()
}

/// Whether each sample is near a jolt. The `plain` series have NaN in the gaps, and this `leakage`.
pub(super) fn find(plain: &[Vec<f64>], leakage: &Leakage) -> Vec<bool> {
    let count = plain[0].len();
    let high_passed =
        |series: &Vec<f64>| Vec::from_iter(convolve(series, &HIGH_PASS).into_iter().map(f64::abs));
    let accelerations: Vec<Vec<f64>> = leakage.accelerations.iter().map(high_passed).collect();
    let candidates: Vec<usize> = accelerations.iter().flat_map(|series| outstanding(series, FLOOR)).collect();
    let mut is_near = vec![false; count];
    if candidates.is_empty() {
        return is_near;
    }
    let plain: Vec<Vec<f64>> = plain.iter().map(high_passed).collect();
    let margins: Vec<f64> = plain.iter().map(|series| THRESHOLD / 2.0 * upper_quartile(series)).collect();
    for candidate in candidates {
        let near = candidate.saturating_sub(HALF_WIDTH)..count.min(candidate + HALF_WIDTH + 1);
        let size = largest(accelerations.iter().flat_map(|series| &series[near.clone()]).copied());
        let is_leakage = |index: usize| {
            let most = leakage.fractions[index] * size + margins[index];
            plain[index][near.clone()].iter().all(|&value| value <= most)
        };
        if (0..plain.len()).all(is_leakage) {
            is_near[near].fill(true);
        }
    }
    is_near
}
