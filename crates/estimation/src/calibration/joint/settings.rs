//! The keys of the joint method.

use eotvos_core::settings::{check_band, settings, unit};

use crate::design_limits::DesignLimits;
use crate::processing::field::FieldSettings;
use crate::processing::noise::NoiseSettings;

settings! {
    /// The adjustment of all errors to all conditions at once.
    struct JointSettings {
        /// The frequency band in which the conditions are adjusted.
        band: [f64; 2] { unit("Hz").non_negative() } = "[1e-4, 0.1]",
        /// Whether the calibration matrices may drift linearly in time.
        drift: bool = "false",
        /// The assumed limits of the drift in a day: of a scale factor, and of any other element of a calibration matrix.
        drift_limits: [f64; 2] { unit("").within(0.0, 0.1) } = "[1e-4, 1e-5]",
        /// The names of the star trackers to use; all if empty.
        trackers: Vec<String> = "[]",
        /// The largest number of iterations.
        max_iterations: usize { unit("").within(1.0, 1e3) } = "30",
        /// The a-priori gravity field.
        field: FieldSettings,
        /// The expected noise of the instruments. The weights start from it, and then follow the residuals.
        noise: NoiseSettings,
        /// The design limits, which serve as priors. A limit of 0 fixes its parameters at 0.
        limits: DesignLimits,
    }
    checked by |settings: &Self| check_band("band", settings.band)
}
