//! Finding bad samples and jumps of a bias in a gradiometer's record.
//!
//! The gravity gradients are smooth, and the pairs' common modes are equal. Even uncalibrated, these
//! combinations hold little of the shaking, so a fault on any axis stands out in them.

use std::ops::Range;

use eotvos_numerics::window::runs;

use super::segment::{Grid, Record, Segment};

/// The usual size is the upper quartile of this many samples, or of those next to them if that is larger.
const NEIGHBOURHOOD: usize = 300;

/// An outlier exceeds this many times the usual size, which for Gaussian noise is 11.5 sigma.
const THRESHOLD: f64 = 10.0;

/// The least usual size (1/s²): a tenth of GOCE's noise in one sample. It matters only in data without noise.
const FLOOR: f64 = 1e-12;

fn upper_quartile(values: &[f64]) -> f64 {
    let mut values: Vec<f64> = values.iter().copied().filter(|value| !value.is_nan()).collect();
    match values.len() {
        0 => 0.0,
        count => *values.select_nth_unstable_by(3 * count / 4, f64::total_cmp).1,
    }
}

/// The three samples of each bend that is far larger than those around it, and than the `floor`.
pub(super) fn sharp(bends: &[f64], floor: f64) -> Vec<usize> {
    let sizes: Vec<f64> = bends.chunks(NEIGHBOURHOOD).map(upper_quartile).collect();
    let mut found = Vec::new();
    for (chunk, bends) in bends.chunks(NEIGHBOURHOOD).enumerate() {
        let usual =
            sizes[chunk.saturating_sub(1)..sizes.len().min(chunk + 2)].iter().fold(floor, |a, &b| a.max(b));
        let sharp = (chunk * NEIGHBOURHOOD..).zip(bends).filter(|(_, bend)| **bend > THRESHOLD * usual);
        found.extend(sharp.flat_map(|(n, _)| n..n + 3));
    }
    found
}

impl Segment {
    /// The six gradients, and six differences of common modes over the baselines; NaN where they are not usable.
    fn quiet_series(&self, baselines: [f64; 3]) -> impl Iterator<Item = Vec<f64>> {
        let gradients = (0..3).flat_map(move |i| {
            (0..=i).map(move |j| [(6 * i + 3 + j, baselines[i]), (6 * j + 3 + i, baselines[j])])
        });
        let differences =
            (0..6).map(move |n| [(n % 3, baselines[0]), (6 + 6 * (n / 3) + n % 3, -baselines[0])]);
        gradients.chain(differences).map(|[(a, over_a), (b, over_b)]| {
            let values = self.modes[a].iter().zip(&self.modes[b]).zip(&self.usable);
            values.map(|((a, b), &usable)| if usable { a / over_a + b / over_b } else { f64::NAN }).collect()
        })
    }

    fn outliers(&self, baselines: [f64; 3]) -> Vec<usize> {
        let bends = |series: Vec<f64>| {
            series.windows(3).map(|near| (near[0] - 2.0 * near[1] + near[2]).abs()).collect::<Vec<_>>()
        };
        self.quiet_series(baselines).flat_map(|series| sharp(&bends(series), FLOOR)).collect()
    }

    /// The gaps across which a series changes far more than it does elsewhere in as much time.
    fn jumps(&self, baselines: [f64; 3]) -> Vec<Range<usize>> {
        let count = self.grid.count;
        let lacking = self.usable.iter().map(|usable| !usable).collect::<Vec<_>>();
        let mut gaps: Vec<_> = runs(&lacking).filter(|gap| gap.start > 0 && gap.end < count).collect();
        let all: Vec<Vec<f64>> = self.quiet_series(baselines).take_while(|_| !gaps.is_empty()).collect();
        gaps.retain(|gap| {
            all.iter().any(|series| {
                let change = |n: usize| (series[n + gap.len() + 1] - series[n]).abs();
                let elsewhere: Vec<f64> =
                    (0..count - gap.len() - 1).step_by(count / NEIGHBOURHOOD + 1).map(change).collect();
                change(gap.start - 1) > THRESHOLD * upper_quartile(&elsewhere).max(FLOOR)
            })
        });
        gaps
    }

    fn slice(&self, epochs: Range<usize>) -> Self {
        Self {
            grid: Grid { start: self.grid.time(epochs.start), count: epochs.len(), ..self.grid },
            usable: self.usable[epochs.clone()].to_vec(),
            bridged: Vec::new(),
            modes: self.modes.each_ref().map(|mode| mode[epochs.clone()].to_vec()),
        }
    }
}

impl Record {
    /// Marks outliers, with the samples next to them, as not usable, and ends a segment where a bias jumps.
    pub fn without_outliers(mut self, baselines: [f64; 3]) -> Self {
        for mut segment in std::mem::take(&mut self.segments) {
            for sample in segment.outliers(baselines) {
                self.outliers += usize::from(std::mem::take(&mut segment.usable[sample]));
                segment.modes.iter_mut().for_each(|mode| mode[sample] = 0.0);
            }
            let mut start = 0;
            for jump in segment.jumps(baselines) {
                self.segments.push(segment.slice(start..jump.start));
                start = jump.end;
            }
            self.segments.push(if start == 0 { segment } else { segment.slice(start..segment.grid.count) });
        }
        self.segments.retain(|segment| segment.grid.count > 1);
        self
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_spike_of_one_pairs_common_mode_is_left_out_and_a_jump_ends_the_segment() {
        let mut series = eotvos_core::measurements::GradiometerSeries::default();
        let mut stream = eotvos_numerics::random::Streams::new(1).named("test");
        for n in 0..4000 {
            let mut sample = eotvos_core::measurements::each_axis(|_, _| {
                1e-11 * stream.normal() + 1e-7 * (f64::from(n) / 900.0).sin()
            });
            sample[0][0] += 1e-9 * f64::from(n >= 2000)
                + 1e-7 * f64::from(n == 500)
                + if (3000..3600).contains(&n) { f64::NAN } else { 0.0 };
            sample[3][0] += 1e-7 * f64::from(n == 500);
            sample[1][2] += 1e-8 * f64::from(n >= 3300);
            series.push(n.into(), sample, Default::default());
        }
        let record = Record::new(&series, 0..4000, |_| true).without_outliers([0.5; 3]);
        let spans: Vec<_> =
            record.segments.iter().map(|segment| (segment.grid.start, segment.grid.count)).collect();
        assert_eq!((record.outliers, spans), (9, vec![(0.0, 1998), (2002.0, 998), (3600.0, 400)]));
    }
}
