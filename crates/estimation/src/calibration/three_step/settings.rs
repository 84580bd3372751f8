//! The keys of the three-step method.

use eotvos_core::error::Result;
use eotvos_core::settings::{check_band, settings, unit};

use crate::design_limits::goce_default;

settings! {
    /// The three-step calibration of the inverse calibration matrices.
    struct ThreeStepSettings {
        /// The band of steps 1 and 3, where the satellite is shaken and gravity gradients are faint.
        shaking_band: [f64; 2] { unit("Hz").positive() } = "[0.05, 0.1]",
        /// The band of step 2, where star trackers and gradiometer both see the angular motion.
        tracker_band: [f64; 2] { unit("Hz").positive() } = "[3e-4, 3e-3]",
        /// The frequency below which the angular rate comes from the star trackers, for x, y and z.
        crossover: [f64; 3] { unit("Hz").within(1e-5, 0.02) } = "[2e-3, 1e-3, 2e-3]",
        /// The names of the star trackers to use; all if empty.
        trackers: Vec<String> = "[]",
        /// The fraction of each correction that is applied.
        convergence_speed: f64 { unit("").within(0.01, 1.0) } = "0.67",
        /// Iterations end when no element changes by more than this fraction of its required accuracy.
        tolerance: f64 { unit("").positive() } = "0.05",
        /// The largest number of iterations in step 1, and in each step 3.
        max_iterations: usize { unit("").within(1.0, 1e4) } = "100",
        /// The largest number of passes through steps 2 and 3.
        max_passes: usize { unit("").within(1.0, 100.0) } = "20",
        /// Whether common rotations about the baselines above 1.9e-5 are set to zero at the end.
        final_check: bool = "true",
        /// The assumed limit of an arm's misalignment. It enters only the standard errors.
        arm_misalignment_limit: f64 { unit("rad").within(0.0, 0.02) } = goce_default!(arm_misalignment),
        /// The assumed limits of the angular coupling W, on an ultra-sensitive and on a less sensitive axis. They enter only the standard errors. The default is GOCE's with measured gains.
        angular_coupling_limit: [f64; 2] { unit("m").within(0.0, 0.1) } = goce_default!(less_sensitive_angular_coupling),
        /// The assumed limit of an in-line quadratic factor. It enters the standard errors, and a factor far above it gets a warning.
        quadratic_factor_limit: f64 { unit("s2/m").within(0.0, 1e6) } = goce_default!(in_line_k2),
    }
    checked by Self::validate
}

impl ThreeStepSettings {
    fn validate(&self) -> Result<()> {
        check_band("shaking_band", self.shaking_band)
            .and_then(|()| check_band("tracker_band", self.tracker_band))
    }
}
