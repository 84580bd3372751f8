//! Estimates held against the truth and the requirements.

pub(crate) mod acceleration;
mod applied;
mod calibration;
mod elements;
pub(crate) mod gradients;
mod method;
pub(crate) mod own;
pub(crate) mod recovery;
mod reference;
mod results;
mod scores;

pub(crate) use applied::Applied;
pub(crate) use calibration::ScoredEstimate;
pub(crate) use elements::Elements;
pub(crate) use method::Method;
pub(crate) use reference::{ReferenceTruth, middle, true_icm, true_icm_of, true_row};
pub(crate) use results::Results;
pub(crate) use scores::{Outcome, Scores};
