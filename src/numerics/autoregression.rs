//! Stationary autoregressive processes: fitting them, drawing them, and taking their correlation out.

use super::random::Stream;
use super::statistics::dot;

/// `xₙ = Σ coefficients[j] xₙ₋₁₋ⱼ + eₙ`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Process {
    pub coefficients: Vec<f64>,
    /// The variance of e.
    pub innovation: f64,
    /// Of x, for the lags from 0 to the order.
    covariances: Vec<f64>,
}

/// The sums of `xₙ xₙ₊ₖ` for the lags k up to `last`.
pub(crate) fn lagged_products(series: &[f64], last: usize) -> Vec<f64> {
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

    /// With this variance of x; `None` if the coefficients make it grow without bound.
    pub fn new(coefficients: &[f64], variance: f64) -> Option<Self> {
        let (mut lower, mut partials) = (coefficients.to_vec(), Vec::new());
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

    /// The variance of the mean of n values, times n, for a large n.
    pub fn long_run_variance(&self) -> f64 {
        self.innovation / (1.0 - self.coefficients.iter().sum::<f64>()).powi(2)
    }

    /// Turns rows of `width` series into their innovations of unit variance, by Kalman's filter.
    ///
    /// The rows stand at these rising `places`, and the gaps between them are allowed for exactly.
    pub fn whiten(&self, rows: &mut [f64], width: usize, places: &[usize]) {
        let order = self.coefficients.len().max(1);
        let mut spread: Vec<f64> =
            (0..order * order).map(|n| self.covariances[(n / order).abs_diff(n % order)]).collect();
        let (mut state, mut place) = (vec![0.0; order * width], places.first().copied().unwrap_or_default());
        // The state and its covariance have a row for each of the last values, the newest first.
        let advance = |matrix: &mut [f64], width: usize| {
            for column in 0..width {
                let newest = self
                    .coefficients
                    .iter()
                    .zip(matrix[column..].iter().step_by(width))
                    .map(|(a, b)| a * b)
                    .sum();
                matrix[(order - 1) * width + column] = newest;
            }
            matrix.rotate_right(width);
        };
        let (mut in_a_row, mut gains) = (0, vec![0.0; order]);
        for (row, &own) in rows.chunks_mut(width).zip(places) {
            in_a_row = if own == place + 1 { in_a_row + 1 } else { 0 };
            // Once the whole state has been seen, the gains stay as they are.
            let is_steady = in_a_row > order;
            for _ in place..own {
                advance(&mut state, width);
                if !is_steady {
                    advance(&mut spread, order);
                    spread = (0..order * order).map(|n| spread[n % order * order + n / order]).collect();
                    advance(&mut spread, order);
                    spread[0] += self.innovation;
                }
            }
            let variance = if is_steady { self.innovation } else { spread[0] };
            if !is_steady {
                gains = spread[..order].iter().map(|covariance| covariance / variance).collect();
                (0..order * order).for_each(|n| spread[n] -= gains[n / order] * gains[n % order] * variance);
            }
            row.iter_mut().zip(&state).for_each(|(value, expected)| *value -= expected);
            for (remembered, gain) in
                state.chunks_mut(width).zip(&gains).take(if is_steady { 1 } else { order })
            {
                remembered.iter_mut().zip(&*row).for_each(|(value, news)| *value += gain * news);
            }
            let scale = variance.sqrt().recip();
            row.iter_mut().for_each(|value| *value *= scale);
            place = own;
        }
    }
}

/// An endless series of a process, stationary from its first value.
pub(crate) struct Series {
    orders: Vec<Process>,
    /// The newest first.
    past: Vec<f64>,
}

impl Series {
    pub fn new(process: &Process) -> Self {
        Self { orders: Process::of_each_order(&process.covariances), past: Vec::new() }
    }

    pub fn sample(&mut self, stream: &mut Stream) -> f64 {
        let process = &self.orders[self.past.len()];
        let value = dot(&process.coefficients, &self.past) + process.innovation.sqrt() * stream.normal();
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
    use crate::numerics::random::Streams;
    use crate::numerics::testing::seeded;

    #[test]
    fn a_drawn_series_gives_its_coefficients_back_and_an_unstable_one_is_refused() {
        let (process, count) = (Process::new(&[1.2, -0.5], 4.0).unwrap(), 40_000);
        // The closed forms of the second order.
        assert!(
            (process.covariances[1] - 4.0 * 1.2 / 1.5).abs() < 1e-12
                && (process.innovation - 4.0 * 0.27).abs() < 1e-12
        );
        let (mut series, mut stream) = (Series::new(&process), Streams::new(1).named("test"));
        let drawn: Vec<f64> = (0..count).map(|_| series.sample(&mut stream)).collect();
        let found = Process::of_each_order(&lagged_products(&drawn, 3)).remove(3).coefficients;
        // No coefficient has a deviation above √(2.44 / count).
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
            let places: Vec<usize> = (0..40).filter(|&n| present[n]).collect();
            let count = places.len();
            let factor = DMatrix::from_fn(count, count, |i, j| covariances[places[i].abs_diff(places[j])]).cholesky().unwrap().unpack();
            let mut rows = factor.transpose();
            process.whiten(rows.as_mut_slice(), count, &places);
            prop_assert!((rows - DMatrix::identity(count, count)).amax() < 1e-8);
        }
    }
}
