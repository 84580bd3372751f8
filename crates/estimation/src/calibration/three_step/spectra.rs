//! The record reduced to its Fourier bins in the two bands (Cesare and Catastini 2008, sections 5.1.2.2 and
//! 5.1.2.4.1 to 3).
//!
//! The measured modes are transformed once. Only the products of angular rates depend on the ICMs, and
//! are computed anew when asked for. A long record is read again for that.

use std::f64::consts::TAU;
use std::ops::Range;

use eotvos_core::earth::time::DAY;
use eotvos_core::error::{Error, Result};
use eotvos_core::measurements::StarTrackerSeries;
use eotvos_numerics::fourier::Complex;
use eotvos_numerics::parallel;
use eotvos_numerics::window::{BandWindow, taper};
use nalgebra::{SMatrix, SVector, Vector3};

use super::equations::{self, Equations, MODES, SERIES, SQUARES};
use super::{SampleCounts, ThreeStepSettings};
use crate::processing::attitude;
use crate::processing::icm::Icm;
use crate::processing::rates::{self, RateCombination};
use crate::processing::segment::{Record, Segment};
use crate::processing::selection::{Selection, count};

/// Data fade in and out over this many periods of the shaking band's lower edge.
const FADE_PERIODS: f64 = 10.0;

/// Longer records are cut into spans of this duration (s).
const SPAN: f64 = 2.0 * DAY;

/// The fewest independent values in the shaking band and in the tracker band that give usable
/// standard errors. With the default bands both take about an hour.
const LEAST_DEGREES_OF_FREEDOM: [f64; 2] = [300.0, 8.0];

/// One Fourier bin of the tracker band, scaled so that its modulus is an ASD.
pub(super) struct TrackerBin {
    pub frequency: f64,
    /// The number of independent real values that it stands for.
    pub degrees_of_freedom: f64,
    pub modes: [Complex; MODES],
    /// The angular acceleration as the star trackers see it.
    pub angular_acceleration: Vector3<Complex>,
}

/// A segment, with its modes' bins in the shaking band.
struct Shaken {
    segment: Segment,
    rates: RateCombination,
    window: BandWindow,
    modes: [Vec<Complex>; MODES],
    squares: [Vec<Complex>; 3],
}

/// Sums of CSDs in the shaking band, each segment's weighted by its duration.
struct CsdSums<const N: usize> {
    sum: SMatrix<f64, N, N>,
    duration: f64,
}

impl<const N: usize> CsdSums<N> {
    fn new() -> Self {
        Self { sum: SMatrix::zeros(), duration: 0.0 }
    }

    fn add(&mut self, window: &BandWindow, bins: &[Vec<Complex>; N]) {
        let weight = window.duration() / bins[0].len() as f64;
        for (i, j) in (0..N).flat_map(|i| (0..=i).map(move |j| (i, j))) {
            self.sum[(i, j)] +=
                weight * bins[i].iter().zip(&bins[j]).map(|(a, b)| (a.conj() * b).re).sum::<f64>();
        }
        self.duration += window.duration();
    }

    fn mean(&self) -> SMatrix<f64, N, N> {
        let mut sum = self.sum;
        sum.fill_upper_triangle_with_lower_triangle();
        sum / self.duration
    }
}

/// What one span of the record gives.
#[derive(Default)]
struct Reduced {
    shaken: Vec<Shaken>,
    tracker_bins: Vec<TrackerBin>,
    samples: SampleCounts,
}

struct Reader<'a> {
    selection: Selection<'a>,
    trackers: Vec<&'a StarTrackerSeries>,
    settings: &'a ThreeStepSettings,
}

impl Reader<'_> {
    fn reduced(&self, span: &Range<f64>) -> Result<Reduced> {
        let (measurements, Record { segments, unusable, outliers, missing, jumps }) =
            self.selection.screened(span)?;
        let (trackers, settings) =
            (attitude::with_samples(&self.trackers, &measurements.star_trackers), self.settings);
        let mut found = Reduced::default();
        let (mut sound, mut used) = (0, 0);
        for segment in segments {
            let step = segment.grid.step;
            check_sampling(step, settings)?;
            sound += count(&segment.usable);
            let fade = FADE_PERIODS / settings.shaking_band[0] / step;
            if (segment.grid.count as f64) < 2.0 * fade {
                continue;
            }
            let tracker_rates =
                rates::of_attitudes(&attitude::combine(&trackers, segment.grid).map_err(Error::unfit)?, step);
            found.tracker_bins.extend(bins_of_tracker_band(
                &segment,
                &tracker_rates,
                fade,
                settings.tracker_band,
            ));
            let rates = RateCombination::new(&tracker_rates, &segment.usable, step, settings.crossover);
            if let Some(window) = BandWindow::new(taper(&rates.valid, fade), step, settings.shaking_band) {
                used += count(&rates.valid);
                let modes = segment.pairs().each_ref().map(|series| window.spectrum(series));
                let square = |pair: usize| {
                    segment.modes[7 * pair].iter().map(|value| value * value).collect::<Vec<_>>()
                };
                let squares = [0, 1, 2].map(|pair| window.spectrum(&square(pair)));
                found.shaken.push(Shaken { segment, rates, window, modes, squares });
            }
        }
        found.samples =
            SampleCounts { used, unusable, outliers, missing, dropped: sound - used, jumps, independent: 0 };
        Ok(found)
    }

    /// Hands each span to `take`, in the order of time.
    fn each(&self, mut take: impl FnMut(Reduced)) -> Result<()> {
        parallel::in_batches(
            &self.selection.runs().spans(SPAN),
            1,
            |span| self.reduced(span),
            |found| found.map(&mut take),
        )
    }
}

pub(super) struct Spectra<'a> {
    pub baselines: [f64; 3],
    pub samples: SampleCounts,
    /// The bins of all segments, by rising frequency.
    pub tracker_bins: Vec<TrackerBin>,
    /// The CSDs of the modes in the shaking band.
    modes: CsdSums<MODES>,
    /// The mean of each mode (m/s²).
    means: [f64; MODES],
    /// The segments, unless the record is long.
    held: Option<Vec<Shaken>>,
    reader: Reader<'a>,
}

impl<'a> Spectra<'a> {
    pub fn new(
        selection: Selection<'a>,
        trackers: Vec<&'a StarTrackerSeries>,
        baselines: [f64; 3],
        settings: &'a ThreeStepSettings,
    ) -> Result<Self> {
        let mut held = selection.is_short().then(Vec::new);
        let reader = Reader { selection, trackers, settings };
        let (mut samples, mut tracker_bins, mut modes) =
            (SampleCounts::default(), Vec::new(), CsdSums::new());
        let (mut sums, mut usable, mut independent) = ([0.0; MODES], 0, 0.0);
        reader.each(|found| {
            samples.add(found.samples);
            tracker_bins.extend(found.tracker_bins);
            for Shaken { segment, window, modes: bins, .. } in &found.shaken {
                modes.add(window, bins);
                sums.iter_mut().zip(&segment.modes).for_each(|(sum, mode)| *sum += mode.iter().sum::<f64>());
                usable += count(&segment.usable);
                independent += window.degrees_of_freedom();
            }
            if let Some(held) = &mut held {
                held.extend(found.shaken);
            }
        })?;
        tracker_bins.sort_by(|a: &TrackerBin, b| a.frequency.total_cmp(&b.frequency));
        samples.independent = independent as usize;
        let spectra = Self {
            baselines,
            samples,
            tracker_bins,
            modes,
            means: sums.map(|sum| sum / usable as f64),
            held,
            reader,
        };
        spectra.check_length().map(|()| spectra)
    }

    fn check_length(&self) -> Result<()> {
        let SampleCounts { used, unusable, missing, dropped, independent, .. } = self.samples;
        let degrees_of_freedom =
            [independent as f64, self.tracker_bins.iter().map(|bin| bin.degrees_of_freedom).sum()];
        let Some(band) = (0..2).find(|&band| degrees_of_freedom[band] < LEAST_DEGREES_OF_FREEDOM[band])
        else {
            return Ok(());
        };
        Err(Error::unfit(format!(
            "too few data: {} holds {:.0} independent values and needs {}. Of the samples {used} can be used, \
             {unusable} are not numbers or saturated, {missing} are missing, and {dropped} lack a star-tracker \
             attitude or lie between gaps. Give about two hours of shaking with few gaps",
            ["shaking_band", "tracker_band"][band],
            degrees_of_freedom[band].abs().floor(),
            LEAST_DEGREES_OF_FREEDOM[band],
        )))
    }

    /// The ASDs in the shaking band of the three linear and three angular accelerations.
    pub fn shaking_asds(&self) -> [f64; 6] {
        let csds = self.modes.mean();
        equations::motions(&Icm::ideal(), self.baselines).map(|motion| {
            let motion: SVector<f64, MODES> = motion.fixed_rows::<MODES>(0).into();
            motion.dot(&(csds * motion)).sqrt()
        })
    }

    /// The equations of steps 1 and 3, with the angular rates that these ICMs give.
    pub fn equations(&self, icm: &Icm) -> Result<Equations> {
        let mut csds = CsdSums::<SERIES>::new();
        let mut add = |shaken: &Shaken| {
            let rates = [0, 1, 2].map(|axis| {
                let combination = equations::angular_acceleration(icm, self.baselines, axis);
                shaken.rates.rate(axis, &shaken.segment.combination(&combination))
            });
            let bins = std::array::from_fn(|series| match series.checked_sub(MODES) {
                None => shaken.modes[series].clone(),
                Some(_) if series >= SQUARES => shaken.squares[series - SQUARES].clone(),
                Some(product) => {
                    let [a, b] = equations::RATE_PRODUCTS[product].map(|axis| &rates[axis]);
                    shaken.window.spectrum(&a.iter().zip(b).map(|(a, b)| a * b).collect::<Vec<_>>())
                }
            });
            csds.add(&shaken.window, &bins);
        };
        match &self.held {
            Some(held) => held.iter().for_each(add),
            None => self.reader.each(|found| found.shaken.iter().for_each(&mut add))?,
        }
        Ok(Equations::new(csds.mean(), self.baselines, self.samples.independent as f64, icm))
    }

    /// The mean of one measured mode (m/s²).
    pub fn mean(&self, mode: usize) -> f64 {
        self.means[mode]
    }
}

pub(super) fn check_sampling(step: f64, settings: &ThreeStepSettings) -> Result<()> {
    let highest = rates::HIGHEST_FREQUENCY / step;
    for (key, band) in [("shaking_band", settings.shaking_band), ("tracker_band", settings.tracker_band)] {
        if band[1] > highest {
            let cause = format!("must end below {highest:.3} Hz for a gradiometer sampled every {step:.3} s");
            return Err(Error::setting(key, cause));
        }
    }
    Ok(())
}

/// The modes and the trackers' angular accelerations under one window, so that both leak alike.
fn bins_of_tracker_band(
    segment: &Segment,
    rates: &[Option<Vector3<f64>>],
    fade: f64,
    band: [f64; 2],
) -> Vec<TrackerBin> {
    let step = segment.grid.step;
    let count = segment.grid.count;
    let difference = |n: usize| Some(((*rates.get(n + 1)?)? - rates[n.checked_sub(1)?]?) / (2.0 * step));
    let seen: Vec<_> = (0..count).map(|n| difference(n).filter(|_| segment.usable[n])).collect();
    let mut weights = taper(&seen.iter().map(Option::is_some).collect::<Vec<_>>(), fade);
    // The ends fade slowly, to keep out the drifts below the band.
    let ends = taper(&vec![true; count], (1.0 / (band[0] * step)).min(count as f64 / 2.0));
    weights.iter_mut().zip(ends).for_each(|(weight, end)| *weight *= end);
    let Some(window) = BandWindow::new(weights, step, band) else { return Vec::new() };
    let modes = segment.pairs().each_ref().map(|series| window.spectrum(series));
    let seen = [0, 1, 2].map(|axis| {
        window.spectrum(&seen.iter().map(|vector| vector.unwrap_or_default()[axis]).collect::<Vec<_>>())
    });
    let bin = |(bin, frequency): (usize, f64)| {
        // Two central differences, and the mean over two quarter steps in the attitude.
        let phase = TAU * frequency * step;
        let gain = (phase.sin() / phase).powi(2) * (phase / 4.0).cos();
        TrackerBin {
            frequency,
            degrees_of_freedom: 2.0 * window.independence,
            modes: modes.each_ref().map(|bins| bins[bin]),
            angular_acceleration: Vector3::from_fn(|axis, _| seen[axis][bin] / gain),
        }
    };
    window.frequencies().enumerate().map(bin).collect()
}
