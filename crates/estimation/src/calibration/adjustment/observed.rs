//! A segment with all that does not depend on the parameters: its star trackers, its a-priori field and its window.

use eotvos_core::earth::time::DAY;
use eotvos_core::error::{Error, Result};
use eotvos_core::measurements::{Layout, Measurements, PhaseKind, StarTrackerSeries, Wanted, widened};
use eotvos_numerics::bisection::bisect_geometrically;
use eotvos_numerics::fourier::Complex;
use eotvos_numerics::parallel;
use eotvos_numerics::parallel::Parallel;
use eotvos_numerics::window::{BandWindow, runs, taper};
use nalgebra::{DMatrix, DVector, Matrix3, Vector3, Vector6};

use super::propagation::Kinematics;
use crate::processing::field::{Field, Tensors};
use crate::processing::model::Modelled;
use crate::processing::motion::{Motion, Stars, attitude_crossover};
use crate::processing::rates::HIGHEST_FREQUENCY;
use crate::processing::segment::Segment;
use crate::processing::selection::{Samples, Selection, Work, count};
use crate::processing::sensing::Sensing;
use crate::processing::tensor::{centrifugal, symmetric};
use crate::processing::track::Track;
use crate::processing::{attitude, require_orbit};

/// The times over which data fade in and out (s): where they begin and end without a gap between, and at the ends of a segment.
const FADES: [f64; 2] = [150.0, 1000.0];
/// The shortest fade at a gap (s), and the fraction of the data's power that the fades are to keep.
const SHORTEST_FADE: f64 = 30.0;
const KEPT: f64 = 0.7;
/// The least time that the windows must add up to (s): with the fades, nearly an hour.
const LEAST_DURATION: f64 = 1800.0;
/// The time that the windows of a long record's pilot are to add up to (s).
const PILOT: f64 = 0.75 * DAY;
/// The most by which a star tracker's clock is corrected, and its samples are needed beyond a segment (s).
const TRACKER_MARGIN: f64 = 600.0;

/// The segments that an adjustment holds: all of a short record, or else the pilot, which brings the iteration near its end.
pub struct Held {
    pub observed: Vec<Observed>,
    pub samples: Samples,
    /// Whether they are the whole record.
    pub is_whole: bool,
}

/// The delays that are to be taken out of the series (s).
#[derive(Clone, Copy)]
pub struct Delays<'a> {
    pub channels: &'a [f64],
    pub trackers: &'a [f64],
}

/// What an adjustment takes from its settings.
pub struct Plan<'a> {
    pub selection: Selection<'a>,
    /// The star trackers that are used. They need not have their samples.
    pub trackers: Vec<&'a StarTrackerSeries>,
    pub field: &'a Field,
    pub sensing: &'a Sensing,
    pub band: [f64; 2],
    /// Whether the gradiometer takes part in rates and attitude.
    pub combined: bool,
}

pub struct Observed {
    pub segment: Segment,
    pub stars: Stars,
    pub track: Track,
    pub window: BandWindow,
    /// The edges of the window's band (Hz).
    band: [f64; 2],
    /// The time over which the window fades at its ends (s).
    end_fade: f64,
    /// See [`Kinematics::spread`].
    spread: f64,
    field: Tensors,
    /// The motion, if it is that of the trackers alone.
    alone: Option<Motion>,
}

impl Plan<'_> {
    /// The work of observing the usable segments of a span, without some `delays`, and of doing `then` with each.
    fn observing<R>(&self, delays: Option<Delays>, then: impl Fn(Observed) -> R + Sync) -> impl Work<Vec<R>> {
        move |measurements: &Measurements, segments: Vec<Segment>| {
            let (mut found, mut used) = (Vec::new(), 0);
            for segment in segments {
                if let Some((observed, samples)) = self.observed(measurements, segment, delays)? {
                    found.push(then(observed));
                    used += samples;
                }
            }
            Ok((found, used))
        }
    }

    /// Reads the whole record, does some `work` on each segment without the `delays`, and hands the results to `take` in the order of time.
    pub fn each<R: Send>(
        &self,
        delays: Option<Delays>,
        work: impl Fn(Observed) -> R + Sync,
        mut take: impl FnMut(R),
    ) -> Result<Samples> {
        self.selection.each_span(DAY, self.observing(delays, work), |found| {
            found.into_iter().for_each(&mut take);
            Ok(())
        })
    }

    /// The segments of the days with the most shaking, or else with the most data.
    fn pilot(&self) -> Result<(Vec<Observed>, Samples)> {
        let runs =
            [Selection::of(self.selection.archive, &[PhaseKind::Shaking]).runs(), self.selection.runs()];
        let mut spans = runs[1].spans(DAY);
        // In whole hours, so that of equal days the first is taken.
        spans.sort_by_cached_key(|span| {
            runs.each_ref().map(|runs| {
                -(runs.within([span.clone()].into_iter()).duration().min(DAY) / 3600.0).round() as i64
            })
        });
        let (mut observed, mut total) = (Vec::new(), Samples::default());
        for span in spans {
            let (found, samples) =
                self.selection.in_span(&span, self.observing(None, |observed| observed))?;
            observed.extend(found);
            total += samples;
            if total_duration(&observed) >= PILOT {
                break;
            }
        }
        Ok((observed, total))
    }

    /// The segments to begin with, none longer than about a day.
    pub fn hold(&self) -> Result<Held> {
        require_orbit(self.selection.archive)?;
        let is_whole = self.selection.is_short();
        let (observed, samples) = if is_whole {
            let mut all = Vec::new();
            let samples = self.each(None, |observed| observed, |observed| all.push(observed))?;
            (all, samples)
        } else {
            self.pilot()?
        };
        match total_duration(&observed).abs() {
            LEAST_DURATION.. => Ok(Held { observed, samples, is_whole }),
            duration => Err(Error::unfit(format!(
                "too few data: {duration:.0} s are left between the gaps, at each of which the data fade for {SHORTEST_FADE} s or more, and {LEAST_DURATION} are needed. Give at least an hour \
                 of gradiometer, star trackers and orbit together. Samples: {samples}"
            ))),
        }
    }

    /// A segment with other clock `offsets` of the trackers (s); `None` if they leave no data. The rates must be combined ones.
    pub fn retimed(&self, observed: Observed, offsets: &[f64]) -> Result<Option<Observed>> {
        let Observed { segment, field, band, end_fade, .. } = &observed;
        let read = self.selection.archive.read(
            widened(&segment.grid.span(), TRACKER_MARGIN),
            Wanted { star_trackers: true, ..Wanted::NOTHING },
        )?;
        let trackers = attitude::with_samples(&self.trackers, &read.star_trackers);
        let Some(stars) = Stars::new(&trackers, offsets, segment, self.sensing).map_err(Error::unfit)? else {
            return Ok(None);
        };
        let window = window(&valid(segment, &stars, field, true), segment.grid.step, *band, *end_fade);
        Ok(window.map(|window| Observed { stars, window, ..observed }))
    }

    /// Prepares one segment and counts the samples that it uses; `None` if it has too few data.
    fn observed(
        &self,
        measurements: &Measurements,
        mut segment: Segment,
        delays: Option<Delays>,
    ) -> Result<Option<(Observed, usize)>, String> {
        let grid = segment.grid;
        if grid.count as f64 * grid.step < 2.0 * FADES[0] {
            return Ok(None);
        }
        let track = Track::needed(measurements, grid)?;
        delays.iter().for_each(|delays| segment.advance(delays.channels));
        let trackers = attitude::with_samples(&self.trackers, &measurements.star_trackers);
        let offsets = delays.map_or(vec![0.0; trackers.len()], |delays| delays.trackers.to_vec());
        let (stars, field) = parallel::join(
            || Stars::new(&trackers, &offsets, &segment, self.sensing),
            || self.field.along(&track),
        );
        let Some(stars) = stars? else { return Ok(None) };
        let band = self.band.map(|edge| edge.min(HIGHEST_FREQUENCY / grid.step));
        let valid = valid(&segment, &stars, &field, self.combined);
        let alone = (!self.combined).then(|| stars.alone(band[1]));
        let end_fade = end_fade(&segment, &stars, &self.sensing.layout);
        Ok(window(&valid, grid.step, band, end_fade).map(|window| {
            let spread = if self.sensing.layout.baselines.is_some() { 0.0 } else { window.spread() };
            (Observed { segment, stars, track, window, band, end_fade, spread, field, alone }, count(&valid))
        }))
    }
}

/// The epochs at which all conditions can be formed, with the gradiometer `combined` into the rates or not.
fn valid(segment: &Segment, stars: &Stars, field: &Tensors, combined: bool) -> Vec<bool> {
    let moving = if combined { stars.valid().to_vec() } else { stars.valid_alone() };
    (0..segment.grid.count)
        .map(|n| moving[n] && segment.usable[n] && stars.seen[n] && field.is_known(n))
        .collect()
}

/// The time over which data fade at gaps (s). A short fade leaks the trackers' fast noise into the low frequencies, and a long
/// one costs data, so it is the longest that keeps enough of them.
fn fade(valid: &[bool], step: f64) -> f64 {
    if runs(valid).count() < 2 {
        return FADES[0];
    }
    let kept = |fade: f64| {
        taper(valid, fade / step).iter().map(|weight| weight * weight).sum::<f64>() / count(valid) as f64
    };
    bisect_geometrically([SHORTEST_FADE, FADES[1]], |fade| kept(fade) < KEPT)[0]
}

/// The time over which data fade at the ends of a segment (s). There the rates are poor for a period of their crossover, which
/// matters to other layouts than GOCE's: they can rest on the once-per-revolution signal.
pub fn end_fade(segment: &Segment, stars: &Stars, layout: &Layout) -> f64 {
    let period = attitude_crossover(stars.crossovers).recip();
    let quarter = segment.grid.count as f64 * segment.grid.step / 4.0;
    if layout.baselines.is_some() { FADES[1] } else { period.min(quarter).max(FADES[1]) }
}

fn window(valid: &[bool], step: f64, band: [f64; 2], end_fade: f64) -> Option<BandWindow> {
    let ends = taper(&vec![true; valid.len()], (end_fade / step).min(valid.len() as f64 / 2.0));
    let weights =
        taper(valid, fade(valid, step) / step).into_iter().zip(ends).map(|(weight, end)| weight * end);
    BandWindow::new(weights.collect(), step, band)
}

impl Observed {
    /// The model's side of the conditions, given the gradiometer's `angular` accelerations and what each signal takes from the model.
    pub fn model(&self, angular: &[Vec<f64>], by_model: &DMatrix<f64>) -> Modelled {
        match &self.alone {
            Some(motion) => Modelled::new(motion.clone(), Some(&self.field)),
            None => Modelled::carried(&self.stars, Some(&self.field), angular, by_model),
        }
    }

    /// The nine conditions, given the measured symmetric tensor and angular accelerations.
    pub fn misclosures<'a>(
        &self,
        model: &Modelled,
        measured: impl Iterator<Item = &'a Vec<f64>>,
    ) -> Vec<Vec<f64>> {
        let expected = model.symmetric.iter().chain(&self.stars.angular_acceleration);
        measured
            .zip(expected)
            .map(|(measured, expected)| measured.iter().zip(expected).map(|(a, b)| a - b).collect())
            .collect()
    }

    pub fn spectra<'a>(&self, series: impl IntoIterator<Item = &'a Vec<f64>>) -> Vec<Vec<Complex>> {
        Vec::from_iter(series).into_iter().par_map(|series| self.window.spectrum(series)).collect()
    }

    /// The means of some series under its window.
    pub fn means(&self, series: &[Vec<f64>]) -> Means {
        let duration = self.window.duration();
        Means { sums: series.iter().map(|series| duration * self.window.mean(series)).collect(), duration }
    }

    pub fn kinematics(&self, model: &Modelled) -> Kinematics {
        let rate = Vector3::from_fn(|axis, _| self.window.mean(&model.motion.rate[axis]));
        let variance = |axis: usize| {
            self.window.mean(
                &model.motion.rate[axis].iter().map(|value| (value - rate[axis]).powi(2)).collect::<Vec<_>>(),
            )
        };
        let tensor: Matrix3<f64> =
            symmetric(&Vector6::from_fn(|component, _| self.window.mean(&model.symmetric[component])));
        Kinematics {
            rate,
            rate_sigma: Vector3::from_fn(|axis, _| variance(axis).sqrt()),
            gradient: centrifugal(&rate) - tensor,
            attitude_noise: self.stars.noise,
            crossovers: self.alone.is_none().then_some(self.stars.crossovers),
            spread: self.spread,
        }
    }
}

/// The total duration of the segments' windows (s).
pub fn total_duration(observed: &[Observed]) -> f64 {
    observed.iter().map(|segment| segment.window.duration()).sum()
}

/// The mean of each mode over all segments (m/s²).
pub fn mean_modes(observed: &[Observed]) -> DVector<f64> {
    let mut means = Means::default();
    observed.iter().for_each(|observed| means.add(observed.means(&observed.segment.modes)));
    means.values()
}

/// The means of some series over several segments, weighted by the durations of their windows.
#[derive(Default)]
pub struct Means {
    sums: Vec<f64>,
    /// The total duration of the windows (s).
    pub duration: f64,
}

impl Means {
    pub fn add(&mut self, other: Self) {
        self.sums.resize(other.sums.len(), 0.0);
        self.sums.iter_mut().zip(other.sums).for_each(|(sum, more)| *sum += more);
        self.duration += other.duration;
    }

    pub fn values(&self) -> DVector<f64> {
        DVector::from_column_slice(&self.sums) / self.duration
    }
}

/// The index of the segment that holds the most data.
pub fn longest(observed: &[Observed]) -> usize {
    (0..observed.len())
        .max_by(|&a, &b| observed[a].window.duration().total_cmp(&observed[b].window.duration()))
        .unwrap_or(0)
}
