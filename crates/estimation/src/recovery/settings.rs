//! The keys of the gravity field's recovery.

use eotvos_core::error::{Error, Result};
use eotvos_core::settings::{FileName, settings, unit, words};

use crate::processing::field::FieldSettings;
use crate::processing::gravitation::GravitySettings;
use crate::processing::noise::NoiseSettings;
use crate::processing::residuals::HIGHEST_ORDER;

/// The highest degree, and that of the full normal equations, which then take 2 GB.
const HIGHEST_DEGREE: usize = 360;
pub(super) const HIGHEST_DIRECT_DEGREE: usize = 90;

words! {
    enum Source {
        Gradients = "gradients",
        Orbit = "orbit",
        Both = "both",
    }
}

words! {
    enum Solver {
        Auto = "auto",
        Blocks = "blocks",
        Iterative = "iterative",
        Direct = "direct",
    }
}

words! {
    enum Regularisation {
        PolarGap = "polar-gap",
        All = "all",
        None = "none",
    }
}

words! {
    /// In the order of a tensor's components.
    enum Component {
        Xx = "xx",
        Yy = "yy",
        Zz = "zz",
        Xy = "xy",
        Xz = "xz",
        Yz = "yz",
    }
}

settings! {
    /// The use of the gradients.
    struct GradientSettings {
        /// In the gradiometer frame.
        components: Vec<Component> = "['xx', 'yy', 'zz', 'xz']",
        /// The length of an arc. In each of its unbroken parts, every component has its own offset and drift.
        revolutions: usize { unit("").within(1.0, 16.0) } = "8",
        /// An arc also has free waves of up to this many cycles a revolution, where errors of the calibration pass for signal.
        harmonics: usize { unit("").within(0.0, 8.0) } = "2",
        /// Whether it also has free shares of what misaligned star trackers and arms let in, which no ICM holds.
        misalignments: bool = "true",
        /// The names of the star trackers to use; all if empty.
        trackers: Vec<String> = "[]",
        /// The noise by which star trackers and gradiometer are combined.
        noise: NoiseSettings,
    }
    checked by Self::check
}

impl GradientSettings {
    fn check(&self) -> Result<()> {
        let distinct = Component::ALL.iter().filter(|component| self.components.contains(component)).count();
        if distinct == 0 || distinct < self.components.len() {
            return Err(Error::setting("components", "name at least one, and none twice"));
        }
        Ok(())
    }
}

settings! {
    /// The use of the kinematic orbit.
    struct OrbitSettings {
        /// The length of an arc. Each has its own initial state and accelerometer biases.
        revolutions: usize { unit("").within(1.0, 16.0) } = "2",
        /// The order of the autoregressive model of the positions' noise; 0 leaves that step out. Without it, Akaike's criterion chooses it.
        order: Option<usize> { unit("").within(0.0, HIGHEST_ORDER as f64) },
        /// Whether each arc has its own scale factors too. A single accelerometer that is not calibrated always has.
        scale_factors: bool = "false",
        /// Denser positions are thinned out to this interval.
        interval: f64 { unit("s").within(1.0, 120.0) } = "10",
    }
}

settings! {
    /// The recovery of the gravity field.
    struct RecoverySettings {
        /// The highest degree. Without it, half the number of revolutions, and at most 200 from gradients or 60 from an orbit.
        degree: Option<usize> { unit("").within(2.0, HIGHEST_DEGREE as f64) },
        /// The observations. Without it, the gradients, or the orbit if there is no gradiometer.
        from: Option<Source>,
        /// Order by order; by conjugate gradients; or from the full normal equations, which `auto` takes for small problems.
        solver: Solver = "auto",
        /// The coefficients that Kaula's rule holds near the normal field.
        regularisation: Regularisation = "polar-gap",
        /// The error that the iteration may leave, in standard errors. It is capped at 0.05, or at 1e-4 if the revolutions are fewer than 1.5 times the degree.
        tolerance: f64 { unit("").within(1e-8, 1.0) } = "0.02",
        /// The most steps of one iteration.
        max_iterations: usize { unit("").within(1.0, 1e4) } = "150",
        /// The method whose ICMs are applied, a JSON file with them, or `none`. Without it, the best of the methods that are run.
        icm: Option<FileName>,
        /// Whether it is repeated: gradients with the true ICMs and with none, an orbit without the autoregressive step.
        compare: bool = "false",
        /// Whether the a-priori field's signal above the highest degree is taken off the observations.
        higher_degrees: bool = "true",
        /// The a-priori gravity field, from which the solution starts.
        field: FieldSettings,
        /// The gravity that is modelled besides the field, Sun and Moon. Without it, all that a simulation had; for other data, the defaults.
        forces: Option<GravitySettings>,
        /// The use of the gradients.
        gradients: GradientSettings,
        /// The use of the kinematic orbit.
        orbit: OrbitSettings,
    }
    checked by |settings: &Self| settings.check_solver(settings.degree.unwrap_or_default())
}

impl RecoverySettings {
    pub(super) fn check_solver(&self, degree: usize) -> Result<()> {
        if self.solver == Solver::Direct && degree > HIGHEST_DIRECT_DEGREE {
            let cause = format!(
                "direct goes up to degree {HIGHEST_DIRECT_DEGREE}, not {degree}; lower the degree, or choose iterative"
            );
            return Err(Error::setting("solver", cause));
        }
        Ok(())
    }
}
