//! Methods that estimate the instrument's errors from measurements alone, one to a submodule.

pub(crate) mod icm;
#[cfg(test)]
pub(crate) mod synthetic;
pub(crate) mod three_step;
