//! How unequal electrode gaps couple angular into linear acceleration (table 9.2-1 of Cesare and
//! Catastini 2008, rows 25 to 27).
//!
//! To turn a proof mass with the satellite, electrodes at ±ℓ push in opposite senses, each side with
//! I ω̇ / (2ℓ). A gain goes as 1/e², so if their gaps differ by Δ, voltages summed with equal gains show
//! a linear acceleration W ω̇ that is not there:
//!
//! ```text
//! W = fraction · I / (m ℓ) · Δ / e
//! ```
//!
//! The electrodes of the less sensitive axis control the rotations about both other axes. The rotation
//! about that axis is shared between the in-line and the transverse electrodes.

use std::array::from_fn;

use eotvos_core::measurements::LESS_SENSITIVE_AXIS;
use eotvos_core::settings::{settings, unit, words};
use nalgebra::Matrix3;

use super::axis_settings::BySensitivity;
use super::electrodes::ElectrodeSettings;

words! {
    /// The electrodes that control the rotation about the less sensitive axis: PMC1, PMC2 and PMC3 of Cesare
    /// and Catastini (2008).
    enum Distribution {
        Shared = "shared",
        Transverse = "transverse",
        InLine = "in-line",
    }
}

words! {
    enum Gains {
        Nominal = "nominal",
        Measured = "measured",
    }
}

/// Two differences of gaps for each accelerometer and kind of axis.
type Differences = BySensitivity<[[f64; 2]; 6]>;

settings! {
    /// Unequal gaps of the electrodes on one axis, which couple angular into linear acceleration.
    struct GapSettings {
        /// The difference between the gaps of the two sides, two values for each accelerometer.
        /// Ultra-sensitive: of the in-line, then the transverse electrodes. Less sensitive: across the
        /// in-line, then the transverse axis.
        difference: Differences { unit("m").up_to(1e-5) } = "0",
        /// The error with which each difference was measured on the ground.
        knowledge_error: Differences { unit("m").up_to(1e-5) } = "0",
        /// The gains with which ground processing forms the science channel.
        gains: Gains = "measured",
        /// The electrodes that control the rotation about the less sensitive axis: PMC1, PMC2 and PMC3 of
        /// Cesare and Catastini (2008).
        control: Distribution = "shared",
        /// The side and the thickness of the square proof mass. Electrodes act a quarter of the side from its middle.
        proof_mass_size: [f64; 2] { unit("m").within(1e-4, 1.0) } = "[0.04, 0.01]",
    }
}

impl GapSettings {
    /// The angular coupling W (m) of each accelerometer, for given differences of the gaps.
    fn angular_couplings(
        &self,
        differences: &Differences,
        electrodes: &ElectrodeSettings,
    ) -> [Matrix3<f64>; 6] {
        let [side, thickness] = self.proof_mass_size;
        let spin = side * side / 6.0;
        let tilt = (side * side + thickness * thickness) / 12.0;
        let arm = side / 4.0;
        let fractions = match self.control {
            Distribution::Shared => [0.5, 0.5],
            Distribution::Transverse => [0.0, 1.0],
            Distribution::InLine => [1.0, 0.0],
        };
        from_fn(|index| {
            let (in_line, less) = (index % 3, LESS_SENSITIVE_AXIS[index % 3]);
            let ultra = [in_line, 3 - in_line - less];
            let mut angular_coupling = Matrix3::zeros();
            for n in 0..2 {
                angular_coupling[(ultra[n], less)] = fractions[n] * spin / arm
                    * differences.ultra_sensitive[index][n]
                    / electrodes.gap.ultra_sensitive;
                angular_coupling[(less, ultra[1 - n])] =
                    tilt / arm * differences.less_sensitive[index][n] / electrodes.gap.less_sensitive;
            }
            angular_coupling
        })
    }

    /// The angular coupling W of the DFAC channel, which is formed on board with the nominal gains.
    pub(super) fn on_board(&self, electrodes: &ElectrodeSettings) -> [Matrix3<f64>; 6] {
        self.angular_couplings(&self.difference, electrodes)
    }

    /// The angular coupling W of the science channel.
    pub(super) fn on_the_ground(&self, electrodes: &ElectrodeSettings) -> [Matrix3<f64>; 6] {
        match self.gains {
            Gains::Nominal => self.on_board(electrodes),
            Gains::Measured => self
                .angular_couplings(&self.knowledge_error, electrodes)
                .map(|angular_coupling| -angular_coupling),
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::testing::preset;

    #[test]
    fn the_angular_coupling_is_that_of_two_electrodes_with_exact_gains() {
        for (control, fractions) in
            [("shared", [0.5, 0.5]), ("transverse", [0.0, 1.0]), ("in-line", [1.0, 0.0])]
        {
            let change = format!("gradiometer.gaps={{difference=2e-6, control='{control}'}}");
            let gradiometer = preset(&[&change]).gradiometer.unwrap();
            let found = gradiometer.gaps.on_board(&gradiometer.electrodes);
            // Each side's force over the mass, at 1 rad/s², times its nominal over its true gain.
            let shown = |gyration: f64, gap: f64| {
                gyration / 0.02 * ((1.0 + 1e-6 / gap).powi(2) - (1.0 - 1e-6 / gap).powi(2))
            };
            let (ultra, less) = (shown(0.04 * 0.04 / 6.0, 299e-6), shown(0.0017 / 12.0, 32e-6));
            let [in_line, transverse] = fractions.map(|fraction| fraction * ultra);
            let first = nalgebra::Matrix3::new(0.0, in_line, 0.0, less, 0.0, less, 0.0, transverse, 0.0);
            let second = nalgebra::Matrix3::new(0.0, 0.0, transverse, 0.0, 0.0, in_line, less, less, 0.0);
            assert!((found[0] - first).amax() < 1e-16 && (found[4] - second).amax() < 1e-16);
        }
    }
}
