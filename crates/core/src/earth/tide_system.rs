//! How a gravity model treats the permanent tide.

use crate::settings::words;

/// The nominal Love number of degree 2 and order 0 (IERS Conventions 2010, table 6.3).
pub(super) const LOVE_K20: f64 = 0.30190;

/// The Earth's fully normalised C20 in the tide-free system (EGM2008). Models differ by 1e-9, a quarter of the
/// step to the zero-tide system.
const TIDE_FREE_C20: f64 = -4.841_651_4e-4;

words! {
    /// What a model's C20 holds of the permanent tide: nothing, the Earth's deformation, or Sun and Moon too.
    enum TideSystem {
        Free = "tide_free",
        Zero = "zero_tide",
        Mean = "mean_tide",
    }
}

impl TideSystem {
    /// The system in which a fully normalised C20 is nearest to the Earth's; `None` if it is not the Earth's.
    pub fn of_c20(c20: f64) -> Option<Self> {
        let distance = |system: &Self| (c20 - TIDE_FREE_C20 - system.permanent()).abs();
        let nearest = [Self::Free, Self::Zero, Self::Mean]
            .into_iter()
            .min_by(|a, b| distance(a).total_cmp(&distance(b)));
        nearest.filter(|_| (c20 / TIDE_FREE_C20 - 1.0).abs() <= 1e-3)
    }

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
