//! A low-pass filter without delay for series with gaps and jumps: the cubic smoothing spline.
//!
//! Far from gaps its gain is 1 / (1 + (f / corner)⁴). It is computed as the Kalman smoother of a level
//! whose slope walks at random, which unlike the spline's normal equations stays accurate at low corners.

use std::f64::consts::TAU;

/// A variance that stands for "unknown", relative to that of a sample of weight 1.
const UNKNOWN: f64 = 1e6;

/// The Kalman gains for one pattern of weights, which serve any number of series.
pub struct Smoother {
    /// At each sample: the variance of the predicted level, its covariance with the slope, and the inverse
    /// variance of the innovation.
    gains: Vec<[f64; 3]>,
}

impl Smoother {
    /// A smoother for samples with these `weights` (0 to 1), and a `corner` in cycles per sample. After a
    /// sample that is not `continuous` the level may jump, while the slope carries on.
    pub fn new(weights: &[f64], continuous: &[bool], corner: f64) -> Self {
        let wander = (TAU * corner).powi(4);
        let (mut level, mut both, mut slope) = (UNKNOWN, 0.0, 1.0);
        let advance = |(&weight, &continuous): (&f64, &bool)| {
            let inverse_variance = weight / (1.0 + weight * level);
            let gains = [level, both, inverse_variance];
            (level, both, slope) = (
                level - level * level * inverse_variance,
                both - level * both * inverse_variance,
                slope - both * both * inverse_variance,
            );
            (level, both, slope) = (level + both + (both + slope), both + slope, slope + wander);
            if !continuous {
                level = level.max(UNKNOWN);
            }
            gains
        };
        Self { gains: weights.iter().zip(continuous).map(advance).collect() }
    }

    pub fn smooth(&self, values: &[f64]) -> Vec<f64> {
        // Starting from the first value keeps the pull of the start small, however large the values are.
        let first = values.iter().zip(&self.gains).find(|(_, gains)| gains[2] > 0.0);
        let (mut level, mut slope) = (first.map_or(0.0, |sample| *sample.0), 0.0);
        let predict = |(value, &[variance, covariance, inverse_variance]): (&f64, &[f64; 3])| {
            let predicted = level;
            let innovation = value - level;
            (level, slope) = (
                level + (slope + (variance + covariance) * inverse_variance * innovation),
                slope + covariance * inverse_variance * innovation,
            );
            predicted
        };
        let mut levels: Vec<f64> = values.iter().zip(&self.gains).map(predict).collect();
        // The Bryson-Frazier recursion carries back what later samples say of level and slope.
        let (mut of_level, mut of_slope) = (0.0, 0.0);
        for ((level, value), &[variance, covariance, inverse_variance]) in
            levels.iter_mut().zip(values).zip(&self.gains).rev()
        {
            (of_level, of_slope) = (
                of_level * (1.0 - inverse_variance * (variance + covariance))
                    + (inverse_variance * (value - *level) - inverse_variance * covariance * of_slope),
                of_level + of_slope,
            );
            *level += variance * of_level + covariance * of_slope;
        }
        levels
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gain_is_that_of_the_cubic_spline() {
        let corner = 2e-4;
        for ratio in [0.5_f64, 1.0, 4.0] {
            let wave: Vec<f64> =
                (-50_000..50_000).map(|n| (TAU * ratio * corner * f64::from(n)).cos()).collect();
            let crest =
                Smoother::new(&vec![1.0; wave.len()], &vec![true; wave.len()], corner).smooth(&wave)[50_000];
            // Sampling changes the gain by about (2π f)² / 6, which is at most 4e-6.
            assert!((crest * (1.0 + ratio.powi(4)) - 1.0).abs() < 1e-5, "{ratio}: {crest}");
        }
    }

    #[test]
    fn a_line_passes_through_a_gap_and_a_jump() {
        let line: Vec<f64> = (0..3000).map(|n| 1e-3 * f64::from(n) + f64::from(n > 2000)).collect();
        let weights: Vec<f64> = (0..3000).map(|n| f64::from(!(500..1500).contains(&n))).collect();
        let seen: Vec<f64> = line.iter().zip(&weights).map(|(value, weight)| value * weight).collect();
        let continuous: Vec<bool> = (0..3000).map(|n| n != 2000).collect();
        let smoothed = Smoother::new(&weights, &continuous, 1e-3).smooth(&seen);
        // A finite variance of the jump holds it back by about its inverse.
        assert!(smoothed.iter().zip(&line).all(|(found, line)| (found - line).abs() < 1.0 / UNKNOWN));
    }
}
