//! Closing the shortest gaps in the gradiometer's record, each of which would cost minutes of data.
//!
//! All modes are interpolated alike, so a linear relation between them still holds.

use eotvos_numerics::least_squares::inverse;
use eotvos_numerics::statistics::root_mean_square;
use eotvos_numerics::window::runs;

use nalgebra::{DMatrix, RowDVector};

use super::segment::Segment;

/// The most samples in a row that are bridged in quiet flight, and under shaking.
const LONGEST: [usize; 2] = [6, 1];
/// The most samples on either side to which a bridge is fitted in quiet flight, and under shaking. The noise rises steeply above
/// the band, and a polynomial that passed through a few samples would carry it into the band.
const NODES: [usize; 2] = [12, 3];
/// The number of a bridge's coefficients.
const TERMS: usize = 6;
/// A mode that changes by more than this from one sample to the next is shaken (m/s²).
const SHAKEN: f64 = 3e-8;

impl Segment {
    pub(super) fn is_shaken(&self) -> bool {
        let changes = |mode: &Vec<f64>| {
            root_mean_square(
                (1..mode.len())
                    .filter(|&n| self.usable[n - 1] && self.usable[n])
                    .map(|n| mode[n] - mode[n - 1]),
            )
        };
        self.modes.iter().any(|mode| changes(mode) > SHAKEN)
    }

    /// Interpolates each short gap by a polynomial that is fitted to the sound samples on either side.
    pub(super) fn bridge_gaps(&mut self) {
        let lacking: Vec<bool> = self.usable.iter().map(|usable| !usable).collect();
        if !lacking.contains(&true) {
            return;
        }
        let kind = usize::from(self.is_shaken());
        let (longest, most) = (LONGEST[kind], NODES[kind]);
        for gap in runs(&lacking).filter(|gap| gap.len() <= longest) {
            let is_sound = |&n: &usize| !lacking[n];
            let before: Vec<usize> =
                (0..gap.start).rev().take(2 * most).filter(is_sound).take(most).collect();
            let after: Vec<usize> =
                (gap.end..lacking.len()).take(2 * most).filter(is_sound).take(most).collect();
            if before.len().min(after.len()) < TERMS / 2 {
                continue;
            }
            let nodes = [before, after].concat();
            let middle = (gap.start + gap.end - 1) as f64 / 2.0;
            let powers = |epoch: usize| {
                RowDVector::from_fn(TERMS, |_, power| {
                    ((epoch as f64 - middle) / most as f64).powi(power as i32)
                })
            };
            let design = DMatrix::from_rows(&Vec::from_iter(nodes.iter().copied().map(powers)));
            let Some(cofactors) = inverse(design.tr_mul(&design)) else { continue };
            for epoch in gap {
                let weights = powers(epoch) * &cofactors * design.transpose();
                for mode in &mut self.modes {
                    mode[epoch] = nodes.iter().zip(&weights).map(|(&node, weight)| weight * mode[node]).sum();
                }
                self.usable[epoch] = true;
                self.bridged.push(epoch);
            }
        }
        self.bridged.sort_unstable();
    }
}
