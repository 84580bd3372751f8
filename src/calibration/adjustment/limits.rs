//! What is known of the instrument before it is calibrated.

use crate::settings::{settings, unit};

settings! {
    /// The design limits, within which each error is taken as uniform. The defaults are GOCE's.
    struct DesignLimits {
        /// Of the scale factor less one, on an ultra-sensitive and on a less sensitive axis.
        scale_factor: [f64; 2] { unit("").within(0.0, 0.5) } = "[4.05e-3, 5.18e-2]",
        /// Of an accelerometer's rotation about each axis.
        misalignment: f64 { unit("rad").within(0.0, 0.05) } = "1.3e-4",
        /// Of the symmetric coupling of two of its axes.
        coupling: f64 { unit("rad").within(0.0, 0.05) } = "1e-5",
        /// Of K2, on an in-line, a transverse and a less sensitive axis.
        quadratic_factor: [f64; 3] { unit("s2/m").within(0.0, 1e5) } = "[7, 20, 3]",
        /// Of the angular coupling W into an ultra-sensitive and into a less sensitive axis. The default is for measured gains.
        angular_coupling: [f64; 2] { unit("m").within(0.0, 0.1) } = "[2.3e-5, 1.8e-5]",
        /// Of an accelerometer's shift along its arm.
        position_offset: f64 { unit("m").within(0.0, 0.01) } = "2.5e-5",
        /// Of the shift of an arm's middle.
        arm_offset: f64 { unit("m").within(0.0, 0.1) } = "3e-5",
        /// Of an arm's rotation about each axis. It counts only if the dataset refers to the arms' frames.
        arm_misalignment: f64 { unit("rad").within(0.0, 0.05) } = "2.23e-4",
        /// Of the bias of an ultra-sensitive axis.
        bias: f64 { unit("m/s2").within(0.0, 1e-3) } = "1.3e-7",
        /// Of a star tracker's rotation about each axis.
        star_tracker_misalignment: f64 { unit("rad").within(0.0, 0.05) } = "4e-4",
    }
}

/// The standard deviation of a value that is uniform within a limit.
pub(crate) fn deviation(limit: f64) -> f64 {
    limit / 3_f64.sqrt()
}
