//! Solid harmonics one by one, and their derivatives as harmonics of higher degree (Cunningham 1970).
//!
//! Lengths are in units of the reference radius. With Z_nm = P_nm e^(imλ) / r^(n+1), where P_nm is fully
//! normalised but for the factor √2, and Z_n,−m = (−1)^m conj(Z_nm), a derivative of rank d is
//!
//! ```text
//! D Z_nm = Σ_k g_k c_k(n, m) Z_(n+d),(m+k),     k = −d … d
//! ```
//!
//! The g_k depend on the directions alone and the c_k on the harmonic alone, and nothing is singular at the poles.

use std::f64::consts::SQRT_2;
use std::ops::Range;

use faer::Mat;
use nalgebra::Vector3;

use crate::fourier::Complex;
use crate::simd::vectorised;

/// A list of the coefficients from degree 2 on. Each order has its C by degree, and then its S.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Numbering {
    pub degree: usize,
}

impl Numbering {
    pub fn count(self) -> usize {
        (self.degree + 1).pow(2) - 4
    }

    pub fn degrees(self, order: usize) -> Range<usize> {
        order.max(2)..self.degree + 1
    }

    /// The indices of one order's coefficients, C and S.
    pub fn indices(self, order: usize) -> Range<usize> {
        let start = |order: usize| match order {
            0 => 0,
            1 => self.degree - 1,
            _ => self.count() - (self.degree + 1 - order) * (self.degree + 2 - order),
        };
        start(order)..start(order + 1)
    }

    /// The degree, the order, and 0 for C or 1 for S, of each coefficient in turn.
    pub fn each(self) -> impl Iterator<Item = (usize, usize, usize)> {
        let parts = (0..=self.degree).flat_map(|m| (0..2.min(m + 1)).map(move |part| (m, part)));
        parts.flat_map(move |(m, part)| self.degrees(m).map(move |n| (n, m, part)))
    }

    /// The list of a function that gives [C, S] by degree and order.
    pub fn list(self, coefficient: impl Fn(usize, usize) -> [f64; 2]) -> Vec<f64> {
        self.each().map(|(n, m, part)| coefficient(n, m)[part]).collect()
    }

    /// The list of its coefficients, from a `list` of `another` numbering; zero where that has none.
    pub fn taken_from(self, another: Self, list: &[f64]) -> Vec<f64> {
        if self == another { list.to_vec() } else { self.list(|n, m| another.get(list, n, m)) }
    }

    /// [C, S] from a list; zero where it has none.
    pub fn get(self, list: &[f64], degree: usize, order: usize) -> [f64; 2] {
        let degrees = self.degrees(order);
        if !degrees.contains(&degree) {
            return [0.0; 2];
        }
        let index = self.indices(order).start + degree - degrees.start;
        [list[index], if order == 0 { 0.0 } else { list[index + degrees.len()] }]
    }
}

/// A derivative along one or two directions: g_0, then the real and imaginary parts of g_1 and of g_2.
#[derive(Clone, Copy, Debug)]
pub struct Probe(pub [f64; 5]);

pub(super) fn sign(power: isize) -> f64 {
    if power % 2 == 0 { 1.0 } else { -1.0 }
}

impl Probe {
    pub fn along(direction: &Vector3<f64>) -> Self {
        Self([-direction.z, -direction.x / 2.0, direction.y / 2.0, 0.0, 0.0])
    }

    pub fn along_both(first: &Vector3<f64>, second: &Vector3<f64>) -> Self {
        let first = Self::along(first);
        let second = Self::along(second);
        let [g0, g1, g2] =
            [0, 1, 2].map(|k| (k - 1..=1).map(|j| first.shift(j) * second.shift(k - j)).sum::<Complex>());
        Self([g0.re, g1.re, g1.im, g2.re, g2.im])
    }

    /// The factor g_k of the module's equation.
    pub fn shift(&self, k: isize) -> Complex {
        match k {
            0 => self.0[0].into(),
            1.. => Complex::new(self.0[2 * k as usize - 1], self.0[2 * k as usize]),
            _ => sign(k) * self.shift(-k).conj(),
        }
    }
}

/// The factor c_k of the module's equation, with the √2 that real harmonics have from order 1 on.
pub(super) fn ladder(rank: usize, k: isize, degree: usize, order: usize) -> f64 {
    let rising =
        |from: usize, steps: isize| (1..=steps as usize).map(|step| (from + step) as f64).product::<f64>();
    let norms = (2 * degree + 1) as f64 / (2 * (degree + rank) + 1) as f64;
    let factorials = rising(degree - order, rank as isize - k) * rising(degree + order, rank as isize + k);
    (norms * factorials).sqrt() * if order == 0 { 1.0 } else { SQRT_2 }
}

/// Points without their longitudes: 1/r, and the sine and the cosine of the latitude over r.
pub struct Meridian {
    inverse: Vec<f64>,
    sine: Vec<f64>,
    cosine: Vec<f64>,
}

impl Meridian {
    /// Takes each point as its radius (in reference radii) and its latitude (rad).
    pub fn new(points: impl Iterator<Item = [f64; 2]>) -> Self {
        let (inverse, (sine, cosine)) =
            points.map(|[r, latitude]| (1.0 / r, (latitude.sin() / r, latitude.cos() / r))).unzip();
        Self { inverse, sine, cosine }
    }

    /// The recursion of one order. Values that start below 1e-200 stay negligible up to degree 1000.
    pub fn order(&self, order: usize) -> Legendre<'_> {
        let sectoral = (1..=order).map(|k| 1.0 + 0.5 / k as f64).product::<f64>().sqrt();
        let first = self
            .inverse
            .iter()
            .zip(&self.cosine)
            .map(|(inverse, cosine)| sectoral * inverse * cosine.powi(order as i32));
        let values: Vec<f64> = first.map(|value| if value.abs() < 1e-200 { 0.0 } else { value }).collect();
        Legendre { points: self, order, degree: order, before: vec![0.0; values.len()], values }
    }

    /// The functions of one order up to the degree `top`, with a row for each point: of the even degrees above the
    /// order, and of the odd.
    pub fn by_parity(&self, order: usize, top: usize) -> [Mat<f64>; 2] {
        let mut recursion = self.order(order);
        let count = top + 1 - order;
        let mut parts = [count.div_ceil(2), count / 2].map(|count| Mat::zeros(self.sine.len(), count));
        for step in 0..count {
            parts[step % 2].col_as_slice_mut(step / 2).copy_from_slice(recursion.at(order + step));
        }
        parts
    }
}

pub struct Legendre<'a> {
    points: &'a Meridian,
    order: usize,
    degree: usize,
    before: Vec<f64>,
    values: Vec<f64>,
}

impl Legendre<'_> {
    /// P_nm / r^(n+1) at each point. The degrees must be asked for in rising order.
    pub fn at(&mut self, degree: usize) -> &[f64] {
        let Meridian { inverse, sine, .. } = self.points;
        let m = self.order as f64;
        for n in (self.degree + 1..=degree).map(|n| n as f64) {
            let a = ((4.0 * n * n - 1.0) / (n * n - m * m)).sqrt();
            let b = a * (((n - 1.0).powi(2) - m * m) / (4.0 * (n - 1.0).powi(2) - 1.0)).abs().sqrt();
            vectorised(
                #[inline(always)]
                || {
                    for ((before, value), (sine, inverse)) in
                        self.before.iter_mut().zip(&self.values).zip(sine.iter().zip(inverse))
                    {
                        *before = a * sine * value - b * inverse * inverse * *before;
                    }
                },
            );
            std::mem::swap(&mut self.before, &mut self.values);
        }
        self.degree = degree;
        &self.values
    }
}

/// The radius, the geocentric latitude (rad) and the longitude (rad) of a point.
pub fn spherical(point: &Vector3<f64>) -> [f64; 3] {
    [point.norm(), point.z.atan2(point.xy().norm()), point.y.atan2(point.x)]
}

/// Sets each of some `sums` to that over the `terms` of a scale times the values of two series.
fn sum_of_products<const N: usize>(sums: &mut [f64], terms: [(f64, &[f64], &[f64]); N]) {
    let terms = terms.map(|(scale, first, second)| (scale, &first[..sums.len()], &second[..sums.len()]));
    vectorised(
        #[inline(always)]
        || {
            for (n, sum) in sums.iter_mut().enumerate() {
                let mut own = 0.0;
                for (scale, first, second) in terms {
                    own += scale * first[n] * second[n];
                }
                *sum = own;
            }
        },
    );
}

/// Derivatives of rank 1 or 2 at some points: the first probe of each point, then the second of each, and so on.
#[derive(Clone)]
pub struct Probes {
    pub rank: usize,
    pub points: Vec<Vector3<f64>>,
    pub probes: Vec<Probe>,
}

impl Probes {
    /// Calls `show` for each harmonic of one order, with its degree and the probes' values for C = 1 and for
    /// S = 1.
    pub fn each_degree(
        &self,
        order: usize,
        degrees: Range<usize>,
        mut show: impl FnMut(usize, &[Vec<f64>; 2]),
    ) {
        let coordinates: Vec<[f64; 3]> = self.points.iter().map(spherical).collect();
        let meridian = Meridian::new(coordinates.iter().map(|point| [point[0], point[1]]));
        let rank = self.rank as isize;
        let term = |k: isize| {
            let shifted = order as isize + k;
            let waves: Vec<Complex> = coordinates
                .iter()
                .map(|point| sign(shifted.min(0)) * Complex::cis(shifted as f64 * point[2]))
                .collect();
            let factors =
                self.probes.iter().zip(waves.iter().cycle()).map(|(probe, wave)| probe.shift(k) * wave);
            let (real, imaginary): (Vec<f64>, Vec<f64>) =
                factors.map(|factor| (factor.re, factor.im)).unzip();
            (k, meridian.order(shifted.unsigned_abs()), [real, imaginary])
        };
        let mut terms: Vec<_> = (-rank..=rank).map(term).collect();
        let mut sums = [(); 2].map(|()| vec![0.0; self.probes.len()]);
        for degree in degrees {
            let values = terms.iter_mut().map(|(k, legendre, factors)| {
                (ladder(self.rank, *k, degree, order), legendre.at(degree + self.rank), &*factors)
            });
            let values: Vec<_> = values.collect();
            for (part, sums) in sums.iter_mut().enumerate() {
                for (probe, sums) in sums.chunks_mut(coordinates.len()).enumerate() {
                    let term = |n: usize| {
                        (values[n].0, values[n].1, &values[n].2[part][probe * coordinates.len()..])
                    };
                    match self.rank {
                        1 => sum_of_products::<3>(sums, std::array::from_fn(term)),
                        _ => sum_of_products::<5>(sums, std::array::from_fn(term)),
                    }
                }
            }
            show(degree, &sums);
        }
    }
}
