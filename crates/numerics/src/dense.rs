//! Products of nalgebra's real and complex matrices by faer's kernels, which are quicker for all but the smallest.

use faer::linalg::matmul::matmul;
use faer::traits::{ComplexField, Conjugate};
use faer::{Accum, MatMut, MatRef, Par};
use nalgebra::DMatrix;

pub fn view<T>(matrix: &DMatrix<T>) -> MatRef<'_, T> {
    MatRef::from_column_major_slice(matrix.data.as_slice(), matrix.nrows(), matrix.ncols())
}

/// Either factor may be a part of a matrix, or its adjoint.
pub fn product<T: ComplexField + nalgebra::ComplexField>(
    left: MatRef<impl Conjugate<Canonical = T>>,
    right: MatRef<impl Conjugate<Canonical = T>>,
) -> DMatrix<T> {
    let mut product = DMatrix::zeros(left.nrows(), right.ncols());
    let target = MatMut::from_column_major_slice_mut(product.as_mut_slice(), left.nrows(), right.ncols());
    matmul(target, Accum::Replace, left, right, T::one_impl(), Par::Seq);
    product
}
