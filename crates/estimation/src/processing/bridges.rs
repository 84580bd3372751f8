//! Closing the shortest gaps in the gradiometer's record, each of which would cost minutes of data.
//!
//! All modes are interpolated alike, so a linear relation between them still holds.

use eotvos_numerics::interpolation::weights_among;
use eotvos_numerics::statistics::root_mean_square;
use eotvos_numerics::window::runs;

use super::segment::Segment;

/// The most samples in a row that are bridged in quiet flight, and under shaking.
const LONGEST: [usize; 2] = [6, 1];
/// A mode that changes by more than this from one sample to the next is shaken (m/s²).
const SHAKEN: f64 = 3e-8;

impl Segment {
    fn is_shaken(&self) -> bool {
        let changes = |mode: &Vec<f64>| {
            root_mean_square(
                (1..mode.len())
                    .filter(|&n| self.usable[n - 1] && self.usable[n])
                    .map(|n| mode[n] - mode[n - 1]),
            )
        };
        self.modes.iter().any(|mode| changes(mode) > SHAKEN)
    }

    /// Interpolates each short gap from the three sound samples on either side.
    pub(super) fn bridge_gaps(&mut self) {
        let lacking: Vec<bool> = self.usable.iter().map(|usable| !usable).collect();
        if !lacking.contains(&true) {
            return;
        }
        let longest = LONGEST[usize::from(self.is_shaken())];
        for gap in runs(&lacking).filter(|gap| gap.len() <= longest) {
            let is_sound = |&n: &usize| !lacking[n];
            let before = (0..gap.start).rev().take(6).filter(is_sound).take(3);
            let after = (gap.end..lacking.len()).take(6).filter(is_sound).take(3);
            let Ok(nodes) = <[usize; 6]>::try_from(before.chain(after).collect::<Vec<_>>()) else { continue };
            for epoch in gap {
                let weights = weights_among(&nodes.map(|node| node as f64), epoch as f64);
                for mode in &mut self.modes {
                    mode[epoch] = nodes.iter().zip(weights).map(|(&node, weight)| weight * mode[node]).sum();
                }
                self.usable[epoch] = true;
                self.bridged.push(epoch);
            }
        }
    }
}
