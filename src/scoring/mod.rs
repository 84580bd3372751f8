//! Estimates held against the truth and the requirements.

mod calibration;
mod elements;
pub(crate) mod gradients;
mod method;
pub(crate) mod own;
pub(crate) mod recovery;
mod reference;
mod results;
mod scores;

pub(crate) use calibration::ScoredEstimate;
pub(crate) use elements::Elements;
pub(crate) use method::Method;
pub(crate) use reference::{ReferenceTruth, true_icm};
pub(crate) use results::Results;
pub(crate) use scores::{Outcome, Scores};
