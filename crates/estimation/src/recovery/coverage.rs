//! How an orbit covers the Earth.

use std::f64::consts::FRAC_PI_2;

use eotvos_core::earth::kepler;
use eotvos_core::error::{Error, Result};
use eotvos_core::measurements::OrbitSeries;
use eotvos_numerics::harmonics::solid::spherical;
use eotvos_numerics::statistics::{mean, quantiles};
use serde::{Deserialize, Serialize};

use crate::processing::dynamics::LOW_ORBITS;
use crate::processing::{NO_ORBIT, usual_step};

#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
pub struct Coverage {
    /// The orbital period by Kepler's law (s).
    pub period: f64,
    /// The number of revolutions that have positions.
    pub revolutions: f64,
    /// The angular radius of the cap about each pole that is not flown over (rad).
    pub polar_gap: f64,
}

impl Coverage {
    pub(super) fn new(orbit: &OrbitSeries, gm: f64) -> Result<Self> {
        let step = usual_step(&orbit.time).ok_or_else(|| Error::unfit(NO_ORBIT))?;
        let points = orbit.position.iter().map(spherical).filter(|point| point[0].is_finite());
        let (radii, latitudes): (Vec<f64>, Vec<f64>) =
            points.map(|[radius, latitude, _]| (radius, latitude.abs())).unzip();
        let [median] = quantiles(&radii, [0.5]);
        if !LOW_ORBITS.contains(&median) {
            let cause = format!(
                "the orbit is {median:.0} m from the Earth's centre; a low orbit is needed, in metres"
            );
            return Err(Error::unfit(cause));
        }
        let radius = mean(radii.iter().copied().filter(|radius| (radius / median - 1.0).abs() < 0.3));
        let period = kepler::period(radius, gm);
        Ok(Self {
            period,
            revolutions: radii.len() as f64 * step / period,
            polar_gap: FRAC_PI_2 - quantiles(&latitudes, [0.999])[0],
        })
    }

    /// Whether a harmonic is one of those near the zonals that the gap leaves open (van Gelderen and Koop 1997).
    pub fn is_in_gap(&self, degree: usize, order: usize) -> bool {
        order as f64 <= self.polar_gap * (degree as f64 + 0.5)
    }
}
