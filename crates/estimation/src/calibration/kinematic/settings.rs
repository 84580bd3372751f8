//! The keys of the kinematic method.

use eotvos_core::error::{Error, Result};
use eotvos_core::settings::{settings, unit};

use crate::processing::field::FieldSettings;
use crate::processing::gravitation::GravitySettings;
use crate::processing::residuals::HIGHEST_ORDER;

/// Half-width of the Savitzky-Golay filter of Bezděk (2010) (s).
const HALF_WIDTH: f64 = 40.0;
/// The degree of that filter's polynomial.
const DEGREE: usize = 6;

settings! {
    /// The calibration of one accelerometer from the orbit.
    struct KinematicSettings {
        /// The length of each running window, in revolutions.
        revolutions: usize { unit("").within(1.0, 16.0) } = "3",
        /// The order of the autoregressive model of the positions' noise; 0 leaves that step out. If it is not given, Akaike's criterion chooses it.
        order: Option<usize> { unit("").within(0.0, HIGHEST_ORDER as f64) },
        /// Fixed factors S by which the readings are multiplied, so that only the biases are estimated.
        scale: Option<[f64; 3]> { unit("").up_to(10.0) },
        /// The degree of the polynomial in time that the biases follow over the windows.
        bias_degree: usize { unit("").within(0.0, 2.0) } = "1",
        /// The interval to which denser positions are thinned out.
        interval: f64 { unit("s").within(1.0, 120.0) } = "10",
        /// The degree and the number of points of the Savitzky-Golay filter. By default it spans 80 s: 6 and 9 for positions 10 s apart, 2 and 3 from 30 s on.
        filter: Option<[usize; 2]> { unit("").within(2.0, 201.0) },
        /// The a-priori gravity field.
        field: FieldSettings,
        /// The gravity that is modelled besides the field, Sun and Moon.
        forces: GravitySettings,
    }
    checked by Self::validate
}

impl KinematicSettings {
    fn validate(&self) -> Result<()> {
        match self.filter {
            Some([degree, points]) if points % 2 == 0 || degree >= points.min(17) => Err(Error::setting(
                "filter",
                "give a degree up to 16 and then a larger, odd number of points, as in [6, 9]",
            )),
            _ if self.scale.is_some_and(|scale| scale.contains(&0.0)) => {
                Err(Error::setting("scale", "a factor cannot be 0"))
            }
            _ => Ok(()),
        }
    }

    /// The filter's degree and number of points, for positions this far apart (s).
    pub(super) fn filter_for(&self, interval: f64) -> [usize; 2] {
        let half_width = ((HALF_WIDTH / interval).round() as usize).max(1);
        self.filter.unwrap_or([DEGREE.min(2 * half_width), 2 * half_width + 1])
    }
}
