//! The nine equations of steps 1 and 3, and their least-squares solutions
//! (Cesare and Catastini 2008, equations 5.1.2 to 5.1.12).
//!
//! With dᵢⱼ the calibrated differential mode of the pair on axis i along axis j, and L the baselines,
//!
//! ```text
//! -Uᵢⱼ = dᵢⱼ/Lᵢ + dⱼᵢ/Lⱼ - ωᵢωⱼ + δᵢⱼ|ω|²        dωₖ/dt = dᵢⱼ/Lᵢ - dⱼᵢ/Lⱼ   (i, j, k cyclic)
//! ```
//!
//! and U is taken as zero in the shaking band. Every quantity here is a combination of a few series: the
//! 18 measured modes, six products of rates, and, to check for K2, the squares of the three common in-line
//! modes. Their CSDs are all that a fit needs.

use nalgebra::{Matrix3, Matrix6, SMatrix, SVector, Vector3, Vector6};

use super::design;
use crate::processing::icm::{Element, Icm};

pub(super) const MODES: usize = 18;
pub(super) const SQUARES: usize = MODES + RATE_PRODUCTS.len();
pub(super) const SERIES: usize = SQUARES + 3;

/// The axes of the rates in each product; also those of the six independent gradients.
pub(super) const RATE_PRODUCTS: [[usize; 2]; 6] = [[0, 0], [1, 1], [2, 2], [1, 2], [2, 0], [0, 1]];

/// A linear combination of the series, as a factor for each.
pub(super) type Combination = SVector<f64, SERIES>;

fn series(index: usize) -> Combination {
    Combination::ith(index, 1.0)
}

/// The two axes that follow `axis`, cyclically.
pub(super) fn others(axis: usize) -> [usize; 2] {
    [(axis + 1) % 3, (axis + 2) % 3]
}

/// The calibrated differential mode over its baseline, dᵢⱼ/Lᵢ (1/s²).
fn differential(icm: &Icm, baselines: [f64; 3], pair: usize, axis: usize) -> Combination {
    let mut combination = Combination::zeros();
    combination.fixed_rows_mut::<6>(6 * pair).copy_from_slice(&icm.0[pair][axis]);
    combination / baselines[pair]
}

/// The angular acceleration about an axis (rad/s²), by equation 5.1.15.
pub(super) fn angular_acceleration(icm: &Icm, baselines: [f64; 3], axis: usize) -> Combination {
    let [i, j] = others(axis);
    differential(icm, baselines, i, j) - differential(icm, baselines, j, i)
}

/// The three linear accelerations, as the mean of the pairs' common modes, and the three angular ones.
pub(super) fn motions(icm: &Icm, baselines: [f64; 3]) -> [Combination; 6] {
    std::array::from_fn(|motion| match motion {
        axis @ 0..3 => (series(axis) + series(6 + axis) + series(12 + axis)) / 3.0,
        _ => angular_acceleration(icm, baselines, motion - 3),
    })
}

/// The mean of the two scale factors through which the rotation about an axis is measured.
pub(super) fn rotation_scale(icm: &Icm, axis: usize) -> f64 {
    let [i, j] = others(axis);
    icm[Element::scale_factor(i, j)].midpoint(icm[Element::scale_factor(j, i)])
}

pub(super) struct Equations {
    csds: SMatrix<f64, SERIES, SERIES>,
    baselines: [f64; 3],
    /// The number of independent values behind each CSD.
    degrees_of_freedom: f64,
    /// The rotation scales with which the rates were computed.
    rate_scales: [f64; 3],
}

impl Equations {
    pub fn new(
        csds: SMatrix<f64, SERIES, SERIES>,
        baselines: [f64; 3],
        degrees_of_freedom: f64,
        icm: &Icm,
    ) -> Self {
        Self {
            csds,
            baselines,
            degrees_of_freedom,
            rate_scales: [0, 1, 2].map(|axis| rotation_scale(icm, axis)),
        }
    }

    /// The mean CSD of two combinations in the shaking band.
    pub fn csd(&self, a: &Combination, b: &Combination) -> f64 {
        a.dot(&(self.csds * b))
    }

    /// The rounding error of a combination's own PSD, whose terms nearly cancel.
    pub fn rounding(&self, combination: &Combination) -> f64 {
        100.0 * f64::EPSILON * combination.component_mul(combination).dot(&self.csds.diagonal())
    }

    /// The centrifugal term |ω|² - ωᵢ² along axis i. In band a squared rate is twice the trackers' low-frequency
    /// rate times the gradiometer's high-frequency one, so it follows the rotation scale without being computed
    /// anew.
    pub fn centrifugal(&self, icm: &Icm, axis: usize) -> Combination {
        let square = |axis| series(MODES + axis) * (rotation_scale(icm, axis) / self.rate_scales[axis]);
        others(axis).into_iter().map(square).sum()
    }

    /// The gradient -Uᵢⱼ (1/s²), which the right ICMs make vanish.
    pub fn gradient(&self, icm: &Icm, i: usize, j: usize) -> Combination {
        let measured = differential(icm, self.baselines, i, j) + differential(icm, self.baselines, j, i);
        if i == j { measured + self.centrifugal(icm, i) } else { measured - series(MODES + 3 + (3 - i - j)) }
    }

    /// What small rotations of the three arms (rad) add to the gradient that the right ICMs leave.
    pub fn of_rotated_arms(&self, icm: &Icm, arms: &[Vector3<f64>; 3], i: usize, j: usize) -> Combination {
        let d = |pair, axis| differential(icm, self.baselines, pair, axis);
        // A rotated arm both points elsewhere and measures along other axes.
        let change = |pair: usize, axis: usize| -> Combination {
            let rotation = arms[pair].cross_matrix();
            (0..3).map(|k| d(k, axis) * rotation[(k, pair)] - d(pair, k) * rotation[(axis, k)]).sum()
        };
        change(i, j) + change(j, i)
    }

    /// What differential angular couplings W (m) add to the gradient that the right ICMs leave.
    pub fn of_angular_couplings(
        &self,
        icm: &Icm,
        couplings: &[Matrix3<f64>; 3],
        i: usize,
        j: usize,
    ) -> Combination {
        let change = |pair: usize, axis: usize| -> Combination {
            let coupled =
                (0..3).map(|k| angular_acceleration(icm, self.baselines, k) * couplings[pair][(axis, k)]);
            coupled.sum::<Combination>() / self.baselines[pair]
        };
        change(i, j) + change(j, i)
    }

    /// The differential in-line K2 of a pair (s²/m) that its gradient shows, and the standard error of that.
    pub fn quadratic_factor(&self, icm: &Icm, pair: usize) -> [f64; 2] {
        let left = self.gradient(icm, pair, pair) * self.baselines[pair] / 2.0;
        let square = series(SQUARES + pair);
        let power = self.csd(&square, &square);
        [self.csd(&left, &square) / power, (self.csd(&left, &left) / power / self.degrees_of_freedom).sqrt()]
    }

    /// The correction of one row that, alone, would best remove its gradient; `None` if it is singular.
    fn row_correction(&self, icm: &Icm, pair: usize, row: usize) -> Option<Vector6<f64>> {
        let in_line = row == pair;
        let misclosure =
            self.gradient(icm, pair, row) * -self.baselines[pair] / if in_line { 2.0 } else { 1.0 };
        // The in-line differential mode is mostly the noise being minimised, which would shrink its
        // scale factor. The centrifugal term has the same signal without that noise.
        let instrument = |column| match in_line && column == 3 + row {
            true => self.centrifugal(icm, pair) * -self.baselines[pair] / 2.0,
            false => series(6 * pair + column),
        };
        let weighted: [Combination; 6] = std::array::from_fn(|column| self.csds * instrument(column));
        let mut normal = Matrix6::from_fn(|equation, column| weighted[equation][6 * pair + column]);
        let mut right = Vector6::from_fn(|equation, _| weighted[equation].dot(&misclosure));
        // The in-line differential mode is hardly shaken, so noise would throw its element in another row
        // against a clamp. The antisymmetry on which the clamp rests is worth an equation of its own.
        let weak = Element { pair, row, column: 3 + pair };
        if let Some(limit) = design::asymmetry_limit(weak) {
            let noise = self.csd(&misclosure, &misclosure).max(self.rounding(&misclosure));
            let weight = noise / self.degrees_of_freedom / (design::SIGMA_PER_LIMIT * limit).powi(2);
            normal[(weak.column, weak.column)] += weight;
            right[weak.column] -= weight * (icm[weak] + icm[weak.mirrored()]);
        }
        // Where a clamp will hold an element of the differential mode, the others must not make up for
        // a change that never comes.
        for column in [3 + pair, 3 + others(pair)[0], 3 + others(pair)[1]] {
            let element = Element { pair, row, column };
            let wanted = icm[element] + normal.lu().solve(&right)?[column];
            let allowed = design::clamp(icm, element, wanted);
            if allowed != wanted {
                let size = normal[(column, column)];
                normal.set_row(column, &Vector6::ith(column, size).transpose());
                right[column] = size * (allowed - icm[element]);
            }
        }
        normal.lu().solve(&right)
    }

    /// The solutions of all nine equations (section 5.1.2.4.5).
    pub fn corrections(&self, icm: &Icm) -> Option<Icm> {
        let mut corrections = *icm;
        for (pair, rows) in corrections.0.iter_mut().enumerate() {
            for (row, values) in rows.iter_mut().enumerate() {
                *values = self.row_correction(icm, pair, row)?.into();
            }
        }
        corrections.largest().1.is_finite().then_some(corrections)
    }
}
