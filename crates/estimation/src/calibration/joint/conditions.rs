//! The fifteen conditions and their regressors, from the series of one segment.
//!
//! The measured side is linear in some raw series, whose spectra are taken once: the 18 modes, the 18
//! squares, and with drift the modes times the time. Only the model's side must be made anew in each step.

use eotvos_core::earth::time::DAY;
use eotvos_core::error::Result;
use eotvos_numerics::cross_spectra::CrossSpectra;
use eotvos_numerics::dense::{product, view};
use eotvos_numerics::fourier::Complex;
use eotvos_numerics::smoothing::Smoother;
use nalgebra::{DMatrix, DVector, Vector3};

use crate::calibration::adjustment::imperfections::{
    ANGULAR, DRIFTING, LINEAR, MOTIONS, NominalGeometry, SQUARES, SYMMETRIC, derivatives,
};
use crate::calibration::adjustment::normal::diverged;
use crate::calibration::adjustment::observed::{Modelled, Observed};
use crate::calibration::adjustment::propagation::centrifugal_change;
use crate::processing::segment::add_combination;

pub(super) const CONDITIONS: usize = 15;
/// The number of regressors that are products of a low-frequency rate and a high-frequency one.
const PRODUCTS: usize = 9;

/// The measured side of the conditions at some values of the parameters, as linear maps.
pub(super) struct Linear {
    /// The matrix from the raw series to the conditions.
    pub conditions: DMatrix<f64>,
    /// The matrix from the raw series to the signals of the instrument's model.
    pub signals: DMatrix<f64>,
    /// The matrix from the 18 modes alone to the conditions.
    pub inverse_response: DMatrix<f64>,
}

impl Linear {
    pub fn new(geometry: NominalGeometry, values: &DVector<f64>, drift: bool) -> Result<Self> {
        let imperfections = geometry.with(values);
        let inverse_response = imperfections.inverse_response().ok_or_else(diverged)?;
        let response = imperfections.of_modes();
        let (raw, signals) = if drift { (54, DRIFTING.end) } else { (36, SQUARES.end) };
        let mut signals = DMatrix::zeros(signals, raw);
        signals.view_mut((SQUARES.start, 18), (18, 18)).fill_diagonal(1.0);
        if drift {
            signals
                .view_mut((DRIFTING.start, 36), (MOTIONS, 18))
                .copy_from(&inverse_response.rows(0, MOTIONS));
        }
        let recovered = &inverse_response
            * (DMatrix::identity(18, raw) - response.columns(0, signals.nrows()) * &signals);
        signals.rows_mut(0, MOTIONS).copy_from(&recovered.rows(0, MOTIONS));
        let order: Vec<usize> = SYMMETRIC.chain(ANGULAR).chain(MOTIONS..18).collect();
        Ok(Self {
            conditions: recovered.select_rows(&order),
            signals,
            inverse_response: inverse_response.select_rows(&order),
        })
    }

    /// The derivatives J of the conditions by each `free` parameter. The regressors are the signals and then the
    /// products.
    pub fn jacobian(
        &self,
        geometry: NominalGeometry,
        values: &DVector<f64>,
        free: &[usize],
        scales: &DVector<f64>,
    ) -> DMatrix<f64> {
        let signals = self.signals.nrows();
        let by_rates = [0, 1, 2].map(|axis| centrifugal_change(&Vector3::ith(axis, 1.0)));
        derivatives(values, free, scales, |values| {
            let mut change = (-&self.inverse_response * geometry.with(values).of_modes().columns(0, signals))
                .resize_horizontally(signals + PRODUCTS, 0.0);
            // What leaks between the angular accelerations also leaks between the high-frequency rates, and so into
            // the gradients.
            let gains = change.fixed_view::<3, 3>(6, ANGULAR.start).into_owned();
            for (axis, by_rate) in by_rates.iter().enumerate() {
                change.view_mut((0, signals + 3 * axis), (6, 3)).copy_from(&-(by_rate * gains));
            }
            change.data.into()
        })
    }
}

/// A segment with its raw series.
pub(super) struct RawSeries {
    pub observed: Observed,
    squares: Vec<Vec<f64>>,
    /// The days since the middle of the record at each epoch, if the matrices drift.
    days: Vec<f64>,
    /// The spectra of the raw series, one in each column. The real and imaginary parts of the bins alternate.
    spectra: DMatrix<f64>,
    /// The spectra of the products of rates, from the step that last renewed them.
    products: Vec<Vec<Complex>>,
}

impl RawSeries {
    /// `middle` is the time to which drifting matrices refer.
    pub fn new(observed: Observed, geometry: NominalGeometry, middle: Option<f64>) -> Result<Self> {
        let segment = &observed.segment;
        let window = &observed.window;
        let perfect = geometry.perfect();
        let inverse_response = perfect.inverse_response().ok_or_else(diverged)?;
        let means = DVector::from_fn(18, |mode, _| window.mean(&segment.modes[mode]));
        // Biases hide the steady acceleration, at which K2 acts as a scale factor. So the gradients' contribution
        // to it is taken from the model.
        let model = observed
            .model(&ANGULAR.map(|axis| segment.combination(inverse_response.row(axis))).collect::<Vec<_>>());
        let mut steady = DVector::zeros(MOTIONS);
        steady.rows_range_mut(LINEAR).copy_from(&(&inverse_response * &means).rows_range(LINEAR));
        SYMMETRIC.zip(&model.symmetric).for_each(|(index, series)| steady[index] = window.mean(series));
        let steady = perfect.of_axes().columns(0, MOTIONS) * steady;
        let square = |channel: usize| {
            let (common, side) = (6 * (channel / 3 % 3) + channel % 3, if channel < 9 { 1.0 } else { -1.0 });
            let offset = steady[channel] - means[common] - side * means[common + 3];
            segment.modes[common]
                .iter()
                .zip(&segment.modes[common + 3])
                .map(|(common, differential)| (common + side * differential + offset).powi(2))
                .collect()
        };
        let squares: Vec<Vec<f64>> = (0..18).map(square).collect();
        let days: Vec<f64> = middle
            .into_iter()
            .flat_map(|middle| segment.grid.times().map(move |time| (time - middle) / DAY))
            .collect();
        let mut spectra = observed.spectra(segment.modes.iter().chain(&squares));
        for mode in segment.modes.iter().filter(|_| middle.is_some()) {
            spectra.push(
                window.spectrum(&mode.iter().zip(&days).map(|(value, day)| value * day).collect::<Vec<_>>()),
            );
        }
        let parts = spectra.iter().flatten().flat_map(|bin| [bin.re, bin.im]);
        let spectra = DMatrix::from_iterator(2 * spectra[0].len(), spectra.len(), parts);
        Ok(Self { observed, squares, days, spectra, products: Vec::new() })
    }

    fn series(&self, factors: &[f64]) -> Vec<f64> {
        let segment = &self.observed.segment;
        let mut series = segment.combination(&factors[..18]);
        add_combination(&mut series, &self.squares, &factors[18..36]);
        if !self.days.is_empty() {
            series
                .iter_mut()
                .zip(segment.combination(&factors[36..]))
                .zip(&self.days)
                .for_each(|((sum, value), day)| *sum += value * day);
        }
        series
    }

    pub fn model(&self, linear: &Linear) -> Modelled {
        self.observed
            .model(&[6, 7, 8].map(|row| self.series(linear.conditions.row(row).transpose().as_slice())))
    }

    /// The spectra of the products of low- and high-frequency rates. They hold the conditions' dependence on the
    /// rates beyond its constant part, which is in the transfer.
    fn products(&self, model: &Modelled) -> Vec<Vec<Complex>> {
        let Observed { window, stars, segment, .. } = &self.observed;
        let rates = &model.motion.rate;
        let weights: Vec<f64> = stars.valid().iter().map(|&valid| valid.into()).collect();
        let slow = [0, 1, 2].map(|axis| {
            Smoother::new(&weights, stars.valid(), stars.crossovers[axis] * segment.grid.step)
                .smooth(&rates[axis])
        });
        let means = rates.each_ref().map(|rate| window.mean(rate));
        let of_pair = |n: usize| {
            let mean = means[n / 3];
            let fast = rates[n % 3].iter().zip(&slow[n % 3]).map(|(rate, slow)| rate - slow);
            window.spectrum(
                &rates[n / 3].iter().zip(fast).map(|(rate, fast)| (rate - mean) * fast).collect::<Vec<_>>(),
            )
        };
        (0..PRODUCTS).map(of_pair).collect()
    }

    /// The cross-spectra of the conditions, the signals and the products. The products are computed anew only if
    /// `renewed`.
    pub fn cross_spectra(&mut self, linear: &Linear, renewed: bool) -> CrossSpectra {
        let model = self.model(linear);
        if renewed {
            self.products = self.products(&model);
        }
        let combined = |factors: &DMatrix<f64>| -> Vec<Vec<Complex>> {
            let bins = |parts: &[f64]| parts.chunks(2).map(|part| Complex::new(part[0], part[1])).collect();
            product(view(&self.spectra), view(factors).transpose())
                .as_slice()
                .chunks(self.spectra.nrows())
                .map(bins)
                .collect()
        };
        let mut series = combined(&linear.conditions);
        let expected =
            self.observed.spectra(model.symmetric.iter().chain(&self.observed.stars.angular_acceleration));
        for (measured, expected) in series.iter_mut().zip(expected) {
            measured.iter_mut().zip(expected).for_each(|(measured, expected)| *measured -= expected);
        }
        series.extend(combined(&linear.signals).into_iter().chain(self.products.iter().cloned()));
        CrossSpectra::new(&self.observed.window, &series, |_| true)
    }
}
