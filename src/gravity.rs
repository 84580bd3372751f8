//! The library's gravity field synthesis.

use std::fmt;

use eotvos_core::earth::gravity::{self, Gravity};
use eotvos_core::error::Result;
use eotvos_io::formats::gravity_model;

/// A static gravity field: fully normalised Stokes coefficients with their GM and reference radius.
#[derive(Clone)]
pub struct GravityModel(gravity::GravityModel);

impl GravityModel {
    /// The embedded model `"egm96"` or `"itu_grace16"`, or the model in an ICGEM file or an NGA table, plain or gzip.
    ///
    /// Of a time-variable model in format 1.0 this takes the reference values, without trends and
    /// periodic terms.
    ///
    /// # Errors
    ///
    /// If the file is unreadable, malformed or incomplete, goes beyond degree 2700, or is a
    /// time-variable model in format 2.0, which has no values without an epoch.
    ///
    /// # Examples
    ///
    /// ```
    /// let model = eotvos::GravityModel::load("egm96")?;
    /// let above_the_pole = model.evaluate(&[[0.0, 0.0, 6_612_000.0]])[0];
    /// let vertical_gradient_in_eotvos = above_the_pole.tensor[2][2] * 1e9;
    /// assert!((2730.0..2750.0).contains(&vertical_gradient_in_eotvos));
    /// # Ok::<(), eotvos::Error>(())
    /// ```
    pub fn load(name_or_path: &str) -> Result<Self> {
        gravity_model(name_or_path, None, None).map(Self)
    }

    /// The highest degree.
    pub fn degree(&self) -> usize {
        self.0.degree()
    }

    /// The model without the terms above `degree`.
    pub fn truncated(&self, degree: usize) -> Self {
        Self(self.0.truncated(degree))
    }

    /// The field at Earth-fixed points (m), computed on the threads of the current `rayon` pool.
    ///
    /// The series diverges well below the reference radius, and has no value at the origin.
    pub fn evaluate(&self, points: &[[f64; 3]]) -> Vec<Gravity> {
        self.0.evaluate(points)
    }

    /// As [`Self::evaluate`], but with a tensor that is good only to about 1e-6 E, and far quicker for many points in orbit.
    ///
    /// The field is interpolated in spherical layers. The first point in a layer costs as much as some thousand
    /// direct sums, and the model then keeps the layer's grid, of up to 105 MB. Points within a grid step of a pole, and
    /// those too low for such a grid, are summed directly. No result depends on the other points.
    /// The error is estimated from the spectrum, so a field that gathers in one place can exceed it some times over.
    ///
    /// # Examples
    ///
    /// ```
    /// let (model, point) = (eotvos::GravityModel::load("egm96")?, [[3e6, 4e6, 4.36e6]]);
    /// let (quick, exact) = (model.interpolate(&point)[0], model.evaluate(&point)[0]);
    /// assert!((quick.tensor[0][1] - exact.tensor[0][1]).abs() < 1e-15);
    /// # Ok::<(), eotvos::Error>(())
    /// ```
    pub fn interpolate(&self, points: &[[f64; 3]]) -> Vec<Gravity> {
        self.0.interpolate(points)
    }
}

impl fmt::Debug for GravityModel {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        self.0.fmt(formatter)
    }
}
