//! Products of nalgebra's matrices by faer's kernels, which are quicker from a few dozen rows on.

use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};
use nalgebra::DMatrix;

pub fn view(matrix: &DMatrix<f64>) -> MatRef<'_, f64> {
    MatRef::from_column_major_slice(matrix.as_slice(), matrix.nrows(), matrix.ncols())
}

pub fn product(left: MatRef<f64>, right: MatRef<f64>) -> DMatrix<f64> {
    let mut product = DMatrix::zeros(left.nrows(), right.ncols());
    let target = MatMut::from_column_major_slice_mut(product.as_mut_slice(), left.nrows(), right.ncols());
    matmul(target, Accum::Replace, left, right, 1.0, Par::Seq);
    product
}
