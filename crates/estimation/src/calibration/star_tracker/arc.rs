//! The unweighted adjustment of one arc (Visser 2018, section 3.1 and appendix B).
//!
//! All six accelerometers feel the same non-gravitational acceleration, so along each axis
//!
//! ```text
//! a'ᵢ / Sᵢ − bᵢ − ḃᵢ t − (T rᵢ)
//! ```
//!
//! is the same for all. Each term is a constant combination of the arc's series, so the normal equations
//! follow from the sums of their products.

use eotvos_core::earth::time::DAY;
use eotvos_core::measurements::{Axes, is_less_sensitive};
use eotvos_io::formats::json::with_nan;
use eotvos_numerics::least_squares::{NormalEquations, Solution};
use eotvos_numerics::statistics::mean;
use nalgebra::{DMatrix, DVector, Vector3};
use serde::{Deserialize, Serialize};

use super::Unknowns;
use super::averages::Average;
use crate::design_limits::uniform_sigma;

/// The indices of the series after the 18 accelerations: the tensor's nine components by column, 1, and the time in
/// days.
const TENSOR: usize = 18;
const ONE: usize = 27;
const TIME: usize = 28;
const SERIES: usize = 29;
/// The residuals are taken as uncorrelated beyond about this time (s).
const MEMORY: f64 = 5400.0;

/// Values by accelerometer and axis, which are NaN where nothing was estimated.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct Values {
    pub scale_factor: Axes,
    /// The bias over the scale factor, less that of accelerometer 1 (m/s²).
    pub bias: Axes,
    pub bias_drift: Axes,
    pub arm_length: [f64; 3],
}

impl Values {
    pub fn unknown() -> Self {
        Self {
            scale_factor: [[f64::NAN; 3]; 6],
            bias: [[f64::NAN; 3]; 6],
            bias_drift: [[f64::NAN; 3]; 6],
            arm_length: [f64::NAN; 3],
        }
    }
}

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct ArcEstimate {
    /// The mean time of its samples, at which its biases hold.
    pub time: f64,
    pub samples: usize,
    #[serde(flatten, deserialize_with = "with_nan")]
    pub values: Values,
    /// The standard errors from the noise alone.
    pub sigma: Values,
    /// The standard errors from the neglected misalignments, which act alike in every arc.
    #[serde(skip, default = "Values::unknown")]
    pub(super) systematic: Values,
    /// Condition number of the normal matrix as it was solved, scaled to a unit diagonal.
    pub condition_number: f64,
    /// The condition number that it would have without remove-restore.
    pub condition_number_with_means: f64,
}

#[derive(Clone, Copy, PartialEq)]
enum Parameter {
    /// The inverse scale factor of a channel, whose index is three times the accelerometer plus the axis.
    InverseScale(usize),
    Bias(usize),
    Drift(usize),
    /// The change of a pair's baseline.
    Arm(usize),
}

/// What the series add to each of the 18 channels, less the mean over the accelerometers.
fn term(entries: impl IntoIterator<Item = (usize, usize, f64)>) -> DMatrix<f64> {
    let mut term = DMatrix::zeros(18, SERIES);
    for (channel, series, factor) in entries {
        term[(channel, series)] += factor;
        (0..6).for_each(|sensor| term[(3 * sensor + channel % 3, series)] -= factor / 6.0);
    }
    term
}

/// What a pair loses by each metre of its baseline, if that lies along `axis`.
fn arm(pair: usize, axis: usize) -> DMatrix<f64> {
    term((0..3).flat_map(|row| {
        [(3 * pair + row, TENSOR + 3 * axis + row, -0.5), (3 * pair + 9 + row, TENSOR + 3 * axis + row, 0.5)]
    }))
}

impl Parameter {
    fn all(unknowns: Unknowns) -> Vec<Self> {
        let own: Vec<Self> = match unknowns {
            Unknowns::ScaleFactors => (0..18).map(Self::InverseScale).collect(),
            Unknowns::Biases => Vec::new(),
            Unknowns::ArmLengths => (0..3).map(Self::Arm).collect(),
        };
        (3..18).map(Self::Bias).chain((3..18).map(Self::Drift)).chain(own).collect()
    }

    /// The parameter's term in the equations, with the accelerations measured from this `origin`.
    fn term(self, origin: &DVector<f64>) -> DMatrix<f64> {
        match self {
            Self::InverseScale(channel) => term([(channel, channel, 1.0), (channel, ONE, -origin[channel])]),
            Self::Bias(channel) => term([(channel, ONE, -1.0)]),
            Self::Drift(channel) => term([(channel, TIME, -1.0)]),
            Self::Arm(pair) => arm(pair, pair),
        }
    }
}

/// The sum over the epochs of the product of every two terms, whose series have these `products`.
fn sums(left: &[DMatrix<f64>], products: &DMatrix<f64>, right: &[DMatrix<f64>]) -> DMatrix<f64> {
    let left: Vec<DMatrix<f64>> = left.iter().map(|term| term * products).collect();
    DMatrix::from_fn(left.len(), right.len(), |i, j| left[i].dot(&right[j]))
}

/// The sum of the squares of each channel's own noise. It is found from the differences between the pairs'
/// mean residuals, in which the star trackers have no part.
fn own_noise(products: &DMatrix<f64>, residual: &DMatrix<f64>) -> DVector<f64> {
    DVector::from_fn(SERIES, |channel, _| {
        let common = |shift: usize| {
            residual.row((channel + 3 * shift) % 9) + residual.row((channel + 3 * shift) % 9 + 9)
        };
        let noise = ((common(0) - common(1)) * products).dot(&(common(0) - common(2))) / 2.0;
        if channel < TENSOR { noise.max(0.0) } else { 0.0 }
    })
}

fn condition_number(normal: &DMatrix<f64>) -> f64 {
    let scales = DMatrix::from_diagonal(&normal.diagonal().map(|value| value.sqrt().recip()));
    let normalised = &scales * normal * &scales;
    if !normalised.iter().all(|value| value.is_finite()) {
        return f64::INFINITY;
    }
    let eigenvalues = normalised.symmetric_eigenvalues();
    eigenvalues.max() / eigenvalues.min().max(f64::MIN_POSITIVE)
}

/// The variance of the normal equations' right side, from its parts under overlapping sine windows. Unlike
/// the formal variance it allows for correlated residuals.
fn scatter(series: &DMatrix<f64>, terms: &[DMatrix<f64>], residual: &DMatrix<f64>) -> DMatrix<f64> {
    let residuals = residual * series;
    let days = series.row(TIME);
    let in_windows = |epoch: usize| (days[epoch] - days[0]) * DAY / MEMORY;
    let mut windowed = vec![DMatrix::<f64>::zeros(18, SERIES); in_windows(days.len() - 1) as usize + 2];
    for epoch in 0..days.len() {
        let window = in_windows(epoch) as usize;
        let (sine, cosine) = (in_windows(epoch).fract() * std::f64::consts::FRAC_PI_2).sin_cos();
        windowed[window].ger(cosine, &residuals.column(epoch), &series.column(epoch), 1.0);
        windowed[window + 1].ger(sine, &residuals.column(epoch), &series.column(epoch), 1.0);
    }
    let windowed = DMatrix::from_fn(terms.len(), windowed.len(), |parameter, window| {
        terms[parameter].dot(&windowed[window])
    });
    &windowed * windowed.transpose()
}

/// One standard deviation of each error that the method neglects: cross-axis sensitivities, rotations of the arms,
/// and the errors of scale factors that are fixed.
fn neglected(
    origin: &DVector<f64>,
    steady: &DVector<f64>,
    &Setup { unknowns, baselines, limits, scale_limits, .. }: &Setup,
) -> Vec<DMatrix<f64>> {
    let others = |axis: usize| [1, 2].map(|shift| (axis + shift) % 3);
    let leakage = |channel: usize, from: usize| {
        // Biases are added after the axes have mixed, so the steady part is the model's.
        term([(channel, from, 1.0), (channel, ONE, steady[from] - origin[from])])
    };
    let cross_axis =
        (0..18).flat_map(|channel| others(channel % 3).map(|axis| leakage(channel, channel / 3 * 3 + axis)));
    let arm_rotation = |pair: usize, axis: usize| {
        let [next, last] = others(axis);
        let sensed = |first: usize| leakage(first + next, first + last) - leakage(first + last, first + next);
        let direction = Vector3::ith(axis, baselines[pair]).cross(&Vector3::ith(pair, 1.0));
        sensed(3 * pair) + sensed(3 * pair + 9)
            - (0..3).map(|along| arm(pair, along) * direction[along]).sum::<DMatrix<f64>>()
    };
    let arms = (0..9).map(|n| arm_rotation(n / 3, n % 3));
    let whole = (0..3).map(|axis| arm_rotation(0, axis) + arm_rotation(1, axis) + arm_rotation(2, axis));
    let scales = (0..18).filter(|_| unknowns != Unknowns::ScaleFactors).map(|channel| {
        leakage(channel, channel)
            * uniform_sigma(scale_limits[usize::from(is_less_sensitive(channel / 3, channel % 3))])
    });
    cross_axis
        .map(|term| term * uniform_sigma(limits[0]))
        .chain(scales)
        .chain(arms.chain(whole).map(|term| term * uniform_sigma(limits[1])))
        .collect()
}

pub(super) struct Setup {
    pub unknowns: Unknowns,
    pub remove_restore: bool,
    pub baselines: [f64; 3],
    /// Limits of the misalignment (rad): of an accelerometer, and of an arm or the trackers' mean.
    pub limits: [f64; 2],
    /// Limits of a scale factor's error, on an ultra-sensitive and on a less sensitive axis.
    pub scale_limits: [f64; 2],
}

impl Setup {
    /// Adjusts one arc; `None` if it does not determine the parameters.
    pub fn solve(&self, averages: &[Average]) -> Option<ArcEstimate> {
        let time = mean(averages.iter().map(|average| average.time));
        let means = DVector::from_fn(18, |channel, _| {
            mean(averages.iter().map(|average| average.accelerations[channel]))
        });
        let removed = if self.remove_restore { means.clone() } else { DVector::zeros(18) };
        let series = DMatrix::from_fn(SERIES, averages.len(), |row, epoch| match row {
            ..TENSOR => averages[epoch].accelerations[row] - removed[row],
            ONE => 1.0,
            TIME => (averages[epoch].time - time) / DAY,
            _ => averages[epoch].tensor[row - TENSOR],
        });
        let products = &series * series.transpose();
        let parameters = Parameter::all(self.unknowns);
        let terms_from = |origin: &DVector<f64>| {
            parameters.iter().map(|parameter| parameter.term(origin)).collect::<Vec<_>>()
        };
        let terms = terms_from(&DVector::zeros(18));
        let with_means = terms_from(&-&removed);
        let arms: DMatrix<f64> = (0..3).map(|pair| arm(pair, pair) * self.baselines[pair]).sum();
        let nominal = term((0..18).map(|channel| (channel, channel, 1.0))) + &arms;
        let adjust = |products: &DMatrix<f64>| {
            let gradient = sums(&terms, products, std::slice::from_ref(&nominal)).column(0).into();
            let Solution { values: solution, cofactors } =
                NormalEquations::of_step(sums(&terms, products, &terms), gradient).solve()?;
            let residual =
                terms.iter().zip(&solution).fold(nominal.clone(), |sum, (term, &value)| sum + term * value);
            Some((cofactors, solution, residual))
        };
        let plain = adjust(&products)?;
        // Left in the products, the accelerometers' noise would enlarge the scale factors.
        let noise = own_noise(&products, &plain.2);
        let (cofactors, solution, residual) =
            adjust(&(&products - DMatrix::from_diagonal(&noise))).unwrap_or(plain);
        let scatter = scatter(&series, &terms, &residual);
        let steady = -&arms * products.column(ONE) / averages.len() as f64;
        let neglected = &cofactors * sums(&terms, &products, &neglected(&(&means - &removed), &steady, self));

        // Restoring the means adds them, calibrated, to the biases.
        let restore = DMatrix::from_fn(parameters.len(), parameters.len(), |row, column| {
            match (parameters[row], parameters[column]) {
                (Parameter::Bias(own), Parameter::InverseScale(other)) if other == own => removed[other],
                (Parameter::Bias(own), Parameter::InverseScale(other)) if other == own % 3 => -removed[other],
                _ => f64::from(row == column),
            }
        });
        let solution = &restore * solution;
        let random = &restore * cofactors;
        let neglected = restore * neglected;
        // That noise walks at random, and the arc's line hides most of it: a walk whose variance about the
        // line is 1 has 5/4 in its mean, and 18 in its change over the arc.
        let days = series[(TIME, averages.len() - 1)] - series[(TIME, 0)];
        let walk = |channel: usize| (noise[channel] + noise[channel % 3]) / averages.len() as f64;
        let hidden = DVector::from_fn(parameters.len(), |n, _| match parameters[n] {
            Parameter::Bias(channel) => 1.25 * walk(channel),
            Parameter::Drift(channel) => 18.0 * walk(channel) / (days * days),
            _ => 0.0,
        });
        let sigmas = |covariance: DMatrix<f64>| {
            arranged(&parameters, |n, parameter| {
                let scale = if matches!(parameter, Parameter::InverseScale(_)) {
                    (1.0 + solution[n]).powi(-2)
                } else {
                    1.0
                };
                covariance[(n, n)].max(0.0).sqrt() * scale
            })
        };
        Some(ArcEstimate {
            time,
            samples: averages.len(),
            values: arranged(&parameters, |n, parameter| match parameter {
                Parameter::InverseScale(_) => 1.0 / (1.0 + solution[n]),
                Parameter::Bias(channel) => solution[n] + removed[channel] - removed[channel % 3],
                Parameter::Drift(_) => solution[n],
                Parameter::Arm(pair) => solution[n] + self.baselines[pair],
            }),
            sigma: sigmas(&random * scatter * random.transpose() + DMatrix::from_diagonal(&hidden)),
            systematic: sigmas(&neglected * neglected.transpose()),
            condition_number: condition_number(&sums(&terms, &products, &terms)),
            condition_number_with_means: condition_number(&sums(&with_means, &products, &with_means)),
        })
    }
}

/// Arranges the parameters' values by accelerometer and axis, in SI units.
fn arranged(parameters: &[Parameter], value: impl Fn(usize, Parameter) -> f64) -> Values {
    let mut values = Values::unknown();
    for (n, &parameter) in parameters.iter().enumerate() {
        match parameter {
            Parameter::InverseScale(channel) => {
                values.scale_factor[channel / 3][channel % 3] = value(n, parameter)
            }
            Parameter::Bias(channel) => values.bias[channel / 3][channel % 3] = value(n, parameter),
            Parameter::Drift(channel) => {
                values.bias_drift[channel / 3][channel % 3] = value(n, parameter) / DAY
            }
            Parameter::Arm(pair) => values.arm_length[pair] = value(n, parameter),
        }
    }
    values
}
