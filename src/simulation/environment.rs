//! The models of the satellite's surroundings, evaluated at many points at once.

use std::ops::Range;
use std::sync::Arc;

use nalgebra::{Matrix3, Vector3};
use rayon::prelude::*;

use super::settings::{ForceSettings, MissionSettings};
use super::short_waves::{SharedFields, ShortWaves};
use crate::earth::EQUATORIAL_RADIUS;
use crate::earth::atmosphere::{Air, AtmosphereSettings};
use crate::earth::bodies::{Ephemeris, GM_MOON, GM_SUN, tidal_field};
use crate::earth::gravity::GravityModel;
use crate::earth::magnetic::MagneticField;
use crate::earth::orientation::{Orientation, Rotation};
use crate::earth::time::Epoch;
use crate::error::{Error, Result};
use crate::numerics::harmonics::Derivatives;
use crate::spacecraft::orbit::OrbitState;

/// A time since the epoch, and a position in the GCRS.
pub(super) type Event = (f64, Vector3<f64>);

/// What changes slowly enough to be taken as linear over an arc.
pub(super) struct Sky {
    pub orientation: Orientation,
    pub ephemeris: Ephemeris,
}

impl Sky {
    /// The rotation to the ITRS at each event, and the position there.
    pub fn terrestrial(&self, events: &[Event]) -> (Vec<Matrix3<f64>>, Vec<Vector3<f64>>) {
        let rotate = |(time, position): &Event| {
            let rotation = self.orientation.to_terrestrial(*time);
            (rotation, rotation * position)
        };
        events.iter().map(rotate).unzip()
    }
}

#[derive(Clone)]
pub(super) struct Environment {
    pub epoch: Epoch,
    pub forces: ForceSettings,
    pub gravity: Arc<GravityModel>,
    /// The long waves of the field, which predict an arc to some centimetres.
    pub coarse_gravity: Arc<GravityModel>,
    short_waves: Option<Arc<ShortWaves>>,
    /// With shared short waves a prediction to a metre will do.
    rough_gravity: Arc<GravityModel>,
    rotation: Rotation,
    atmosphere: AtmosphereSettings,
    magnetic: MagneticField,
}

impl Environment {
    /// Fails at once if a model does not cover the `span` of seconds since the epoch.
    pub fn new(
        settings: &MissionSettings,
        gravity: &Arc<GravityModel>,
        shared: &SharedFields,
        span: Range<f64>,
    ) -> Result<Self> {
        if !(0.99..1.01).contains(&(gravity.series().central_strength() / 3.986e14)) {
            return Err(Error::setting(
                "earth.gravity",
                format!("{} does not have the Earth's mass", gravity.name),
            ));
        }
        let magnetic = MagneticField::of_year(settings.earth.magnetic_epoch.unwrap_or(settings.epoch).year());
        let key = if settings.earth.magnetic_epoch.is_some() { "earth.magnetic_epoch" } else { "epoch" };
        let environment = Self {
            epoch: settings.epoch,
            forces: settings.forces.clone(),
            gravity: Arc::clone(gravity),
            short_waves: None,
            rough_gravity: gravity.truncated(36).into(),
            coarse_gravity: gravity.truncated(100).into(),
            rotation: settings.earth.rotation,
            atmosphere: settings.atmosphere.clone(),
            magnetic: magnetic.map_err(|cause| {
                Error::setting(key, format!("{cause}; set earth.magnetic_epoch within them"))
            })?,
        };
        let ends = [span.start, span.end].map(|time| (time, Vector3::x() * (EQUATORIAL_RADIUS + 300e3)));
        environment.air(&environment.sky(span)?, &ends)?;
        Ok(Self { short_waves: ShortWaves::shared(settings, &environment, shared)?, ..environment })
    }

    /// With the long waves of the field alone, and no air.
    pub fn in_free_fall(&self) -> Self {
        let forces = ForceSettings { drag: false, ..self.forces.clone() };
        Self { gravity: Arc::clone(&self.coarse_gravity), forces, ..self.clone() }
    }

    pub fn initial_state(&self, settings: &MissionSettings) -> Result<OrbitState> {
        settings.orbit.initial_state(self.epoch, &self.gravity, &self.sky(0.0..1.0)?.orientation)
    }

    /// GM of the central term.
    pub fn gm(&self) -> f64 {
        self.gravity.series().central_strength()
    }

    pub fn sky(&self, span: Range<f64>) -> Result<Sky> {
        let orientation = Orientation::over(self.rotation, self.epoch, span.clone());
        let advice = "choose another epoch, or set earth.rotation = \"modelled\"";
        Ok(Sky {
            orientation: orientation
                .map_err(|cause| Error::setting("epoch", format!("{cause}; {advice}")))?,
            ephemeris: Ephemeris::over(self.epoch, span).map_err(|cause| Error::setting("epoch", cause))?,
        })
    }

    /// All gravity but the Earth's central term, in the GCRS: the `whole` field or its long waves, Sun and Moon.
    pub fn disturbing_gravity(&self, whole: bool, sky: &Sky, events: &[Event]) -> Vec<Derivatives> {
        let (rotations, points) = sky.terrestrial(events);
        let mut fields = match (whole, &self.short_waves) {
            (false, None) => self.coarse_gravity.series().without_central_term(&points),
            (false, Some(_)) => self.rough_gravity.series().without_central_term(&points),
            (true, None) => self.gravity.series().without_central_term(&points),
            (true, Some(short)) => short.field([&self.gravity, &self.coarse_gravity], events, &points),
        };
        for ((field, rotation), (time, position)) in fields.iter_mut().zip(rotations).zip(events) {
            field.gradient = rotation.tr_mul(&field.gradient);
            field.tensor = rotation.tr_mul(&field.tensor) * rotation;
            if self.forces.sun {
                *field += tidal_field(GM_SUN, &sky.ephemeris.sun(*time), position);
            }
            if self.forces.moon {
                *field += tidal_field(GM_MOON, &sky.ephemeris.moon(*time), position);
            }
        }
        fields
    }

    /// In the GCRS (T).
    pub fn magnetic_field(&self, sky: &Sky, events: &[Event]) -> Vec<Vector3<f64>> {
        let (rotations, points) = sky.terrestrial(events);
        self.magnetic
            .at(&points)
            .iter()
            .zip(rotations)
            .map(|(field, rotation)| rotation.tr_mul(field))
            .collect()
    }

    /// A vacuum if drag is switched off.
    pub fn air(&self, sky: &Sky, events: &[Event]) -> Result<Vec<Air>> {
        if !self.forces.drag {
            return Ok(vec![Air::default(); events.len()]);
        }
        let points = sky.terrestrial(events).1;
        let air = events
            .par_iter()
            .zip(&points)
            .map(|(event, point)| self.atmosphere.air(self.epoch.after(event.0), point));
        let advice = "choose another epoch, or set atmosphere.solar_flux and atmosphere.geomagnetic_index";
        air.collect::<std::result::Result<_, _>>()
            .map_err(|cause| Error::setting("epoch", format!("{cause}; {advice}")))
    }
}
