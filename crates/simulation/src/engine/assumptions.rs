//! What a flight's surroundings rest on where they have not been observed, or not as they were observed.

use eotvos_core::earth::magnetic::MagneticField;
use eotvos_core::earth::orientation::{OrientationTable, Rotation};
use eotvos_core::earth::space_weather::{Caveats, Repair, SpaceWeather};
use eotvos_core::earth::time::{DAY, Epoch};
use eotvos_core::error::{Result, first_few};

use super::mission::Mission;
use super::settings::World;

/// The time for which the engine looks ahead of the timeline's end, with a margin (s).
const LOOK_AHEAD: f64 = 3600.0;

/// Whole sentences, for a user and for the dataset.
#[derive(Default)]
pub struct Assumptions {
    pub warnings: Vec<String>,
    /// What the dataset records too, but no one needs to be warned of.
    pub notes: Vec<String>,
}

impl Assumptions {
    /// All of it as one text; `None` if there is nothing to say.
    pub fn text(&self) -> Option<String> {
        Some([&self.warnings[..], &self.notes].concat().join("\n")).filter(|text| !text.is_empty())
    }
}

impl World<'_> {
    /// How the Earth turns in this flight. If it ends after the observations do, the whole of it is modelled.
    pub fn rotation(&self) -> Rotation {
        let end = self.epoch.after(self.duration + LOOK_AHEAD).utc_mjd();
        // A table that cannot be read is refused when the flight is set up.
        let has_ended =
            || self.earth.orientation_table().is_ok_and(|own| own.is_none_or(|own| end >= own.end()));
        match self.earth.rotation {
            Rotation::Observed if end >= OrientationTable::embedded().end() && has_ended() => {
                Rotation::Modelled
            }
            stated => stated,
        }
    }

    /// The year whose magnetic field is used. After the last model, that one is held.
    pub(super) fn magnetic_year(&self) -> f64 {
        self.earth.magnetic_epoch.map_or(self.epoch.year().min(MagneticField::LAST_YEAR), Epoch::year)
    }
}

fn listed(repairs: &[Repair]) -> String {
    first_few(repairs, 3)
}

impl Mission {
    pub fn assumptions(&self) -> Result<Assumptions> {
        let world = self.world();
        let mut assumed = Vec::new();
        if world.rotation() != world.earth.rotation {
            assumed.push(
                "the Earth turns by precession and nutation alone, without polar motion and with UT1 as UTC"
                    .to_owned(),
            );
        }
        // Only a gradiometer's satellite feels the magnetic field.
        if self.gradiometer().is_ok()
            && world.earth.magnetic_epoch.is_none()
            && world.epoch.year() > MagneticField::LAST_YEAR
        {
            assumed.push(format!("the magnetic field is that of {}", MagneticField::LAST_YEAR));
        }

        if world.rotation() == Rotation::Observed
            && let Some(table) = world.earth.orientation_table()?
        {
            assumed.extend(table.caveat(world.epoch.after(world.duration)));
        }
        world.assumptions(assumed)
    }
}

impl World<'_> {
    /// What the solar activity rests on, in one warning with what else is `assumed`.
    pub(super) fn assumptions(&self, mut assumed: Vec<String>) -> Result<Assumptions> {
        let own = self.weather()?;
        let weather = own.as_deref().unwrap_or_else(|| SpaceWeather::embedded());
        let start = self.epoch.utc_mjd();
        let is_used = self.forces.drag && !self.atmosphere.is_stated();
        let caveats =
            if is_used { weather.caveats(start..start + self.duration / DAY) } else { Caveats::default() };
        let file = weather.file.as_deref().unwrap_or("the embedded record");
        let cycle = format!(
            "a {} solar cycle (atmosphere.future_activity is low, mean or high)",
            self.atmosphere.future_activity.word()
        );
        assumed.extend(
            caveats
                .daily_predictions
                .then(|| format!("solar activity follows the daily predictions of {file}")),
        );
        assumed.extend(match (caveats.monthly_predictions, caveats.mean_cycle) {
            (true, true) => Some(format!("the solar flux follows the monthly predictions of {file}; Ap, and the flux after those, follow {cycle}")),
            (true, false) => Some(format!("the solar flux follows the monthly predictions of {file}, and Ap follows {cycle}")),
            (false, true) => Some(format!("solar activity follows {cycle}")),
            (false, false) => None,
        });

        let mut found = Assumptions::default();
        if !assumed.is_empty() {
            found.warnings.push(format!(
                "the flight goes beyond the observations, so it is assumed that {}",
                assumed.join("; ")
            ));
        }
        if self.atmosphere.solar_flux.is_none() {
            let repaired = |what: &str, repairs: &[Repair]| {
                (!repairs.is_empty()).then(|| {
                    format!("radio bursts in {file} are repaired in {what}: F10.7 of {}", listed(repairs))
                })
            };
            found
                .warnings
                .extend(repaired("the daily solar flux and its 81-day mean", &caveats.repaired_days));
            // In the embedded record this is routine: it concerns about one day in ten.
            let in_means = if own.is_some() { &mut found.warnings } else { &mut found.notes };
            in_means.extend(repaired("the 81-day mean of the solar flux", &caveats.repaired_in_means));
        }
        Ok(found)
    }
}
