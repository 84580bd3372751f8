//! Whether a series looks like white Gaussian noise.

use serde::{Deserialize, Serialize};

use super::autoregression::{Process, lagged_products};
use super::statistics::{mean, normal_tail, root_mean_square};

/// The last lag of the reported correlations, and the last lag of the portmanteau test.
const LAGS: [usize; 2] = [100, 40];

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct Whiteness {
    pub rms: f64,
    /// The autocorrelation, from lag 0.
    pub acf: Vec<f64>,
    /// The partial autocorrelation, from lag 0.
    pub pacf: Vec<f64>,
    /// The p-value of the portmanteau test, in the form that holds for noise of changing variance (Lobato, Nankervis and Savin 2001).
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
        // The variance of each sum of products. It is not the usual one where large values come in clusters.
        let variances = lagged_products(&Vec::from_iter(centred.iter().map(|value| value * value)), LAGS[1]);
        let terms: Vec<f64> = products
            .iter()
            .zip(variances)
            .skip(1)
            .map(|(product, variance)| product * product / variance)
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
            whiteness: chi_square_tail(terms.iter().sum::<f64>(), terms.len() as f64 - fitted),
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
        // Uncorrelated noise whose size changes in bursts passes too, which it would not with Ljung and Box's variances.
        let mut bursty = || {
            Vec::from_iter(
                draw().iter().enumerate().map(|(n, value)| value * if n % 250 < 50 { 10.0 } else { 1.0 }),
            )
        };
        assert!((0..400).filter(|_| Whiteness::of(&bursty(), 0.0).whiteness < 0.05).count() <= 37);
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
