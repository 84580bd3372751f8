//! Descriptive statistics and rank tests.

use std::f64::consts::SQRT_2;

pub fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let (count, sum) = values.into_iter().fold((0.0, 0.0), |(count, sum), value| (count + 1.0, sum + value));
    sum / count
}

pub fn root_mean_square(values: impl IntoIterator<Item = f64>) -> f64 {
    mean(values.into_iter().map(|value| value * value)).sqrt()
}

/// The largest absolute value; not a number if there is no value.
pub fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().map(f64::abs).fold(f64::NAN, f64::max)
}

/// The sample standard deviation, with n − 1 in the denominator.
pub fn standard_deviation(values: &[f64]) -> f64 {
    let centre = mean(values.iter().copied());
    let count = values.len() as f64;
    root_mean_square(values.iter().map(|value| value - centre)) * (count / (count - 1.0)).sqrt()
}

/// The least-squares line through some points.
pub struct Line {
    /// The mean of the points, through which it runs.
    pub centre: [f64; 2],
    pub slope: f64,
    /// The sum of the squared distances of the points' abscissae from their mean.
    pub sum_of_squares: f64,
}

impl Line {
    /// Fits the line. Its slope is 0 if the points do not determine it.
    pub fn through(points: impl Iterator<Item = [f64; 2]> + Clone) -> Self {
        let centre = [0, 1].map(|axis| mean(points.clone().map(|point| point[axis])));
        let [sum_of_squares, trend] = [0, 1].map(|axis| {
            points.clone().map(|point| (point[0] - centre[0]) * (point[axis] - centre[axis])).sum::<f64>()
        });
        Self {
            centre,
            slope: if sum_of_squares > 0.0 { trend / sum_of_squares } else { 0.0 },
            sum_of_squares,
        }
    }

    pub fn at(&self, abscissa: f64) -> f64 {
        self.centre[1] + self.slope * (abscissa - self.centre[0])
    }
}

/// The quantiles at these fractions, linear between the sorted values as in NumPy's default.
pub fn quantiles<const N: usize>(values: &[f64], fractions: [f64; N]) -> [f64; N] {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    fractions.map(|fraction| {
        let Some(last) = sorted.len().checked_sub(1) else { return f64::NAN };
        let index = fraction * last as f64;
        let (below, above) = (sorted[index.floor() as usize], sorted[index.ceil() as usize]);
        below + index.fract() * (above - below)
    })
}

/// Wilson's 95 % interval for a fraction that was seen in `count` independent trials.
pub fn confidence_interval(fraction: f64, count: f64) -> [f64; 2] {
    let weight = 1.959_964_f64.powi(2) / count;
    let half_width = (weight * (fraction * (1.0 - fraction) + weight / 4.0)).sqrt();
    [-half_width, half_width].map(|side| ((fraction + weight / 2.0 + side) / (1.0 + weight)).clamp(0.0, 1.0))
}

/// The probability that a standard normal value exceeds `z`.
pub fn normal_tail(z: f64) -> f64 {
    0.5 * libm::erfc(z / SQRT_2)
}

/// The rank of each value, counted from 1; equal values share their mean rank.
fn ranks(values: &[f64]) -> Vec<f64> {
    let mut order: Vec<usize> = (0..values.len()).collect();
    order.sort_by(|&a, &b| values[a].total_cmp(&values[b]));
    let mut ranks = vec![0.0; values.len()];
    let mut below = 0.0;
    for tied in order.chunk_by(|&a, &b| values[a] == values[b]) {
        tied.iter().for_each(|&index| ranks[index] = below + (tied.len() as f64 + 1.0) / 2.0);
        below += tied.len() as f64;
    }
    ranks
}

/// Ranks less their mean, of length 1, so that a dot product is Spearman's correlation. All 0 if all are equal.
pub fn unit_ranks(values: &[f64]) -> Vec<f64> {
    let centred: Vec<f64> =
        ranks(values).iter().map(|rank| rank - (values.len() as f64 + 1.0) / 2.0).collect();
    let length = dot(&centred, &centred).sqrt().max(f64::MIN_POSITIVE);
    centred.iter().map(|rank| rank / length).collect()
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    // Separate sums do not wait for one another.
    let (length, mut sums) = (a.len().min(b.len()), [0.0; 8]);
    let [(a, rest_of_a), (b, rest_of_b)] = [a, b].map(|values| values[..length].as_chunks::<8>());
    for (a, b) in a.iter().zip(b) {
        (0..8).for_each(|lane| sums[lane] += a[lane] * b[lane]);
    }
    rest_of_a.iter().zip(rest_of_b).fold(sums.iter().sum(), |sum, (a, b)| sum + a * b)
}

/// The one-sided p-value of Mann and Whitney's test that `new` values tend to exceed `old` ones, by the
/// normal approximation.
pub fn rank_sum_test(old: &[f64], new: &[f64]) -> f64 {
    let is_new = [vec![0.0; old.len()], vec![1.0; new.len()]].concat();
    let correlation = dot(&unit_ranks(&[old, new].concat()), &unit_ranks(&is_new));
    normal_tail(correlation * (is_new.len() as f64 - 1.0).sqrt())
}

/// The one-sided p-value of Wilcoxon's signed-rank test that `new` values tend to exceed the `old` ones that
/// they are paired with, by the normal approximation.
pub fn signed_rank_test(old: &[f64], new: &[f64]) -> f64 {
    let changes: Vec<f64> =
        old.iter().zip(new).map(|(old, new)| new - old).filter(|&change| change != 0.0).collect();
    let ranks = ranks(&changes.iter().map(|change| change.abs()).collect::<Vec<_>>());
    let sum: f64 = ranks.iter().zip(&changes).map(|(rank, &change)| rank.copysign(change)).sum();
    normal_tail(sum / dot(&ranks, &ranks).sqrt().max(f64::MIN_POSITIVE))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The expected values are SciPy's and NumPy's, without continuity corrections.
    #[test]
    fn all_match_scipy_on_data_with_ties() {
        let old = [1.0, 4.0, 2.0, 2.0, 8.0, 5.0, 7.0, 3.0];
        let new = [2.0, 4.0, 6.0, 1.0, 9.0, 11.0, 10.0, 5.5];
        let [low, high] = confidence_interval(19.0 / 20.0, 20.0);
        let found = [
            standard_deviation(&new),
            quantiles(&new, [0.95])[0],
            dot(&unit_ranks(&old), &unit_ranks(&new)),
            rank_sum_test(&old, &new),
            signed_rank_test(&old, &new),
            low,
            high,
        ];
        let expected = [3.68818093, 10.65000000, 0.74252828, 0.12295080, 0.02052544, 0.76386881, 0.99111855];
        assert!(
            found.iter().zip(expected).all(|(found, expected)| (found - expected).abs() < 1e-7),
            "{found:?}"
        );
    }
}
