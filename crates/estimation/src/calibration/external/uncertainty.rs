//! The covariance of the estimated ICMs and biases.
//!
//! It adds up the noise as the residuals show it, the bias from noisy regressors, and what the errors that
//! are not estimated would do if they were as large as the design allows.

use std::f64::consts::TAU;

use eotvos_core::error::Result;
use eotvos_numerics::cross_spectra::ComplexMatrix;
use eotvos_numerics::fourier::Complex;
use nalgebra::{DMatrix, DVector};

use super::adjust::{Equations, Problem, Solution};
use super::settings::Unknowns;
use crate::calibration::adjustment::field_misclosure::with_field;
use crate::calibration::adjustment::imperfections::derivatives;
use crate::calibration::adjustment::normal::{self, diverged, residual_covariances};
use crate::calibration::adjustment::parameters::Group;
use crate::processing::icm::Element;
use crate::processing::sensing::{MOTIONS, SYMMETRIC};
use crate::processing::tensor::{centrifugal, components};

/// The fewest spectral values from which a covariance of the residuals is estimated.
const LEAST: f64 = 30.0;

/// The means and the duration of the whole record.
pub(super) struct Extent {
    /// The mean of each measured mode (m/s²).
    pub means: DVector<f64>,
    pub duration: f64,
}

impl Problem<'_> {
    /// The weights under which the normal matrix is the variance of the normal equations' right side.
    fn scatter(&self, equations: &Equations, duration: f64) -> Result<Vec<ComplexMatrix>> {
        let found = residual_covariances(&equations.bands, equations.covariances.iter(), LEAST, 0.0)?;
        let orbital = self.kinematics.rate.norm() / TAU;
        let of_band = |n: usize| {
            // At k cycles a revolution the field has 2k lines, so its errors stop averaging out after 2k revolutions.
            let repeats = duration * orbital / (2.0 * equations.bands[n].frequency / orbital).max(1.0);
            &equations.weighted_transfers[n]
                * with_field(&found[n].0, &(&equations.fields[n] * Complex::from(repeats)))
                * equations.weighted_transfers[n].adjoint()
        };
        Ok((0..found.len()).map(of_band).collect())
    }

    /// The steady values of the signals of [`Group`]'s model.
    fn steady_motions(&self) -> DVector<f64> {
        let mut steady = DVector::zeros(MOTIONS);
        steady
            .rows_range_mut(SYMMETRIC)
            .copy_from(&components(&(centrifugal(&self.kinematics.rate) - self.kinematics.gradient)));
        steady
    }

    /// For one standard deviation of each neglected error: the J of the conditions, the change of the true ICMs,
    /// and that of the mean calibrated differential modes.
    fn neglected(&self, solution: &Solution) -> [DMatrix<f64>; 3] {
        let geometry = self.geometry;
        let zero = geometry.zeros();
        let prior_sigmas = &self.prior_sigmas;
        let is_neglected = |group: &Group| match group {
            Group::Scale | Group::Alignment => false,
            Group::Rotation | Group::NonOrthogonality => self.settings.unknowns == Unknowns::ScaleFactors,
            _ => true,
        };
        let chosen: Vec<usize> = Group::ALL
            .into_iter()
            .filter(is_neglected)
            .flat_map(|group| geometry.indices(group))
            .filter(|&n| prior_sigmas[n] > 0.0)
            .collect();

        // A square is taken as linear about the steady acceleration of its axis.
        let motions = geometry.sensing.nominal_inverse().by_modes.rows(0, MOTIONS).into_owned();
        let of_axes = geometry.with(&zero).of_channels();
        let steady = self.steady_motions();
        let of_axes = of_axes.columns(0, MOTIONS);
        let squares = DMatrix::from_diagonal(&(2.0 * of_axes * &steady)) * of_axes * &motions;
        let signals = DMatrix::from_fn(MOTIONS + 18, 18, |row, mode| {
            if row < MOTIONS { motions[(row, mode)] } else { squares[(row - MOTIONS, mode)] }
        });
        let measured = solution.of_modes(self.baselines);
        let effects = [
            derivatives(&zero, &chosen, prior_sigmas, |x| {
                (&measured * geometry.with(x).of_modes().columns(0, signals.nrows()) * &signals).data.into()
            }),
            derivatives(&zero, &chosen, prior_sigmas, |x| geometry.with(x).icm().list().to_vec()),
            derivatives(&zero, &chosen, prior_sigmas, |x| {
                (geometry.with(x).icm().stacked() * geometry.with(x).of_modes().columns(0, MOTIONS) * &steady)
                    .data
                    .into()
            }),
        ];
        effects.map(|effect| effect * DMatrix::from_diagonal(&prior_sigmas.select_rows(&chosen)))
    }

    /// The covariance of the 54 elements and the 9 biases.
    pub(super) fn covariance(
        &self,
        solution: &Solution,
        equations: &Equations,
        extent: &Extent,
    ) -> Result<DMatrix<f64>> {
        let unknowns = self.unknowns();
        let jacobian = equations.jacobian.clone();
        let inverse = equations.solve(&equations.bands)?.cofactors;
        let regressor_bias = equations.solve(&equations.adjusted)?.values;
        let scatter = normal::matrix(&equations.bands, &self.scatter(equations, extent.duration)?, &jacobian)
            + &equations.prior * equations.variance_factor().min(1.0);
        let among_all = DMatrix::from_fn(Element::COUNT, unknowns.len(), |row, column| {
            f64::from(row == unknowns[column])
        });
        let random = &among_all
            * (&inverse * scatter * &inverse + &regressor_bias * regressor_bias.transpose())
            * among_all.transpose();

        let [effects, of_icm, of_means] = self.neglected(solution);
        let (own, others) = (unknowns.len(), effects.ncols());
        let mut both = jacobian.resize_horizontally(own + others, 0.0);
        both.columns_mut(own, others).copy_from(&effects);
        let coupled = normal::matrix(&equations.bands, &equations.weights, &both);
        let errors = -among_all * inverse * coupled.view((0, own), (own, others)) - of_icm;

        // A bias is what is left of the mean condition, so an error of the ICM enters it through the mean modes.
        let with_biases = DMatrix::from_fn(Element::COUNT + 9, Element::COUNT, |row, column| {
            match row.checked_sub(Element::COUNT) {
                None => f64::from(row == column),
                Some(bias) => -extent.means[6 * (column / 18) + column % 6] * f64::from(column / 6 == bias),
            }
        });
        let mut systematic = &with_biases * errors;
        let mut of_biases = systematic.rows_mut(Element::COUNT, 9);
        of_biases -= of_means;
        let mut covariance =
            &with_biases * random * with_biases.transpose() + &systematic * systematic.transpose();

        let slowest = self
            .propagate(solution, 1.0 / extent.duration)
            .covariance
            .map(|csd| csd.re / (2.0 * extent.duration));
        let to_modes = solution.of_rows(self.baselines).try_inverse().ok_or_else(diverged)?;
        let mut of_biases = covariance.view_mut((Element::COUNT, Element::COUNT), (9, 9));
        of_biases += &to_modes * slowest * to_modes.transpose();
        Ok(covariance)
    }
}
