//! The record reduced to its Fourier bins in the two bands (Cesare and Catastini 2008, sections 5.1.2.2 and
//! 5.1.2.4.1 to 3).
//!
//! The measured modes are transformed once. Only the products of angular rates depend on the ICMs, and
//! are computed anew when asked for.

use std::f64::consts::TAU;

use eotvos_core::error::{Error, Result};
use eotvos_core::measurements::StarTrackerSeries;
use eotvos_numerics::fourier::Complex;
use eotvos_numerics::window::{BandWindow, taper};
use nalgebra::{SMatrix, SVector, Vector3};

use super::equations::{self, Equations, MODES, SERIES, SQUARES};
use super::{SampleCounts, ThreeStepSettings};
use crate::processing::attitude;
use crate::processing::icm::Icm;
use crate::processing::rates::{self, RateCombination};
use crate::processing::segment::{Record, Segment};

/// Data fade in and out over this many periods of the shaking band's lower edge.
const FADE_PERIODS: f64 = 10.0;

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

pub(super) struct Spectra {
    pub baselines: [f64; 3],
    pub samples: SampleCounts,
    /// The bins of all segments, by rising frequency.
    pub tracker_bins: Vec<TrackerBin>,
    shaken: Vec<Shaken>,
}

impl Spectra {
    pub fn new(
        record: Record,
        trackers: &[&StarTrackerSeries],
        baselines: [f64; 3],
        settings: &ThreeStepSettings,
    ) -> Result<Self> {
        let count = |flags: &[bool]| flags.iter().filter(|&&flag| flag).count();
        let mut shaken = Vec::new();
        let mut tracker_bins = Vec::new();
        let mut sound = 0;
        let mut used = 0;
        for segment in record.segments {
            let step = segment.grid.step;
            check_sampling(step, settings)?;
            sound += count(&segment.usable);
            let fade = FADE_PERIODS / settings.shaking_band[0] / step;
            if (segment.grid.count as f64) < 2.0 * fade {
                continue;
            }
            let tracker_rates =
                rates::of_attitudes(&attitude::combine(trackers, segment.grid).map_err(Error::unfit)?, step);
            tracker_bins.extend(bins_of_tracker_band(&segment, &tracker_rates, fade, settings.tracker_band));
            let rates = RateCombination::new(&tracker_rates, &segment.usable, step, settings.crossover);
            if let Some(window) = BandWindow::new(taper(&rates.valid, fade), step, settings.shaking_band) {
                used += count(&rates.valid);
                let modes = segment.pairs().each_ref().map(|series| window.spectrum(series));
                let square = |pair: usize| {
                    segment.modes[7 * pair].iter().map(|value| value * value).collect::<Vec<_>>()
                };
                let squares = [0, 1, 2].map(|pair| window.spectrum(&square(pair)));
                shaken.push(Shaken { segment, rates, window, modes, squares });
            }
        }
        tracker_bins.sort_by(|a, b| a.frequency.total_cmp(&b.frequency));
        let samples = SampleCounts {
            used,
            unusable: record.unusable,
            outliers: record.outliers,
            missing: record.missing,
            dropped: sound - used,
            jumps: record.jumps,
            independent: shaken.iter().map(|shaken| shaken.window.degrees_of_freedom()).sum::<f64>() as usize,
        };
        let spectra = Self { baselines, samples, tracker_bins, shaken };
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

    /// The mean CSDs in the shaking band of the series that `bins` gives.
    fn mean_csds<const N: usize>(&self, bins: impl Fn(&Shaken) -> [Vec<Complex>; N]) -> SMatrix<f64, N, N> {
        let mut sum = SMatrix::<f64, N, N>::zeros();
        let mut duration = 0.0;
        for shaken in &self.shaken {
            let bins = bins(shaken);
            let weight = shaken.window.duration() / bins[0].len() as f64;
            for (i, j) in (0..N).flat_map(|i| (0..=i).map(move |j| (i, j))) {
                sum[(i, j)] +=
                    weight * bins[i].iter().zip(&bins[j]).map(|(a, b)| (a.conj() * b).re).sum::<f64>();
            }
            duration += shaken.window.duration();
        }
        sum.fill_upper_triangle_with_lower_triangle();
        sum / duration
    }

    /// The ASDs in the shaking band of the three linear and three angular accelerations.
    pub fn shaking_asds(&self) -> [f64; 6] {
        let csds = self.mean_csds::<MODES>(|shaken| shaken.modes.clone());
        equations::motions(&Icm::ideal(), self.baselines).map(|motion| {
            let motion: SVector<f64, MODES> = motion.fixed_rows::<MODES>(0).into();
            motion.dot(&(csds * motion)).sqrt()
        })
    }

    /// The equations of steps 1 and 3, with the angular rates that these ICMs give.
    pub fn equations(&self, icm: &Icm) -> Equations {
        let csds = self.mean_csds::<SERIES>(|shaken| {
            let rates = [0, 1, 2].map(|axis| {
                let combination = equations::angular_acceleration(icm, self.baselines, axis);
                shaken.rates.rate(axis, &shaken.segment.combination(&combination))
            });
            std::array::from_fn(|series| match series.checked_sub(MODES) {
                None => shaken.modes[series].clone(),
                Some(_) if series >= SQUARES => shaken.squares[series - SQUARES].clone(),
                Some(product) => {
                    let [a, b] = equations::RATE_PRODUCTS[product].map(|axis| &rates[axis]);
                    shaken.window.spectrum(&a.iter().zip(b).map(|(a, b)| a * b).collect::<Vec<_>>())
                }
            })
        });
        Equations::new(csds, self.baselines, self.samples.independent as f64, icm)
    }

    /// The mean of one measured mode (m/s²).
    pub fn mean(&self, mode: usize) -> f64 {
        let segments = || self.shaken.iter().map(|shaken| &shaken.segment);
        let count = segments().flat_map(|segment| &segment.usable).filter(|&&usable| usable).count();
        segments().flat_map(|segment| &segment.modes[mode]).sum::<f64>() / count as f64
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
