//! Short filters without delay, on whole series.

use nalgebra::{DMatrix, DVector};
use pulp::{Arch, Simd, WithSimd};

use super::simd::Wide;
use super::window::runs;

/// `Σ taps[half + j] series[n − j]` at each n, for `2 half + 1` taps. Beyond its ends the series is zero.
pub fn convolve(series: &[f64], taps: &[f64]) -> Vec<f64> {
    let length = series.len().next_multiple_of(PIECE);
    let mut padded = Vec::with_capacity(length + taps.len());
    padded.resize(taps.len() / 2, 0.0);
    padded.extend_from_slice(series);
    padded.resize(length + taps.len(), 0.0);
    Arch::new().dispatch(InPlace { series: &mut padded, taps });
    padded.truncate(series.len());
    padded
}

/// The number of sums that stay in registers while all taps pass over them.
const PIECE: usize = 32;

/// The convolution kernel. Each sum replaces the earliest value that it takes.
struct InPlace<'a> {
    series: &'a mut [f64],
    taps: &'a [f64],
}

impl WithSimd for InPlace<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        for start in (0..self.series.len() - self.taps.len()).step_by(PIECE) {
            let mut sums = [Wide::splat(simd, 0.0); PIECE];
            let sums = &mut sums[..Wide::<S>::count(PIECE)];
            for (&tap, values) in self.taps.iter().rev().zip(self.series[start..].array_windows::<PIECE>()) {
                for (part, sum) in sums.iter_mut().enumerate() {
                    *sum = sum.plus_times(tap, Wide::load(simd, values, part));
                }
            }
            let Some(piece) = self.series[start..].first_chunk_mut::<PIECE>() else { break };
            for (part, sum) in sums.iter().enumerate() {
                sum.store(piece, part);
            }
        }
    }
}

/// Marks the samples at which a filter of this half-width meets only samples that are `present`.
pub fn covered(present: &[bool], half_width: usize) -> Vec<bool> {
    let mut covered = vec![false; present.len()];
    for run in runs(present).filter(|run| run.len() > 2 * half_width) {
        covered[run.start + half_width..run.end - half_width].fill(true);
    }
    covered
}

/// The taps that give the value and the derivatives, per sample, of the polynomial of this `degree` that is
/// fitted to `2 half_width + 1` samples (Savitzky and Golay 1964). The degree is at most `2 half_width`.
pub fn derivative_taps(half_width: usize, degree: usize) -> Vec<Vec<f64>> {
    let count = 2 * half_width + 1;
    let scale = half_width.max(1) as f64;
    let powers = DMatrix::from_fn(count, degree + 1, |tap, power| {
        ((half_width as f64 - tap as f64) / scale).powi(power as i32)
    });
    let (q, r) = powers.qr().unpack();
    let mut factor = 1.0;
    let derivative = |order: usize| {
        let unit = DVector::from_fn(degree + 1, |power, _| f64::from(power == order));
        let taps = &q * r.tr_solve_upper_triangular(&unit).expect("the samples differ") * factor;
        factor *= (order + 1) as f64 / scale;
        taps.data.into()
    };
    (0..=degree).map(derivative).collect()
}

/// The weights with which the taps of a second derivative average the second differences.
pub fn matching_average(curvature: &[f64]) -> Vec<f64> {
    let mut slope = 0.0;
    let mut weight = 0.0;
    let next = |tap: &f64| {
        let own = weight;
        slope += tap;
        weight += slope;
        own
    };
    curvature.iter().map(next).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn five_points_give_the_taps_of_savitzky_and_golay() {
        let expected = [
            ([-3.0, 12.0, 17.0, 12.0, -3.0], 35.0),
            ([2.0, 1.0, 0.0, -1.0, -2.0], 10.0),
            ([2.0, -1.0, -2.0, -1.0, 2.0], 7.0),
        ];
        for (taps, (printed, norm)) in derivative_taps(2, 2).iter().zip(expected) {
            assert!(taps.iter().zip(printed).all(|(tap, printed)| (tap - printed / norm).abs() < 1e-14));
        }
    }

    #[test]
    fn a_rising_line_has_a_positive_slope_where_the_filter_is_covered() {
        let line: Vec<f64> = (0..3000).map(|n| 3.0 * f64::from(n)).collect();
        let slopes = convolve(&line, &derivative_taps(4, 8)[1]);
        let covered = covered(&[true; 3000], 4);
        assert!(slopes.iter().zip(covered).all(|(slope, covered)| ((slope - 3.0).abs() < 1e-8) == covered));
    }
}
