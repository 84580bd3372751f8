//! The keys that concern a campaign as a whole, and no single run.

use eotvos_core::settings::{settings, unit, words};

/// The most runs of a campaign.
pub(crate) const MOST_RUNS: u64 = 10_000_000;

words! {
    enum Keep {
        None = "none",
        Worst = "worst",
        All = "all",
    }
}

settings! {
    /// How `eotvos campaign` runs the scenario.
    struct CampaignSettings {
        /// The number of runs. Without it, one for each case and point of the sweep, or 100 if there are neither.
        runs: Option<u64> { unit("").within(1.0, MOST_RUNS as f64) },
        /// The runs whose full dataset is kept.
        keep: Keep = "none",
        /// Whether the points of a sweep share their random draws and noise, so that they differ by the swept values alone.
        paired: bool = "false",
    }
}
