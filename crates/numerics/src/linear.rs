//! Linear maps that are given by what they do, and systems that are too large for a matrix.

use std::f64::consts::PI;

use faer::linalg::triangular_inverse::invert_lower_triangular;
use faer::{Mat, MatRef, Par, Side};
use rayon::prelude::*;

use super::fourier::{self, Complex};
use super::statistics::dot;

pub trait Linear: Send + Sync {
    fn apply(&self, input: &[f64]) -> Vec<f64>;
    fn transposed(&self, output: &[f64]) -> Vec<f64>;
}

pub fn add_scaled(sums: &mut [f64], factor: f64, values: &[f64]) {
    sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += factor * value);
}

pub struct Diagonal(pub Vec<f64>);

impl Linear for Diagonal {
    fn apply(&self, input: &[f64]) -> Vec<f64> {
        input.iter().zip(&self.0).map(|(value, factor)| value * factor).collect()
    }

    fn transposed(&self, output: &[f64]) -> Vec<f64> {
        self.apply(output)
    }
}

/// The orthonormal cosine transform (type II) of series that follow one another, by Makhoul's (1980) way.
/// Value k of a series belongs to k / (2 length) cycles a sample.
pub struct Cosines {
    /// For each length in turn, the twiddle factors of its Fourier coefficients.
    twiddles: Vec<Vec<Complex>>,
}

impl Cosines {
    /// The lengths are even, and come round again until the input ends.
    pub fn new(lengths: &[usize]) -> Self {
        let twiddles = |&length: &usize| {
            let size = |k: usize| (if k == 0 { 1.0 } else { 2.0 } / length as f64).sqrt();
            (0..=length / 2).map(|k| Complex::cis(-PI * k as f64 / (2 * length) as f64) * size(k)).collect()
        };
        Self { twiddles: lengths.iter().map(twiddles).collect() }
    }

    fn each(&self, input: &[f64], transform: impl Fn(&[f64], &[Complex], &mut [f64])) -> Vec<f64> {
        let mut output = vec![0.0; input.len()];
        let mut start = 0;
        for twiddles in self.twiddles.iter().cycle() {
            let end = start + 2 * (twiddles.len() - 1);
            let Some(series) = input.get(start..end) else { break };
            transform(series, twiddles, &mut output[start..end]);
            start = end;
        }
        output
    }
}

impl Linear for Cosines {
    fn apply(&self, input: &[f64]) -> Vec<f64> {
        self.each(input, |series, twiddles, cosines| {
            let pairs = series.as_chunks::<2>().0;
            let mut folded = Vec::with_capacity(series.len());
            folded.extend(pairs.iter().map(|pair| pair[0]));
            folded.extend(pairs.iter().rev().map(|pair| pair[1]));
            for (k, (value, twiddle)) in fourier::forward(folded).iter().zip(twiddles).enumerate() {
                let value = value * twiddle;
                cosines[if k == 0 { 0 } else { series.len() - k }] = -value.im;
                cosines[k] = value.re;
            }
        })
    }

    fn transposed(&self, output: &[f64]) -> Vec<f64> {
        self.each(output, |cosines, twiddles, series| {
            let value = |(k, twiddle): (usize, &Complex)| {
                Complex::new(cosines[k], -cosines.get(cosines.len() - k).unwrap_or(&0.0)) / twiddle
            };
            let folded = fourier::inverse(twiddles.iter().enumerate().map(value).collect(), cosines.len());
            for (pair, (&even, &odd)) in
                series.as_chunks_mut().0.iter_mut().zip(folded.iter().zip(folded.iter().rev()))
            {
                *pair = [even, odd];
            }
        })
    }
}

/// Adds AᵀA to a matrix, on and below its diagonal at least. The result does not depend on the threads.
pub fn add_gram(sum: &mut Mat<f64>, columns: MatRef<f64>) {
    const PANEL: usize = 96;
    let mut panels = Vec::new();
    let mut rest = sum.as_mut();
    while rest.ncols() > 0 {
        let width = PANEL.min(rest.ncols());
        let (panel, later) = rest.split_at_col_mut(width);
        panels.push(panel);
        rest = later.split_at_row_mut(width).1;
    }
    panels.into_par_iter().for_each(|panel| {
        let own = columns.get(.., columns.ncols() - panel.nrows()..);
        let right = own.get(.., ..panel.ncols());
        faer::linalg::matmul::matmul(panel, faer::Accum::Add, own.transpose(), right, 1.0, Par::Seq);
    });
}

/// The inverse of a symmetric matrix, as RᵀR: so rounding cannot make it indefinite.
pub struct Inverse(Mat<f64>);

impl Inverse {
    /// Inverts a matrix given by its lower triangle; `None` if it is not positive definite.
    pub fn of(matrix: &Mat<f64>) -> Option<Self> {
        let factor = matrix.llt(Side::Lower).ok()?;
        let mut root = Mat::zeros(matrix.nrows(), matrix.nrows());
        invert_lower_triangular(root.as_mut(), factor.L(), Par::Seq);
        Some(Self(root))
    }

    pub fn times(&self, vector: &[f64]) -> Vec<f64> {
        let mut half = vec![0.0; vector.len()];
        let column = |j: usize| &self.0.col_as_slice(j)[j..];
        vector.iter().enumerate().for_each(|(j, &value)| add_scaled(&mut half[j..], value, column(j)));
        (0..vector.len()).map(|j| dot(column(j), &half[j..])).collect()
    }

    pub fn diagonal(&self) -> Vec<f64> {
        (0..self.0.ncols()).map(|j| self.0.col_as_slice(j)).map(|column| dot(column, column)).collect()
    }

    /// The whole inverse, in row-major order.
    pub fn matrix(&self) -> Vec<f64> {
        let size = self.0.nrows();
        let mut lower = Mat::zeros(size, size);
        add_gram(&mut lower, self.0.as_ref());
        (0..size * size).map(|n| lower[((n / size).max(n % size), (n / size).min(n % size))]).collect()
    }
}

/// Preconditioned conjugate gradients for `normal(x) = right`, from x = 0.
///
/// Before each step, `is_done` sees the root mean square of the residual in the preconditioner's metric. If that
/// is near the inverse covariance, this is about the error that is left, in standard errors.
pub fn conjugate_gradients(
    normal: impl Fn(&[f64]) -> Vec<f64>,
    precondition: impl Fn(&[f64]) -> Vec<f64>,
    mut right: Vec<f64>,
    mut is_done: impl FnMut(f64) -> bool,
) -> Vec<f64> {
    let mut solution = vec![0.0; right.len()];
    let mut direction = precondition(&right);
    let mut size = dot(&right, &direction);
    while !is_done((size / right.len() as f64).sqrt()) && size > 0.0 {
        let image = normal(&direction);
        let step = size / dot(&direction, &image);
        add_scaled(&mut solution, step, &direction);
        add_scaled(&mut right, -step, &image);
        let mut next = precondition(&right);
        let next_size = dot(&right, &next);
        add_scaled(&mut next, next_size / size, &direction);
        (direction, size) = (next, next_size);
    }
    solution
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Streams;

    #[test]
    fn the_cosine_transform_follows_its_definition_and_its_transpose_undoes_it() {
        let mut stream = Streams::new(1).named("test");
        let series: Vec<f64> = (0..24).map(|_| stream.normal()).collect();
        let found = Cosines::new(&[8, 4, 12]).apply(&series);
        for k in 0..12 {
            let sum: f64 =
                (0..12).map(|n| series[12 + n] * (PI * k as f64 * (n as f64 + 0.5) / 12.0).cos()).sum();
            assert!((found[12 + k] - sum / if k == 0 { 12_f64 } else { 6.0 }.sqrt()).abs() < 1e-14);
        }
        assert!(
            Cosines::new(&[8, 4, 12])
                .transposed(&found)
                .iter()
                .zip(series)
                .all(|(a, b)| (a - b).abs() < 1e-14)
        );
    }

    #[test]
    fn both_solvers_give_what_another_library_gives() {
        let mut stream = Streams::new(1).named("test");
        let design = nalgebra::DMatrix::from_fn(400, 130, |_, _| stream.normal());
        let normal = design.tr_mul(&design);
        let right = design.row(0).transpose();
        let inverse = normal.clone().try_inverse().unwrap();
        let mut gram = Mat::zeros(130, 130);
        add_gram(&mut gram, MatRef::from_column_major_slice(design.as_slice(), 400, 130));
        let ours = Inverse::of(&gram).unwrap();
        let product = |x: &[f64]| (&normal * nalgebra::DVector::from_column_slice(x)).data.into();
        let iterated =
            conjugate_gradients(product, <[f64]>::to_vec, right.as_slice().to_vec(), |left| left < 1e-13);
        let agree =
            |a: &[f64], b: &[f64]| a.len() == b.len() && a.iter().zip(b).all(|(a, b)| (a - b).abs() < 1e-13);
        assert!(
            agree(&ours.matrix(), inverse.as_slice())
                && agree(&ours.diagonal(), inverse.diagonal().as_slice())
        );
        assert!(
            [ours.times(right.as_slice()), iterated]
                .iter()
                .all(|found| agree(found, (&inverse * &right).as_slice()))
        );
    }
}
