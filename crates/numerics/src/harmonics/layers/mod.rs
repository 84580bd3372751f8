//! A harmonic series at very many points in orbit, at a cost a point that does not grow with the degree.
//!
//! Space is divided into spherical layers. When a layer is first asked for, the series is summed on a grid in it,
//! by matrix products and Fourier transforms, and from then on it is interpolated. The series' own spectrum sets the
//! thickness of each layer, the step of its grid, and the degrees that are too weak to count there.
//!
//! Unlike [`super::shells`] this gives potential, gradient and tensor together, but has no adjoint, and its error is
//! small only where the short waves are weak.

mod grid;
mod spline;

use std::iter::successors;
use std::sync::OnceLock;

use nalgebra::Vector3;

use crate::fourier::smooth_length;
use crate::harmonics::Derivatives;
use grid::{Grid, radial_error};

/// The tolerance over the RMS that is allowed to each of the three errors. The Earth's short waves gather over
/// mountains and trenches, where the errors of EGM96 reach twenty times their RMS.
const MARGIN: f64 = 40.0;

/// The number of columns of the largest grid, which takes 105 MB.
const MOST_COLUMNS: usize = 1800;
const HIGHEST_DEGREE: usize = MOST_COLUMNS / 2 - 1;

/// The least ratio of a layer's radii.
const THINNEST: f64 = 1.002;
/// The greatest ratio of a layer's radii.
const THICKEST: f64 = 1.2;
/// The outermost radius over the reference radius.
const OUTERMOST: f64 = 8.0;

#[derive(Clone)]
struct Series {
    strength: f64,
    radius: f64,
    /// [C, S] by order, then degree.
    orders: Vec<Vec<[f64; 2]>>,
    /// The degree variances: the sum of the squared coefficients of each degree.
    degree_variances: Vec<f64>,
}

impl Series {
    /// The RMS of the second radial derivative on a sphere, if each degree from 1 on were weighted.
    fn curvature(&self, distance: f64, weight: impl Fn(usize) -> f64) -> f64 {
        let mut size = self.strength / distance.powi(3);
        let square = |(n, power): (usize, &f64)| {
            size *= self.radius / distance;
            power * (size * ((n + 1) * (n + 2)) as f64 * weight(n)).powi(2)
        };
        self.degree_variances.iter().enumerate().skip(1).map(square).sum::<f64>().sqrt()
    }

    /// The highest degree that counts from this distance on.
    fn top(&self, distance: f64, error: f64) -> usize {
        let degrees: Vec<usize> = (0..self.degree_variances.len()).collect();
        degrees.partition_point(|&top| self.curvature(distance, |n| f64::from(n > top)) > error)
    }

    /// The other edge of the thickest layer that reaches up (1) or down (−1) from an `edge`.
    fn next_edge(&self, edge: f64, direction: f64, error: f64) -> Option<f64> {
        let thicknesses = successors(Some(THICKEST.ln()), |thickness| Some(thickness / 1.1));
        let fits = |thickness: &f64| {
            let middle = edge * (direction * thickness / 2.0).exp();
            self.curvature(middle, |n| radial_error((n + 1) as f64 * thickness / 2.0)) <= error
        };
        let thickness = thicknesses.take_while(|&thickness| thickness > THINNEST.ln()).find(fits)?;
        Some(edge * (direction * thickness).exp())
            .filter(|edge| (1.0..OUTERMOST).contains(&(edge / self.radius)))
    }

    /// The coarsest grid between two radii that keeps within the `error`; `None` if it would be too large.
    fn grid(&self, edges: [f64; 2], error: f64) -> Option<Grid> {
        let top = Some(self.top(edges[0], error)).filter(|&top| top <= HIGHEST_DEGREE)?;
        let sizes = successors(Some(2 * smooth_length((top + 1).max(8))), |size| {
            Some(2 * smooth_length(size / 2 + 1))
        });
        // The mean over all directions of a wave, and over the positions between knots, is a third of the
        // worst.
        let aliased = |n: usize, columns: usize| match n <= top {
            true => (n as f64 / (columns - n) as f64).powi(6) / 3.0,
            false => 0.0,
        };
        let fits = |&columns: &usize| self.curvature(edges[0], |n| aliased(n, columns)) <= error;
        let columns = sizes.take_while(|&columns| columns <= MOST_COLUMNS).find(fits)?;
        Some(Grid::new(self, top, edges, columns))
    }
}

pub struct Layers {
    series: Series,
    error: f64,
    /// Rising radii, with a grid between every two.
    edges: Vec<f64>,
    grids: Vec<OnceLock<Option<Grid>>>,
}

impl Layers {
    /// Layers for the series of [`crate::harmonics::Harmonics::new`] from degree 1 on, with this `tolerance`
    /// in its second derivatives. They are stacked up and down from the radius `anchor`.
    pub fn new(
        [strength, radius]: [f64; 2],
        degree: usize,
        coefficient: impl Fn(usize, usize) -> [f64; 2],
        anchor: f64,
        tolerance: f64,
    ) -> Self {
        let kept = degree.min(HIGHEST_DEGREE);
        let series = Series {
            strength,
            radius,
            orders: (0..=kept).map(|m| (m..=kept).map(|n| coefficient(n, m)).collect()).collect(),
            degree_variances: (0..=degree)
                .map(|n| (0..=n).flat_map(|m| coefficient(n, m)).map(|part| part * part).sum())
                .collect(),
        };
        let error = tolerance / MARGIN;
        let stack = |direction: f64| {
            let series = &series;
            successors(Some(anchor), move |&edge| series.next_edge(edge, direction, error))
        };
        let mut edges: Vec<f64> = stack(-1.0).skip(1).chain(stack(1.0)).collect();
        edges.sort_by(f64::total_cmp);
        Self { grids: edges[1..].iter().map(|_| OnceLock::new()).collect(), edges, series, error }
    }

    /// The interpolated series at a point; `None` where no grid meets the tolerance: near the poles, far out,
    /// and where the short waves are strong.
    ///
    /// A grid is made by the one thread that first needs it, so that those that wait for it cannot block it.
    pub fn at(&self, point: &Vector3<f64>) -> Option<Derivatives> {
        let distance = point.norm();
        let layer = self.edges.partition_point(|&edge| edge <= distance).checked_sub(1)?;
        let grid = self
            .grids
            .get(layer)?
            .get_or_init(|| self.series.grid([self.edges[layer], self.edges[layer + 1]], self.error));
        grid.as_ref()?.at(point)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::harmonics::Harmonics;
    use crate::random::Streams;
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(12))]

        /// The direct sum shares no code with the grids, and is itself held against CHarm.
        #[test]
        fn any_spectrum_is_interpolated_within_the_tolerance(degree in 1..50_usize, slope in 0..4, digits in 5..10, seed: u64) {
            let mut stream = Streams::new(seed).named("test");
            let draws: Vec<f64> = (0..5000).map(|_| stream.normal()).collect();
            let coefficient = |n: usize, m: usize| {
                [0, 1].map(|part| f64::from(m >= part) * draws[100 * n + 2 * m + part] / (n as f64 + 1.0).powi(slope))
            };
            let mut directions = vec![-Vector3::x(), Vector3::x(), Vector3::new(1.0, -1e-17, 0.3)];
            directions.extend((0..100).map(|_| stream.normal_vector()));
            directions.extend((0..100).map(|_| stream.normal_vector().component_mul(&Vector3::new(0.05, 0.05, 1.0))));
            let points: Vec<_> = directions.iter().map(|to| to.normalize() * (2.4 + 0.04 * stream.uniform())).collect();
            let exact = Harmonics::new(3.0, 2.0, degree, coefficient).without_central_term(&points);
            let tolerance = exact.iter().map(|sum| sum.tensor.amax()).fold(0.0, f64::max) * 0.1_f64.powi(digits);

            let layers = Layers::new([3.0, 2.0], degree, coefficient, 2.42, tolerance);
            let pairs: Vec<_> = points.iter().zip(exact).filter_map(|(point, exact)| Some((layers.at(point)?, exact))).collect();
            prop_assert!(pairs.len() > 90);
            for (found, exact) in pairs {
                prop_assert!((found.tensor - exact.tensor).amax() < tolerance);
                prop_assert!((found.gradient - exact.gradient).amax() < tolerance);
                prop_assert!((found.value - exact.value).abs() < tolerance);
            }
        }
    }

    /// No long wave keeps the layers thin here, and the wave has died out in the middle of a thick one.
    #[test]
    fn a_single_short_wave_is_interpolated_within_the_tolerance() {
        let coefficient = |n: usize, m: usize| [f64::from((n, m) == (200, 70)), 0.0];
        let points: Vec<_> = (0..200)
            .map(f64::from)
            .map(|k| Vector3::new(k.cos(), k.sin(), 0.01 * k).normalize() * (1.04 + 5e-5 * k))
            .collect();
        let layers = Layers::new([1.0, 1.0], 200, coefficient, 1.04 - 1e-9, 0.1);
        let exact = Harmonics::new(1.0, 1.0, 200, coefficient).at(&points);
        assert!(exact.iter().any(|sum| sum.tensor.amax() > 10.0));
        for (point, exact) in points.iter().zip(exact) {
            assert!((layers.at(point).unwrap().tensor - exact.tensor).amax() < 0.1);
        }
    }

    #[test]
    fn poles_depths_and_what_is_no_number_are_left_to_the_direct_sum() {
        let layers = Layers::new([1.0, 1.0], 10, |_, _| [1e-6; 2], 1.1, 1e-9);
        assert!(layers.at(&Vector3::new(1.1, 0.0, 0.1)).is_some());
        for point in [1.1 * Vector3::z(), 0.9 * Vector3::x(), 9.0 * Vector3::x(), Vector3::repeat(f64::NAN)] {
            assert!(layers.at(&point).is_none(), "{point:?}");
        }
    }
}
