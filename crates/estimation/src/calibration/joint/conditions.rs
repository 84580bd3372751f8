//! The conditions and their regressors, from the series of one segment.
//!
//! The spectra of the raw series are taken once. Only the model's side must be made anew in each step.

use eotvos_core::earth::time::DAY;
use eotvos_numerics::cross_spectra::CrossSpectra;
use eotvos_numerics::dense::{product, view};
use eotvos_numerics::fourier::Complex;
use eotvos_numerics::smoothing::Smoother;
use nalgebra::{DMatrix, DVector, Vector3};

use super::harmonics::{OrbitalHarmonics, as_columns};
use super::signals::{Linear, RawSeries};
use crate::calibration::adjustment::imperfections::{delayed, derivatives};
use crate::calibration::adjustment::observed::Observed;
use crate::calibration::adjustment::parameters::{Group, NominalGeometry};
use crate::calibration::adjustment::propagation::centrifugal_change;
use crate::processing::model::Modelled;
use crate::processing::sensing::{ANGULAR, Combinations, LINEAR, MODELLED, MOTIONS, SYMMETRIC};

/// The number of regressors that are products of a low-frequency rate and a high-frequency one.
const PRODUCTS: usize = 9;

/// The derivatives J of the conditions by each `free` parameter. The regressors are the signals, the products, the time
/// derivatives of the first twelve signals, and what a delay of the trackers does to each of the model's series.
pub(super) fn jacobian(
    linear: &Linear,
    geometry: &NominalGeometry,
    values: &DVector<f64>,
    free: &[usize],
    scales: &DVector<f64>,
) -> DMatrix<f64> {
    let Combinations { by_modes, by_model } = &linear.conditions.factors;
    let signals = linear.signals_by_raw.nrows();
    let first_delayed = signals + PRODUCTS;
    let by_rates =
        [0, 1, 2].map(|axis| by_model.columns(0, 6) * centrifugal_change(&Vector3::ith(axis, 1.0)));
    let (at_values, to_conditions) = (geometry.with(values).of_channels(), -by_modes);
    derivatives(values, free, scales, |values| {
        let moved = geometry.with(values);
        let mut change = (&to_conditions * moved.of_modes().columns(0, signals))
            .resize_horizontally(first_delayed + MOTIONS + MODELLED.len(), 0.0);
        // What leaks between the angular accelerations also leaks between the high-frequency rates, and so into
        // the gradients.
        let gains = linear.conditions.angular_rows(&change.columns_range(ANGULAR).into_owned());
        for (axis, by_rate) in by_rates.iter().enumerate() {
            change.columns_mut(signals + 3 * axis, 3).copy_from(&(by_rate * &gains));
        }
        let of_derivatives = geometry.sensing.basis.rows(delayed(&at_values, &moved.delays()));
        change.columns_mut(first_delayed, MOTIONS).copy_from(&(&to_conditions * of_derivatives));
        change
            .columns_mut(first_delayed + MOTIONS, MODELLED.len())
            .copy_from(&(by_model * moved.of(Group::Clock)[0]));
        change.data.into()
    })
}

/// What turns each linear channel's measurement into the acceleration at which its K2 acts (m/s²).
///
/// Biases hide the steady acceleration, at which K2 acts as a scale factor. So the gradients' contribution to it is taken from the model.
fn square_offsets(observed: &Observed, geometry: &NominalGeometry) -> Vec<f64> {
    let Observed { segment, window, .. } = observed;
    let Combinations { by_modes, by_model } = geometry.sensing.nominal_inverse();
    let means =
        DVector::from_iterator(segment.modes.len(), segment.modes.iter().map(|mode| window.mean(mode)));
    let model = observed
        .model(&ANGULAR.map(|axis| segment.combination(by_modes.row(axis))).collect::<Vec<_>>(), &by_model);
    let tensor = DVector::from_iterator(6, model.symmetric.iter().map(|series| window.mean(series)));
    let mut steady = DVector::zeros(MOTIONS);
    steady
        .rows_range_mut(LINEAR)
        .copy_from(&(by_modes.rows_range(LINEAR) * &means + by_model.view((0, 0), (3, 6)) * &tensor));
    steady.rows_range_mut(SYMMETRIC).copy_from(&tensor);
    let biases = means - geometry.sensing.response(None) * steady;
    let offset = |channel: usize| {
        -segment.basis.modes_in(channel).map(|(mode, factor)| factor * biases[mode]).sum::<f64>()
    };
    (0..geometry.squares().len()).map(offset).collect()
}

/// A segment with its raw series and their spectra.
pub(super) struct Prepared {
    pub observed: Observed,
    pub square_offsets: Vec<f64>,
    raw: RawSeries,
    harmonics: OrbitalHarmonics,
    /// The spectra of the raw series, one in each column. The real and imaginary parts of the bins alternate.
    spectra: DMatrix<f64>,
    /// The spectra of the trackers' angular accelerations, in the same form.
    of_stars: DMatrix<f64>,
    /// The spectra of the products of rates, from the step that last renewed them.
    products: Vec<Vec<Complex>>,
    /// The spectra of the conditions in the last step.
    pub residuals: Vec<Vec<Complex>>,
}

impl Prepared {
    /// Drifting matrices refer to the `reference_time`. This many `harmonics` of the orbit are left out of all spectra.
    pub fn new(
        observed: Observed,
        geometry: &NominalGeometry,
        reference_time: Option<f64>,
        harmonics: usize,
    ) -> Self {
        let Observed { segment, window, .. } = &observed;
        let square_offsets = square_offsets(&observed, geometry);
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
        let of_stars = harmonics.remove(as_columns(&observed.spectra(&observed.stars.angular_acceleration)));
        Self {
            observed,
            square_offsets,
            raw,
            harmonics,
            spectra,
            of_stars,
            products: Vec::new(),
            residuals: Vec::new(),
        }
    }

    pub fn model(&self, linear: &Linear) -> Modelled {
        let angular: Vec<_> =
            ANGULAR.map(|signal| self.raw.signal(&self.observed.segment, linear, signal)).collect();
        self.observed.model(&angular, &linear.motions.by_model)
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
        let of_field = self.harmonics.remove(as_columns(&self.observed.spectra(&model.symmetric)));
        let combined = |by_raw: &DMatrix<f64>, by_model: &DMatrix<f64>| {
            let mut spectra = product(view(&self.spectra), view(by_raw).transpose());
            let mut modelled = spectra.columns_mut(0, by_model.nrows());
            for (series, factors) in
                of_field.column_iter().chain(self.of_stars.column_iter()).zip(by_model.column_iter())
            {
                for (mut sum, &factor) in
                    modelled.column_iter_mut().zip(&factors).filter(|term| *term.1 != 0.0)
                {
                    sum.axpy(factor, &series, 1.0);
                }
            }
            as_spectra(&spectra)
        };
        let mut series = combined(&linear.conditions_by_raw, &linear.conditions.factors.by_model);
        series.extend(combined(&linear.signals_by_raw, &linear.motions.by_model));
        series.extend(self.products.iter().cloned());
        let spectra = CrossSpectra::new(&self.observed.window, &series, |_| true)
            .less_fitted(&self.observed.window, &self.harmonics.leverage());
        series.truncate(linear.conditions.count());
        self.residuals = series;
        spectra
    }
}

fn as_spectra(columns: &DMatrix<f64>) -> Vec<Vec<Complex>> {
    let bins = |parts: &[f64]| parts.chunks(2).map(|part| Complex::new(part[0], part[1])).collect();
    columns.as_slice().chunks(columns.nrows()).map(bins).collect()
}
