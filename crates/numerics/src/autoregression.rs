//! Stationary autoregressive processes: fitting them, drawing them, and taking their correlation out.

use super::linear::add_scaled;
use super::random::Stream;
use super::statistics::dot;

/// `xₙ = Σ coefficients[j] xₙ₋₁₋ⱼ + eₙ`.
#[derive(Clone, Debug, PartialEq)]
pub struct Process {
    pub coefficients: Vec<f64>,
    /// The variance of e.
    pub innovation: f64,
    /// Of x, for the lags from 0 to the order.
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

    pub fn variance(&self) -> f64 {
        self.covariances[0]
    }

    /// The variance of the mean of n values, times n, for a large n.
    pub fn long_run_variance(&self) -> f64 {
        self.innovation / (1.0 - self.coefficients.iter().sum::<f64>()).powi(2)
    }

    /// Turns rows of `width` series, which stand at these rising `places`, into their innovations.
    pub fn whiten(&self, rows: &mut [f64], width: usize, places: &[usize]) {
        Whitener::new(self, places).apply(rows, width);
    }
}

/// Kalman's filter for a process that is seen at some places. It gives innovations of unit variance, and allows
/// for the gaps exactly.
pub struct Whitener {
    /// The process's, with that of the oldest value first.
    coefficients: Vec<f64>,
    rows: Vec<Row>,
}

struct Row {
    /// In a history that begins with as many zeros as the order.
    place: usize,
    /// One over the innovation's deviation.
    scale: f64,
    /// By which the innovation changes the last values, the newest first.
    gains: Vec<f64>,
}

impl Whitener {
    pub fn new(process: &Process, places: &[usize]) -> Self {
        let order = process.coefficients.len().max(1);
        // The covariance of the last values, the newest first.
        let mut spread: Vec<f64> =
            (0..order * order).map(|n| process.covariances[(n / order).abs_diff(n % order)]).collect();
        let advance = |matrix: &mut [f64]| {
            for column in 0..order {
                let terms = process.coefficients.iter().zip(matrix[column..].iter().step_by(order));
                let newest = terms.map(|(a, b)| a * b).sum();
                matrix[(order - 1) * order + column] = newest;
            }
            matrix.rotate_right(order);
        };
        let first = places.first().copied().unwrap_or_default();
        let (mut last, mut in_a_row) = (first, 0);
        let row = |&own: &usize| {
            let (steps, place) = (own - std::mem::replace(&mut last, own), order + own - first);
            in_a_row = if steps == 1 { in_a_row + 1 } else { 0 };
            // Once all that is remembered has been seen, only the newest value is news.
            if in_a_row > order {
                return Row { place, scale: process.innovation.sqrt().recip(), gains: vec![1.0] };
            }
            for _ in 0..steps {
                advance(&mut spread);
                spread = (0..order * order).map(|n| spread[n % order * order + n / order]).collect();
                advance(&mut spread);
                spread[0] += process.innovation;
            }
            let variance = spread[0];
            let gains: Vec<f64> = spread[..order].iter().map(|covariance| covariance / variance).collect();
            (0..order * order).for_each(|n| spread[n] -= gains[n / order] * gains[n % order] * variance);
            Row { place, scale: variance.sqrt().recip(), gains }
        };
        Self {
            coefficients: process.coefficients.iter().rev().copied().collect(),
            rows: places.iter().map(row).collect(),
        }
    }

    fn history(&self) -> Vec<f64> {
        vec![0.0; self.rows.last().map_or(0, |last| last.place + 1)]
    }

    /// To rows of `width` series.
    pub fn apply(&self, values: &mut [f64], width: usize) {
        let (mut history, order) = (self.history(), self.coefficients.len());
        for column in 0..width {
            history.fill(0.0);
            let mut next = order;
            for (row, values) in self.rows.iter().zip(values.chunks_mut(width)) {
                (next..=row.place).for_each(|place| {
                    history[place] = dot(&self.coefficients, &history[place - order..place])
                });
                let news = values[column] - history[row.place];
                history[..=row.place]
                    .iter_mut()
                    .rev()
                    .zip(&row.gains)
                    .for_each(|(value, gain)| *value += gain * news);
                (values[column], next) = (news * row.scale, row.place + 1);
            }
        }
    }

    /// The transposed filter, on one series.
    pub fn transposed(&self, values: &mut [f64]) {
        let (mut history, order) = (self.history(), self.coefficients.len());
        for (n, (row, value)) in self.rows.iter().zip(values).enumerate().rev() {
            *value = *value * row.scale
                + history[..=row.place].iter().rev().zip(&row.gains).map(|(a, b)| a * b).sum::<f64>();
            history[row.place] -= *value;
            for place in
                (n.checked_sub(1).map_or(order, |before| self.rows[before].place + 1)..=row.place).rev()
            {
                let own = history[place];
                add_scaled(&mut history[place - order..place], own, &self.coefficients);
            }
        }
    }
}

/// An endless series of a process, stationary from its first value.
pub struct Series {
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
    use crate::random::Streams;
    use crate::testing::seeded;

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
            let mut columns = DMatrix::identity(count, count);
            columns.as_mut_slice().chunks_mut(count.max(1)).for_each(|column| Whitener::new(&process, &places).transposed(column));
            prop_assert!((factor.transpose() * columns - DMatrix::identity(count, count)).amax() < 1e-8);
            let mut rows = factor.transpose();
            process.whiten(rows.as_mut_slice(), count, &places);
            prop_assert!((rows - DMatrix::identity(count, count)).amax() < 1e-8);
        }
    }
}
