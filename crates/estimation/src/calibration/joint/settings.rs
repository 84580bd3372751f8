//! The keys of the joint method.

use eotvos_core::settings::{check_band, settings, unit};

use crate::design_limits::DesignLimits;
use crate::processing::field::FieldSettings;
use crate::processing::noise::NoiseSettings;

settings! {
    /// The adjustment of all errors to all conditions at once.
    struct JointSettings {
        /// The band that is used.
        band: [f64; 2] { unit("Hz").non_negative() } = "[1e-4, 0.1]",
        /// Whether the calibration matrices may drift linearly in time.
        drift: bool = "false",
        /// The limits of that drift in a day: of a scale factor, and of any other element. They are assumed.
        drift_limits: [f64; 2] { unit("").within(0.0, 0.1) } = "[1e-4, 1e-5]",
        /// The names of the star trackers to use; all if empty.
        trackers: Vec<String> = "[]",
        /// The most iterations.
        max_iterations: usize { unit("").within(1.0, 1e3) } = "30",
        /// The a-priori gravity field.
        field: FieldSettings,
        /// The noise from which the weights start. The residuals decide them.
        noise: NoiseSettings,
        /// The priors. A limit of 0 fixes its parameters at 0.
        limits: DesignLimits,
    }
    checked by |settings: &Self| check_band("band", settings.band)
}
