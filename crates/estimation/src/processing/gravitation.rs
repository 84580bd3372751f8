//! The a-priori model of all gravity along a measured orbit: field, Sun and Moon, tides and relativity.

use std::sync::Arc;

use eotvos_core::earth::gravitation::Perturbations;
use eotvos_core::earth::gravity::GravityModel;
use eotvos_core::earth::sky::Event;
use eotvos_core::earth::tides::{HIGHEST_OCEAN_DEGREE, Tides};
use eotvos_core::error::Result;
use eotvos_core::measurements::Measurements;
use eotvos_core::settings::{settings, unit};
use eotvos_io::formats::Models;
use eotvos_numerics::harmonics::Derivatives;

use super::field::FieldSettings;

/// The default limit of the degree. Higher degrees accelerate a low satellite by less than 0.1 nm/s² (Bezděk 2010,
/// section 2.4).
const USUAL_DEGREE: usize = 180;

settings! {
    /// The gravity that is modelled besides the field, Sun and Moon.
    struct GravitySettings {
        /// Whether the solid Earth tide is modelled, less what the field's tide system already holds.
        solid_tide: bool = "true",
        /// Whether the pole tide of the solid Earth and the oceans is modelled.
        pole_tide: bool = "true",
        /// The degree up to which the ocean tides of FES2004 are modelled; 0 for none.
        ocean_tide_degree: usize { unit("").within(0.0, HIGHEST_OCEAN_DEGREE as f64) } = "50",
        /// Whether the corrections of general relativity are applied.
        relativity: bool = "true",
    }
}

impl GravitySettings {
    pub fn of(Perturbations { tides, relativity, .. }: Perturbations) -> Self {
        Self {
            solid_tide: tides.solid,
            pole_tide: tides.pole,
            ocean_tide_degree: tides.ocean_degree,
            relativity,
        }
    }

    /// These perturbations, with Sun and Moon if the `field`'s settings ask for them.
    pub fn with(&self, field: &FieldSettings) -> Perturbations {
        let tides =
            Tides { solid: self.solid_tide, pole: self.pole_tide, ocean_degree: self.ocean_tide_degree };
        Perturbations {
            sun: field.sun_and_moon,
            moon: field.sun_and_moon,
            tides,
            relativity: self.relativity,
        }
    }
}

/// All gravity that is modelled: the static field and its perturbations.
pub struct Gravitation {
    pub model: Arc<GravityModel>,
    pub perturbations: Perturbations,
}

impl Gravitation {
    pub fn new(
        field: &FieldSettings,
        others: &GravitySettings,
        instruments: &Measurements,
        models: &Models,
    ) -> Result<Self> {
        let mut model = field.load(instruments.epoch, models)?.model;
        if field.max_degree.is_none() && model.degree() > USUAL_DEGREE {
            model = model.truncated(USUAL_DEGREE).into();
        }
        Ok(Self { model, perturbations: others.with(field) })
    }

    /// The position in the GCRS and the field there, at times with their positions in the ITRS.
    pub fn along(
        &self,
        measurements: &Measurements,
        samples: &[Event],
    ) -> Result<Vec<(Event, Derivatives)>, String> {
        let sky = measurements.sky(samples[0].0..samples[samples.len() - 1].0)?;
        let celestial =
            |&(time, position): &Event| (time, sky.orientation.to_terrestrial(time).tr_mul(&position));
        let events: Vec<Event> = samples.iter().map(celestial).collect();
        let fields =
            self.perturbations.with(|points| self.model.interpolated(points), &self.model, &sky, &events);
        Ok(events.into_iter().zip(fields).collect())
    }
}
