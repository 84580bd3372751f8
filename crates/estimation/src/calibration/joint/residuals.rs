//! The residuals of each kind of condition, as spectra and in time.

use std::ops::Range;

use eotvos_numerics::cross_spectra::{Band, ComplexMatrix, pooled};
use nalgebra::DVector;
use serde::{Deserialize, Serialize};

use super::conditions::Prepared;
use super::weights::Weighted;

/// The kinds of condition, each with its indices.
const KINDS: [(&str, Range<usize>); 4] = [
    ("diagonal gradients", 0..3),
    ("off-diagonal gradients", 3..6),
    ("angular accelerations", 6..9),
    ("common modes", 9..15),
];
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

/// The squared weights of a segment's samples, and the mean squares of the whitened conditions of each kind.
fn squares(segment: &Prepared, weighted: &Weighted, over_noise: &[DVector<f64>]) -> [Vec<f64>; 5] {
    let window = &segment.observed.window;
    let band_of = |frequency: f64| {
        weighted.bands.partition_point(|band| band.frequency < frequency).min(weighted.bands.len() - 1)
    };
    let bands: Vec<usize> = window.frequencies().map(band_of).collect();
    let of_kind = |kind: usize| {
        let conditions = &KINDS[kind].1;
        let mut sums = vec![0.0; window.weights().len()];
        for condition in conditions.clone() {
            let whitened = segment.residuals[condition].iter().zip(&bands).map(|(bin, &band)| {
                bin / (over_noise[band][condition] * weighted.noise[band][condition]).sqrt()
            });
            sums.iter_mut()
                .zip(window.series(whitened))
                .for_each(|(sum, value)| *sum += value * value / conditions.len() as f64);
        }
        sums
    };
    std::array::from_fn(|n| {
        n.checked_sub(1)
            .map_or_else(|| window.weights().iter().map(|weight| weight * weight).collect(), of_kind)
    })
}

impl Residuals {
    pub(super) fn new(segments: &[Prepared], weighted: &Weighted) -> Self {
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
            kinds: KINDS.iter().map(of_kind).collect(),
        };
        let duration: f64 = segments.iter().map(|segment| segment.observed.window.duration()).sum();
        for segment in segments {
            let grid = segment.observed.segment.grid;
            let length = (SHORTEST_INTERVAL.max(duration / MOST_INTERVALS) / grid.step).ceil() as usize;
            let [weights, kinds @ ..] = squares(segment, weighted, &ratios).map(|squares| {
                squares.chunks(length).map(|interval| interval.iter().sum()).collect::<Vec<f64>>()
            });
            // An interval that lies mostly in a gap has too few samples to tell anything.
            for (n, weight) in
                weights.into_iter().enumerate().filter(|&(_, weight)| 4.0 * weight > length as f64)
            {
                found.time.push(grid.time(n * length + length / 2));
                found
                    .kinds
                    .iter_mut()
                    .zip(&kinds)
                    .for_each(|(kind, sums)| kind.rms.push((sums[n] / weight).sqrt()));
            }
        }
        found
    }
}
