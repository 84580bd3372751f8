//! Sums of solid spherical harmonics with their first and second derivatives, in one pass.
//!
//! With ρ = R/r, t = z/r and w = ρ (x + iy)/r, the series is
//!
//! ```text
//! V = (1/r) Re Σ_m w^m Σ_n (C_nm − i S_nm) ρ^(n−m) Q_nm(t),     Q_nm = P_nm / cos^m(latitude)
//! ```
//!
//! for fully normalised P_nm. The Q_nm are polynomials, so nothing is singular at the poles
//! (Pines 1973), and the outer sum is a Horner scheme in w, so no power of the cosine underflows
//! (Holmes and Featherstone 2002). Three identities keep the inner loop at 13 operations a term:
//!
//! - dQ_nm/dt is a multiple of Q_n,m+1, so each recursion serves two orders;
//! - the radial derivatives weigh terms by n and n², and running sums of running sums give those
//!   weights with additions alone;
//! - Laplace's equation gives the second derivative in t.
//!
//! Points fill the SIMD lanes, chosen at run time, and batches of points share threads.

pub mod layers;
pub mod shells;
pub mod solid;

use nalgebra::{Matrix3, Vector3};
use pulp::{Arch, Simd, WithSimd, bytemuck};
use rayon::prelude::*;

use crate::fourier::Complex;

/// The highest degree at which the Q_nm, scaled, still fit the range of `f64`.
pub const MAX_DEGREE: usize = 2700;

/// The number of points that pass the terms together.
const BATCH: usize = 128;
/// The bytes of the first cache that are filled with terms at a time. Each number is laid out in all lanes of a register, which saves
/// broadcasting it anew for every point.
const CACHED: usize = 30_720;

/// A potential with its derivatives along the axes in which the point was given.
#[derive(Clone, Copy, Debug, Default)]
pub struct Derivatives {
    pub value: f64,
    pub gradient: Vector3<f64>,
    pub tensor: Matrix3<f64>,
}

impl Derivatives {
    /// The potential `strength / r` of a point mass at the origin, with its derivatives.
    #[inline]
    pub fn of_point_mass(strength: f64, position: &Vector3<f64>) -> Self {
        let inverse_square = 1.0 / position.norm_squared();
        let value = strength * inverse_square.sqrt();
        let over_cube = value * inverse_square;
        let radial = position * position.transpose() * (3.0 * inverse_square);
        Self { value, gradient: -over_cube * position, tensor: over_cube * (radial - Matrix3::identity()) }
    }
}

impl std::ops::AddAssign for Derivatives {
    fn add_assign(&mut self, other: Self) {
        self.value += other.value;
        self.gradient += other.gradient;
        self.tensor += other.tensor;
    }
}

/// Degree n of the recursion for order m, whose values q_n are Q_nm ρ^(n−m) over a constant.
#[derive(Clone, Copy)]
struct Term<V = f64> {
    /// The factor in q_(n+1) = step ρ t q_n − ρ² q_(n−1).
    step: V,
    /// What q_n adds to order m of the series (real, imaginary).
    value: [V; 2],
    /// What q_n adds to order m − 1 of the derivative in t.
    slope: [V; 2],
}

/// A series made ready for summing.
#[derive(Clone)]
pub struct Harmonics {
    /// The factor in front of the series, such as GM.
    strength: f64,
    radius: f64,
    /// C_00, which is summed apart: it would swamp the running sums.
    central: f64,
    /// The first value of each recursion, small enough for the last not to overflow.
    seed: f64,
    orders: Vec<Vec<Term>>,
}

impl Harmonics {
    /// The series `strength/r Σ (radius/r)^n P_nm (C cos mλ + S sin mλ)` with `[C, S] = coefficient(n, m)`.
    pub fn new(
        strength: f64,
        radius: f64,
        degree: usize,
        coefficient: impl Fn(usize, usize) -> [f64; 2],
    ) -> Self {
        assert!(degree <= MAX_DEGREE, "callers refuse higher degrees");
        let mut sectoral = 1.0;
        let orders = (0..=degree).map(|m| {
            sectoral *= match m {
                0 => 1.0,
                1 => 3.0_f64.sqrt(),
                _ => (1.0 + 0.5 / m as f64).sqrt(),
            };
            terms_of_order(m, degree, sectoral, &coefficient)
        });
        // The Q_nm reach 10^(0.21 n) at the poles.
        let seed = 0.5_f64.powi((0.7 * degree as f64 - 940.0).max(0.0) as i32);
        Self { strength, radius, central: coefficient(0, 0)[0], seed, orders: orders.collect() }
    }

    /// The whole series at each point. No result depends on the other points or on the thread count.
    pub fn at(&self, points: &[Vector3<f64>]) -> Vec<Derivatives> {
        let mut sums = self.without_central_term(points);
        for (sum, point) in sums.iter_mut().zip(points) {
            *sum += Derivatives::of_point_mass(self.strength * self.central, point);
        }
        sums
    }

    /// The series from degree 1 up at each point.
    pub fn without_central_term(&self, points: &[Vector3<f64>]) -> Vec<Derivatives> {
        let mut sums = vec![Derivatives::default(); points.len()];
        let arch = Arch::new();
        let batches = points.par_chunks(BATCH).zip(sums.par_chunks_mut(BATCH));
        batches.for_each(|(points, sums)| arch.dispatch(Batch { series: self, points, sums }));
        sums
    }

    /// Cartesian derivatives from the sums over all orders, by the chain rule in r, t and x + iy.
    fn assemble(&self, point: &Vector3<f64>, sums: &Sums<f64>) -> Derivatives {
        let distance = point.norm();
        let up = point / distance;
        let rho = self.radius / distance;
        // The gradient of t, times r: northward, with the length cos(latitude).
        let north = Vector3::new(-up.z * up.x, -up.z * up.y, up.x * up.x + up.y * up.y);
        let complex = |[re, im]: [f64; 2]| Complex::new(re, im) / self.seed;
        let equatorial = |sum: Complex| rho * Vector3::new(sum.re, -sum.im, 0.0);
        let both_ways = |a: Vector3<f64>, b: Vector3<f64>| a * b.transpose() + b * a.transpose();
        let [plain, plain_w, plain_ww] = sums.plain.map(complex);
        let [radial, radial_w] = sums.radial.map(complex);
        let [slope, slope_w] = sums.slope.map(|sum| rho * complex(sum));
        let radial_twice = complex(sums.radial_twice[0]);
        let radial_slope = rho * complex(sums.radial_slope[0]);

        let gradient = equatorial(plain_w) - radial.re * up + slope.re * north;
        let curvature = 2.0 * rho * rho * plain_ww;
        let mut tensor = (radial_twice.re + up.z * slope.re) * up * up.transpose()
            - (radial.re + up.z * slope.re) * Matrix3::identity()
            - both_ways(up, radial_slope.re * north + equatorial(radial_w))
            + both_ways(north, equatorial(slope_w))
            + Matrix3::new(
                curvature.re,
                -curvature.im,
                0.0,
                -curvature.im,
                -curvature.re,
                0.0,
                0.0,
                0.0,
                0.0,
            );
        // What is missing is north-north, and makes the trace vanish. At the poles it is zero.
        if let Some(north) = north.try_normalize(1e-100) {
            tensor -= tensor.trace() * north * north.transpose();
        }
        let scale = self.strength / distance;
        Derivatives {
            value: scale * plain.re,
            gradient: scale / distance * gradient,
            tensor: 0.5 * scale / (distance * distance) * (tensor + tensor.transpose()),
        }
    }
}

/// The recursion Q_n = a_n t Q_(n−1) − b_n Q_(n−2), rescaled so that every b_n is 1.
fn terms_of_order(
    m: usize,
    degree: usize,
    sectoral: f64,
    coefficient: impl Fn(usize, usize) -> [f64; 2],
) -> Vec<Term> {
    let a = |n: usize| (((2 * n - 1) * (2 * n + 1)) as f64 / ((n - m) * (n + m)) as f64).sqrt();
    let conjugate = |[c, s]: [f64; 2], factor: f64| [c * factor, -s * factor];
    let (mut previous, mut scale) = (sectoral, sectoral);
    (m..=degree)
        .map(|n| {
            let next = if n == m { scale } else { previous * a(n + 1) / a(n) };
            let value = if n == 0 { [0.0; 2] } else { conjugate(coefficient(n, m), scale) };
            let slope = m.checked_sub(1).map_or([0.0; 2], |lower| {
                let factor = ((n - lower) * (n + m)) as f64 / if lower == 0 { 2.0 } else { 1.0 };
                conjugate(coefficient(n, lower), scale * factor.sqrt())
            });
            let step = a(n + 1) * scale / next;
            (previous, scale) = (scale, next);
            Term { step, value, slope }
        })
        .collect()
}

/// Complex polynomials in w, each followed by its Taylor coefficients. The weights use p = n + m + 1.
#[derive(Clone, Copy)]
struct Sums<V> {
    /// The terms as they are.
    plain: [[V; 2]; 3],
    /// The terms weighted by p.
    radial: [[V; 2]; 2],
    /// The terms weighted by p (p + 2).
    radial_twice: [[V; 2]; 1],
    /// The terms' derivatives in t, over ρ.
    slope: [[V; 2]; 2],
    /// The derivatives in t, over ρ, weighted by p + 1.
    radial_slope: [[V; 2]; 1],
}

impl<V: Copy> Sums<V> {
    #[inline(always)]
    fn map<U>(&self, f: impl Fn(V) -> U + Copy) -> Sums<U> {
        let pair = |pair: [V; 2]| pair.map(f);
        Sums {
            plain: self.plain.map(pair),
            radial: self.radial.map(pair),
            radial_twice: self.radial_twice.map(pair),
            slope: self.slope.map(pair),
            radial_slope: self.radial_slope.map(pair),
        }
    }
}

/// As many points as a vector register holds.
struct Lanes<V> {
    rho_t: V,
    rho_squared: V,
    w: [V; 2],
    recursion: Recursion<V>,
    sums: Sums<V>,
}

/// One order under way: the last two q_n, and the running sums of its terms.
#[derive(Clone, Copy)]
struct Recursion<V> {
    q: [V; 2],
    value: [[V; 2]; 3],
    slope: [[V; 2]; 2],
}

struct Batch<'a> {
    series: &'a Harmonics,
    points: &'a [Vector3<f64>],
    sums: &'a mut [Derivatives],
}

impl WithSimd for Batch<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { series, points, sums } = self;
        let zero = [simd.splat_f64s(0.0); 2];
        let start =
            Recursion { q: [zero[0], simd.splat_f64s(series.seed)], value: [zero; 3], slope: [zero; 2] };
        let mut groups = Vec::with_capacity(points.len().div_ceil(S::F64_LANES));
        for points in points.chunks(S::F64_LANES) {
            let mut inputs = [zero[0]; 4];
            for (lane, point) in points.iter().enumerate() {
                let factor = series.radius / point.norm_squared();
                let values = [factor * point.z, factor * series.radius, factor * point.x, factor * point.y];
                for (input, value) in inputs.iter_mut().zip(values) {
                    bytemuck::cast_slice_mut(std::slice::from_mut(input))[lane] = value;
                }
            }
            let [rho_t, rho_squared, re, im] = inputs;
            let sums = Sums {
                plain: [zero; 3],
                radial: [zero; 2],
                radial_twice: [zero],
                slope: [zero; 2],
                radial_slope: [zero],
            };
            groups.push(Lanes { rho_t, rho_squared, w: [re, im], recursion: start, sums });
        }
        let at_a_time = CACHED / size_of::<Term<S::f64s>>();
        let mut spread = Vec::with_capacity(at_a_time);
        for (order, terms) in series.orders.iter().enumerate().rev() {
            for terms in terms.chunks(at_a_time) {
                spread.clear();
                for &Term { step, value, slope } in terms {
                    spread.push(Term {
                        step: simd.splat_f64s(step),
                        value: splat(simd, value),
                        slope: splat(simd, slope),
                    });
                }
                for lanes in &mut groups {
                    add_terms(simd, &spread, lanes);
                }
            }
            for lanes in &mut groups {
                add_order(simd, order, series.orders.len(), lanes);
                lanes.recursion = start;
            }
        }
        for (index, (point, sum)) in points.iter().zip(sums).enumerate() {
            let lane = |vector: S::f64s| bytemuck::cast_slice::<_, f64>(&[vector])[index % S::F64_LANES];
            *sum = series.assemble(point, &groups[index / S::F64_LANES].sums.map(lane));
        }
    }
}

#[inline(always)]
fn splat<S: Simd>(simd: S, [re, im]: [f64; 2]) -> [S::f64s; 2] {
    [simd.splat_f64s(re), simd.splat_f64s(im)]
}

/// Carries a recursion through some of its degrees.
#[inline(always)]
fn add_terms<S: Simd>(simd: S, terms: &[Term<S::f64s>], lanes: &mut Lanes<S::f64s>) {
    // Two at a time, so that the two q_n trade places without being moved.
    let (mut recursion, (pairs, last)) = (lanes.recursion, terms.as_chunks::<2>());
    for [first, second] in pairs {
        add_term(simd, first, lanes, &mut recursion);
        add_term(simd, second, lanes, &mut recursion);
    }
    for term in last {
        add_term(simd, term, lanes, &mut recursion);
    }
    lanes.recursion = recursion;
}

#[inline(always)]
fn add_term<S: Simd>(
    simd: S,
    term: &Term<S::f64s>,
    lanes: &Lanes<S::f64s>,
    recursion: &mut Recursion<S::f64s>,
) {
    let ([previous, q], Recursion { value, slope, .. }) = (recursion.q, &mut *recursion);
    let step = simd.mul_f64s(term.step, lanes.rho_t);
    let next = simd.mul_add_e_f64s(step, q, simd.mul_f64s(simd.neg_f64s(lanes.rho_squared), previous));
    for part in 0..2 {
        value[0][part] = simd.mul_add_e_f64s(term.value[part], q, value[0][part]);
        value[1][part] = simd.add_f64s(value[1][part], value[0][part]);
        value[2][part] = simd.add_f64s(value[2][part], value[1][part]);
        slope[0][part] = simd.mul_add_e_f64s(term.slope[part], q, slope[0][part]);
        slope[1][part] = simd.add_f64s(slope[1][part], slope[0][part]);
    }
    recursion.q = [q, next];
}

/// Takes one Horner step with the finished recursion of one of so many `orders`.
#[inline(always)]
fn add_order<S: Simd>(simd: S, order: usize, orders: usize, lanes: &mut Lanes<S::f64s>) {
    // The running sums weigh degree n by 1, u and u (u + 1)/2, where u = top − p.
    let (Recursion { value, slope, .. }, top) = (lanes.recursion, (orders + 1 + order) as f64);
    let (sums, w) = (&mut lanes.sums, lanes.w);
    horner(simd, &mut sums.plain, w, value[0]);
    horner(simd, &mut sums.radial, w, weighted(simd, &value, [top, -1.0]));
    horner(
        simd,
        &mut sums.radial_twice,
        w,
        weighted(simd, &value, [top * (top + 2.0), -2.0 * top - 3.0, 2.0]),
    );
    if order > 0 {
        horner(simd, &mut sums.slope, w, slope[0]);
        horner(simd, &mut sums.radial_slope, w, weighted(simd, &slope, [top, -1.0]));
    }
}

#[inline(always)]
fn weighted<S: Simd, const N: usize>(simd: S, sums: &[[S::f64s; 2]], weights: [f64; N]) -> [S::f64s; 2] {
    let mut total = [simd.splat_f64s(0.0); 2];
    for (sum, weight) in sums.iter().zip(weights) {
        for part in 0..2 {
            total[part] = simd.mul_add_e_f64s(simd.splat_f64s(weight), sum[part], total[part]);
        }
    }
    total
}

/// Multiplies a polynomial by w and adds a constant, keeping its Taylor coefficients in step.
#[inline(always)]
fn horner<S: Simd, const N: usize>(
    simd: S,
    taylor: &mut [[S::f64s; 2]; N],
    w: [S::f64s; 2],
    constant: [S::f64s; 2],
) {
    let mut added = constant;
    for coefficient in taylor {
        let [re, im] = *coefficient;
        *coefficient = [
            simd.negate_mul_add_e_f64s(im, w[1], simd.mul_add_e_f64s(re, w[0], added[0])),
            simd.mul_add_e_f64s(re, w[1], simd.mul_add_e_f64s(im, w[0], added[1])),
        ];
        added = [re, im];
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    /// Fully normalised P_nm by the textbook recursion, with an exponent kept apart against underflow.
    fn legendre_column(m: usize, degree: usize, latitude: f64) -> Vec<f64> {
        let mf = m as f64;
        let t = latitude.sin();
        let factors = (1..=m).map(|k| (if k == 1 { 3.0 } else { 1.0 + 0.5 / k as f64 }).sqrt().ln());
        let mut exponent = factors.sum::<f64>() + mf * latitude.cos().ln();
        let (mut before, mut value) = (0.0, 1.0);
        let mut column = vec![exponent.exp()];
        for n in (m + 1..=degree).map(|n| n as f64) {
            let a = ((4.0 * n * n - 1.0) / (n * n - mf * mf)).sqrt();
            let b = (((n - 1.0).powi(2) - mf * mf) / (4.0 * (n - 1.0).powi(2) - 1.0)).abs().sqrt();
            (before, value) = (value, a * (t * value - b * before));
            if value.abs() > 1e10 {
                (before, value, exponent) = (before / 1e10, value / 1e10, exponent + 1e10_f64.ln());
            }
            column.push(value * exponent.exp());
        }
        column
    }

    fn direction(latitude: f64, longitude: f64) -> Vector3<f64> {
        Vector3::new(latitude.cos() * longitude.cos(), latitude.cos() * longitude.sin(), latitude.sin())
    }

    /// The series Σ weight(n) P_n(angle from an axis) / r^(n+1), by the addition theorem.
    fn about_axis(degree: usize, weight: impl Fn(usize) -> f64, latitude: f64, longitude: f64) -> Harmonics {
        let columns: Vec<_> = (0..=degree).map(|m| legendre_column(m, degree, latitude)).collect();
        Harmonics::new(1.0, 1.0, degree, |n, m| {
            let amplitude = weight(n) * columns[m][n - m] / (2 * n + 1) as f64;
            [amplitude * (m as f64 * longitude).cos(), amplitude * (m as f64 * longitude).sin()]
        })
    }

    /// The summed errors of value, gradient and tensor against Newton's law, each relative to its size.
    fn error(sum: &Derivatives, offset: &Vector3<f64>) -> f64 {
        let distance = offset.norm();
        let tensor =
            (3.0 * offset * offset.transpose() - distance.powi(2) * Matrix3::identity()) / distance.powi(5);
        let errors = [
            (sum.value * distance - 1.0).abs(),
            (sum.gradient * distance.powi(2) + offset / distance).norm(),
            (sum.tensor - tensor).norm() / tensor.norm(),
        ];
        errors.into_iter().sum()
    }

    /// All 2n + 1 terms of one degree must add up to the Legendre polynomial about their own axis.
    /// Rounding grows with n² near the poles: 1e-16 n² is below 1e-9.
    #[test]
    fn the_highest_degrees_obey_the_addition_theorem_at_every_latitude() {
        for (degree, latitude) in [(2190, 0.3), (2190, 1.2), (MAX_DEGREE, 1.2), (MAX_DEGREE, 1.569)] {
            let series = about_axis(degree, |n| f64::from(n == degree), latitude, 0.7);
            let mut points = vec![Vector3::z(), -Vector3::z(), direction(1.57, 2.0), direction(0.0, 0.0)];
            points.extend([-0.01, 0.0, 0.001].map(|north| direction(latitude + north, 0.7)));
            for (sum, point) in series.at(&points).iter().zip(&points) {
                let n = degree as f64;
                let axis = direction(latitude, 0.7);
                let zonal = legendre_column(0, degree, point.dot(&axis).min(1.0).asin())[degree]
                    / (2.0 * n + 1.0).sqrt();
                let radial = -sum.gradient.dot(point) / (n + 1.0);
                let radial_twice = point.dot(&(sum.tensor * point)) / ((n + 1.0) * (n + 2.0));
                for value in [sum.value, radial, radial_twice] {
                    assert!(
                        (value - zonal).abs() < 1e-9,
                        "degree {degree} at {point:?}: {value} for {zonal}"
                    );
                }
            }
        }
    }

    proptest! {
        #![proptest_config(seeded(50))]

        /// The terms left out are below 0.5^70, so only rounding remains.
        #[test]
        fn a_deep_mass_gives_newtons_law(
            mass in (-1.5..1.5_f64, -3.0..3.0_f64),
            points in prop::collection::vec((-1.6..1.6_f64, -3.2..3.2_f64, 1.0..5.0_f64), 1..40),
        ) {
            let points: Vec<_> = points.iter().map(|p| p.2 * direction(p.0, p.1)).collect();
            let series = about_axis(70, |n| 0.5_f64.powi(n as i32), mass.0, mass.1);
            for (sum, point) in series.at(&points).iter().zip(&points) {
                prop_assert!(error(sum, &(point - 0.5 * direction(mass.0, mass.1))) < 1e-10);
                prop_assert_eq!(sum.tensor, series.at(&[*point])[0].tensor);
            }
        }
    }
}
