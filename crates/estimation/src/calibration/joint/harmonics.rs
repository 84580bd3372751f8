//! Leaving out what repeats with the orbit.
//!
//! Temperature moves the trackers' mountings and the biases once a revolution and at its multiples, where the signals are
//! large too. So these waves are fitted to every series and taken off, as if each condition had their amplitudes as unknowns.

use std::f64::consts::{LN_2, TAU};

use eotvos_numerics::dense::{product, view};
use eotvos_numerics::fourier::Complex;
use eotvos_numerics::statistics::quantiles;
use nalgebra::DMatrix;

use super::conditions::Prepared;
use super::weights::Weighted;
use crate::calibration::adjustment::observed::Observed;

/// A combination of waves with less than this fraction of a whole wave's power in the band is left in.
/// A short segment has many such, and their spectra are mainly leakage.
const WEAKEST: f64 = 1e-5;

/// The number of multiples that are left out unless a key says otherwise.
pub(super) const USUAL_COUNT: usize = 6;
/// A residual line counts as an error if its power is this many times that of the bins around, which chance gives once in 1e10.
const OUTSTANDING: f64 = 25.0;
/// The fewest bins from which that background is taken.
const FEWEST_BINS: usize = 30;

/// Whether the residuals of a segment that has kept the waves have a line at the first or the second multiple of the orbital rate.
pub(super) fn has_lines(segment: &Prepared, weighted: &Weighted) -> bool {
    let orbital = segment.observed.stars.orbital_rate / TAU;
    let frequencies: Vec<f64> =
        segment.observed.window.frequencies().take_while(|&frequency| frequency < 10.0 * orbital).collect();
    let has_line = |(condition, bins): (usize, &Vec<Complex>)| {
        let whitened = |(bin, &frequency): (&Complex, &f64)| {
            bin.norm_sqr() / weighted.noise[weighted.band_of(frequency)][condition]
        };
        let powers: Vec<f64> = bins.iter().zip(&frequencies).map(whitened).collect();
        let background = quantiles(&powers, [0.5])[0] / LN_2;
        let nearest = |line: f64| frequencies.partition_point(|&frequency| frequency < line).checked_sub(1);
        let around = [orbital, 2.0 * orbital]
            .into_iter()
            .filter_map(nearest)
            .flat_map(|bin| powers[bin..].iter().take(2));
        around.copied().any(|power| power > OUTSTANDING * background)
    };
    frequencies.len() >= FEWEST_BINS && segment.residuals.iter().enumerate().any(has_line)
}

/// One column for each spectrum, in which the real and imaginary parts of the bins alternate.
pub(super) fn as_columns(spectra: &[Vec<Complex>]) -> DMatrix<f64> {
    let parts = spectra.iter().flatten().flat_map(|bin| [bin.re, bin.im]);
    DMatrix::from_iterator(2 * spectra[0].len(), spectra.len(), parts)
}

/// An orthonormal basis of the waves' spectra under a segment's window; `None` for no waves.
pub(super) struct OrbitalHarmonics(Option<DMatrix<f64>>);

impl OrbitalHarmonics {
    /// The first `count` multiples of the orbital rate.
    pub fn new(observed: &Observed, count: usize) -> Self {
        let grid = observed.segment.grid;
        let turns: Vec<Complex> = (0..grid.count)
            .map(|n| Complex::cis(observed.stars.orbital_rate * grid.step * n as f64))
            .collect();
        let multiples = std::iter::successors(Some(turns.clone()), |last| {
            Some(last.iter().zip(&turns).map(|(a, b)| a * b).collect())
        });
        let waves: Vec<Vec<f64>> = multiples
            .take(count)
            .flat_map(|wave| {
                <[Vec<f64>; 2]>::from(wave.iter().map(|z| (z.re, z.im)).unzip::<_, _, Vec<_>, Vec<_>>())
            })
            .collect();
        Self((count > 0).then(|| {
            let waves = as_columns(&observed.spectra(&waves));
            let eigen = product(view(&waves).transpose(), view(&waves)).symmetric_eigen();
            // The PSDs of a wave of amplitude 1 add up to half the duration.
            let least = WEAKEST * grid.count as f64 * grid.step / 2.0;
            let scales = eigen.eigenvalues.map(|power| if power > least { power.powf(-0.5) } else { 0.0 });
            product(view(&waves), view(&(eigen.eigenvectors * DMatrix::from_diagonal(&scales))))
        }))
    }

    /// The fraction of each bin that the waves use up.
    pub fn leverage(&self) -> Vec<f64> {
        let of_parts = |basis: &DMatrix<f64>| {
            basis
                .component_mul(basis)
                .column_sum()
                .as_slice()
                .chunks(2)
                .map(|parts| parts[0].midpoint(parts[1]))
                .collect()
        };
        self.0.as_ref().map_or(Vec::new(), of_parts)
    }

    /// Takes the waves out of spectra that are given [`as_columns`].
    pub fn remove(&self, spectra: DMatrix<f64>) -> DMatrix<f64> {
        let Some(basis) = &self.0 else { return spectra };
        let amplitudes = product(view(basis).transpose(), view(&spectra));
        spectra - product(view(basis), view(&amplitudes))
    }
}
