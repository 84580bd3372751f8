//! A part of `eotvos`, with no stable API.
//!
//! Files: HDF5, the formats of other programs, figures, and the safe replacing of results.

pub mod arrays;
pub mod catalogue;
pub mod dataset;
pub mod formats;
pub mod places;
pub mod plot;
pub mod spool;
pub mod staging;
