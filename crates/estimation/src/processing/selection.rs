//! Choosing the phases to work on, and cutting them into spans that are handled one by one.

use std::ops::Range;

use eotvos_core::measurements::{Measurements, Phase, PhaseKind};
use eotvos_numerics::parallel::Parallel;
use serde::{Deserialize, Serialize};

use super::segment::{Record, Segment};

/// The last span may be this many times as long as the others, so that no scrap is left.
pub(crate) const LONGEST_SPAN: f64 = 1.25;

/// What became of the gradiometer's samples in the chosen phases.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize)]
pub struct Samples {
    /// Samples that were used, the bridged ones included.
    pub used: usize,
    /// Samples that are NaN or saturated.
    pub unusable: usize,
    /// Samples that lie far off their neighbours.
    pub outliers: usize,
    /// Samples that the time stamps skip.
    pub missing: usize,
    /// Unusable, outlying or missing samples that were interpolated.
    pub bridged: usize,
    /// Samples that are sound, but without an attitude or a position, or too closely hemmed in by gaps.
    pub dropped: usize,
    /// The number of jumps of a bias, each of which ends a segment.
    #[serde(default)]
    pub jumps: usize,
}

impl Samples {
    pub fn warning(&self) -> Option<String> {
        let found = [
            (self.outliers > 0)
                .then(|| format!("{} samples were outliers, and are repaired or left out", self.outliers)),
            (self.jumps > 0).then(|| format!("the record is cut where a bias jumps: {} in all", self.jumps)),
        ];
        Some(found.into_iter().flatten().collect::<Vec<_>>().join("; ")).filter(|text| !text.is_empty())
    }
}

impl std::ops::AddAssign for Samples {
    fn add_assign(&mut self, other: Self) {
        self.used += other.used;
        self.unusable += other.unusable;
        self.outliers += other.outliers;
        self.missing += other.missing;
        self.bridged += other.bridged;
        self.dropped += other.dropped;
        self.jumps += other.jumps;
    }
}

impl std::fmt::Display for Samples {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        let Self { used, unusable, outliers, missing, bridged, dropped, .. } = self;
        write!(
            formatter,
            "{used} used, {unusable} unusable, {outliers} outliers, {missing} missing, {bridged} bridged, {dropped} dropped"
        )
    }
}

pub fn count(flags: &[bool]) -> usize {
    flags.iter().filter(|&&flag| flag).count()
}

pub struct Selection<'a> {
    measurements: &'a Measurements,
    phases: Vec<Phase>,
}

impl<'a> Selection<'a> {
    /// The phases of these kinds, or all of a record without a timeline.
    pub fn of(measurements: &'a Measurements, kinds: &[PhaseKind]) -> Self {
        let mut phases: Vec<Phase> =
            measurements.phases.iter().filter(|phase| kinds.contains(&phase.kind)).copied().collect();
        if measurements.phases.is_empty() {
            phases.push(Phase { kind: kinds[0], start: f64::MIN, end: f64::MAX });
        }
        Self { measurements, phases }
    }

    /// The science phases, or if there are none the shaking phases.
    pub fn quietest(measurements: &'a Measurements) -> Self {
        let has_science = measurements.phases.iter().any(|phase| phase.kind == PhaseKind::Science);
        Self::of(measurements, &[if has_science { PhaseKind::Science } else { PhaseKind::Shaking }])
    }

    /// Drops what lies before a time, and says whether any phase began before it.
    pub fn keep_after(&mut self, time: f64) -> bool {
        let is_cut = self.phases.iter().any(|phase| phase.start < time);
        self.phases.iter_mut().for_each(|phase| phase.start = phase.start.max(time));
        is_cut
    }

    /// The time from the first to the last sample in the chosen phases; `None` if there is none.
    pub fn span(&self) -> Option<[f64; 2]> {
        let mut times =
            self.measurements.gradiometer.time.iter().copied().filter(|&time| self.contains(time));
        times.next().map(|first| [first, times.next_back().unwrap_or(first)])
    }

    fn contains(&self, time: f64) -> bool {
        self.phases.iter().any(|phase| phase.contains(time))
    }

    /// The range of samples in each span of this `duration` (s). A rest of less than a quarter of it joins the last
    /// span.
    fn spans(&self, duration: f64) -> Vec<Range<usize>> {
        let times = &self.measurements.gradiometer.time;
        let end = times.iter().rposition(|&time| self.contains(time)).map_or(0, |last| last + 1);
        let mut spans: Vec<Range<usize>> = Vec::new();
        while let Some(start) =
            (spans.last().map_or(0, |last| last.end)..end).find(|&n| self.contains(times[n]))
        {
            let is_last = times[end - 1] - times[start] < LONGEST_SPAN * duration;
            let next = times.partition_point(|&time| time - times[start] < duration);
            spans.push(start..if is_last { end } else { next });
        }
        spans
    }

    /// Does some `work` on the segments of each span, without outliers and with the shortest gaps
    /// bridged. The work also says how many samples it used.
    pub fn each_span<T: Send>(
        &self,
        duration: f64,
        work: impl Fn(Vec<Segment>) -> Result<(T, usize), String> + Sync,
    ) -> Result<(Vec<T>, Samples), String> {
        let of_span = |samples: Range<usize>| {
            let Measurements { gradiometer, layout, .. } = self.measurements;
            let record = Record::new(gradiometer, layout, samples, |time| self.contains(time));
            let Record { mut segments, unusable, outliers, missing, jumps } =
                record.without_outliers(layout).map_err(|error| error.cause())?;
            segments.iter_mut().for_each(Segment::bridge_gaps);
            let bridged = segments.iter().map(|segment| segment.bridged.len()).sum();
            let sound: usize = segments.iter().map(|segment| count(&segment.usable)).sum();
            let (result, used) = work(segments)?;
            Ok((result, Samples { used, unusable, outliers, missing, bridged, dropped: sound - used, jumps }))
        };
        let done: Vec<Result<_, String>> = self.spans(duration).into_iter().par_map(of_span).collect();
        let mut results = Vec::new();
        let mut total = Samples::default();
        for span in done {
            let (result, samples) = span?;
            results.push(result);
            total += samples;
        }
        Ok((results, total))
    }
}
