//! What the methods that hold the gradiometer against an a-priori field have in common.
//!
//! Their conditions are series that vanish for the right parameters. The first are the measured less
//! the modelled symmetric tensor, and the next the gradiometer's angular accelerations less the star
//! trackers'. They are adjusted in the spectral domain, where errors at different frequencies are independent.

pub(super) mod field_misclosure;
pub(super) mod imperfections;
pub(super) mod normal;
pub(super) mod observed;
pub(super) mod parameters;
pub(super) mod propagation;
