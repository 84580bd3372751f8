//! The residuals of each kind of condition, as spectra and in time.

use std::ops::Range;

use eotvos_numerics::cross_spectra::{Band, ComplexMatrix, pooled};
use nalgebra::DVector;
use serde::{Deserialize, Serialize};

use super::conditions::Prepared;
use super::harmonics;
use super::weights::Weighted;
use crate::processing::sensing::{ANGULAR, MOTIONS, SYMMETRIC, Sensing};

/// The kinds of condition.
pub(super) const KINDS: [&str; 4] =
    ["diagonal gradients", "off-diagonal gradients", "angular accelerations", "common modes"];
/// The fewest independent values from which a PSD is taken.
const LEAST: f64 = 10.0;
/// The shortest interval over which an RMS is taken (s), and the most intervals.
const SHORTEST_INTERVAL: f64 = 300.0;
const MOST_INTERVALS: f64 = 300.0;

#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
pub struct Residuals {
    pub frequency: Vec<f64>,
    /// The middle of each interval that has data (s).
    pub time: Vec<f64>,
    pub kinds: Vec<KindOfResiduals>,
}

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct KindOfResiduals {
    pub name: String,
    /// At each frequency, the RMS of these conditions' ASDs over those of their expected noise.
    pub over_noise: Vec<f64>,
    /// In each interval, their RMS once they are whitened by their own spectra. It is near 1 where all is steady.
    pub rms: Vec<f64>,
}

/// The kinds of condition that a layout has, each with its indices.
fn kinds(sensing: &Sensing) -> Vec<(&'static str, Range<usize>)> {
    let rows = sensing.condition_rows();
    let signals = [
        SYMMETRIC.start..SYMMETRIC.start + 3,
        SYMMETRIC.start + 3..SYMMETRIC.end,
        ANGULAR,
        MOTIONS..usize::MAX,
    ];
    let indices = |signals: Range<usize>| {
        Some(
            rows.iter().position(|row| signals.contains(row))?
                ..rows.iter().rposition(|row| signals.contains(row))? + 1,
        )
    };
    KINDS.into_iter().zip(signals).filter_map(|(name, signals)| Some((name, indices(signals)?))).collect()
}

/// The PSD of each condition in each band over that of its expected noise. Bands with few values borrow from their neighbours.
fn over_noise(weighted: &Weighted) -> Vec<DVector<f64>> {
    let ratios = |(band, noise): (&Band, &DVector<f64>)| Band {
        sum: ComplexMatrix::from_fn(noise.len(), 1, |n, _| band.sum[(n, n)] / noise[n]),
        ..*band
    };
    let bands: Vec<Band> = weighted.bands.iter().zip(&weighted.noise).map(ratios).collect();
    let pools = bands.iter().filter_map(|band| pooled(&bands, band.frequency, LEAST));
    pools.map(|pool| pool.sum.column(0).map(|sum| sum.re / pool.count)).collect()
}

/// The mean squares of some whitened `conditions` at each sample of a segment.
fn squares(
    segment: &Prepared,
    weighted: &Weighted,
    over_noise: &[DVector<f64>],
    conditions: &Range<usize>,
) -> Vec<f64> {
    let window = &segment.observed.window;
    let bands: Vec<usize> = window.frequencies().map(|frequency| weighted.band_of(frequency)).collect();
    let mut sums = vec![0.0; window.weights().len()];
    for condition in conditions.clone() {
        let whitened = segment.residuals[condition]
            .iter()
            .zip(&bands)
            .map(|(bin, &band)| bin / (over_noise[band][condition] * weighted.noise[band][condition]).sqrt());
        sums.iter_mut()
            .zip(window.series(whitened))
            .for_each(|(sum, value)| *sum += value * value / conditions.len() as f64);
    }
    sums
}

/// What the residuals of some segments show in time.
#[derive(Default)]
pub(super) struct Course {
    /// The middle of each interval that has data (s), and the RMS of each kind of condition in it.
    intervals: Vec<(f64, Vec<f64>)>,
    /// Whether errors repeat with the orbit.
    pub has_lines: bool,
}

impl Course {
    /// That of one segment, out of a record whose windows have this `duration` (s).
    pub fn of(segment: &Prepared, weighted: &Weighted, sensing: &Sensing, duration: f64) -> Self {
        let (grid, ratios) = (segment.observed.segment.grid, over_noise(weighted));
        let length = (SHORTEST_INTERVAL.max(duration / MOST_INTERVALS) / grid.step).ceil() as usize;
        let by_interval = |squares: Vec<f64>| {
            Vec::from_iter(squares.chunks(length).map(|interval| interval.iter().sum::<f64>()))
        };
        let weights =
            by_interval(segment.observed.window.weights().iter().map(|weight| weight * weight).collect());
        let sums: Vec<_> = kinds(sensing)
            .iter()
            .map(|(_, conditions)| by_interval(squares(segment, weighted, &ratios, conditions)))
            .collect();
        // An interval that lies mostly in a gap has too few samples to tell anything.
        let filled = weights.into_iter().enumerate().filter(|&(_, weight)| {
            4.0 * weight > length.min(grid.count.max(SHORTEST_INTERVAL as usize)) as f64
        });
        let interval = |(n, weight): (usize, f64)| {
            (
                grid.time(n * length + length.min(grid.count) / 2),
                sums.iter().map(|sums| (sums[n] / weight).sqrt()).collect(),
            )
        };
        Self { intervals: filled.map(interval).collect(), has_lines: harmonics::has_lines(segment, weighted) }
    }

    pub fn add(&mut self, later: Self) {
        self.intervals.extend(later.intervals);
        self.has_lines |= later.has_lines;
    }
}

impl Residuals {
    pub(super) fn new(course: &Course, weighted: &Weighted, sensing: &Sensing) -> Self {
        let ratios = over_noise(weighted);
        let of_kind = |(kind, (name, conditions)): (usize, (&str, Range<usize>))| KindOfResiduals {
            name: name.to_owned(),
            over_noise: ratios
                .iter()
                .map(|ratios| ratios.rows_range(conditions.clone()).mean().sqrt())
                .collect(),
            rms: course.intervals.iter().map(|interval| interval.1[kind]).collect(),
        };
        Self {
            frequency: weighted.bands.iter().map(|band| band.frequency).collect(),
            time: course.intervals.iter().map(|interval| interval.0).collect(),
            kinds: kinds(sensing).into_iter().enumerate().map(of_kind).collect(),
        }
    }
}
