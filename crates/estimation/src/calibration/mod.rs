//! Methods that estimate the instrument's errors from measurements alone, one to a folder, and their registry.

mod adjustment;
pub mod external;
pub mod icm_estimate;
pub mod joint;
pub mod k2;
pub mod kinematic;
pub mod matrix_estimate;
mod registration;
mod settings;
pub mod star_tracker;
pub mod three_step;

pub use adjustment::parameters::Group;
pub use icm_estimate::IcmEstimate;
pub use registration::Registration;
pub use settings::CalibrationSettings;

/// The registry: every method, in the order in which they are run and shown.
pub static METHODS: &[Registration] = &[
    k2::METHOD,
    three_step::METHOD,
    external::METHOD,
    star_tracker::METHOD,
    joint::METHOD,
    kinematic::METHOD,
];
