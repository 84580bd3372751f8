//! The truth that results are scored against.

use eotvos_core::error::{Error, Result};
use eotvos_core::measurements::{ALWAYS, Archive, Layout, Needs, widened};
use eotvos_estimation::processing::segment::Grid;
use eotvos_estimation::processing::selection::Selection;
use eotvos_io::dataset::Dataset;
use eotvos_io::spool::SpooledRows;
use std::sync::Arc;

use eotvos_core::earth::gravitation::Perturbations;
use eotvos_core::earth::gravity::GravityModel;
use eotvos_estimation::processing::icm::Icm;
use eotvos_simulation::truth::{AccelerometerTruth, InstrumentTruth};
use nalgebra::{Matrix3, SMatrix};

/// As much of the truth as a flight or its files tell.
#[derive(Debug, Default)]
pub(crate) struct ReferenceTruth {
    pub instrument: Option<InstrumentTruth>,
    pub accelerometer: Option<AccelerometerTruth>,
    /// Times, each with the gravity gradient in the gradiometer frame, row by row.
    pub gradients: SpooledRows<10>,
    /// Times, each with the non-gravitational acceleration in that frame.
    pub accelerations: SpooledRows<4>,
    /// The static gravity field.
    pub field: Option<Arc<GravityModel>>,
    /// The gravity that acted besides. A recovery is told it, and so is the kinematic method that `recover` runs first.
    pub perturbations: Option<Perturbations>,
}

/// A row of a true series: a time, and then some `values`.
pub(crate) fn true_row<const N: usize>(time: f64, values: &[f64]) -> [f64; N] {
    std::array::from_fn(|column| column.checked_sub(1).map_or(time, |index| values[index]))
}

/// The times of a true series around a `grid`, each with its matrix or vector.
pub(super) fn true_around<const N: usize, const COLUMNS: usize>(
    rows: &SpooledRows<N>,
    grid: Grid,
) -> Result<Vec<(f64, SMatrix<f64, 3, COLUMNS>)>> {
    Ok(rows
        .between(&widened(&grid.span(), 1.0))?
        .iter()
        .map(|row| (row[0], SMatrix::from_row_slice(&row[1..])))
        .collect())
}

/// The value of a true series at a time, if it has one within a millisecond.
pub(super) fn true_at<T>(series: &[(f64, T)], time: f64) -> Option<&T> {
    series
        .get(series.partition_point(|known| known.0 < time - 1e-3))
        .filter(|known| known.0 < time + 1e-3)
        .map(|known| &known.1)
}

/// The middle of the phases that a method with these `needs` prefers (s), at which a drifting truth is taken.
pub(crate) fn middle(measurements: &dyn Archive, needs: Needs) -> f64 {
    let span = needs.phases.iter().find_map(|&kind| Selection::of(measurements, &[kind]).span());
    span.or_else(|| measurements.extent().gradiometer.span())
        .map_or(0.0, |[first, last]| first.midpoint(last))
}

/// The true ICMs in the middle of a dataset; `None` if it does not have them.
pub(crate) fn true_icm_of(dataset: &Dataset) -> Result<Option<Icm>> {
    let Some(truth) = InstrumentTruth::read(dataset)? else { return Ok(None) };
    if let layout @ Layout { baselines: None, .. } = dataset.layout()? {
        return Err(Error::input(
            dataset.path().display(),
            format!(
                "has {layout}, and only GOCE's pairs have ICMs; score matrices with calibrate --estimator"
            ),
        ));
    }
    let drifts = truth.calibration_matrix_drift.iter().any(|drift| *drift != Matrix3::zeros());
    let span = if drifts { dataset.outline(&ALWAYS)?.1.gradiometer.span() } else { None };
    let time = span.map_or(0.0, |[first, last]| first.midpoint(last));
    Ok(true_icm(&truth.with_matrices_at(time)))
}

/// `None` if a calibration matrix has no inverse.
pub(crate) fn true_icm(truth: &InstrumentTruth) -> Option<Icm> {
    truth.calibration_matrix.first_chunk().map(Icm::of_matrices).filter(|icm| icm.largest().1.is_finite())
}

#[cfg(test)]
mod tests {
    use nalgebra::Vector3;

    use eotvos_numerics::random::Streams;
    use nalgebra::Vector6;

    use super::*;

    #[test]
    fn the_true_icm_recovers_the_differential_mode() {
        let mut stream = Streams::new(1).named("matrices");
        let matrices: [_; 6] =
            std::array::from_fn(|_| Matrix3::identity() + Matrix3::from_fn(|_, _| 0.1 * stream.normal()));
        let mut truth = InstrumentTruth::steady(matrices.into(), vec![[0.0; 3]; 6]);
        for (pair, rows) in true_icm(&truth).unwrap().0.into_iter().enumerate() {
            let (near, far) = (stream.normal_vector(), stream.normal_vector());
            let (a, b) = (matrices[pair] * near, matrices[pair + 3] * far);
            let modes = Vector6::from_iterator((a + b).iter().chain(&(a - b)).map(|sum| sum / 2.0));
            let found = Vector3::from(rows.map(|row| Vector6::from(row).dot(&modes)));
            assert!((found - (near - far) / 2.0).norm() < 1e-14, "more than rounding");
        }
        truth.calibration_matrix[4] = Matrix3::zeros();
        assert_eq!(true_icm(&truth), None);
    }
}
