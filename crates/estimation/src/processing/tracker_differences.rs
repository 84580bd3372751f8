//! How star trackers differ from one another in time: by bending with the orbit, and by their clocks.
//!
//! Tracker k reads the attitude with the error `b_k + Σ (c_kj cos ju + s_kj sin ju) − τ_k (ω − ω̄)`, where u grows at the
//! orbital rate. Left in, these errors make a step in the combined attitude whenever a tracker goes blind. What all trackers
//! have in common cannot be seen here; priors of zero give it to none of them.

use std::collections::BTreeMap;

use eotvos_numerics::dense::{product, view};
use eotvos_numerics::least_squares::{inverse, standard_deviations};
use eotvos_numerics::rotation::rotation_between;
use nalgebra::{DMatrix, DVector, Matrix3, SMatrix, SVector, UnitQuaternion, Vector3};

use super::segment::Grid;

/// The highest multiple of the orbital rate in the bending.
const HARMONICS: usize = 4;
/// The number of functions of time that each axis has a factor of its own for: 1, and the cosines and sines.
const FREE: usize = 1 + 2 * HARMONICS;
/// Those, and the three components of the rate.
const FUNCTIONS: usize = FREE + 3;
/// The number of parameters of one tracker. The last is its clock offset.
const PARAMETERS: usize = 3 * FREE + 1;
/// The number of epochs to each side over which rates are taken.
const HALF_WIDTH: usize = 10;
/// The noise of a reading (rad) against which the priors are weighted, and the least that is believed.
const USUAL_NOISE: f64 = 1e-5;
const LEAST_NOISE: f64 = 1e-7;
/// The prior standard deviations of a misalignment and of a term of the bending (rad), and of a clock offset (s).
const MISALIGNMENT_SIGMA: f64 = 1e-2;
const BENDING_SIGMA: f64 = 1e-4;
const CLOCK_SIGMA: f64 = 1.0;
/// The differences count if they explain this many times the variance that so many parameters would by chance.
const SIGNIFICANT: f64 = 4.0;

type Functions = SVector<f64, FUNCTIONS>;
type Attitudes = [Option<UnitQuaternion<f64>>];

/// How well the trackers agree with one another.
#[derive(Clone, Copy, Default)]
pub struct Agreement {
    /// Whether their bending or their clocks differ significantly.
    pub differ: bool,
    /// The standard deviation across the boresight that is left once those are taken out (rad).
    pub scatter: f64,
}

impl Agreement {
    /// The warning of a method that has no parameters for such errors.
    pub fn unmodelled(all: impl IntoIterator<Item = Self>) -> Option<String> {
        all.into_iter().any(|agreement| agreement.differ).then(|| {
            "the star trackers bend with the orbit or their clocks differ. What they have in common stays in, so the standard errors may be \
             several times too small; the method joint models it".to_owned()
        })
    }

    /// A warning if what is left is far above the `noise` of a reading (rad).
    pub fn unexplained(all: impl IntoIterator<Item = Self>, noise: f64) -> Option<String> {
        let ratio = all.into_iter().map(|agreement| agreement.scatter / noise).fold(0.0, f64::max);
        (ratio > 3.0).then(|| {
            format!("the star trackers disagree by {ratio:.0} times their noise; if a clock or a mounting has jumped, their delays and misalignments are wrong")
        })
    }
}

/// What the trackers show of the motion and of one another.
pub(super) struct Differences {
    /// The angular rate of the orbit, as that of the attitude in the mean (rad/s).
    pub orbital_rate: f64,
    /// By how much each tracker's readings are older than the trackers' mean, and the standard error of that (s).
    pub clock_offsets: Vec<[f64; 2]>,
    pub agreement: Agreement,
    functions: Vec<Functions>,
    /// Each tracker's error as a combination of the functions, without its constant part; empty if that is insignificant.
    errors: Vec<SMatrix<f64, 3, FUNCTIONS>>,
}

/// The functions at each epoch, and the orbital rate. Where no tracker shows the rate, the last one stands in.
fn functions(trackers: &[(&Attitudes, Matrix3<f64>)], grid: Grid) -> (Vec<Functions>, f64) {
    let rate_at = |epoch: usize| {
        let (mut normal, mut sum, mut attitude) = (Matrix3::zeros(), Vector3::zeros(), None);
        for (attitudes, weight) in trackers {
            if let (Some(before), Some(after)) =
                (attitudes[epoch.checked_sub(HALF_WIDTH)?], *attitudes.get(epoch + HALF_WIDTH)?)
            {
                normal += weight;
                sum += weight * rotation_between(&before, &after);
                attitude = Some(before);
            }
        }
        Some((attitude?, normal.try_inverse()? * sum / (2.0 * HALF_WIDTH as f64 * grid.step)))
    };
    let rates: Vec<_> = (0..grid.count).map(rate_at).collect();
    let count = rates.iter().flatten().count().max(1) as f64;
    let mean = rates.iter().flatten().map(|(_, rate)| rate).sum::<Vector3<f64>>() / count;
    let orbital_rate =
        rates.iter().flatten().map(|(attitude, rate)| attitude * rate).sum::<Vector3<f64>>().norm() / count;
    let mut last = mean;
    let at = |(epoch, rate): (usize, &Option<(_, Vector3<f64>)>)| {
        last = rate.map_or(last, |(_, rate)| rate);
        let turn = nalgebra::Complex::cis(orbital_rate * grid.step * epoch as f64);
        let (mut functions, mut wave) = (Functions::repeat(1.0), turn);
        for harmonic in 0..HARMONICS {
            (functions[1 + 2 * harmonic], functions[2 + 2 * harmonic], wave) =
                (wave.re, wave.im, wave * turn);
        }
        functions.fixed_rows_mut::<3>(FREE).copy_from(&(last - mean));
        functions
    };
    (rates.iter().enumerate().map(at).collect(), orbital_rate)
}

/// The matrix from all parameters to the factor of each function on each axis of each tracker, the function slowest.
fn factors_of_parameters(trackers: usize) -> DMatrix<f64> {
    DMatrix::from_fn(3 * trackers * FUNCTIONS, trackers * PARAMETERS, |row, column| {
        let (function, tracker, axis) = (row / (3 * trackers), row / 3 % trackers, row % 3);
        match (column / PARAMETERS == tracker, column % PARAMETERS) {
            (true, own) if function < FREE => f64::from(own == 3 * function + axis),
            (true, own) if own == PARAMETERS - 1 => -f64::from(function == FREE + axis),
            _ => 0.0,
        }
    })
}

/// The weight matrix of the trackers' angles once their common attitude is eliminated.
fn reduced_weights(weights: &[Matrix3<f64>]) -> DMatrix<f64> {
    let cofactors = weights.iter().sum::<Matrix3<f64>>().try_inverse().unwrap_or_default();
    DMatrix::from_fn(3 * weights.len(), 3 * weights.len(), |row, column| {
        let (own, other) = (weights[row / 3], weights[column / 3]);
        (own * f64::from(row / 3 == column / 3) - own * cofactors * other)[(row % 3, column % 3)]
    })
}

/// The sums over the epochs at which the same trackers see stars. Their angles are counted from the first one's attitude.
struct Sums {
    functions: SMatrix<f64, FUNCTIONS, FUNCTIONS>,
    angles_by_functions: DMatrix<f64>,
    angles: DMatrix<f64>,
}

impl Differences {
    /// Takes each tracker's attitudes on the grid with the weight matrix of its angles.
    pub fn new(trackers: &[(&Attitudes, Matrix3<f64>)], grid: Grid) -> Self {
        let (functions, orbital_rate) = functions(trackers, grid);
        let mut found = Self {
            orbital_rate,
            clock_offsets: vec![[0.0; 2]; trackers.len()],
            functions,
            errors: Vec::new(),
            agreement: Agreement::default(),
        };
        if trackers.len() > 1 {
            found.fit(trackers);
        }
        found
    }

    fn sums(&self, trackers: &[(&Attitudes, Matrix3<f64>)]) -> BTreeMap<Vec<bool>, Sums> {
        let size = 3 * trackers.len();
        let mut all = BTreeMap::new();
        let sees = |epoch: usize| trackers.iter().map(move |tracker| tracker.0[epoch].is_some());
        let epochs: Vec<usize> = (0..self.functions.len()).collect();
        for run in epochs.chunk_by(|&a, &b| sees(a).eq(sees(b))).flat_map(|run| run.chunks(4096)) {
            let Some(first) = sees(run[0]).position(|sees| sees) else { continue };
            let (mut angles, mut functions) =
                (DMatrix::zeros(size, run.len()), DMatrix::zeros(FUNCTIONS, run.len()));
            for (column, &epoch) in run.iter().enumerate() {
                functions.set_column(column, &self.functions[epoch]);
                for (tracker, (attitudes, _)) in trackers.iter().enumerate() {
                    if let Some((first, own)) = trackers[first].0[epoch].zip(attitudes[epoch]) {
                        angles
                            .fixed_view_mut::<3, 1>(3 * tracker, column)
                            .copy_from(&rotation_between(&first, &own));
                    }
                }
            }
            let sums = all.entry(sees(run[0]).collect()).or_insert_with(|| Sums {
                functions: SMatrix::zeros(),
                angles_by_functions: DMatrix::zeros(size, FUNCTIONS),
                angles: DMatrix::zeros(size, size),
            });
            sums.functions += product(view(&functions), view(&functions).transpose());
            sums.angles_by_functions += product(view(&angles), view(&functions).transpose());
            sums.angles += product(view(&angles), view(&angles).transpose());
        }
        all
    }

    /// Sets the clock offsets and the agreement, and the errors if they are significant. `None` if the equations are singular.
    fn fit(&mut self, trackers: &[(&Attitudes, Matrix3<f64>)]) -> Option<()> {
        let count = trackers.len();
        let factors = factors_of_parameters(count);
        let mut normal = DMatrix::zeros(factors.nrows(), factors.nrows());
        let mut right_side = DVector::zeros(factors.nrows());
        let (mut squares, mut redundancy) = (0.0, 0.0);
        for (sees, sums) in self.sums(trackers) {
            let weights = reduced_weights(&Vec::from_iter(
                trackers.iter().zip(&sees).map(|(tracker, &sees)| tracker.1 * f64::from(sees)),
            ));
            normal += sums.functions.kronecker(&weights);
            right_side += DVector::from_column_slice((&weights * sums.angles_by_functions).as_slice());
            squares += weights.dot(&sums.angles);
            redundancy += 3.0 * (sees.iter().filter(|&&sees| sees).count() - 1) as f64 * sums.functions[0];
        }
        let (mut normal, right_side) = (factors.tr_mul(&normal) * &factors, factors.tr_mul(&right_side));
        // Priors with the trackers' own weights leave the combined attitude as it is while all see stars.
        for (tracker, (_, weight)) in trackers.iter().enumerate() {
            for function in 0..FREE {
                let first = tracker * PARAMETERS + 3 * function;
                let mut block = normal.fixed_view_mut::<3, 3>(first, first);
                let sigma = if function == 0 { MISALIGNMENT_SIGMA } else { BENDING_SIGMA };
                block += weight * (USUAL_NOISE / sigma).powi(2);
            }
            let clock = (tracker + 1) * PARAMETERS - 1;
            normal[(clock, clock)] += (USUAL_NOISE / CLOCK_SIGMA).powi(2);
        }
        let constants: Vec<usize> = (0..count * PARAMETERS).filter(|index| index % PARAMETERS < 3).collect();
        let cofactors = inverse(normal.select_rows(&constants).select_columns(&constants))?;
        let mut values = DVector::zeros(right_side.len());
        for (&index, value) in constants.iter().zip(&(cofactors * right_side.select_rows(&constants))) {
            values[index] = *value;
        }
        // The misalignments are taken out first. They are so large that the rounding of their share would pass for bending.
        let rest = &right_side - &normal * &values;
        let by_constants = values.dot(&(right_side + &rest));
        let cofactors = inverse(normal)?;
        let changes = &cofactors * &rest;
        let by_others = changes.dot(&rest);
        values += changes;
        let variance = ((squares - by_constants - by_others) / redundancy).max(LEAST_NOISE.powi(2));
        let is_significant = by_others > SIGNIFICANT * variance * ((count - 1) * (PARAMETERS - 3)) as f64;

        let clocks: Vec<usize> = (1..=count).map(|tracker| tracker * PARAMETERS - 1).collect();
        let less_mean = DMatrix::identity(count, count).add_scalar(-1.0 / count as f64);
        let covariance =
            &less_mean * cofactors.select_rows(&clocks).select_columns(&clocks) * &less_mean * variance;
        let offsets = less_mean * values.select_rows(&clocks);
        self.clock_offsets = offsets
            .iter()
            .zip(standard_deviations(&covariance))
            .map(|(&offset, sigma)| [offset, sigma])
            .collect();
        let all = factors * values;
        let error =
            |tracker: usize| {
                SMatrix::from_fn(|axis, function| {
                    if function == 0 { 0.0 } else { all[3 * (count * function + tracker) + axis] }
                })
            };
        self.errors = (0..count).filter(|_| is_significant).map(error).collect();
        self.agreement = Agreement { differ: is_significant, scatter: variance.sqrt() };
        Some(())
    }

    /// A tracker's error at an epoch, less its constant part, as a rotation vector in the gradiometer frame; `None` if the
    /// trackers do not differ significantly.
    pub fn error(&self, tracker: usize, epoch: usize) -> Option<Vector3<f64>> {
        Some(self.errors.get(tracker)? * self.functions[epoch])
    }
}
