//! The library's gravity field synthesis.

use std::fmt;

use eotvos_core::earth::gravity::{self, Gravity};
use eotvos_core::earth::time::Epoch;
use eotvos_core::error::{Error, Result};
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

    /// As [`Self::load`], with a time-variable model evaluated at a date in UTC, such as `2010-07-27T12:00:00Z`.
    ///
    /// # Errors
    ///
    /// If the file or the date is wrong, or the model does not hold at that date.
    pub fn load_at(name_or_path: &str, epoch: &str) -> Result<Self> {
        let epoch = Epoch::parse(epoch).map_err(|cause| Error::input("epoch", cause))?;
        gravity_model(name_or_path, Some(epoch), None).map(Self)
    }

    /// The name that its file gives it.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// The product of the gravitational constant and the mass (m³/s²).
    pub fn gm(&self) -> f64 {
        self.0.gm
    }

    /// The reference radius (m).
    pub fn radius(&self) -> f64 {
        self.0.radius
    }

    /// The distance from the centre (m) below which the series cannot be trusted.
    pub fn lowest_radius(&self) -> f64 {
        self.0.lowest_trusted_radius()
    }

    /// What C20 holds of the permanent tide: `tide_free`, `zero_tide` or `mean_tide`.
    pub fn tide_system(&self) -> &str {
        self.0.tide_system.word()
    }

    /// What one must know of the file that it was read from.
    pub fn warning(&self) -> Option<&str> {
        self.0.caveat.as_deref()
    }

    /// The fully normalised C and S; `None` beyond the model's degree, or if the order exceeds the degree.
    ///
    /// ```
    /// let model = eotvos::GravityModel::load("egm96")?;
    /// let j2 = -model.coefficients(2, 0).unwrap()[0] * 5_f64.sqrt();
    /// assert!((j2 - 1.08263e-3).abs() < 1e-8);
    /// assert_eq!(model.gm(), 3.986004415e14);
    /// # Ok::<(), eotvos::Error>(())
    /// ```
    pub fn coefficients(&self, degree: usize, order: usize) -> Option<[f64; 2]> {
        (order <= degree && degree <= self.degree()).then(|| self.0.coefficient(degree, order))
    }

    /// Their standard deviations likewise, which are 0 if the file states none.
    pub fn sigmas(&self, degree: usize, order: usize) -> Option<[f64; 2]> {
        self.coefficients(degree, order).map(|_| self.0.sigma(degree, order))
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
