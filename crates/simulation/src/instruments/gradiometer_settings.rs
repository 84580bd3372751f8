//! The keys of the gradiometer.

use super::instability::InstabilitySettings;
use super::phase::ChannelPhaseSettings;
use eotvos_core::error::{Error, Result};
use eotvos_core::measurements::{Axes, Layout};
use eotvos_core::settings::{settings, unit, words};
use eotvos_numerics::noise::Spectrum;

use super::angular_coupling::GapSettings;
use super::axis_settings::{ByAxis, BySensitivity};
use super::electrodes::ElectrodeSettings;
use super::failures::{self, Failure};
use super::loop_design::LoopSettings;

words! {
    enum Fidelity {
        Loop = "loop",
        Reduced = "reduced",
    }
}

settings! {
    /// The gradiometer and its errors.
    struct GradiometerSettings {
        /// The servo loops at 1 kHz, or their response at 10 Hz, which is faster but cannot fly a `k2` phase.
        fidelity: Fidelity = "loop",
        /// The nominal distances within the pairs 14, 25 and 36.
        baselines: [f64; 3] { unit("m").within(0.01, 100.0) },
        /// The accelerometers or single axes that give nothing, as in `[2]` or `["2x"]`. They must be of one pair, which then does not feed the controllers.
        failed: Vec<Failure> = "[]",
        /// The scale factor less one.
        scale_factor: ByAxis { unit("").up_to(0.3) } = "0",
        /// The rotation of each accelerometer about x, y and z, on its arm.
        misalignment: Axes { unit("rad").up_to(0.02) } = "0",
        /// The non-orthogonality of each accelerometer's axes, a symmetric shear: y with z, x with z, x with
        /// y.
        coupling: Axes { unit("rad").up_to(0.02) } = "0",
        /// The quadratic factor K2.
        quadratic_factor: ByAxis { unit("s2/m").up_to(1e4) } = "0",
        /// The relative error with which a commanded move of the proof mass changes K2.
        adjustment_error: ByAxis { unit("").up_to(0.9) } = "0",
        /// The relative error of the amplitude with which the proof mass is shaken.
        carrier_error: ByAxis { unit("").up_to(0.3) } = "0",
        /// The bias at the epoch.
        bias: ByAxis { unit("m/s2").up_to(1e-3) } = "0",
        /// The rate at which the bias changes.
        bias_drift: ByAxis { unit("m/s3").up_to(1e-9) } = "0",
        /// The shift of each accelerometer along its arm.
        position_offset: [f64; 6] { unit("m").up_to(4e-3) } = "0",
        /// The offset of the middle of each arm from the origin of the gradiometer frame.
        arm_offset: [[f64; 3]; 3] { unit("m").up_to(0.1) } = "0",
        /// The rotation of each arm, with its accelerometers, about x, y and z.
        arm_misalignment: [[f64; 3]; 3] { unit("rad").up_to(0.02) } = "0",
        /// Whether the calibration matrices refer to each arm's own axes, which follow the pair's mean twist. If not, they refer to the gradiometer frame, and the arms must lie on its axes.
        arm_frames: bool = "true",
        /// The offset of the origin of the gradiometer frame from the centre of mass.
        centre_offset: [f64; 3] { unit("m").up_to(2.0) } = "0",
        /// The ASD of the noise of the science channel.
        noise: BySensitivity<Spectrum> { unit("m/s2/sqrt(Hz)") } = "0",
        /// A factor on the science channel's noise on each axis.
        noise_factor: ByAxis { unit("").within(0.0, 1e6) } = "1",
        /// The ASD of the noise of the DFAC channel.
        dfac_noise: BySensitivity<Spectrum> { unit("m/s2/sqrt(Hz)") } = "0",
        /// The range of the science channel, bias apart.
        range: BySensitivity<f64> { unit("m/s2").within(1e-9, 1.0) },
        /// The proof mass and the electrodes that hold it.
        electrodes: ElectrodeSettings,
        /// Unequal gaps of the electrodes on one axis, which couple angular into linear acceleration.
        gaps: GapSettings,
        /// The servo loop that drives the electrodes of each axis.
        control_loop: LoopSettings,
        /// What gives each channel a phase of its own.
        channel_phase: ChannelPhaseSettings,
        /// Drifts, the effects of temperature, and jumps of the biases.
        instability: InstabilitySettings,
    }
    checked by Self::check
}

impl GradiometerSettings {
    pub fn layout(&self) -> Layout {
        failures::applied(&self.failed, Layout::of_pairs(self.baselines))
    }

    /// The pairs that have a failed axis.
    pub(crate) fn broken_pairs(&self) -> Vec<usize> {
        let layout = self.layout();
        (0..3).filter(|&pair| !layout.is_whole_pair(pair)).collect()
    }

    fn check(&self) -> Result<()> {
        failures::check(&self.failed, 6)?;
        if self.broken_pairs().len() > 1 {
            return Err(Error::setting("failed", "the controllers need two whole pairs"));
        }
        if !self.arm_frames && self.arm_misalignment != [[0.0; 3]; 3] {
            return Err(Error::setting("arm_frames", "can be false only with arm_misalignment = 0"));
        }
        for (channel, factor) in self.quadratic_factor.0.as_flattened().iter().enumerate() {
            let most = self.electrodes.free_play / self.electrodes.unit_offset(channel).abs();
            if factor.abs() > most {
                let cause = format!(
                    "{factor} s2/m would put the proof mass beyond its stops; at most {most:.0} fits on this axis"
                );
                return Err(Error::setting(
                    format!("quadratic_factor[{}][{}]", channel / 3, channel % 3),
                    cause,
                ));
            }
        }
        Ok(())
    }
}
