//! How errors of the accelerometers and the star trackers reach the conditions at one frequency
//! (Mayrhofer 2008, section 7.1, with the combination of rates and the attitude added).
//!
//! The conditions are linearised about the mean motion. With D = iΩ + [ω]×, an error θ of the attitude is
//! an error D θ of the rate.

use super::normal::complex_product;
use std::f64::consts::TAU;

use eotvos_numerics::cross_spectra::ComplexMatrix;
use eotvos_numerics::fourier::Complex;
use nalgebra::{DMatrix, DVector, Matrix3, Matrix6x3, Vector3};

use crate::processing::motion::attitude_crossover;
use crate::processing::tensor::components;

/// The mean motion of a segment.
#[derive(Clone, Debug)]
pub struct Kinematics {
    pub rate: Vector3<f64>,
    /// Standard deviation of the rate about each axis (rad/s).
    pub rate_sigma: Vector3<f64>,
    pub gradient: Matrix3<f64>,
    /// CSD matrix of the noise in the star trackers' attitude (rad²/Hz).
    pub attitude_noise: Matrix3<f64>,
    /// Crossover frequency of each axis (Hz); `None` if rates and attitude are those of the trackers alone.
    pub crossovers: Option<[f64; 3]>,
}

pub struct Propagated {
    /// The transfer from a change of the measured side to that of the conditions. A change of the angular
    /// accelerations also rotates the model, through rates and attitude.
    pub transfer: ComplexMatrix,
    /// CSD matrix of the conditions.
    pub covariance: ComplexMatrix,
    /// CSD matrix between the modes' noise and the conditions.
    pub with_modes: ComplexMatrix,
    /// The transfer from an error of the trackers' attitude to the conditions.
    pub by_stars: ComplexMatrix,
}

/// The change of Ω² with the rate about each axis.
pub fn centrifugal_change(rate: &Vector3<f64>) -> Matrix6x3<f64> {
    Matrix6x3::from_columns(&[0, 1, 2].map(|axis| {
        let half = rate * Vector3::ith(axis, 1.0).transpose() - Matrix3::identity() * rate[axis];
        components(&(half + half.transpose()))
    }))
}

pub fn complex(matrix: &DMatrix<f64>) -> ComplexMatrix {
    matrix.map(Complex::from)
}

impl Kinematics {
    /// The change of −U with a rotation of the attitude about each axis.
    fn gradient_change(&self) -> Matrix6x3<f64> {
        Matrix6x3::from_columns(&[0, 1, 2].map(|axis| {
            let rotation = Vector3::ith(axis, 1.0).cross_matrix();
            components(&(rotation * self.gradient - self.gradient * rotation))
        }))
    }

    /// Propagates the PSDs `noise` of the modes at one frequency (Hz). `measured` maps the modes to the conditions'
    /// measured side.
    pub fn propagate(&self, frequency: f64, measured: &DMatrix<f64>, noise: &DVector<f64>) -> Propagated {
        let s = Complex::new(0.0, TAU * frequency);
        let unit = Matrix3::<Complex>::identity();
        let count = measured.nrows();
        let derivative = unit * s + self.rate.cross_matrix().map(Complex::from);
        // The trackers' fraction in the rate and in the attitude, and the attitude that an error of the rate makes.
        let (in_rate, in_attitude, integral) = match self.crossovers {
            None => (unit, unit, Matrix3::zeros()),
            Some(crossovers) => {
                let fractions =
                    crossovers.map(|crossover| Complex::from(1.0 / (1.0 + (frequency / crossover).powi(4))));
                let cube = derivative.pow(3) / Complex::from((TAU * attitude_crossover(crossovers)).powi(4));
                let fraction = (unit + cube * derivative).try_inverse().unwrap_or(unit);
                (Matrix3::from_diagonal(&fractions.into()), fraction, cube * fraction)
            }
        };
        let rate_by_gradiometer = (unit - in_rate) / s;
        let rate_by_stars = in_rate * derivative;
        let by_attitude = self.gradient_change().map(Complex::from);
        let by_rate = centrifugal_change(&self.rate).map(Complex::from) + by_attitude * integral;

        let mut transfer = ComplexMatrix::identity(count, count);
        transfer.view_mut((0, 6), (6, 3)).copy_from(&-(by_rate * rate_by_gradiometer));
        let mut by_stars = ComplexMatrix::zeros(count, 3);
        by_stars.rows_mut(0, 6).copy_from(&-(by_rate * rate_by_stars + by_attitude * in_attitude));
        by_stars.rows_mut(6, 3).copy_from(&-(derivative * s));

        let by_modes = complex_product(&transfer, &complex(measured));
        let stars = self.attitude_noise.map(Complex::from);
        let with_modes = by_modes.adjoint().map_with_location(|mode, _, value| value * noise[mode]);
        let mut covariance = complex_product(&by_modes, &with_modes) + &by_stars * stars * by_stars.adjoint();

        // The low-frequency rate spreads the rate's errors further, with no fixed phase.
        let angular_noise =
            measured.rows(6, 3) * DMatrix::from_diagonal(noise) * measured.rows(6, 3).transpose();
        let angular_noise = Matrix3::from_fn(|i, j| Complex::from(angular_noise[(i, j)]));
        let rate_noise = rate_by_gradiometer * angular_noise * rate_by_gradiometer.adjoint()
            + rate_by_stars * stars * rate_by_stars.adjoint();
        for (axis, &sigma) in self.rate_sigma.iter().enumerate() {
            let change = centrifugal_change(&Vector3::ith(axis, sigma)).map(Complex::from);
            let mut symmetric = covariance.view_mut((0, 0), (6, 6));
            symmetric += change * rate_noise * change.adjoint();
        }
        Propagated { transfer, covariance, with_modes, by_stars }
    }
}
