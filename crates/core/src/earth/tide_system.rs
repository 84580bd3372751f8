//! How a gravity model treats the permanent tide.

use crate::settings::words;

/// The nominal Love number of degree 2 and order 0 (IERS Conventions 2010, table 6.3).
pub(super) const LOVE_K20: f64 = 0.30190;

words! {
    /// What a model's C20 holds of the permanent tide: nothing, the Earth's deformation, or Sun and Moon too.
    enum TideSystem {
        Free = "tide_free",
        Zero = "zero_tide",
        Mean = "mean_tide",
    }
}

impl TideSystem {
    /// The part of the tides that a C20 in this system holds (IERS Conventions 2010, equation 6.14).
    pub fn permanent(self) -> f64 {
        let raising = 4.4228e-8 * -0.31460;
        match self {
            Self::Free => 0.0,
            Self::Zero => raising * LOVE_K20,
            Self::Mean => raising * (1.0 + LOVE_K20),
        }
    }
}
