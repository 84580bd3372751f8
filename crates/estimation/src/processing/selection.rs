//! Choosing the phases to work on, and cutting them into spans that are handled one by one.

use std::borrow::Cow;
use std::ops::Range;

use eotvos_core::earth::time::DAY;
use eotvos_core::error::{Error, Result};
use eotvos_core::measurements::{Archive, Measurements, Needs, Phase, PhaseKind, Runs, Wanted, widened};
use eotvos_numerics::parallel;
use serde::{Deserialize, Serialize};

use super::segment::{Record, Segment};

/// The time that is read beyond a span (s), for the interpolation of orbit and attitude.
const MARGIN: f64 = 3700.0;
/// The time (s) of which spans are worked on at once, whatever the number of threads. It bounds the memory.
const AT_ONCE: f64 = 2.0 * DAY;
/// The most time (s) of which a method holds all segments. A longer record is read again for each step of an iteration.
const MOST_HELD: f64 = 3.25 * DAY;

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

/// The phases of a record that a method works on.
pub struct Selection<'a> {
    pub archive: &'a dyn Archive,
    phases: Vec<Phase>,
    /// Those of the gradiometer, in all phases.
    runs: Runs,
    wanted: Wanted,
}

impl<'a> Selection<'a> {
    /// The phases of these kinds, or all of a record without a timeline.
    pub fn of(archive: &'a dyn Archive, kinds: &[PhaseKind]) -> Self {
        let timeline = &archive.instruments().phases;
        let mut phases: Vec<Phase> =
            timeline.iter().filter(|phase| kinds.contains(&phase.kind)).copied().collect();
        if timeline.is_empty() {
            phases.push(Phase { kind: kinds[0], start: f64::MIN, end: f64::MAX });
        }
        Self {
            archive,
            phases,
            runs: archive.extent().gradiometer.clone(),
            wanted: Needs::QUIET_FLIGHT.into(),
        }
    }

    /// The science phases, or if there are none the shaking phases.
    pub fn quietest(archive: &'a dyn Archive) -> Self {
        let has_science = archive.instruments().phases.iter().any(|phase| phase.kind == PhaseKind::Science);
        Self::of(archive, &[if has_science { PhaseKind::Science } else { PhaseKind::Shaking }])
    }

    pub fn without_orbit(self) -> Self {
        Self { wanted: Wanted { orbit: false, ..self.wanted }, ..self }
    }

    /// Drops what lies before a time, and says whether any phase began before it.
    pub fn keep_after(&mut self, time: f64) -> bool {
        let is_cut = self.phases.iter().any(|phase| phase.start < time);
        self.phases.iter_mut().for_each(|phase| phase.start = phase.start.max(time));
        is_cut
    }

    /// The runs of the gradiometer's samples in the chosen phases.
    pub fn runs(&self) -> Runs {
        self.runs.within(self.phases.iter().map(|phase| phase.start..phase.end))
    }

    /// The time from the first to the last sample in the chosen phases; `None` if there is none.
    pub fn span(&self) -> Option<[f64; 2]> {
        self.runs().span()
    }

    /// Whether all its segments may be held at once.
    pub fn is_short(&self) -> bool {
        self.runs().duration() <= MOST_HELD
    }

    fn contains(&self, time: f64) -> bool {
        self.phases.iter().any(|phase| phase.contains(time))
    }

    /// The number of samples that are skipped between an earlier span and the `first` of this one, among the `times` that were read.
    fn missing_before(&self, times: &[f64], first: usize) -> Option<usize> {
        let next = *times.get(first)?;
        let last = times[..first].last().copied().or_else(|| self.runs.last_end_before(next))?;
        let steps = ((next - last) / usual_step(times)?).round() as usize;
        [last, last.midpoint(next), next]
            .into_iter()
            .all(|time| self.contains(time))
            .then(|| steps.saturating_sub(1))
    }

    /// The measurements around a span, and the segments within it without outliers.
    pub fn screened(&self, span: &Range<f64>) -> Result<(Cow<'a, Measurements>, Record)> {
        let mut measurements = self.archive.read(widened(span, MARGIN), self.wanted)?;
        let Measurements { gradiometer, layout, .. } = &*measurements;
        let [first, end] =
            [span.start, span.end].map(|limit| gradiometer.time.partition_point(|&time| time < limit));
        let mut record = Record::new(gradiometer, layout, first..end, |time| self.contains(time));
        record.missing =
            record.missing.saturating_add(self.missing_before(&gradiometer.time[..end], first).unwrap_or(0));
        if let Cow::Owned(measurements) = &mut measurements {
            measurements.gradiometer = Default::default();
        }
        let record = record.without_outliers(&measurements.layout)?;
        Ok((measurements, record))
    }

    /// Does some `work` on the segments of a span, without outliers and with the shortest gaps bridged. The work is given the star
    /// trackers and the orbit around them, and also says how many samples it used.
    pub fn in_span<T>(&self, span: &Range<f64>, work: impl Work<T>) -> Result<(T, Samples)> {
        let (measurements, Record { mut segments, unusable, outliers, missing, jumps }) =
            self.screened(span)?;
        segments.iter_mut().for_each(Segment::bridge_gaps);
        let bridged = segments.iter().map(|segment| segment.bridged.len()).sum();
        let sound: usize = segments.iter().map(|segment| count(&segment.usable)).sum();
        let (result, used) = work(&measurements, segments).map_err(Error::unfit)?;
        Ok((result, Samples { used, unusable, outliers, missing, bridged, dropped: sound - used, jumps }))
    }

    /// Does [`Self::in_span`] for each span of a `duration` (s), and hands the results to `take` in the order of time.
    pub fn each_span<T: Send>(
        &self,
        duration: f64,
        work: impl Work<T>,
        mut take: impl FnMut(T) -> Result<()>,
    ) -> Result<Samples> {
        let mut total = Samples::default();
        let take = |found: Result<(T, Samples)>| {
            let (result, samples) = found?;
            total += samples;
            take(result)
        };
        parallel::in_batches(
            &self.runs().spans(duration),
            at_once(duration),
            |span| self.in_span(span, &work),
            take,
        )?;
        Ok(total)
    }
}

/// The number of spans of a `duration` (s) that are worked on at once.
pub fn at_once(duration: f64) -> usize {
    ((AT_ONCE / duration) as usize).max(1)
}

/// What a method does with the segments of one span.
pub trait Work<T>: Fn(&Measurements, Vec<Segment>) -> Result<(T, usize), String> + Sync {}

impl<T, F: Fn(&Measurements, Vec<Segment>) -> Result<(T, usize), String> + Sync> Work<T> for F {}
use super::usual_step;
