//! What is known of the motion without the accelerometers' differences: the a-priori field, turned by the attitude.

use nalgebra::{DMatrix, Matrix3};

use super::field::Tensors;
use super::motion::{Motion, Stars};
use super::segment::add_combination;
use super::sensing::ANGULAR;
use super::tensor::{at, centrifugal, components, series_of};

/// The number of passes in which an angular acceleration that needs modelled gradients settles. Each gains a factor of five or more.
const PASSES: usize = 5;
/// The share of a gradient in an angular acceleration below which it is left out.
const NEGLIGIBLE: f64 = 1e-5;

pub struct Modelled {
    pub motion: Motion,
    /// `−U + Ω²`; without a field, `Ω²` alone.
    pub symmetric: [Vec<f64>; 6],
}

impl Modelled {
    pub fn new(motion: Motion, field: Option<&Tensors>) -> Self {
        let tensor = |(n, attitude)| {
            let gradient = field.map_or(Matrix3::zeros(), |field| field.seen_from(attitude, n));
            components(&(centrifugal(&at(&motion.rate, n)) - gradient))
        };
        Self { symmetric: series_of(motion.attitude.iter().enumerate().map(tensor)), motion }
    }

    /// The model for the accelerometers' `angular` accelerations. These lack what the model itself adds to them, by the rows of
    /// `by_model`, which has one for each signal.
    pub fn carried(
        stars: &Stars,
        field: Option<&Tensors>,
        angular: &[Vec<f64>],
        by_model: &DMatrix<f64>,
    ) -> Self {
        let by_model = by_model.rows_range(ANGULAR);
        let with = |symmetric: &[Vec<f64>]| {
            let mut angular = angular.to_vec();
            for (series, factors) in angular.iter_mut().zip(by_model.row_iter()) {
                add_combination(series, symmetric, factors);
                add_combination(series, &stars.angular_acceleration, factors.iter().skip(6));
            }
            Self::new(stars.combined(&angular), field)
        };
        let passes = if by_model.columns(0, 6).amax() > NEGLIGIBLE { PASSES } else { 1 };
        (1..passes).fold(with(&[]), |model, _| with(&model.symmetric))
    }

    /// Adds to each of some `series` what its row of `by_model` takes from this model and from the star trackers.
    pub fn stand_in(&self, stars: &Stars, series: &mut [Vec<f64>], by_model: &DMatrix<f64>) {
        for (series, factors) in series.iter_mut().zip(by_model.row_iter()) {
            add_combination(series, &self.symmetric, factors);
            add_combination(series, &stars.angular_acceleration, factors.iter().skip(6));
        }
    }
}
