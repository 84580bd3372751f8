//! The Cramér-Rao bound of the joint method for any shaking, from a sample of shaken flight and one of quiet flight.
//!
//! Information is linear in the regressors' cross-spectra. Independent shaking of the six axes adds to those in proportion to
//! each axis's PSD, by the known response of the signals. So the information of any shaking is a weighted sum of a few matrices.
//! The squares, which show K2, grow with the variance of their axis.

use eotvos_core::earth::time::DAY;
use eotvos_core::error::Result;
use eotvos_core::measurements::{LONGEST_SPAN, Measurements};
use eotvos_numerics::cross_spectra::{Band, ComplexMatrix};
use eotvos_numerics::dense::{product, view};
use eotvos_numerics::fourier::Complex;
use eotvos_numerics::statistics::standard_deviation;
use eotvos_numerics::window::taper;
use nalgebra::{DMatrix, DVector, Vector3, Vector6};

use super::applied::leakage_jacobian;
use super::{Adjusted, Posterior};
use crate::calibration::adjustment::normal::{self, diverged};
use crate::calibration::adjustment::parameters::Group;
use crate::processing::icm::{Element, Icm};
use crate::processing::sensing::{ANGULAR, MODELLED, MOTIONS, rigid_body};

/// A quadratic measure of the parameters' errors: the squared norm of a matrix times them.
pub struct Loss(DMatrix<f64>);

/// All is for a second of data, and in the terms of the shaken sample's unknowns.
pub struct Bound {
    posterior: Posterior,
    /// The information of quiet flight.
    quiet: DMatrix<f64>,
    /// What the shaken sample has beyond that, from the products of rates and the squares, less their linear part.
    nonlinear: DMatrix<f64>,
    /// For each free parameter that is a K2, the response of its axis to the six shaken ones, squared, over the variance that the
    /// sample's shaking gave it. `None` for the others.
    square_gains: Vec<Option<Vector6<f64>>>,
    /// The time in which the taper rises at each end of a record (s).
    end_fade: f64,
    /// The frequencies that bound the cells (Hz).
    edges: Vec<f64>,
    /// For each cell and axis, the information of shaking with a unit PSD.
    cells: Vec<[DMatrix<f64>; 6]>,
}

/// The information of a flight as a function of the PSDs with which its six axes are shaken in one band.
pub struct InBand<'a> {
    square_gains: &'a [Option<Vector6<f64>>],
    /// The band's width (Hz).
    width: f64,
    quiet: DMatrix<f64>,
    nonlinear: DMatrix<f64>,
    /// For each axis, the part that is proportional to its PSD.
    linear: [DMatrix<f64>; 6],
}

impl InBand<'_> {
    /// For each parameter, the size of its regressor over that in the sample; `otherwise` if it is no square.
    fn growth(&self, psds: &Vector6<f64>, otherwise: f64) -> DVector<f64> {
        let of_parameter =
            |gains: &Option<Vector6<f64>>| gains.map_or(otherwise, |gains| gains.dot(psds) * self.width);
        DVector::from_vec(self.square_gains.iter().map(of_parameter).collect())
    }

    pub fn information(&self, psds: &Vector6<f64>) -> DMatrix<f64> {
        let growth = self.growth(psds, 1.0);
        let others = &self.quiet + self.nonlinear.component_mul(&(&growth * growth.transpose()));
        self.linear.iter().zip(psds).fold(others, |sum, (own, &psd)| sum + own * psd)
    }

    /// The derivatives of the information by each PSD.
    pub fn derivatives(&self, psds: &Vector6<f64>) -> [DMatrix<f64>; 6] {
        std::array::from_fn(|axis| {
            let half = self.growth(&Vector6::ith(axis, 1.0), 0.0) * self.growth(psds, 1.0).transpose();
            &self.linear[axis] + self.nonlinear.component_mul(&(&half + half.transpose()))
        })
    }
}

impl Adjusted {
    /// The part of each axis's square that is linear in the twelve signals: twice its steady acceleration times its response.
    fn squares_by_motions(&self) -> ComplexMatrix {
        let axes: Vec<(usize, usize)> = self.layout().axes().collect();
        ComplexMatrix::from_fn(axes.len(), MOTIONS, |square, signal| {
            let (unit, axis) = axes[square];
            Complex::from(
                2.0 * self.steady[square] * rigid_body(&self.layout().positions[unit])[(axis, signal)],
            )
        })
    }

    /// The cross-spectra that one axis's shaking with a unit PSD gives the regressors of the band of an index.
    fn shaken(&self, index: usize, axis: usize) -> Band {
        let weighted = &self.last.weighted;
        let (band, conditions) = (&weighted.bands[index], weighted.weights[index].nrows());
        let mut motions = DVector::zeros(MOTIONS);
        match axis.checked_sub(ANGULAR.start) {
            None => motions[axis] = Complex::ONE,
            Some(axis) => {
                let response = self.kinematics.by_angular_acceleration(band.frequency);
                MODELLED
                    .into_iter()
                    .zip(&response.column(axis))
                    .for_each(|(signal, &value)| motions[signal] = value);
            }
        }
        let delayed = &weighted.delay_regressors[index] * &motions;
        let mut series = DVector::zeros(band.sum.nrows());
        series.rows_mut(conditions, MOTIONS).copy_from(&motions);
        series
            .rows_mut(conditions + MOTIONS, self.steady.len())
            .copy_from(&(self.squares_by_motions() * &motions));
        series.rows_mut(band.sum.nrows() - delayed.len(), delayed.len()).copy_from(&delayed);
        Band { sum: &series * series.adjoint() * Complex::from(band.count), ..*band }
    }

    /// The information for a second that some `bands` would give under the weights of its own that lie nearest to them.
    fn information_of(&self, bands: &[Band], duration: f64) -> DMatrix<f64> {
        let weighted = &self.last.weighted;
        let nearest = |band: &Band| {
            let distance = |index: &usize| (weighted.bands[*index].frequency / band.frequency).ln().abs();
            let index =
                (0..weighted.bands.len()).min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(0);
            weighted.weights[index].clone()
        };
        match bands {
            [] => &self.posterior.information * 0.0,
            _ => {
                normal::matrix(
                    bands,
                    &bands.iter().map(nearest).collect::<Vec<ComplexMatrix>>(),
                    &self.last.jacobian,
                ) / duration
            }
        }
    }
}

impl Bound {
    /// The shaken and the quiet sample must be of one instrument, and adjusted with the same settings. Shaking is told apart between the `edges` (Hz).
    pub fn new(samples: [(&Measurements, &Adjusted); 2], edges: &[f64]) -> Self {
        let [shaken, quiet] = samples.map(|sample| sample.1);
        let quadratic = shaken.posterior.geometry.indices(Group::Quadratic);
        let square_gains = |parameter: &usize| {
            let index = quadratic.contains(parameter).then(|| parameter - quadratic.start)?;
            let (unit, axis) = (index / 3, index % 3);
            let [when_shaken, when_quiet] = samples.map(|(measurements, _)| {
                let readings = measurements.gradiometer.acceleration.iter().map(|sample| sample[unit][axis]);
                standard_deviation(&Vec::from_iter(readings.filter(|reading| !reading.is_nan()))).powi(2)
            });
            let gains = rigid_body(&shaken.layout().positions[unit]).fixed_view::<1, 6>(axis, 0).transpose();
            (when_shaken > when_quiet).then(|| gains.component_mul(&gains) / (when_shaken - when_quiet))
        };
        let (bands, duration) = (&shaken.last.weighted.bands, shaken.posterior.duration);
        let cell = |edges: &[f64]| {
            let indices =
                || (0..bands.len()).filter(|&index| (edges[0]..edges[1]).contains(&bands[index].frequency));
            std::array::from_fn(|axis| {
                shaken.information_of(
                    &Vec::from_iter(indices().map(|index| shaken.shaken(index, axis))),
                    duration,
                )
            })
        };
        let first = shaken.last.weighted.weights[0].nrows() + MOTIONS;
        let nonlinear = first..bands[0].sum.nrows() - MOTIONS - MODELLED.len();
        let count = bands[0].sum.nrows();
        let mut projection = ComplexMatrix::from_fn(count, count, |row, column| {
            Complex::from(f64::from(row == column && nonlinear.contains(&row)))
        });
        projection
            .view_mut((first, first - MOTIONS), (shaken.steady.len(), MOTIONS))
            .copy_from(&-shaken.squares_by_motions());
        let alone = |band: &Band| Band { sum: &projection * &band.sum * projection.adjoint(), ..*band };
        Self {
            posterior: shaken.posterior.clone(),
            quiet: shaken.information_of(&quiet.last.weighted.bands, quiet.posterior.duration),
            nonlinear: shaken.information_of(&bands.iter().map(alone).collect::<Vec<_>>(), duration),
            square_gains: shaken.posterior.free.iter().map(square_gains).collect(),
            end_fade: shaken.end_fade,
            edges: edges.to_vec(),
            cells: edges.windows(2).map(cell).collect(),
        }
    }

    /// What is left of `shaking` seconds and the `science` seconds after them, once the ends of each span are tapered.
    fn effective(&self, shaking: f64, science: f64) -> [f64; 2] {
        const STEPS: usize = 1000;
        let (mut durations, mut start) = ([0.0; 2], 0.0);
        while start < shaking + science {
            let left = shaking + science - start;
            let length = if left < LONGEST_SPAN * DAY { left } else { DAY };
            let step = length / STEPS as f64;
            let weights = taper(&[true; STEPS], (self.end_fade / step).min(STEPS as f64 / 4.0));
            for (index, weight) in weights.into_iter().enumerate() {
                let shaken = (shaking - start - index as f64 * step).clamp(0.0, step);
                durations[0] += weight * weight * shaken;
                durations[1] += weight * weight * (step - shaken);
            }
            start += length.max(1.0);
        }
        durations
    }

    /// The information of the sample's own shaking for `shaking` seconds, and of `science` seconds of quiet flight.
    pub fn as_sampled(&self, shaking: f64, science: f64) -> DMatrix<f64> {
        let [shaking, science] = self.effective(shaking, science);
        &self.posterior.information * (shaking / self.posterior.duration) + &self.quiet * science
    }

    /// The information of `shaking` seconds in a band between two of the edges (Hz), and of `science` seconds.
    pub fn in_band(&self, [low, high]: [f64; 2], shaking: f64, science: f64) -> InBand<'_> {
        let [shaking, science] = self.effective(shaking, science);
        let cells = || self.cells.iter().zip(&self.edges).filter(|&(_, edge)| (low..high).contains(edge));
        InBand {
            square_gains: &self.square_gains,
            width: high - low,
            quiet: &self.quiet * (shaking + science),
            nonlinear: &self.nonlinear * shaking,
            linear: std::array::from_fn(|axis| {
                cells().fold(&self.quiet * 0.0, |sum, (cell, _)| sum + &cell[axis] * shaking)
            }),
        }
    }

    /// The mean square of the ICMs' errors over their required accuracy, in the pairs that are whole.
    pub fn mean_square_gamma(&self) -> Loss {
        let whole: Vec<Element> = Element::all()
            .filter(|at| self.posterior.geometry.sensing.layout.is_whole_pair(at.pair))
            .collect();
        let gammas = |values: &DVector<f64>| {
            let icm = self.posterior.geometry.with(values).icm();
            whole.iter().map(|&at| icm[at] / Icm::REQUIRED_ACCURACY[at]).collect()
        };
        Loss(self.posterior.derivatives(gammas) / (whole.len() as f64).sqrt())
    }

    /// The power that leaks into the acceleration along a `direction`, from twelve signals with this real CSD matrix.
    pub fn leaked_power(&self, direction: &Vector3<f64>, csd: &DMatrix<f64>) -> Result<Loss> {
        let Posterior { geometry, values, free, prior_sigmas, .. } = &self.posterior;
        let change =
            leakage_jacobian(geometry, values, free, prior_sigmas, direction, 0.0).ok_or_else(diverged)?;
        let eigen = csd.clone().symmetric_eigen();
        let root = DMatrix::from_diagonal(&eigen.eigenvalues.map(|power| power.max(0.0).sqrt()))
            * eigen.eigenvectors.transpose();
        Ok(Loss(root * change * self.posterior.units()))
    }

    /// The expectation of a loss if the data gave this `information`.
    pub fn expected(&self, Loss(matrix): &Loss, information: &DMatrix<f64>) -> Result<f64> {
        Ok(product(view(matrix), view(&self.posterior.covariance_with(information)?)).dot(matrix))
    }

    /// How fast that falls as each of six `further` informations is added.
    pub fn gains(
        &self,
        Loss(matrix): &Loss,
        information: &DMatrix<f64>,
        further: &[DMatrix<f64>; 6],
    ) -> Result<Vector6<f64>> {
        let weighted = product(view(matrix), view(&self.posterior.covariance_with(information)?));
        let outer = product(view(&weighted).transpose(), view(&weighted));
        Ok(Vector6::from_fn(|axis, _| outer.dot(&further[axis])))
    }
}
