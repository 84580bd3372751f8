//! The order of the three steps, their updates, and when they end (Cesare and Catastini 2008, sections 5.1.2.4.6 to
//! 5.1.2.7).

use eotvos_core::error::{Error, Result};
use serde::{Deserialize, Serialize};

use super::equations::{Equations, others};
use super::spectra::Spectra;
use super::{ThreeStepSettings, design, scale};
use crate::processing::icm::{Element, Icm};

/// One update of the ICMs.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
pub struct Iteration {
    /// The pass through steps 2 and 3, from 1; 0 for step 1.
    pub pass: usize,
    pub step: u8,
    /// The number of the iteration within its step, from 1.
    pub iteration: usize,
    /// The largest change of an element, over its required accuracy.
    pub change: f64,
}

pub(super) struct Solution {
    pub icm: Icm,
    /// Whether the last step 3 settled, and its pass as a whole changed nothing beyond the tolerance.
    pub converged: bool,
    pub history: Vec<Iteration>,
}

pub(super) fn singular() -> Error {
    Error::unfit(
        "the equations are singular: an accelerometer axis is dead, or the satellite does not move about an axis",
    )
}

/// Iterates the three steps, and gives the solution with the equations of the last step.
pub(super) fn solve(spectra: &Spectra, settings: &ThreeStepSettings) -> Result<(Solution, Equations)> {
    let mut solution = Solution { icm: Icm::ideal(), converged: false, history: Vec::new() };
    let mut equations = spectra.equations(&solution.icm)?;
    solution.iterate(&equations, 0, settings)?;
    for pass in 1..=settings.max_passes {
        let before = solution.icm;
        solution.update(rescaled(spectra, &before).ok_or_else(singular)?, pass, 2, 1);
        equations = spectra.equations(&solution.icm)?;
        let settled = solution.iterate(&equations, pass, settings)?;
        solution.converged = settled && solution.icm.gamma(&before).largest().1 < settings.tolerance;
        if solution.converged {
            break;
        }
    }
    Ok((solution, equations))
}

impl Solution {
    /// Takes new ICMs, and returns the largest change over its required accuracy.
    fn update(&mut self, icm: Icm, pass: usize, step: u8, iteration: usize) -> f64 {
        let change = icm.gamma(&self.icm).largest().1;
        self.history.push(Iteration { pass, step, iteration, change });
        self.icm = icm;
        change
    }

    /// Runs step 1 in pass 0, and step 3 in any other. Returns whether the step settled.
    fn iterate(&mut self, equations: &Equations, pass: usize, settings: &ThreeStepSettings) -> Result<bool> {
        for iteration in 1..=settings.max_iterations {
            let mut corrections = equations.corrections(&self.icm).ok_or_else(singular)?;
            let (step, scale_factors) = match pass {
                0 => (1, [[0.0; 3]; 3]),
                _ => (3, scale_factor_corrections(&corrections)),
            };
            for at in Element::all().filter(|at| at.column == 3 + at.row) {
                corrections[at] = scale_factors[at.pair][at.row];
            }
            let free = Icm::from_fn(|at| self.icm[at] + settings.convergence_speed * corrections[at]);
            let clamped = Icm::from_fn(|at| design::clamp(&free, at, free[at]));
            if self.update(clamped, pass, step, iteration) < settings.tolerance {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

/// Step 2: scales the two rows that measure the rotation about each axis.
fn rescaled(spectra: &Spectra, icm: &Icm) -> Option<Icm> {
    let mut rescaled = *icm;
    for axis in 0..3 {
        let factor = scale::fit(spectra, icm, axis)?.factor;
        let [i, j] = others(axis);
        for (pair, row) in [(i, j), (j, i)] {
            rescaled.0[pair][row] = icm.0[pair][row].map(|element| element * factor);
        }
    }
    Some(rescaled)
}

/// The corrections of the common scale factors by pair and axis, from the `apparent` ones of the nine
/// fits (5.1.14). MI14,66, MI25,44 and MI36,55 stay as step 2 left them.
fn scale_factor_corrections(apparent: &Icm) -> [[f64; 3]; 3] {
    let apparent = |pair, axis| apparent[Element::scale_factor(pair, axis)];
    let roll = (apparent(1, 2) - apparent(2, 1)) / 2.0;
    let pitch = (apparent(2, 0) - apparent(0, 2)) / 2.0;
    [
        [apparent(0, 0) + pitch / 2.0, -apparent(1, 0), 0.0],
        [0.0, apparent(1, 1) + roll / 2.0, roll],
        [pitch, 0.0, apparent(2, 2) + roll / 14.0 + pitch * 3.0 / 7.0],
    ]
}
