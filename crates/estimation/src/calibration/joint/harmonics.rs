//! Leaving out what repeats with the orbit.
//!
//! Temperature moves the trackers' mountings and the biases once a revolution and at its multiples, where the signals are
//! large too. So these waves are fitted to every series and taken off, as if each condition had their amplitudes as unknowns.

use eotvos_numerics::dense::{product, view};
use eotvos_numerics::fourier::Complex;
use nalgebra::DMatrix;

use crate::calibration::adjustment::observed::Observed;

/// A combination of waves with less than this fraction of a whole wave's power in the band is left in.
/// A short segment has many such, and their spectra are mainly leakage.
const WEAKEST: f64 = 1e-5;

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
