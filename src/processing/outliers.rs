//! Finding single bad samples in a shaken gradiometer's record.
//!
//! The gravity gradients are smooth, and even uncalibrated they hold less than a hundredth of the
//! shaking. A spike on any axis stands out in their second differences.

use super::stretch::{Record, Stretch};

/// The usual size is the upper quartile of this many samples, or of those next to them if that is larger.
const NEIGHBOURHOOD: usize = 300;

/// An outlier exceeds this many times the usual size, which for Gaussian noise is 11.5 sigma.
const THRESHOLD: f64 = 10.0;

/// A tenth of GOCE's noise in one sample (1/s²). It matters only in data without noise.
const FLOOR: f64 = 1e-12;

fn upper_quartile(values: &[f64]) -> f64 {
    let mut values: Vec<f64> = values.iter().copied().filter(|value| !value.is_nan()).collect();
    match values.len() {
        0 => 0.0,
        count => *values.select_nth_unstable_by(3 * count / 4, f64::total_cmp).1,
    }
}

/// The samples at which a gradient bends far more than around them.
fn outliers(stretch: &Stretch, baselines: [f64; 3]) -> Vec<usize> {
    let mut found = Vec::new();
    for (i, j) in (0..3).flat_map(|i| (0..=i).map(move |j| (i, j))) {
        let gradient = |n: usize| {
            stretch.modes[6 * i + 3 + j][n] / baselines[i] + stretch.modes[6 * j + 3 + i][n] / baselines[j]
        };
        let bend = |n: usize| match stretch.usable[n..n + 3] {
            [true, true, true] => (gradient(n) - 2.0 * gradient(n + 1) + gradient(n + 2)).abs(),
            _ => f64::NAN,
        };
        let bends: Vec<f64> = (0..stretch.grid.count.saturating_sub(2)).map(bend).collect();
        let sizes: Vec<f64> = bends.chunks(NEIGHBOURHOOD).map(upper_quartile).collect();
        for (chunk, bends) in bends.chunks(NEIGHBOURHOOD).enumerate() {
            let usual = sizes[chunk.saturating_sub(1)..sizes.len().min(chunk + 2)]
                .iter()
                .fold(FLOOR, |a, &b| a.max(b));
            let sharp = (chunk * NEIGHBOURHOOD..).zip(bends).filter(|(_, bend)| **bend > THRESHOLD * usual);
            found.extend(sharp.flat_map(|(n, _)| n..n + 3));
        }
    }
    found
}

impl Record {
    /// Marks outliers, with the samples next to them, as not usable.
    pub fn without_outliers(mut self, baselines: [f64; 3]) -> Self {
        for stretch in &mut self.stretches {
            for sample in outliers(stretch, baselines) {
                self.outliers += usize::from(std::mem::take(&mut stretch.usable[sample]));
                stretch.modes.iter_mut().for_each(|mode| mode[sample] = 0.0);
            }
        }
        self
    }
}
