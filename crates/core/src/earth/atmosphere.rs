//! The thermosphere, by NRLMSISE-00 (Picone et al. 2002), made continuous in time.

use eotvos_numerics::noise::Spectrum;
use nalgebra::Vector3;
use nrlmsise00::{Input, MagneticActivity, Model, drivers};

use super::space_weather::{Level, SpaceWeather};
use super::time::{DAY, Epoch};
use super::{EQUATORIAL_RADIUS, FLATTENING};
use crate::settings::{FileName, settings, unit};

const BOLTZMANN: f64 = 1.380_649e-23;

/// The model counts whole days; the step from one to the next is spread over this many seconds.
const MIDNIGHT_BLEND: f64 = 600.0;

settings! {
    /// The air.
    struct AtmosphereSettings {
        /// The 10.7 cm solar flux in solar flux units, daily and 81-day mean alike. Without it, the observed flux.
        solar_flux: Option<f64> { unit("").within(60.0, 400.0) },
        /// The geomagnetic index Ap. Without it, the observed three-hourly history.
        geomagnetic_index: Option<f64> { unit("").within(0.0, 400.0) },
        /// A table of observed activity as CelesTrak's SW-All.csv, in place of the embedded one.
        space_weather: Option<FileName>,
        /// The solar cycle that is [assumed](input.md#future-dates) after the observations and predictions end.
        future_activity: Level = "mean",
        /// The ASD of short-scale changes of the air's density along the track, as a fraction of that
        /// density.
        fluctuation: Spectrum { unit("1/sqrt(Hz)") } = "0",
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Air {
    /// The mass density (kg/m³).
    pub density: f64,
    /// The most probable speed of its molecules (m/s).
    pub thermal_speed: f64,
}

impl AtmosphereSettings {
    /// Whether the keys give all the activity, so that no record is needed.
    pub fn is_stated(&self) -> bool {
        self.solar_flux.is_some() && self.geomagnetic_index.is_some()
    }

    /// The mean air at an Earth-fixed point. Fails if observed activity is wanted and there is none.
    pub fn air(
        &self,
        weather: Option<&SpaceWeather>,
        instant: Epoch,
        point: &Vector3<f64>,
    ) -> Result<Air, String> {
        let mjd = instant.utc_mjd();
        let record =
            || weather.unwrap_or_else(|| SpaceWeather::embedded()).activity(mjd, self.future_activity);
        let [flux, mean_flux, history @ ..] = if self.is_stated() { [0.0; 9] } else { record()? };
        let (flux, mean_flux) = self.solar_flux.map_or((flux, mean_flux), |flux| (flux, flux));
        let magnetic = self
            .geomagnetic_index
            .map_or(MagneticActivity::History { ap: history }, |ap| MagneticActivity::Daily { ap });
        let (longitude, latitude, height) =
            sofars::coords::gc2gde(EQUATORIAL_RADIUS, FLATTENING, (*point).into())
                .expect("only an impossible ellipsoid is refused");
        let seconds = mjd.fract() * DAY;
        let on_day = |mjd: f64| {
            let (latitude, longitude) = (latitude.to_degrees(), longitude.to_degrees());
            let input = Input::consistent(
                drivers::day_of_year(mjd),
                seconds,
                height / 1e3,
                latitude,
                longitude,
                mean_flux,
                flux,
                magnetic,
            );
            Model::new().gtd7d(&input)
        };
        let today = on_day(mjd);
        let molecules = today.densities().iter().sum::<f64>() - today.total_mass;
        let thermal_speed = (2.0 * BOLTZMANN * today.temperature * molecules / today.total_mass).sqrt();
        let density = match 1.0 - (DAY - seconds) / MIDNIGHT_BLEND {
            late if late > 0.0 => {
                today.total_mass
                    + late * late * (3.0 - 2.0 * late) * (on_day(mjd + 1.0).total_mass - today.total_mass)
            }
            _ => today.total_mass,
        };
        Ok(Air { density, thermal_speed })
    }
}

#[cfg(test)]
mod tests {
    use eotvos_numerics::statistics::mean;

    use super::*;
    use crate::settings::from_text;

    fn point(latitude: f64, longitude: f64, height: f64) -> Vector3<f64> {
        sofars::coords::gd2gc(1, longitude.to_radians(), latitude.to_radians(), height).unwrap().into()
    }

    /// The expected density is from pymsis, which wraps NRL's Fortran.
    #[test]
    fn stated_activity_gives_the_density_of_the_nrl_code() {
        let settings: AtmosphereSettings =
            from_text("test", "solar_flux = 150\ngeomagnetic_index = 4").unwrap();
        let air = settings
            .air(None, Epoch::parse("2009-06-21T08:03:20").unwrap(), &point(60.0, -70.0, 400e3))
            .unwrap();
        // That code computes in single precision.
        assert!((air.density / 2.400191e-12 - 1.0).abs() < 1e-4, "{air:?}");
        // Atomic oxygen at 900 to 1300 K.
        assert!((950.0..1170.0).contains(&air.thermal_speed), "{air:?}");
    }

    #[test]
    fn density_has_no_step_when_the_day_and_the_indices_change() {
        let observed: AtmosphereSettings = from_text("test", "").unwrap();
        // The night after the storm of 5 April 2010; unblended, the density would jump by per cents.
        let midnight = Epoch::parse("2010-04-06").unwrap();
        let density =
            |time| observed.air(None, midnight.after(time), &point(50.0, 10.0, 270e3)).unwrap().density;
        assert!((density(0.05) / density(-0.05) - 1.0).abs() < 1e-5);
        assert!(observed.air(None, Epoch::parse("1950-01-01").unwrap(), &point(0.0, 0.0, 3e5)).is_err());
    }

    /// The logarithm of the density at noon on every day from 1957 to 2050, averaged over a few places.
    fn every_day(settings: &str, height: f64) -> Vec<f64> {
        let settings: AtmosphereSettings = from_text("test", settings).unwrap();
        let points = [(0.0, 30.0), (40.0, 210.0), (-75.0, 120.0)]
            .map(|(latitude, longitude)| point(latitude, longitude, height));
        let of_day = |mjd: i32| {
            let noon = Epoch::from_utc(f64::from(mjd), DAY / 2.0);
            mean(points.iter().map(|point| settings.air(None, noon, point).unwrap().density.ln()))
        };
        (35_890..70_172).map(of_day).collect()
    }

    /// A flux within 20 % of its week's median can change by about half from one day to the next. The density goes with a power
    /// of the daily flux that is below 1 at 250 km and below 2 at 500 km. Storms double it at 250 km, and multiply it by up to ten at 500 km.
    #[test]
    fn on_no_day_does_the_density_jump_without_cause() {
        for (height, power, storm) in [(250e3, 1.0, 3.0), (500e3, 2.0, 12.0)] {
            let quiet = every_day("geomagnetic_index = 15", height);
            let largest_step =
                quiet.windows(2).map(|pair| (pair[1] - pair[0]).abs()).max_by(f64::total_cmp).unwrap();
            let actual = every_day("", height);
            let by_storms = quiet
                .iter()
                .zip(actual)
                .map(|(quiet, actual)| (actual - quiet).abs())
                .max_by(f64::total_cmp)
                .unwrap();
            println!(
                "{height} m: by a factor of {:.2} in a day, and of {:.2} through Ap",
                largest_step.exp(),
                by_storms.exp()
            );
            assert!(largest_step < power * 1.5_f64.ln());
            assert!(by_storms.exp() < storm);
        }
    }
}
