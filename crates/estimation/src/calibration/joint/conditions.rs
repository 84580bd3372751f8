//! The fifteen conditions and their regressors, from the series of one segment.
//!
//! The spectra of the raw series are taken once. Only the model's side must be made anew in each step.

use eotvos_core::earth::time::DAY;
use eotvos_core::error::Result;
use eotvos_core::measurements::{Axes, each_axis};
use eotvos_numerics::cross_spectra::CrossSpectra;
use eotvos_numerics::dense::{product, view};
use eotvos_numerics::fourier::Complex;
use eotvos_numerics::smoothing::Smoother;
use nalgebra::{DMatrix, DVector, Vector3};

use super::harmonics::{OrbitalHarmonics, as_columns};
use super::signals::{Linear, RawSeries};
use crate::calibration::adjustment::imperfections::{
    ANGULAR, Group, LINEAR, MOTIONS, NominalGeometry, SYMMETRIC, derivatives,
};
use crate::calibration::adjustment::normal::diverged;
use crate::calibration::adjustment::observed::{Modelled, Observed};
use crate::calibration::adjustment::propagation::centrifugal_change;
use crate::processing::segment::mode_of;

pub(super) const CONDITIONS: usize = 15;
/// The number of conditions that the star trackers enter: those of the gradients and the angular accelerations.
pub(super) const WITH_STARS: usize = 9;
/// The number of regressors that are products of a low-frequency rate and a high-frequency one.
const PRODUCTS: usize = 9;

/// The derivatives J of the conditions by each `free` parameter. The regressors are the signals, the products, the time
/// derivatives of the first twelve signals, and what a delay of the trackers does to each condition.
pub(super) fn jacobian(
    linear: &Linear,
    geometry: NominalGeometry,
    values: &DVector<f64>,
    free: &[usize],
    scales: &DVector<f64>,
) -> DMatrix<f64> {
    let signals = linear.signals.nrows();
    let delayed = signals + PRODUCTS;
    let by_rates = [0, 1, 2].map(|axis| centrifugal_change(&Vector3::ith(axis, 1.0)));
    let at_values = geometry.with(values);
    derivatives(values, free, scales, |values| {
        let moved = geometry.with(values);
        let mut change = (-&linear.inverse_response * moved.of_modes().columns(0, signals))
            .resize_horizontally(delayed + MOTIONS + WITH_STARS, 0.0);
        // What leaks between the angular accelerations also leaks between the high-frequency rates, and so into
        // the gradients.
        let gains = change.fixed_view::<3, 3>(6, ANGULAR.start).into_owned();
        for (axis, by_rate) in by_rates.iter().enumerate() {
            change.view_mut((0, signals + 3 * axis), (6, 3)).copy_from(&-(by_rate * gains));
        }
        change
            .columns_mut(delayed, MOTIONS)
            .copy_from(&(-&linear.inverse_response * at_values.of_derivatives(moved.of(Group::Delay))));
        change
            .view_mut((0, delayed + MOTIONS), (WITH_STARS, WITH_STARS))
            .fill_diagonal(moved.of(Group::Clock)[0]);
        change.data.into()
    })
}

/// What turns each axis's measurement into the acceleration at which its K2 acts (m/s²).
///
/// Biases hide the steady acceleration, at which K2 acts as a scale factor. So the gradients' contribution to it is taken from the model.
fn square_offsets(observed: &Observed, geometry: NominalGeometry) -> Result<Axes> {
    let Observed { segment, window, .. } = observed;
    let perfect = geometry.perfect();
    let inverse_response = perfect.inverse_response().ok_or_else(diverged)?;
    let means = DVector::from_fn(18, |mode, _| window.mean(&segment.modes[mode]));
    let model = observed
        .model(&ANGULAR.map(|axis| segment.combination(inverse_response.row(axis))).collect::<Vec<_>>());
    let mut steady = DVector::zeros(MOTIONS);
    steady.rows_range_mut(LINEAR).copy_from(&(&inverse_response * &means).rows_range(LINEAR));
    SYMMETRIC.zip(&model.symmetric).for_each(|(index, series)| steady[index] = window.mean(series));
    let steady = perfect.of_axes().columns(0, MOTIONS) * steady;
    Ok(each_axis(|i, k| {
        let (common, side) = mode_of(3 * i + k);
        steady[3 * i + k] - means[common] - side * means[common + 3]
    }))
}

/// A segment with its raw series and their spectra.
pub(super) struct Prepared {
    pub observed: Observed,
    pub square_offsets: Axes,
    raw: RawSeries,
    harmonics: OrbitalHarmonics,
    /// The spectra of the raw series, one in each column. The real and imaginary parts of the bins alternate.
    spectra: DMatrix<f64>,
    /// The spectra of the products of rates, from the step that last renewed them.
    products: Vec<Vec<Complex>>,
    /// The spectra of the conditions in the last step.
    pub residuals: Vec<Vec<Complex>>,
}

impl Prepared {
    /// Drifting matrices refer to the `reference_time`. This many `harmonics` of the orbit are left out of all spectra.
    pub fn new(
        observed: Observed,
        geometry: NominalGeometry,
        reference_time: Option<f64>,
        harmonics: usize,
    ) -> Result<Self> {
        let Observed { segment, window, .. } = &observed;
        let square_offsets = square_offsets(&observed, geometry)?;
        let days = reference_time
            .into_iter()
            .flat_map(|reference| segment.grid.times().map(move |time| (time - reference) / DAY));
        let raw = RawSeries::new(segment, &square_offsets, days.collect());
        let mut spectra = observed.spectra(segment.modes.iter().chain(&raw.squares));
        for mode in segment.modes.iter().filter(|_| reference_time.is_some()) {
            spectra.push(
                window.spectrum(
                    &mode.iter().zip(&raw.days).map(|(value, day)| value * day).collect::<Vec<_>>(),
                ),
            );
        }
        let harmonics = OrbitalHarmonics::new(&observed, harmonics);
        let spectra = harmonics.remove(as_columns(&spectra));
        Ok(Self {
            observed,
            square_offsets,
            raw,
            harmonics,
            spectra,
            products: Vec::new(),
            residuals: Vec::new(),
        })
    }

    pub fn model(&self, linear: &Linear) -> Modelled {
        self.observed.model(&[6, 7, 8].map(|row| self.raw.condition(&self.observed.segment, linear, row)))
    }

    /// The spectra of the products of low- and high-frequency rates. They hold the conditions' dependence on the
    /// rates beyond the `mean_rate`, which is in the transfer and is the same for all segments.
    fn products(&self, model: &Modelled, mean_rate: &Vector3<f64>) -> Vec<Vec<Complex>> {
        let Observed { window, stars, segment, .. } = &self.observed;
        let rates = &model.motion.rate;
        let weights: Vec<f64> = stars.valid().iter().map(|&valid| valid.into()).collect();
        let slow = [0, 1, 2].map(|axis| {
            Smoother::new(&weights, stars.valid(), stars.crossovers[axis] * segment.grid.step)
                .smooth(&rates[axis])
        });

        let of_pair = |n: usize| {
            let mean = mean_rate[n / 3];
            let fast = rates[n % 3].iter().zip(&slow[n % 3]).map(|(rate, slow)| rate - slow);
            window.spectrum(
                &rates[n / 3].iter().zip(fast).map(|(rate, fast)| (rate - mean) * fast).collect::<Vec<_>>(),
            )
        };
        (0..PRODUCTS).map(of_pair).collect()
    }

    /// The cross-spectra of the conditions, the signals and the products. The products are computed anew only if
    /// `renewed`.
    pub fn cross_spectra(
        &mut self,
        linear: &Linear,
        mean_rate: &Vector3<f64>,
        renewed: bool,
    ) -> CrossSpectra {
        let model = self.model(linear);
        if renewed || self.products.is_empty() {
            self.products = as_spectra(&self.harmonics.remove(as_columns(&self.products(&model, mean_rate))));
        }
        let combined = |factors: &DMatrix<f64>| product(view(&self.spectra), view(factors).transpose());
        let expected =
            self.observed.spectra(model.symmetric.iter().chain(&self.observed.stars.angular_acceleration));
        let mut conditions = combined(&linear.conditions);
        let mut with_stars = conditions.columns_mut(0, WITH_STARS);
        with_stars -= self.harmonics.remove(as_columns(&expected));
        let mut series = as_spectra(&conditions);
        series
            .extend(as_spectra(&combined(&linear.signals)).into_iter().chain(self.products.iter().cloned()));
        let spectra = CrossSpectra::new(&self.observed.window, &series, |_| true)
            .less_fitted(&self.observed.window, &self.harmonics.leverage());
        series.truncate(CONDITIONS);
        self.residuals = series;
        spectra
    }
}

fn as_spectra(columns: &DMatrix<f64>) -> Vec<Vec<Complex>> {
    let bins = |parts: &[f64]| parts.chunks(2).map(|part| Complex::new(part[0], part[1])).collect();
    columns.as_slice().chunks(columns.nrows()).map(bins).collect()
}
