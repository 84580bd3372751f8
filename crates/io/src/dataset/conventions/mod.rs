//! What a file's attributes say of its numbers, by the CF conventions and the netCDF User Guide: each statement is
//! honoured or refused. Errors are causes, to which callers add the file and the variable.

pub(super) mod flags;
pub(super) mod frames;
pub(super) mod labels;
pub(super) mod packing;
pub(super) mod times;

/// The attributes that may state a unit.
pub(super) const UNITS: &[&str] = &["units", "unit"];
