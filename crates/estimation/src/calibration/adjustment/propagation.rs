//! How errors of the accelerometers and the star trackers reach the conditions at one frequency
//! (Mayrhofer 2008, section 7.1, with the combination of rates and the attitude added).
//!
//! The conditions are linearised about the mean motion. With D = iΩ + [ω]×, an error θ of the attitude is
//! an error D θ of the rate.

use super::normal::complex_product;
use std::f64::consts::TAU;

use eotvos_numerics::cross_spectra::ComplexMatrix;
use eotvos_numerics::fourier::Complex;
use nalgebra::{DMatrix, DVector, Matrix3, Matrix6x3, SMatrix, Vector3};

use crate::processing::motion::attitude_crossover;
use crate::processing::sensing::Combinations;
use crate::processing::tensor::components;
use crate::processing::tracker_noise::AttitudeNoise;

/// The mean motion of a segment.
#[derive(Clone, Debug)]
pub struct Kinematics {
    pub rate: Vector3<f64>,
    /// Standard deviation of the rate about each axis (rad/s).
    pub rate_sigma: Vector3<f64>,
    pub gradient: Matrix3<f64>,
    pub attitude_noise: AttitudeNoise,
    /// Crossover frequency of each axis (Hz); `None` if rates and attitude are those of the trackers alone.
    pub crossovers: Option<[f64; 3]>,
    /// The RMS width (Hz) over which the window spreads the noise; 0 where that does not matter.
    pub spread: f64,
}

/// How some conditions are made of the modes and of the model's nine series.
#[derive(Clone)]
pub struct Conditions {
    pub factors: Combinations,
    /// The index of the condition on the angular acceleration about each axis, if the layout measures that.
    pub angular: [Option<usize>; 3],
}

impl Conditions {
    /// The nine conditions of a full tensor, whose measured side is this map of the modes.
    pub fn of_full_tensor(by_modes: DMatrix<f64>) -> Self {
        Self {
            factors: Combinations { by_modes, by_model: -DMatrix::identity(9, 9) },
            angular: [6, 7, 8].map(Some),
        }
    }

    pub fn count(&self) -> usize {
        self.factors.by_modes.nrows()
    }

    /// Of a matrix with a row for each condition, the three rows of the angular accelerations; zero where there is none.
    pub fn angular_rows<T: nalgebra::ComplexField + Copy>(&self, matrix: &DMatrix<T>) -> DMatrix<T> {
        DMatrix::from_fn(3, matrix.ncols(), |axis, column| {
            self.angular[axis].map_or(T::zero(), |row| matrix[(row, column)])
        })
    }
}

/// The errors of the model's nine series.
type OfModel = SMatrix<Complex, 9, 3>;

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
    /// The transfer from an error of the six modelled gradients to the conditions.
    pub by_gradients: ComplexMatrix,
    /// The transfer from the modes to the conditions.
    by_modes: ComplexMatrix,
    /// The CSD matrix of the trackers' attitude.
    stars: Matrix3<Complex>,
    /// The transfer to the model from the conditions on the angular accelerations.
    model_by_angular: OfModel,
    /// The transfer to the model from an error of the attitude, if the accelerometers followed it.
    pub model_by_attitude: OfModel,
}

impl Propagated {
    /// For some `signals`, made of the modes and the model as the `conditions` are: the CSD matrix between their noise and
    /// the conditions, and the PSD of that noise. `noise` has the PSDs of the modes.
    pub fn noise_of(
        &self,
        signals: &Combinations,
        conditions: &Conditions,
        noise: &DVector<f64>,
    ) -> (ComplexMatrix, DVector<f64>) {
        let by_model = complex(&signals.by_model);
        let by_angular = &by_model * self.model_by_angular;
        let by_modes = complex(&signals.by_modes) + &by_angular * conditions.angular_rows(&self.by_modes);
        let by_stars =
            by_angular * conditions.angular_rows(&self.by_stars) + by_model * self.model_by_attitude;
        let with_stars = &by_stars * self.stars;
        let powers = by_modes.map(|gain| gain.norm_sqr()) * noise
            + with_stars.component_mul(&by_stars.conjugate()).column_sum().map(|power| power.re);
        (complex_product(&by_modes, &self.with_modes) + with_stars * self.by_stars.adjoint(), powers)
    }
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

    /// The change of the model's nine series at one frequency (Hz) when the satellite has an angular acceleration about each axis.
    pub fn by_angular_acceleration(&self, frequency: f64) -> SMatrix<Complex, 9, 3> {
        let s = Complex::new(0.0, TAU * frequency);
        let derivative = Matrix3::identity() * s + self.rate.cross_matrix().map(Complex::from);
        let by_attitude =
            self.gradient_change().map(Complex::from) * derivative.try_inverse().unwrap_or_default();
        let mut change = OfModel::zeros();
        change
            .fixed_rows_mut::<6>(0)
            .copy_from(&((centrifugal_change(&self.rate).map(Complex::from) + by_attitude) / s));
        change.fixed_rows_mut::<3>(6).fill_with_identity();
        change
    }

    /// Propagates the PSDs `noise` of the modes at one frequency (Hz).
    pub fn propagate(&self, frequency: f64, conditions: &Conditions, noise: &DVector<f64>) -> Propagated {
        let s = Complex::new(0.0, TAU * frequency);
        let unit = Matrix3::<Complex>::identity();
        let count = conditions.count();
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

        // The accelerometers' angular acceleration is the trackers' plus the conditions on it.
        let rate_by_attitude = rate_by_stars + rate_by_gradiometer * derivative * s;
        let [mut model_by_angular, mut model_by_attitude] = [OfModel::zeros(); 2];
        model_by_angular.fixed_rows_mut::<6>(0).copy_from(&(by_rate * rate_by_gradiometer));
        model_by_attitude
            .fixed_rows_mut::<6>(0)
            .copy_from(&(by_rate * rate_by_attitude + by_attitude * in_attitude));
        model_by_attitude.fixed_rows_mut::<3>(6).copy_from(&(derivative * s));

        // Where a modelled gradient stands in, the conditions on the angular accelerations feed back on themselves.
        let by_model = complex(&conditions.factors.by_model);
        let fed = &by_model * ComplexMatrix::from_column_slice(9, 3, model_by_angular.as_slice());
        let fed: ComplexMatrix = (&fed
            * (unit - conditions.angular_rows(&fed)).try_inverse().unwrap_or(unit))
        .columns(0, 3)
        .into();
        let mut transfer = ComplexMatrix::identity(count, count);
        for (axis, &condition) in conditions.angular.iter().enumerate() {
            condition.into_iter().for_each(|condition| {
                transfer.column_mut(condition).axpy(Complex::ONE, &fed.column(axis), Complex::ONE)
            });
        }
        let transferred =
            |direct: ComplexMatrix| complex_product(&fed, &conditions.angular_rows(&direct)) + direct;
        let by_model = transferred(by_model);
        let by_stars = &by_model * ComplexMatrix::from_column_slice(9, 3, model_by_attitude.as_slice());
        let by_modes = transferred(complex(&conditions.factors.by_modes));

        let stars = self.attitude_noise.csd(frequency).map(Complex::from);
        let with_modes = by_modes.adjoint().map_with_location(|mode, _, value| value * noise[mode]);
        let mut covariance = complex_product(&by_modes, &with_modes)
            + complex_product(&(&by_stars * stars).columns(0, 3).into(), &by_stars.adjoint());

        // The low-frequency rate spreads the rate's errors further, with no fixed phase.
        let rate_by_modes = rate_by_gradiometer * conditions.angular_rows(&by_modes);
        let rate_by_stars = rate_by_gradiometer * conditions.angular_rows(&by_stars) + rate_by_attitude;
        let rate_noise = rate_by_modes.map_with_location(|_, mode, value| value * noise[mode])
            * rate_by_modes.adjoint()
            + rate_by_stars * stars * rate_by_stars.adjoint();
        let of_axis = |(axis, &sigma): (usize, &f64)| {
            let change = centrifugal_change(&Vector3::ith(axis, sigma)).map(Complex::from);
            change * rate_noise * change.adjoint()
        };
        let spread: SMatrix<Complex, 6, 6> = self.rate_sigma.iter().enumerate().map(of_axis).sum();
        let by_gradients = by_model.columns(0, 6).into_owned();
        covariance += complex_product(
            &(&by_gradients * ComplexMatrix::from_column_slice(6, 6, spread.as_slice())),
            &by_gradients.adjoint(),
        );
        Propagated {
            transfer,
            covariance,
            with_modes,
            by_stars,
            by_gradients,
            by_modes,
            stars,
            model_by_angular,
            model_by_attitude,
        }
    }
}
