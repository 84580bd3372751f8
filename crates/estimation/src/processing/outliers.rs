//! Screening a gradiometer's record: outliers are left out, and a jump of a bias ends the segment.

use std::ops::Range;

use eotvos_core::error::Result;
use eotvos_core::measurements::Layout;
use eotvos_numerics::window::runs;

use super::quiet::QuietFilter;
use super::segment::{Grid, Record, Segment};
use super::selection::count;
use super::threshold::{FLOOR, bend, sharp};
use super::{jolts, jumps, spikes};

/// The samples at which any of some series bends sharply.
fn outliers(quiet: &[Vec<f64>]) -> Vec<usize> {
    let bends =
        |series: &Vec<f64>| (1..series.len() - 1).map(|n| bend(|n| series[n], n).abs()).collect::<Vec<_>>();
    quiet.iter().flat_map(|series| sharp(&bends(series), FLOOR)).collect()
}

impl Segment {
    fn leave_out(&mut self, samples: Range<usize>) {
        self.modes.iter_mut().for_each(|mode| mode[samples.clone()].fill(0.0));
        self.usable[samples].fill(false);
    }

    /// Repairs those of the `suspect` samples that one spike explains, and leaves the others out.
    fn repair_or_leave_out(&mut self, suspect: Vec<usize>, filter: &QuietFilter, quiet: &mut [Vec<f64>]) {
        let mut is_suspect = vec![false; self.grid.count];
        suspect.into_iter().for_each(|sample| is_suspect[sample] = true);
        for run in runs(&is_suspect) {
            match spikes::repair(self, filter, quiet, run.clone()) {
                Some(epoch) => self.bridged.push(epoch),
                None => self.leave_out(run),
            }
        }
        filter.mark_gaps(quiet, self);
    }

    /// Screens the segment, and gives the number of its outliers and the spans in which a bias jumps.
    fn screen(&mut self, plain: &QuietFilter) -> (usize, Vec<Range<usize>>) {
        let usable = count(&self.usable);
        let mut filter = plain.clone();
        let mut quiet = filter.series(self);
        let mut suspect = outliers(&quiet);
        let [mut is_jolted, mut is_onset] = [(); 2].map(|()| vec![false; self.grid.count]);
        if self.is_shaken() {
            let leakage = plain.leakage(self);
            (is_jolted, is_onset) = (jolts::find(&quiet, &leakage), jolts::onsets(&quiet, &leakage));
            let mut sound = self.usable.clone();
            suspect.iter().for_each(|&sample| sound[sample] = false);
            if let Some(better) = filter.without_shaking(self, &quiet, &sound) {
                (quiet, filter) = (better.series(self), better);
                suspect.extend(outliers(&quiet));
            }
        }
        suspect.retain(|&sample| !is_jolted[sample]);
        self.repair_or_leave_out(suspect, &filter, &mut quiet);
        let is_motion = |series: usize, sample: usize| {
            is_jolted[sample] || (series < filter.gradients && is_onset[sample])
        };
        let found = jumps::find(&quiet, &filter.leakage(self), is_motion);
        self.repair_or_leave_out(found.spikes, &filter, &mut quiet);
        found.jumps.iter().for_each(|jump| self.leave_out(jump.clone()));
        self.bridged.retain(|&epoch| self.usable[epoch]);
        self.bridged.sort_unstable();
        self.bridged.dedup();
        (usable - count(&self.usable) + self.bridged.len(), found.jumps)
    }

    fn slice(&self, epochs: Range<usize>) -> Self {
        Self {
            grid: Grid { start: self.grid.time(epochs.start), count: epochs.len(), ..self.grid },
            usable: self.usable[epochs.clone()].to_vec(),
            bridged: self
                .bridged
                .iter()
                .filter(|epoch| epochs.contains(epoch))
                .map(|epoch| epoch - epochs.start)
                .collect(),
            basis: self.basis,
            modes: self.modes.iter().map(|mode| mode[epochs.clone()].to_vec()).collect(),
        }
    }
}

impl Record {
    /// Repairs outliers or marks them, with the samples next to them, as not usable, and ends a segment where a bias jumps.
    pub fn without_outliers(mut self, layout: &Layout) -> Result<Self> {
        let filter = QuietFilter::new(layout)?;
        if filter.is_empty() {
            return Ok(self);
        }
        for mut segment in std::mem::take(&mut self.segments) {
            let (outliers, jumps) = segment.screen(&filter);
            (self.outliers, self.jumps) = (self.outliers + outliers, self.jumps + jumps.len());
            let mut start = 0;
            for jump in jumps {
                self.segments.push(segment.slice(start..jump.start));
                start = jump.end;
            }
            self.segments.push(if start == 0 { segment } else { segment.slice(start..segment.grid.count) });
        }
        self.segments.retain(|segment| segment.grid.count > 1);
        Ok(self)
    }
}

#[cfg(test)]
mod tests {
    use eotvos_core::measurements::{GradiometerSeries, each_axis};
    use eotvos_numerics::random::Streams;
    use eotvos_numerics::testing::seeded;
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn a_spike_of_one_pairs_common_mode_is_left_out_and_a_jump_ends_the_segment() {
        let mut series = GradiometerSeries::default();
        let mut stream = Streams::new(1).named("test");
        for n in 0..4000 {
            let mut sample = each_axis(|_, _| 1e-11 * stream.normal() + 1e-7 * (f64::from(n) / 900.0).sin());
            sample[0][0] += 1e-9 * f64::from(n >= 2000)
                + 1e-7 * f64::from(n == 500)
                + if (3000..3600).contains(&n) { f64::NAN } else { 0.0 };
            sample[3][0] += 1e-7 * f64::from(n == 500);
            sample[1][2] += 1e-8 * f64::from(n >= 3300);
            series.push(n.into(), sample, Default::default());
        }
        let layout = Layout::of_pairs([0.5; 3]);
        let record = Record::new(&series, &layout, 0..4000, |_| true).without_outliers(&layout).unwrap();
        let spans: Vec<_> =
            record.segments.iter().map(|segment| (segment.grid.start, segment.grid.count)).collect();
        assert_eq!((record.outliers, spans), (9, vec![(0.0, 1998), (2002.0, 998), (3600.0, 400)]));
    }

    #[test]
    fn under_smooth_shaking_a_step_of_the_whole_satellite_is_no_fault_but_a_step_of_one_axis_is() {
        let mut stream = Streams::new(1).named("test");
        let scale_factors = each_axis(|_, _| 1.0 + 3e-3 * stream.normal());
        let mut series = GradiometerSeries::default();
        for n in 0..4000 {
            let time = f64::from(n);
            let motion =
                [0.2, 0.27, 0.33].map(|rate| 1e-6 * (rate * time).sin() + 2e-7 * f64::from(n >= 1000));
            let mut sample =
                each_axis(|unit, axis| scale_factors[unit][axis] * motion[axis] + 1e-11 * stream.normal());
            sample[0][0] += 2e-9 * f64::from(n >= 3000);
            series.push(time, sample, Default::default());
        }
        let layout = Layout::of_pairs([0.5; 3]);
        let record = Record::new(&series, &layout, 0..4000, |_| true).without_outliers(&layout).unwrap();
        assert_eq!(record.jumps, 1);
        assert!(record.segments[0].grid.count > 2950);
        assert!(record.segments[0].usable[..2950].iter().all(|&usable| usable));
    }

    proptest! {
        #![proptest_config(seeded(60))]

        /// Faults fall anywhere, the ends included, in records that may be short, shaken or without noise.
        #[test]
        fn every_sample_is_kept_or_counted(
            count in 2..1500_usize,
            noise in prop::sample::select(vec![0.0, 1e-11]),
            shaking in prop::sample::select(vec![0.0, 1e-6]),
            faults in prop::collection::vec((-0.05..1.05_f64, 0..18_usize, 0..3_usize), 0..8),
        ) {
            let mut series = GradiometerSeries::default();
            let mut stream = Streams::new(1).named("test");
            for n in 0..count {
                let common = stream.normal_vector() * shaking;
                series.push(n as f64, each_axis(|_, k| common[k] + noise * stream.normal()), Default::default());
            }
            for (when, channel, kind) in faults {
                let first = ((when * count as f64) as usize).min(count - 1);
                let (length, size) = [(1, 1e-7), (count, 1e-8), (3, f64::NAN)][kind];
                series.acceleration.axes_mut()[first..].iter_mut().take(length).for_each(|sample| sample.as_flattened_mut()[channel] += size);
            }
            let layout = Layout::of_pairs([0.5; 3]);
            let record = Record::new(&series, &layout, 0..count, |_| true).without_outliers(&layout).unwrap();
            let sound = |segment: &Segment| segment.usable.iter().filter(|&&usable| usable).count() - segment.bridged.len();
            let counted = record.segments.iter().map(sound).sum::<usize>() + record.outliers + record.unusable;
            // A lone sample between two cuts is no segment.
            prop_assert!((count.saturating_sub(record.jumps + 1)..=count).contains(&counted), "{counted}");
            prop_assert!(record.segments.iter().flat_map(|segment| segment.modes.iter().flatten()).all(|value| value.is_finite()));
        }
    }
}
