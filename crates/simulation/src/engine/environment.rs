//! The models of the satellite's surroundings, evaluated at many points at once.

use std::ops::Range;
use std::sync::Arc;

use eotvos_core::earth::EQUATORIAL_RADIUS;
use eotvos_core::earth::atmosphere::{Air, AtmosphereSettings};
use eotvos_core::earth::bodies::{Ephemeris, sunlight};
use eotvos_core::earth::gravitation::Perturbations;
use eotvos_core::earth::gravity::GravityModel;
use eotvos_core::earth::magnetic::MagneticField;
use eotvos_core::earth::orientation::{Orientation, OrientationTable, Rotation};
use eotvos_core::earth::radiation::{Beam, earthshine};
use eotvos_core::earth::sky::{Event, Sky};
use eotvos_core::earth::space_weather::SpaceWeather;
use eotvos_core::earth::time::Epoch;
use eotvos_core::error::{Error, Result};
use eotvos_numerics::harmonics::Derivatives;
use nalgebra::{Rotation3, Vector3};
use rayon::prelude::*;

use super::settings::{ForceSettings, World};
use crate::spacecraft::Load;
use crate::spacecraft::orbit::OrbitState;
use crate::spacecraft::surface::Surface;

#[derive(Clone)]
pub(super) struct Environment {
    pub epoch: Epoch,
    pub forces: ForceSettings,
    pub gravity: Arc<GravityModel>,
    rotation: Rotation,
    orientation: Option<Arc<OrientationTable>>,
    weather: Option<Arc<SpaceWeather>>,
    atmosphere: AtmosphereSettings,
    magnetic: MagneticField,
}

impl Environment {
    /// Fails at once if a model does not cover the `span` of seconds since the epoch.
    pub fn new(settings: World, gravity: &Arc<GravityModel>, span: Range<f64>) -> Result<Self> {
        gravity.check_mass().map_err(|cause| Error::setting("earth.gravity", cause))?;
        let magnetic = MagneticField::of_year(settings.magnetic_year());
        let key = if settings.earth.magnetic_epoch.is_some() { "earth.magnetic_epoch" } else { "epoch" };

        let environment = Self {
            epoch: settings.epoch,
            forces: settings.forces.clone(),
            gravity: Arc::clone(gravity),
            rotation: settings.rotation(),
            orientation: settings.earth.orientation_table()?,
            weather: settings.weather()?,
            atmosphere: settings.atmosphere.clone(),
            magnetic: magnetic.map_err(|cause| {
                Error::setting(key, format!("{cause}; set earth.magnetic_epoch within them"))
            })?,
        };
        let ends = [span.start, span.end].map(|time| (time, Vector3::x() * (EQUATORIAL_RADIUS + 300e3)));
        environment.air(&environment.sky(span)?, &ends)?;
        Ok(environment)
    }

    pub fn initial_state(&self, settings: World) -> Result<OrbitState> {
        settings.orbit.initial_state(self.epoch, &self.gravity, &self.sky(0.0..1.0)?.orientation)
    }

    /// GM of the central term.
    pub fn gm(&self) -> f64 {
        self.gravity.central_strength()
    }

    pub fn sky(&self, span: Range<f64>) -> Result<Sky> {
        let orientation =
            Orientation::new((self.rotation, self.orientation.as_deref()), self.epoch, span.clone());
        let advice =
            "choose another epoch, name a file as earth.orientation, or set earth.rotation = \"modelled\"";
        Ok(Sky {
            epoch: self.epoch,
            orientation: orientation
                .map_err(|cause| Error::setting("epoch", format!("{cause}; {advice}")))?,
            ephemeris: Ephemeris::over(self.epoch, span).map_err(|cause| Error::setting("epoch", cause))?,
        })
    }

    /// All gravity but the Earth's central term, in the GCRS: the `whole` of it, or without tides and relativity.
    pub fn disturbing_gravity(&self, whole: bool, sky: &Sky, events: &[Event]) -> Vec<Derivatives> {
        let all = self.forces.perturbations();
        let perturbations = if whole {
            all
        } else {
            Perturbations { sun: all.sun, moon: all.moon, ..Perturbations::default() }
        };
        perturbations.with(|points| self.gravity.disturbances(points), &self.gravity, sky, events)
    }

    /// The loads on a `surface`, in its own axes: of the `air`, and of all light.
    pub fn surface_loads(
        &self,
        surface: &Surface,
        sky: &Sky,
        (time, orbit): (f64, &OrbitState),
        to_body: &Rotation3<f64>,
        air: &Air,
    ) -> [Load; 2] {
        let OrbitState { position, velocity } = orbit;
        let sun = sky.ephemeris.sun(time);
        let forces = &self.forces;
        let through_air = to_body * (velocity - sky.orientation.angular_velocity().cross(position));
        let from_earth = || {
            let beams = earthshine(position, &sun, self.epoch.after(time).year()).map(|beam| Beam {
                direction: to_body * beam.direction,
                albedo: beam.albedo * f64::from(forces.albedo),
                infrared: beam.infrared * f64::from(forces.infrared),
            });
            surface.earthshine(&beams.collect::<Vec<_>>())
        };
        let [drag, from_sun, from_earth] = [
            forces.drag.then(|| surface.aerodynamic(air, &through_air)),
            forces.solar_pressure.then(|| surface.radiation(&(to_body * sunlight(&sun, position)))),
            (forces.albedo || forces.infrared).then(from_earth),
        ]
        .map(Option::unwrap_or_default);
        [drag, from_sun + from_earth]
    }

    /// The magnetic flux density at each event, in the GCRS (T).
    pub fn magnetic_field(&self, sky: &Sky, events: &[Event]) -> Vec<Vector3<f64>> {
        let (rotations, points) = sky.terrestrial(events);
        self.magnetic
            .at(&points)
            .iter()
            .zip(rotations)
            .map(|(field, rotation)| rotation.tr_mul(field))
            .collect()
    }

    /// The mean air at each event; a vacuum if drag is switched off.
    pub fn air(&self, sky: &Sky, events: &[Event]) -> Result<Vec<Air>> {
        if !self.forces.drag {
            return Ok(vec![Air::default(); events.len()]);
        }
        let points = sky.terrestrial(events).1;
        let air = events.par_iter().zip(&points).map(|(event, point)| {
            self.atmosphere.air(self.weather.as_deref(), self.epoch.after(event.0), point)
        });
        let advice = "choose another epoch, name a file as atmosphere.space_weather, or set atmosphere.solar_flux and atmosphere.geomagnetic_index";
        air.collect::<std::result::Result<_, _>>()
            .map_err(|cause| Error::setting("epoch", format!("{cause}; {advice}")))
    }
}
