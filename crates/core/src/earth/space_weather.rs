//! Solar and geomagnetic activity, as NRLMSISE-00 takes it: the embedded record, or a user's.

use nrlmsise00::MagneticActivity;
use nrlmsise00::drivers::Drivers;

use super::time::Epoch;

/// The flux of the day before, its 81-day mean, and the seven values of the Ap history.
type Activity = [f64; 9];
/// The number of days of Ap history that must precede the first usable day.
const HISTORY: usize = 3;

#[derive(Debug)]
pub struct Day {
    /// The geomagnetic index Ap of every three hours.
    pub ap: [f64; 8],
    /// The mean Ap of the day.
    pub daily_ap: f64,
    /// The observed 10.7 cm solar flux (solar flux units).
    pub flux: f64,
    /// The mean of that flux over the 81 days around this one.
    pub mean_flux: f64,
}

/// The activity on consecutive days, as read from a file.
#[derive(Debug)]
pub struct SpaceWeather {
    pub file: String,
    /// The MJD of the first day.
    pub first: f64,
    pub days: Vec<Day>,
}

fn unknown(source: &str, days: [f64; 2]) -> String {
    let [first, last] = days.map(|day| Epoch::from_utc(day, 0.0));
    format!("solar activity{source} is known from {first} to {last} only")
}

impl SpaceWeather {
    /// The activity in a three-hour interval, counted from MJD 0.
    fn of_interval(&self, interval: f64) -> Result<Activity, String> {
        let own = interval - 8.0 * self.first;
        if !(8.0 * HISTORY as f64..8.0 * self.days.len() as f64).contains(&own) {
            return Err(unknown(
                &format!(" in {}", self.file),
                [HISTORY, self.days.len() - 1].map(|day| self.first + day as f64),
            ));
        }
        let (own, day) = (own as usize, own as usize / 8);
        let ap = |back: usize| self.days[(own - back) / 8].ap[(own - back) % 8];
        let mean = |back: usize| (back..back + 8).map(ap).sum::<f64>() / 8.0;
        Ok([
            self.days[day - 1].flux,
            self.days[day].mean_flux,
            self.days[day].daily_ap,
            ap(0),
            ap(1),
            ap(2),
            ap(3),
            mean(4),
            mean(12),
        ])
    }
}

fn embedded(interval: f64) -> Result<Activity, String> {
    let record = Drivers::embedded();
    let set = record.at((interval + 0.5) / 8.0).map_err(|_| {
        unknown("", [record.first_usable_day(), record.last_usable_day()].map(|day| day as f64))
    })?;
    let mut values = [set.f107, set.f107_average, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0];
    match set.magnetic {
        MagneticActivity::History { ap } => values[2..].copy_from_slice(&ap),
        MagneticActivity::Daily { ap } | MagneticActivity::Off { daily_ap: ap } => values[2..].fill(ap),
    }
    Ok(values)
}

/// The activity at an MJD, from the user's `own` table or else the embedded record. It is linear between the
/// middles of the three-hour intervals for which it is published.
pub fn activity(own: Option<&SpaceWeather>, mjd: f64) -> Result<Activity, String> {
    let intervals = 8.0 * mjd - 0.5;
    let of_interval = |interval: f64| own.map_or_else(|| embedded(interval), |own| own.of_interval(interval));
    let (before, after) = (of_interval(intervals.floor())?, of_interval(intervals.floor() + 1.0)?);
    Ok(std::array::from_fn(|index| before[index] + intervals.fract() * (after[index] - before[index])))
}
