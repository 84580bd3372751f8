//! The residuals of measured positions about an adjusted orbit.

use eotvos_numerics::statistics::quantiles;
use serde::{Deserialize, Serialize};

/// The highest order of the autoregressive model of their noise.
pub const HIGHEST_ORDER: usize = 20;

/// The least variance of a position (m²). It matters only in data without noise.
pub const VARIANCE_FLOOR: f64 = 1e-14;

/// One value for each axis of the local orbital frame.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct Local<T = f64> {
    pub along_track: T,
    pub cross_track: T,
    pub radial: T,
}

impl<T> Local<T> {
    pub fn from_array([along_track, cross_track, radial]: [T; 3]) -> Self {
        Self { along_track, cross_track, radial }
    }

    pub fn each(&self) -> [&T; 3] {
        [&self.along_track, &self.cross_track, &self.radial]
    }
}

impl Local {
    pub fn from(values: impl Into<[f64; 3]>) -> Self {
        Self::from_array(values.into())
    }
}

/// The distance from its neighbours or from the orbit (m) beyond which a position is an outlier: six robust
/// standard deviations, and at least 2 cm.
pub fn outlier_limit(sigma: f64) -> f64 {
    (6.0 * sigma).max(0.02)
}

/// A robust standard deviation: four fifths of a normal distribution lie within 1.28 sigma.
pub fn robust_sigma(offsets: &[f64]) -> f64 {
    quantiles(&offsets.iter().map(|offset| offset.abs()).collect::<Vec<_>>(), [0.8])[0] / 1.28
}

/// Whether each position is in line with its four neighbours and with the adjusted orbit, along all axes.
pub fn inliers(residuals: [&[f64]; 3]) -> Vec<bool> {
    let mut kept = vec![true; residuals[0].len()];
    for series in residuals {
        let jump = |n: usize| {
            series[n] - quantiles(&series[n.saturating_sub(2).min(series.len() - 5)..][..5], [0.5])[0]
        };
        // At the ends the neighbours lie on one side, and a slope would pass for a jump.
        let slope = robust_sigma(&series.windows(2).map(|pair| pair[1] - pair[0]).collect::<Vec<_>>())
            / std::f64::consts::SQRT_2;
        for offsets in [(0..series.len()).map(jump).collect(), series.to_vec()] {
            let limit = outlier_limit(robust_sigma(&offsets).max(slope));
            kept.iter_mut().zip(offsets).for_each(|(kept, offset)| *kept &= offset.abs() <= limit);
        }
    }
    kept
}

/// A series whose values have these `indices`, with its gaps filled by straight lines.
pub fn filled(series: &[f64], indices: &[usize]) -> Vec<f64> {
    let mut whole = vec![series[0]];
    for (values, indices) in series.windows(2).zip(indices.windows(2)) {
        let steps = (indices[1] - indices[0]).min(HIGHEST_ORDER);
        whole
            .extend((1..=steps).map(|step| values[0] + (values[1] - values[0]) * step as f64 / steps as f64));
    }
    whole
}
