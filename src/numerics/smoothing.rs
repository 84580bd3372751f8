//! A low-pass filter without delay for series with gaps and jumps: the cubic smoothing spline.
//!
//! Far from gaps its gain is 1 / (1 + (f / corner)⁴). It is computed as the Kalman smoother of a level
//! whose slope walks at random, which unlike the spline's normal equations stays accurate at low corners.

use std::f64::consts::TAU;

use nalgebra::{Matrix2, Vector2};

/// A variance that stands for "unknown", relative to that of a sample of weight 1.
const UNKNOWN: f64 = 1e6;

/// Smooths `values`, trusted by their `weights` (0 to 1), with a `corner` in cycles per sample.
/// After a sample that is not `continuous` the level may jump, while the slope carries on.
pub(crate) fn smooth(values: &[f64], weights: &[f64], continuous: &[bool], corner: f64) -> Vec<f64> {
    let advance = Matrix2::new(1.0, 1.0, 0.0, 1.0);
    let wander = (TAU * corner).powi(4);
    // Starting from the first value keeps the pull of the start small, however large the values are.
    let first = values.iter().zip(weights).find(|sample| *sample.1 > 0.0).map_or(0.0, |sample| *sample.0);
    let (mut state, mut covariance) = (Vector2::new(first, 0.0), Matrix2::new(UNKNOWN, 0.0, 0.0, 1.0));
    let mut forward = Vec::with_capacity(values.len());
    for ((&value, &weight), &continuous) in values.iter().zip(weights).zip(continuous) {
        let with_level: Vector2<f64> = covariance.column(0).into();
        let trust = weight / (1.0 + weight * with_level.x);
        let surprise = trust * (value - state.x);
        forward.push((state.x, with_level, trust, surprise));
        state = advance * (state + with_level * surprise);
        covariance =
            advance * (covariance - with_level * with_level.transpose() * trust) * advance.transpose();
        covariance.m22 += wander;
        if !continuous {
            covariance.m11 = covariance.m11.max(UNKNOWN);
        }
    }
    // The Bryson-Frazier recursion carries back what later samples say of the state.
    let mut hindsight = Vector2::zeros();
    let mut smoothed = vec![0.0; values.len()];
    for (smoothed, (level, with_level, trust, surprise)) in smoothed.iter_mut().zip(forward).rev() {
        hindsight = advance.tr_mul(&hindsight);
        hindsight.x += surprise - trust * with_level.dot(&hindsight);
        *smoothed = level + with_level.dot(&hindsight);
    }
    smoothed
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
            let crest = smooth(&wave, &vec![1.0; wave.len()], &vec![true; wave.len()], corner)[50_000];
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
        let smoothed = smooth(&seen, &weights, &continuous, 1e-3);
        // A finite variance of the jump holds it back by about its inverse.
        assert!(smoothed.iter().zip(&line).all(|(found, line)| (found - line).abs() < 1.0 / UNKNOWN));
    }
}
