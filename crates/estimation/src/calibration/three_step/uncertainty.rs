//! Standard errors of an estimate that clamps have shaped.
//!
//! The formal errors of the nine fits would be far too small: many elements are measured only as sums,
//! the scale factors hang on step 2, and a clamp leaves its element at the edge of what is allowed. So
//! we ask what the six gradients, step 2 and the design limits together say of the 54 elements and of
//! other errors that mimic them. That is a normal distribution, and the expected squared error of any estimate
//! is its variance plus the squared distance from its mean.

use std::f64::consts::TAU;

use eotvos_core::error::Result;
use eotvos_core::measurements::LESS_SENSITIVE_AXIS;
use nalgebra::{DMatrix, DVector, Matrix3, SMatrix, SVector, Vector3};

use super::design::SIGMA_PER_LIMIT;
use super::equations::{self, Combination, Equations, RATE_PRODUCTS};
use super::iteration::singular;
use super::spectra::Spectra;
use super::{ThreeStepSettings, design, scale};
use crate::design_limits::goce_limit;
use crate::processing::icm::{Element, Icm};

/// The number of signals in the shaking band: six motions and three centrifugal terms.
const SIGNALS: usize = 9;

/// The limit of a proof mass's position offset (m), from table 9.2-1 of Cesare and Catastini (2008).
const POSITION_LIMIT: f64 = goce_limit!(position_offset);
/// The limit of an in-line bias (m/s²), from the same table.
const BIAS_LIMIT: f64 = goce_limit!(ultra_sensitive_bias);

/// The radial gravity gradient less a horizontal one in a low orbit, 3 GM/r³ (1/s²).
const RADIAL_EXCESS: f64 = 4.1e-6;
/// A usual mean roll (rad): a third of what Cesare and Catastini (2008) allow.
const MEAN_ROLL: f64 = 0.023;
/// A usual mean pitch (rad), likewise a third of what they allow.
const MEAN_PITCH: f64 = 6e-3;

/// The posterior distribution of the true ICMs.
pub(super) struct Posterior {
    mean: Icm,
    /// The standard deviation about the mean.
    pub sigma: Icm,
}

/// Errors that the ICMs cannot hold, but that leave traces in the gradients. They are in units of their
/// standard deviations: for each pair three rotations of its arm, and four differential angular couplings.
type Nuisances = [[f64; 7]; 3];

/// Quantities linear in the ICMs and the nuisances, each of which the true ones make standard normal.
type Misclosures<'a> = Box<dyn Fn(&Icm, &Nuisances) -> Vec<f64> + 'a>;

fn arms(nuisances: &Nuisances, settings: &ThreeStepSettings) -> [Vector3<f64>; 3] {
    nuisances.map(|[x, y, z, ..]| Vector3::new(x, y, z) * settings.arm_misalignment_limit / 3_f64.sqrt())
}

/// The angular coupling W of each pair. Rotation about the less sensitive axis couples into the two others, and
/// theirs into it.
fn angular_couplings(nuisances: &Nuisances, settings: &ThreeStepSettings) -> [Matrix3<f64>; 3] {
    let [ultra, less] = settings.angular_coupling_limit.map(|limit| SIGMA_PER_LIMIT * limit);
    std::array::from_fn(|pair| {
        let axis = LESS_SENSITIVE_AXIS[pair];
        let mut coupling = Matrix3::zeros();
        for (n, other) in equations::others(axis).into_iter().enumerate() {
            coupling[(other, axis)] = ultra * nuisances[pair][3 + n];
            coupling[(axis, other)] = less * nuisances[pair][5 + n];
        }
        coupling
    })
}

impl Posterior {
    pub fn new(
        spectra: &Spectra,
        equations: &Equations,
        estimate: &Icm,
        settings: &ThreeStepSettings,
    ) -> Result<Self> {
        let sources = [
            gradient_misclosures(spectra, equations, estimate, settings).ok_or_else(singular)?,
            scale_misclosures(spectra, estimate).ok_or_else(singular)?,
            Box::new(design_misclosures),
        ];
        let misclosures = |icm: &Icm, others: &Nuisances| {
            DVector::from_vec(sources.iter().flat_map(|source| source(icm, others)).collect())
        };
        let mut posterior = Self::solve(misclosures, estimate).ok_or_else(singular)?;
        posterior.sigma = Icm::from_fn(|at| posterior.sigma[at].hypot(unseen(at, spectra, settings)));
        Ok(posterior)
    }

    /// Least squares in steps of the required accuracy, by QR since the weights span many decades.
    fn solve(misclosures: impl Fn(&Icm, &Nuisances) -> DVector<f64>, estimate: &Icm) -> Option<Self> {
        let none = Nuisances::default();
        let here = misclosures(estimate, &none);
        let by_element = Element::all().map(|element| {
            let mut moved = *estimate;
            moved[element] += Icm::REQUIRED_ACCURACY[element];
            misclosures(&moved, &none) - &here
        });
        let by_nuisance = (0..none.as_flattened().len()).map(|index| {
            let mut one = none;
            one.as_flattened_mut()[index] = 1.0;
            misclosures(estimate, &one) - &here
        });
        let (q, r) = DMatrix::from_columns(&by_element.chain(by_nuisance).collect::<Vec<_>>()).qr().unpack();
        let root = r.solve_upper_triangular(&DMatrix::identity(r.nrows(), r.nrows()))?;
        let shift = &root * q.tr_mul(&here);
        let mut mean = *estimate;
        let mut sigma = Icm::REQUIRED_ACCURACY;
        for (n, element) in Element::all().enumerate() {
            mean[element] -= shift[n] * Icm::REQUIRED_ACCURACY[element];
            sigma[element] *= root.row(n).norm();
        }
        (mean.largest().1 + sigma.largest().1).is_finite().then_some(Self { mean, sigma })
    }

    /// The root of the expected squared error of each element of an estimate.
    pub fn expected_error(&self, estimate: &Icm) -> Icm {
        Icm::from_fn(|element| self.sigma[element].hypot(estimate[element] - self.mean[element]))
    }
}

/// The standard deviation of an element's error from causes that leave no misclosure in the data.
fn unseen(at: Element, spectra: &Spectra, settings: &ThreeStepSettings) -> f64 {
    // Shaking rotates the body by its angular acceleration over (2πf)², and the static gradient with it.
    let [low, high] = settings.shaking_band;
    let rotated_gradient = RADIAL_EXCESS / (TAU * TAU * low * high);
    let Element { pair, row, column } = at;
    if column == 3 + row {
        rotated_gradient.hypot(2.0 * SIGMA_PER_LIMIT * POSITION_LIMIT / spectra.baselines[pair])
    } else if row == pair && column >= 3 && (row == 2 || column == 5) {
        2.0 * rotated_gradient * if row == 1 || column == 4 { MEAN_ROLL } else { MEAN_PITCH }
    } else if row == pair && column == pair {
        // A quadratic factor K2 at a steady acceleration a passes for a scale factor 2 K2 a. Half the
        // difference of two such joins the element. The bias hides a part of a.
        let measured = spectra.mean(6 * pair + pair).hypot(spectra.mean(6 * pair + 3 + pair));
        2.0 * SIGMA_PER_LIMIT * settings.quadratic_factor_limit * measured.hypot(SIGMA_PER_LIMIT * BIAS_LIMIT)
    } else {
        0.0
    }
}

/// How much of each signal is left in each gradient, over what noise alone would leave.
///
/// Only the signals count: differences between the pairs' common modes are noise, and tell nothing.
fn gradient_misclosures<'a>(
    spectra: &Spectra,
    equations: &'a Equations,
    estimate: &'a Icm,
    settings: &'a ThreeStepSettings,
) -> Option<Misclosures<'a>> {
    let motions = equations::motions(estimate, spectra.baselines);
    let signals: [Combination; SIGNALS] =
        std::array::from_fn(|n| if n < 6 { motions[n] } else { equations.centrifugal(estimate, n - 6) });
    let csds = SMatrix::<f64, SIGNALS, SIGNALS>::from_fn(|i, j| equations.csd(&signals[i], &signals[j]));
    let whiten = csds.cholesky()?.l().try_inverse()?;
    let content =
        move |gradient: &Combination| whiten * SVector::from_fn(|n, _| equations.csd(&signals[n], gradient));
    let degrees_of_freedom = (spectra.samples.independent - SIGNALS) as f64;
    let noise_sigmas = RATE_PRODUCTS.map(|[i, j]| {
        let gradient = equations.gradient(estimate, i, j);
        let noise = equations.csd(&gradient, &gradient) - content(&gradient).norm_squared();
        (noise.max(equations.rounding(&gradient)) / degrees_of_freedom).sqrt()
    });
    Some(Box::new(move |icm, nuisances| {
        let arms = arms(nuisances, settings);
        let angular_couplings = angular_couplings(nuisances, settings);
        let left = |i, j| {
            equations.gradient(icm, i, j)
                - equations.of_rotated_arms(estimate, &arms, i, j)
                - equations.of_angular_couplings(estimate, &angular_couplings, i, j)
        };
        let misclosures = RATE_PRODUCTS.iter().zip(noise_sigmas);
        misclosures.flat_map(|(&[i, j], noise)| (content(&left(i, j)) / noise).data.0[0]).collect()
    }))
}

/// The misclosures of the three rotation scales against those of step 2.
fn scale_misclosures(spectra: &Spectra, estimate: &Icm) -> Option<Misclosures<'static>> {
    let fits: Vec<_> = (0..3).map(|axis| scale::fit(spectra, estimate, axis)).collect::<Option<_>>()?;
    let estimate = *estimate;
    Some(Box::new(move |icm, _| {
        let factor = |axis| equations::rotation_scale(icm, axis) / equations::rotation_scale(&estimate, axis);
        fits.iter().enumerate().map(|(axis, fit)| (factor(axis) - fit.factor) / fit.sigma).collect()
    }))
}

/// The misclosures of scale errors, misalignments and asymmetries, in the standard deviations that the design
/// limits give.
fn design_misclosures(icm: &Icm, nuisances: &Nuisances) -> Vec<f64> {
    let ideal = Icm::ideal();
    let over_limit = |element: Element| {
        let (own, mirrored) = (icm[element] - ideal[element], icm[element.mirrored()]);
        match design::asymmetry_limit(element) {
            _ if element == element.mirrored() => own / design::limit(element),
            Some(limit) => (own + mirrored) / limit,
            None => (own - mirrored) / 2.0 / design::limit(element),
        }
    };
    Element::all()
        .map(|element| over_limit(element) / SIGMA_PER_LIMIT)
        .chain(nuisances.iter().flatten().copied())
        .collect()
}
