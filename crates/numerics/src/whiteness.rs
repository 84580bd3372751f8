//! Whether a series looks like white Gaussian noise.

use serde::{Deserialize, Serialize};

use super::autoregression::{Process, lagged_products};
use super::statistics::{mean, normal_tail, root_mean_square};

/// The last lag of the reported correlations, and the last lag of Ljung and Box's test.
const LAGS: [usize; 2] = [100, 40];

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct Whiteness {
    pub rms: f64,
    /// The autocorrelation, from lag 0.
    pub acf: Vec<f64>,
    /// The partial autocorrelation, from lag 0.
    pub pacf: Vec<f64>,
    /// The p-value of Ljung and Box's test.
    pub whiteness: f64,
    /// The p-value of Jarque and Bera's test.
    pub normality: f64,
}

/// The probability that a chi-square variable exceeds `value`, by Wilson and Hilferty's cube root, which is
/// good to 0.002 from ten degrees of freedom on.
fn chi_square_tail(value: f64, degrees_of_freedom: f64) -> f64 {
    let variance = 2.0 / (9.0 * degrees_of_freedom);
    normal_tail(((value / degrees_of_freedom).cbrt() - 1.0 + variance) / variance.sqrt())
}

impl Whiteness {
    /// Tests a series to which this many autoregressive coefficients were `fitted`.
    pub fn of(series: &[f64], fitted: f64) -> Self {
        let centre = mean(series.iter().copied());
        let count = series.len() as f64;
        let centred: Vec<f64> = series.iter().map(|value| value - centre).collect();
        let products = lagged_products(&centred, LAGS[0].min(series.len() / 2));
        let acf: Vec<f64> = products.iter().map(|product| product / products[0]).collect();
        let terms: Vec<f64> = (1..)
            .zip(&acf[1..])
            .take(LAGS[1])
            .map(|(lag, value)| value * value / (count - f64::from(lag)))
            .collect();
        let moment = |power: i32| mean(centred.iter().map(|value| value.powi(power)));
        let (skewness, excess) = (moment(3) / moment(2).powf(1.5), moment(4) / moment(2).powi(2) - 3.0);
        Self {
            rms: root_mean_square(series.iter().copied()),
            pacf: Process::of_each_order(&acf)
                .iter()
                .map(|process| process.coefficients.last().copied().unwrap_or(1.0))
                .collect(),
            acf,
            whiteness: chi_square_tail(
                count * (count + 2.0) * terms.iter().sum::<f64>(),
                terms.len() as f64 - fitted,
            ),
            normality: (-count / 12.0 * (skewness * skewness + excess * excess / 4.0)).exp(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Streams;

    #[test]
    fn white_noise_fails_as_often_as_it_should_and_other_noise_always() {
        // The tables' 5 % point for 40 degrees of freedom.
        assert!((chi_square_tail(55.758, 40.0) - 0.05).abs() < 1e-3);
        let mut stream = Streams::new(1).named("test");
        let mut draw = || (0..1000).map(|_| stream.normal()).collect::<Vec<f64>>();
        let found: Vec<Whiteness> = (0..400).map(|_| Whiteness::of(&draw(), 0.0)).collect();
        // 20 of 400 are expected, give or take 4.4.
        for test in [|found: &Whiteness| found.whiteness, |found: &Whiteness| found.normality] {
            assert!((5..=37).contains(&found.iter().filter(|found| test(found) < 0.05).count()));
        }
        let moving = Whiteness::of(&draw().windows(2).map(|pair| pair[0] + pair[1]).collect::<Vec<_>>(), 0.0);
        assert!(
            moving.whiteness < 1e-9
                && (moving.acf[1] - 0.5).abs() < 0.1
                && (moving.pacf[2] + 1.0 / 3.0).abs() < 0.13
        );
        assert!(
            Whiteness::of(&draw().iter().map(|value| value.abs()).collect::<Vec<_>>(), 0.0).normality < 1e-9
        );
    }
}
