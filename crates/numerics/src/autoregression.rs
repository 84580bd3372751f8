//! Stationary autoregressive processes: fitting them, drawing them, and taking their correlation out.

use std::ops::Range;

use super::fourier::response_of;
use super::linear::add_scaled;
use super::random::Stream;
use super::simd::vectorised;
use super::statistics::dot;

/// The process `xₙ = Σ coefficients[j] xₙ₋₁₋ⱼ + eₙ`, with white innovations e.
#[derive(Clone, Debug, PartialEq)]
pub struct Process {
    pub coefficients: Vec<f64>,
    /// The variance of e.
    pub innovation: f64,
    /// The autocovariances of x, for the lags from 0 to the order.
    covariances: Vec<f64>,
}

/// The sums of `xₙ xₙ₊ₖ` for the lags k up to `last`.
pub fn lagged_products(series: &[f64], last: usize) -> Vec<f64> {
    (0..=last).map(|lag| dot(series, series.get(lag..).unwrap_or_default())).collect()
}

/// The coefficients of the next order, from its partial correlation.
fn raised(coefficients: &[f64], partial: f64) -> Vec<f64> {
    coefficients
        .iter()
        .zip(coefficients.iter().rev())
        .map(|(own, mirrored)| own - partial * mirrored)
        .chain([partial])
        .collect()
}

impl Process {
    pub fn white(variance: f64) -> Self {
        Self { coefficients: Vec::new(), innovation: variance, covariances: vec![variance] }
    }

    /// What the coefficients expect of the next autocovariance.
    fn next_covariance(&self) -> f64 {
        self.coefficients
            .iter()
            .zip(self.covariances.iter().rev())
            .map(|(factor, covariance)| factor * covariance)
            .sum()
    }

    fn with_partial(&self, partial: f64) -> Self {
        Self {
            coefficients: raised(&self.coefficients, partial),
            innovation: self.innovation * (1.0 - partial * partial),
            covariances: [&self.covariances[..], &[self.next_covariance() + partial * self.innovation]]
                .concat(),
        }
    }

    /// The solutions of Yule and Walker's equations for every order from 0 up, by Levinson's recursion.
    pub fn of_each_order(covariances: &[f64]) -> Vec<Self> {
        let next = |last: &Self| {
            let covariance = covariances.get(last.covariances.len())?;
            Some(last.with_partial((covariance - last.next_covariance()) / last.innovation))
        };
        std::iter::successors(Some(Self::white(covariances[0])), next).collect()
    }

    /// The fit to the covariances of `count` values: of the highest order, or of that which Akaike's criterion prefers.
    pub fn fitted(covariances: &[f64], count: usize, choose_order: bool) -> Self {
        let akaike =
            |process: &Self| count as f64 * process.innovation.ln() + 2.0 * process.coefficients.len() as f64;
        let fits = Self::of_each_order(covariances).into_iter().skip(if choose_order {
            0
        } else {
            covariances.len() - 1
        });
        fits.min_by(|a, b| akaike(a).total_cmp(&akaike(b))).expect("the highest order is among them")
    }

    /// The process with these coefficients and this variance of x; `None` if they make it grow without bound.
    pub fn new(coefficients: &[f64], variance: f64) -> Option<Self> {
        let mut lower = coefficients.to_vec();
        let mut partials = Vec::new();
        while let Some(partial) = lower.pop() {
            partials.push(Some(partial).filter(|partial| partial.abs() < 1.0)?);
            lower = raised(&lower, -partial)
                .iter()
                .take(lower.len())
                .map(|value| value / (1.0 - partial * partial))
                .collect();
        }
        Some(
            partials
                .iter()
                .rev()
                .fold(Self::white(variance), |process, &partial| process.with_partial(partial)),
        )
    }

    pub fn variance(&self) -> f64 {
        self.covariances[0]
    }

    /// The variance of the mean of n values, times n, for a large n.
    pub fn long_run_variance(&self) -> f64 {
        self.innovation / (1.0 - self.coefficients.iter().sum::<f64>()).powi(2)
    }

    /// The two-sided PSD at a `frequency` in cycles a sample.
    pub fn psd(&self, frequency: f64) -> f64 {
        let taps: Vec<f64> =
            std::iter::once(1.0).chain(self.coefficients.iter().map(|coefficient| -coefficient)).collect();
        self.innovation / response_of(&taps, frequency).norm_sqr()
    }

    /// Turns rows of `width` series, which stand at these rising sample `indices`, into their innovations.
    pub fn whiten(&self, rows: &mut [f64], width: usize, indices: &[usize]) {
        let whitener = Whitener::new(self, indices);
        for column in 0..width {
            let mut series: Vec<f64> = rows.iter().skip(column).step_by(width).copied().collect();
            whitener.apply(&mut series);
            rows.iter_mut().skip(column).step_by(width).zip(series).for_each(|(value, white)| *value = white);
        }
    }
}

/// Kalman's filter for a process that is observed at some sample indices. It gives innovations of unit
/// variance, and allows for the gaps exactly.
pub struct Whitener {
    /// The process's coefficients, that of the oldest value first.
    coefficients: Vec<f64>,
    /// One over the standard deviation of the process's innovation.
    scale: f64,
    steps: Vec<Step>,
    /// The length of the history.
    length: usize,
}

enum Step {
    /// A sample at the start or after a gap.
    Settling(Row),
    /// Samples that follow one another once all that is remembered has been seen: their indices in the history.
    Steady(Range<usize>),
}

struct Row {
    /// The sample's index in a history that begins with as many zeros as the order.
    index: usize,
    /// One over the innovation's standard deviation.
    scale: f64,
    /// The Kalman gains by which the innovation changes the last values, the newest first.
    gains: Vec<f64>,
}

impl Whitener {
    pub fn new(process: &Process, indices: &[usize]) -> Self {
        let order = process.coefficients.len().max(1);
        // The covariance of the last values, the newest first.
        let mut state_covariance: Vec<f64> =
            (0..order * order).map(|n| process.covariances[(n / order).abs_diff(n % order)]).collect();
        let advance = |matrix: &mut [f64]| {
            for column in 0..order {
                let terms = process.coefficients.iter().zip(matrix[column..].iter().step_by(order));
                let newest = terms.map(|(a, b)| a * b).sum();
                matrix[(order - 1) * order + column] = newest;
            }
            matrix.rotate_right(order);
        };
        let first = indices.first().copied().unwrap_or_default();
        let mut last = first;
        let mut in_a_row = 0;
        let mut all = Vec::new();
        for &own in indices {
            let steps = own - std::mem::replace(&mut last, own);
            let index = order + own - first;
            in_a_row = if steps == 1 { in_a_row + 1 } else { 0 };
            // Once all that is remembered has been seen, only the newest value is news.
            if in_a_row > order {
                match all.last_mut() {
                    Some(Step::Steady(run)) => run.end += 1,
                    _ => all.push(Step::Steady(index..index + 1)),
                }
                continue;
            }
            for _ in 0..steps {
                advance(&mut state_covariance);
                state_covariance =
                    (0..order * order).map(|n| state_covariance[n % order * order + n / order]).collect();
                advance(&mut state_covariance);
                state_covariance[0] += process.innovation;
            }
            let variance = state_covariance[0];
            let gains: Vec<f64> =
                state_covariance[..order].iter().map(|covariance| covariance / variance).collect();
            (0..order * order)
                .for_each(|n| state_covariance[n] -= gains[n / order] * gains[n % order] * variance);
            all.push(Step::Settling(Row { index, scale: variance.sqrt().recip(), gains }));
        }
        Self {
            coefficients: process.coefficients.iter().rev().copied().collect(),
            scale: process.innovation.sqrt().recip(),
            steps: all,
            length: order + last - first + 1,
        }
    }

    /// Whitens a series in place.
    pub fn apply(&self, mut values: &mut [f64]) {
        let (mut history, order) = (vec![0.0; self.length], self.coefficients.len());
        let mut next = order;
        for step in &self.steps {
            let own;
            (own, values) = values.split_at_mut(step.indices().len());
            match step {
                Step::Steady(run) => {
                    history[run.clone()].copy_from_slice(own);
                    vectorised(
                        #[inline(always)]
                        || {
                            for (lag, coefficient) in self.coefficients.iter().enumerate() {
                                for (value, earlier) in
                                    own.iter_mut().zip(&history[run.start - order + lag..])
                                {
                                    *value -= coefficient * earlier;
                                }
                            }
                        },
                    );
                    own.iter_mut().for_each(|value| *value *= self.scale);
                }
                Step::Settling(row) => {
                    (next..=row.index).for_each(|index| {
                        history[index] = dot(&self.coefficients, &history[index - order..index])
                    });
                    let innovation = own[0] - history[row.index];
                    history[..=row.index]
                        .iter_mut()
                        .rev()
                        .zip(&row.gains)
                        .for_each(|(value, gain)| *value += gain * innovation);
                    own[0] = innovation * row.scale;
                }
            }
            next = step.indices().end;
        }
    }

    /// The transposed filter.
    pub fn transposed(&self, mut values: &mut [f64]) {
        let (mut history, order) = (vec![0.0; self.length], self.coefficients.len());
        for (n, step) in self.steps.iter().enumerate().rev() {
            let own;
            (values, own) = values.split_at_mut(values.len() - step.indices().len());
            match step {
                Step::Steady(run) => {
                    own.iter_mut().for_each(|value| *value *= self.scale);
                    for (lag, coefficient) in self.coefficients.iter().enumerate() {
                        add_scaled(&mut history[run.start - order + lag..], -coefficient, own);
                    }
                    add_scaled(own, 1.0, &history[run.clone()]);
                }
                Step::Settling(row) => {
                    own[0] = own[0] * row.scale
                        + history[..=row.index].iter().rev().zip(&row.gains).map(|(a, b)| a * b).sum::<f64>();
                    history[row.index] -= own[0];
                    for index in (n.checked_sub(1).map_or(order, |before| self.steps[before].indices().end)
                        ..=row.index)
                        .rev()
                    {
                        let own = history[index];
                        add_scaled(&mut history[index - order..index], own, &self.coefficients);
                    }
                }
            }
        }
    }
}

impl Step {
    fn indices(&self) -> Range<usize> {
        match self {
            Self::Settling(row) => row.index..row.index + 1,
            Self::Steady(run) => run.clone(),
        }
    }
}

/// An endless series of a process, stationary from its first value.
pub struct Series {
    orders: Vec<Process>,
    /// The last values, the newest first.
    past: Vec<f64>,
}

impl Series {
    pub fn new(process: &Process) -> Self {
        Self { orders: Process::of_each_order(&process.covariances), past: Vec::new() }
    }

    pub fn sample(&mut self, stream: &mut Stream) -> f64 {
        self.driven_by(stream.normal())
    }

    /// The next value, for an `innovation` in units of its standard deviation.
    pub fn driven_by(&mut self, innovation: f64) -> f64 {
        let process = &self.orders[self.past.len()];
        let value = dot(&process.coefficients, &self.past) + process.innovation.sqrt() * innovation;
        self.past.insert(0, value);
        self.past.truncate(self.orders.len() - 1);
        value
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::DMatrix;
    use proptest::prelude::*;

    use super::*;
    use crate::random::Streams;
    use crate::testing::seeded;

    #[test]
    fn a_drawn_series_gives_its_coefficients_back_and_an_unstable_one_is_refused() {
        let process = Process::new(&[1.2, -0.5], 4.0).unwrap();
        let count = 40_000;
        // The closed forms of the second order.
        assert!(
            (process.covariances[1] - 4.0 * 1.2 / 1.5).abs() < 1e-12
                && (process.innovation - 4.0 * 0.27).abs() < 1e-12
        );
        let mut series = Series::new(&process);
        let mut stream = Streams::new(1).named("test");
        let drawn: Vec<f64> = (0..count).map(|_| series.sample(&mut stream)).collect();
        let found = Process::of_each_order(&lagged_products(&drawn, 3)).remove(3).coefficients;
        // No coefficient has a standard deviation above √(2.44 / count).
        assert!(
            found
                .iter()
                .zip([1.2, -0.5, 0.0])
                .all(|(a, b)| (a - b).abs() < 4.0 * (2.44 / f64::from(count)).sqrt())
        );
        assert_eq!(Process::new(&[0.7, 0.4], 1.0), None);
    }

    proptest! {
        #![proptest_config(seeded(40))]

        #[test]
        fn whitening_inverts_the_cholesky_factor_across_any_gaps(
            partials in prop::collection::vec(-0.9..0.9_f64, 0..5),
            present in prop::collection::vec(prop::bool::weighted(0.85), 40),
        ) {
            let process = partials.iter().fold(Process::white(2.0), |process, &partial| process.with_partial(partial));
            let covariances = (0..40).fold(process.clone(), |process, _| process.with_partial(0.0)).covariances;
            let indices: Vec<usize> = (0..40).filter(|&n| present[n]).collect();
            let count = indices.len();
            let factor = DMatrix::from_fn(count, count, |i, j| covariances[indices[i].abs_diff(indices[j])]).cholesky().unwrap().unpack();
            let mut columns = DMatrix::identity(count, count);
            columns.as_mut_slice().chunks_mut(count.max(1)).for_each(|column| Whitener::new(&process, &indices).transposed(column));
            prop_assert!((factor.transpose() * columns - DMatrix::identity(count, count)).amax() < 1e-8);
            let mut rows = factor.transpose();
            process.whiten(rows.as_mut_slice(), count, &indices);
            prop_assert!((rows - DMatrix::identity(count, count)).amax() < 1e-8);
        }
    }
}
