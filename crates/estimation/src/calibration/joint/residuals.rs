//! The residuals of each kind of condition, as spectra and in time.

use std::ops::Range;

use eotvos_numerics::cross_spectra::{Band, ComplexMatrix, pooled};
use nalgebra::DVector;
use serde::{Deserialize, Serialize};

use super::conditions::Prepared;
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

impl Residuals {
    pub(super) fn new(segments: &[Prepared], weighted: &Weighted, sensing: &Sensing) -> Self {
        let kinds = kinds(sensing);
        let ratios = over_noise(weighted);
        let of_kind = |(name, conditions): &(&str, Range<usize>)| {
            let ratio = |ratios: &DVector<f64>| ratios.rows_range(conditions.clone()).mean().sqrt();
            KindOfResiduals {
                name: (*name).to_owned(),
                over_noise: ratios.iter().map(ratio).collect(),
                rms: Vec::new(),
            }
        };
        let mut found = Self {
            frequency: weighted.bands.iter().map(|band| band.frequency).collect(),
            time: Vec::new(),
            kinds: kinds.iter().map(of_kind).collect(),
        };
        let duration: f64 = segments.iter().map(|segment| segment.observed.window.duration()).sum();
        for segment in segments {
            let grid = segment.observed.segment.grid;
            let length = (SHORTEST_INTERVAL.max(duration / MOST_INTERVALS) / grid.step).ceil() as usize;
            let by_interval = |squares: Vec<f64>| {
                Vec::from_iter(squares.chunks(length).map(|interval| interval.iter().sum::<f64>()))
            };
            let weights =
                by_interval(segment.observed.window.weights().iter().map(|weight| weight * weight).collect());
            let sums: Vec<_> = kinds
                .iter()
                .map(|(_, conditions)| by_interval(squares(segment, weighted, &ratios, conditions)))
                .collect();
            // An interval that lies mostly in a gap has too few samples to tell anything.
            for (n, weight) in
                weights.into_iter().enumerate().filter(|&(_, weight)| 4.0 * weight > length as f64)
            {
                found.time.push(grid.time(n * length + length / 2));
                found
                    .kinds
                    .iter_mut()
                    .zip(&sums)
                    .for_each(|(kind, sums)| kind.rms.push((sums[n] / weight).sqrt()));
            }
        }
        found
    }
}
