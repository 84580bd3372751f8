//! The delays of the read-out channels and of the star trackers.
//!
//! Within a step they act to first order on the cross-spectra, as a factor 2πif at each band's mean frequency. That is good
//! to some percent. Once they are found to matter they are taken out of the series themselves, and only the rest is pending.

use std::f64::consts::TAU;

use eotvos_numerics::cross_spectra::{Band, ComplexMatrix};
use eotvos_numerics::fourier::Complex;
use nalgebra::{DMatrix, DVector};

use super::conditions::{CONDITIONS, Prepared, WITH_STARS};
use crate::calibration::adjustment::imperfections::{ANGULAR, Group, MOTIONS};
use crate::calibration::adjustment::normal::{add_to_series, append_series};
use crate::calibration::adjustment::propagation::{Propagated, complex};

/// A pending delay is taken out of the series if it exceeds this many standard errors.
const SIGNIFICANT: f64 = 8.0;
/// The pending delays of a channel and of a tracker (s) that never matter.
const NEGLIGIBLE: [f64; 2] = [2e-6, 1e-3];

/// The delays that have been taken out of the series (s).
pub(super) struct Removed {
    pub channels: Vec<f64>,
    /// The trackers' mean, and each one's against that.
    pub clock: f64,
    pub trackers: Vec<f64>,
}

/// The delays that are estimated but still in the series.
pub(super) struct Pending {
    /// The matrix from the time derivatives of d, ω̇ and S to the conditions.
    pub of_derivatives: DMatrix<f64>,
    /// The trackers' mean delay (s).
    pub clock: f64,
}

/// The delay that is left of each tracker against their mean, and its standard error (s): the weighted mean of the segments'.
pub(super) fn relative_clocks(segments: &[Prepared]) -> Vec<[f64; 2]> {
    let of_tracker = |tracker: usize| {
        let found = || {
            segments
                .iter()
                .map(|segment| segment.observed.stars.clock_offsets[tracker])
                .filter(|[_, sigma]| *sigma > 0.0)
        };
        match found().map(|[_, sigma]| sigma.powi(-2)).sum::<f64>() {
            0.0 => [0.0; 2],
            weight => [
                found().map(|[offset, sigma]| offset / sigma.powi(2)).sum::<f64>() / weight,
                weight.powf(-0.5),
            ],
        }
    };
    (0..segments[0].observed.stars.clock_offsets.len()).map(of_tracker).collect()
}

impl Removed {
    pub fn nothing(trackers: usize) -> Self {
        Self { channels: vec![0.0; 18], clock: 0.0, trackers: vec![0.0; trackers] }
    }

    /// The channels' delays among the parameters' `values` that are still in the series.
    pub fn pending_channels(&self, values: &DVector<f64>) -> Vec<f64> {
        Group::Delay.indices().zip(&self.channels).map(|(index, removed)| values[index] - removed).collect()
    }

    pub fn pending_clock(&self, values: &DVector<f64>) -> f64 {
        values[Group::Clock.indices().start] - self.clock
    }

    /// Whether any pending delay matters, given all parameters with their standard errors.
    pub fn is_outdated(
        &self,
        values: &DVector<f64>,
        sigmas: &DVector<f64>,
        relative_clocks: &[[f64; 2]],
    ) -> bool {
        let matters = |[delay, sigma]: [f64; 2], least: f64| delay.abs() > least.max(SIGNIFICANT * sigma);
        let mut channels = self.pending_channels(values).into_iter().zip(Group::Delay.indices());
        let clock = [self.pending_clock(values), sigmas[Group::Clock.indices().start]];
        // The channels' differences are known far better than their mean, on which each one's standard error rests.
        channels.any(|(delay, index)| matters([delay, sigmas[index].min(NEGLIGIBLE[0])], NEGLIGIBLE[0]))
            || relative_clocks.iter().chain([&clock]).any(|&clock| matters(clock, NEGLIGIBLE[1]))
    }
}

/// The matrix from the angular accelerations to the change of the measured side that a delay of the trackers amounts to.
fn of_clock(frequency: f64, propagated: &Propagated) -> ComplexMatrix {
    // The transfer is the unit matrix plus a block whose square is zero, which gives its inverse.
    let measured_side =
        &propagated.by_stars * Complex::from(2.0) - &propagated.transfer * &propagated.by_stars;
    measured_side.rows(0, WITH_STARS) / Complex::new(0.0, TAU * frequency)
}

impl Pending {
    /// Takes these delays out of a band's conditions.
    pub fn remove(&self, band: &mut Band, propagated: &Propagated) {
        let mut factors = complex(&self.of_derivatives) * Complex::new(0.0, TAU * band.frequency);
        let mut by_clock = factors.view_mut((0, ANGULAR.start), (WITH_STARS, ANGULAR.len()));
        by_clock += of_clock(band.frequency, propagated) * Complex::from(self.clock);
        add_to_series(band, 0, &(&propagated.transfer * factors), CONDITIONS);
    }
}

/// Appends the regressors of the delays to a band's series.
pub(super) fn append_regressors(band: &mut Band, propagated: &Propagated) {
    let mut factors = ComplexMatrix::zeros(MOTIONS + WITH_STARS, MOTIONS);
    factors.fill_diagonal(Complex::new(0.0, TAU * band.frequency));
    factors
        .view_mut((MOTIONS, ANGULAR.start), (WITH_STARS, ANGULAR.len()))
        .copy_from(&of_clock(band.frequency, propagated));
    append_series(band, &factors, CONDITIONS);
}
