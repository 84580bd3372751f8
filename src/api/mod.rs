//! The public library, on which the command line and the Python package are built. All that is `pub` here stays for ever.

mod analysis;
mod campaign;
mod dataset;
mod estimator;
mod labelled;
mod options;
mod outcome;
mod plan;
mod scenario;

pub use analysis::Analysis;
pub(crate) use campaign::Verdict;
pub use campaign::{Campaign, CampaignOutcome};
pub use dataset::{Dataset, read_results};
pub use estimator::{Estimate, Estimator, EstimatorError};
pub use options::Options;
pub use outcome::Outcome;
pub use plan::Plan;
pub use scenario::Scenario;
