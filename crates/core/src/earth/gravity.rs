//! Gravity field models in spherical harmonics.

use std::sync::{Arc, OnceLock};

use eotvos_numerics::harmonics::layers::Layers;
use eotvos_numerics::harmonics::{Derivatives, Harmonics, MAX_DEGREE};
use nalgebra::Vector3;
use rayon::prelude::*;

use super::EQUATORIAL_RADIUS;
use super::tide_system::TideSystem;

/// The error that is allowed to an interpolated tensor (1/s²).
const TOLERANCE: f64 = 1e-15;

/// The bottom of one layer of the interpolation, so that GOCE's usual heights need no second one (m).
const LOW_ORBIT: f64 = EQUATORIAL_RADIUS + 230e3;

/// Up to this degree the direct sum is as quick as the interpolation.
const QUICKLY_SUMMED: usize = 36;

/// The number of points that one thread interpolates at a time.
const POINTS_A_TASK: usize = 1024;

/// The gravitational field at a point, in SI and in Earth-fixed axes, without centrifugal terms.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Gravity {
    /// The potential, taken positive (m²/s²).
    pub potential: f64,
    /// The gradient of the potential (m/s²).
    pub acceleration: [f64; 3],
    /// The second derivatives of the potential (1/s²).
    pub tensor: [[f64; 3]; 3],
}

impl Gravity {
    fn new(sum: Derivatives) -> Self {
        Self { potential: sum.value, acceleration: sum.gradient.into(), tensor: sum.tensor.into() }
    }
}

/// A static gravity field: fully normalised Stokes coefficients with their GM and reference radius.
#[derive(Clone)]
pub struct GravityModel {
    pub name: String,
    pub gm: f64,
    pub radius: f64,
    pub tide_system: TideSystem,
    /// What a user must know of the file that it was read from.
    pub caveat: Option<String>,
    degree: usize,
    /// [C, S] by degree, then order.
    coefficients: Vec<[f64; 2]>,
    /// The standard deviations of the coefficients; empty if they are not stated.
    sigmas: Vec<[f64; 2]>,
    series: OnceLock<Harmonics>,
    layers: OnceLock<Arc<Layers>>,
}

/// The position of a coefficient in a list by degree, then order.
pub fn triangle_index(degree: usize, order: usize) -> usize {
    degree * (degree + 1) / 2 + order
}

/// A model without a field, for results that are read back without their coefficients.
impl Default for GravityModel {
    fn default() -> Self {
        Self::new(String::new(), 0.0, EQUATORIAL_RADIUS, 0, Vec::new())
    }
}

impl GravityModel {
    /// A model from [C, S] in the order of [`triangle_index`]. Those missing up to `degree` are zero.
    pub fn new(name: String, gm: f64, radius: f64, degree: usize, mut coefficients: Vec<[f64; 2]>) -> Self {
        assert!(degree <= MAX_DEGREE, "readers refuse higher degrees");
        coefficients.resize(triangle_index(degree + 1, 0), [0.0; 2]);
        Self {
            name,
            gm,
            radius,
            tide_system: TideSystem::Free,
            caveat: None,
            degree,
            coefficients,
            sigmas: Vec::new(),
            series: OnceLock::new(),
            layers: OnceLock::new(),
        }
    }

    /// Adds standard deviations, in the order of the coefficients.
    pub fn with_sigmas(self, sigmas: Vec<[f64; 2]>) -> Self {
        Self { sigmas, ..self }
    }

    /// The highest degree.
    pub fn degree(&self) -> usize {
        self.degree
    }

    /// The model without the terms above `degree`.
    pub fn truncated(&self, degree: usize) -> Self {
        let degree = degree.min(self.degree);
        let coefficients = self.coefficients[..triangle_index(degree + 1, 0)].to_vec();
        let sigmas = self.sigmas.iter().take(coefficients.len()).copied().collect();
        Self {
            tide_system: self.tide_system,
            caveat: self.caveat.clone(),
            sigmas,
            ..Self::new(self.name.clone(), self.gm, self.radius, degree, coefficients)
        }
    }

    /// The model cut off or padded to a `degree`, with something added to each [C, S], and without sigmas.
    pub fn changed(&self, degree: usize, change: impl Fn(usize, usize) -> [f64; 2]) -> Self {
        let changed = |n: usize, m: usize| {
            let ([c, s], [more_c, more_s]) = (self.coefficient(n, m), change(n, m));
            [c + more_c, s + more_s]
        };
        let coefficients =
            (0..=degree).flat_map(|n| (0..=n).map(move |m| (n, m))).map(|(n, m)| changed(n, m)).collect();
        Self {
            tide_system: self.tide_system,
            ..Self::new(self.name.clone(), self.gm, self.radius, degree, coefficients)
        }
    }

    /// The field at Earth-fixed points (m), computed on the threads of the current `rayon` pool.
    ///
    /// The series diverges well below the reference radius, and has no value at the origin.
    pub fn evaluate(&self, points: &[[f64; 3]]) -> Vec<Gravity> {
        let points: Vec<_> = points.iter().copied().map(Vector3::from).collect();
        self.series().at(&points).into_iter().map(Gravity::new).collect()
    }

    /// As [`Self::evaluate`], but from grids that are made when they are first needed, and kept.
    pub fn interpolate(&self, points: &[[f64; 3]]) -> Vec<Gravity> {
        let mut fields = vec![Gravity::new(Derivatives::default()); points.len()];
        fields.par_chunks_mut(POINTS_A_TASK).zip(points.par_chunks(POINTS_A_TASK)).for_each(
            |(fields, points)| {
                let points: Vec<_> = points.iter().copied().map(Vector3::from).collect();
                fields
                    .iter_mut()
                    .zip(self.interpolated(&points))
                    .for_each(|(field, sum)| *field = Gravity::new(sum));
            },
        );
        fields
    }

    /// The whole field, by the method of [`Self::interpolate`].
    pub fn interpolated(&self, points: &[Vector3<f64>]) -> Vec<Derivatives> {
        let mut sums = self.disturbances(points);
        for (sum, point) in sums.iter_mut().zip(points) {
            *sum += Derivatives::of_point_mass(self.central_strength(), point);
        }
        sums
    }

    /// The field without its central term, by the method of [`Self::interpolate`].
    pub fn disturbances(&self, points: &[Vector3<f64>]) -> Vec<Derivatives> {
        if self.degree <= QUICKLY_SUMMED {
            return self.series().without_central_term(points);
        }
        let layers = self.layers.get_or_init(|| {
            Layers::new(
                [self.gm, self.radius],
                self.degree,
                |n, m| self.coefficient(n, m),
                LOW_ORBIT,
                TOLERANCE,
            )
            .into()
        });
        let mut left = Vec::new();
        let interpolated = |(index, point)| {
            layers.at(point).unwrap_or_else(|| {
                left.push(index);
                Derivatives::default()
            })
        };
        let mut sums: Vec<Derivatives> = points.iter().enumerate().map(interpolated).collect();
        if !left.is_empty() {
            let summed = self
                .series()
                .without_central_term(&left.iter().map(|&index| points[index]).collect::<Vec<_>>());
            left.into_iter().zip(summed).for_each(|(index, sum)| sums[index] = sum);
        }
        sums
    }

    /// GM of the central term.
    #[inline]
    pub fn central_strength(&self) -> f64 {
        self.gm * self.coefficient(0, 0)[0]
    }

    /// Refuses the field of another body.
    pub fn check_mass(&self) -> Result<(), String> {
        match self.central_strength() / 3.986e14 {
            0.99..1.01 => Ok(()),
            _ => Err(format!("{} does not have the Earth's mass", self.name)),
        }
    }

    /// The distance from the centre (m) below which the series cannot be trusted.
    ///
    /// It lies 1 % below the reference radius, under the poles and the sea floor. For the highest degrees
    /// it is nearer: where (R/r)^n has magnified the last terms 1e5 times.
    pub fn lowest_trusted_radius(&self) -> f64 {
        self.radius * 1e-5_f64.powf(1.0 / self.degree as f64).max(0.99)
    }

    /// [C, S] of a degree and order; zero above the model's degree.
    pub fn coefficient(&self, degree: usize, order: usize) -> [f64; 2] {
        self.coefficients.get(triangle_index(degree, order)).copied().unwrap_or_default()
    }

    /// The standard deviations of [C, S]; zero if they are not stated.
    pub fn sigma(&self, degree: usize, order: usize) -> [f64; 2] {
        self.sigmas.get(triangle_index(degree, order)).copied().unwrap_or_default()
    }

    /// The last degree before the stated errors have more power than the signal that is left beside them.
    pub fn significant_degree(&self) -> usize {
        let power = |n: usize, of: fn(&Self, usize, usize) -> [f64; 2]| {
            (0..=n).flat_map(|m| of(self, n, m)).map(|value| value * value).sum::<f64>()
        };
        let is_noise = |&n: &usize| 2.0 * power(n, Self::sigma) > power(n, Self::coefficient);
        (3..=self.degree).find(is_noise).map_or(self.degree, |n| n - 1)
    }

    pub fn series(&self) -> &Harmonics {
        self.series
            .get_or_init(|| Harmonics::new(self.gm, self.radius, self.degree, |n, m| self.coefficient(n, m)))
    }
}

impl std::fmt::Debug for GravityModel {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} to degree {}", self.name, self.degree)?;
        self.caveat.iter().try_for_each(|caveat| write!(f, " ({caveat})"))
    }
}
