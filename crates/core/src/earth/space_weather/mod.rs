//! Solar and geomagnetic activity, as NRLMSISE-00 takes it: the embedded record or a user's, and what is assumed after it.

mod bursts;
mod cycle;

use std::ops::Range;
use std::sync::LazyLock;

use nrlmsise00::drivers::Drivers;

use super::time::Epoch;
pub use bursts::Repair;
pub use cycle::Level;

/// The flux of the day before, its 81-day mean, and the seven values of the Ap history.
type Activity = [f64; 9];
/// The number of days of Ap history that must precede the first usable day.
const HISTORY: usize = 3;

#[derive(Clone, Copy, Debug)]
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

/// A prediction of the flux for the month that begins on a day.
#[derive(Clone, Copy, Debug)]
pub struct Month {
    pub mjd: f64,
    pub flux: f64,
    pub mean_flux: f64,
}

/// The activity on consecutive days, with its radio bursts taken out.
#[derive(Debug)]
pub struct SpaceWeather {
    /// `None` for the embedded record.
    pub file: Option<String>,
    /// The MJD of the first day.
    first: f64,
    days: Vec<Day>,
    repairs: Vec<Repair>,
    /// The MJD from which the days are predictions, if any are.
    pub predicted_from: Option<f64>,
    /// Predictions for the time after the days, in order.
    pub months: Vec<Month>,
}

static EMBEDDED: LazyLock<SpaceWeather> = LazyLock::new(|| {
    let record = Drivers::embedded();
    let day = |mjd: i64| {
        let day = record.day(mjd as f64).ok()?;
        Some(Day {
            ap: day.ap,
            daily_ap: day.ap_daily,
            flux: day.flux,
            mean_flux: record.centered_flux(mjd as f64).ok()?,
        })
    };
    let first = record.first_usable_day();
    let mut days: Vec<Day> = (first..=record.last_usable_day()).map_while(day).collect();
    let repairs = bursts::repair(first as f64, &mut days, |_, _| None).expect("most days are sound");
    SpaceWeather { file: None, first: first as f64, days, repairs, predicted_from: None, months: Vec::new() }
});

/// What the activity over some days rests on, besides observations as they were made.
#[derive(Debug, Default, PartialEq)]
pub struct Caveats {
    /// The repairs of days whose own flux is used.
    pub repaired_days: Vec<Repair>,
    /// The repairs of other days, which are part of an 81-day mean that is used.
    pub repaired_in_means: Vec<Repair>,
    /// Whether a table's predictions by day are used.
    pub daily_predictions: bool,
    /// Whether a table's predictions by month are used. They have the flux, but no Ap.
    pub monthly_predictions: bool,
    /// Whether the flux of some day is that of the mean solar cycle.
    pub mean_cycle: bool,
}

impl SpaceWeather {
    /// GFZ's record, which the `nrlmsise00` crate embeds.
    pub fn embedded() -> &'static Self {
        &EMBEDDED
    }

    /// A user's table, whose first day has this MJD. `None` if every day's flux is a burst.
    pub fn new(file: &str, first: f64, mut days: Vec<Day>) -> Option<Self> {
        // An extract of the published series has means with bursts in them that its own days do not show.
        let published = |mjd: f64, stated: f64| {
            let raw = Drivers::embedded().centered_flux(mjd).ok().filter(|raw| (raw - stated).abs() < 0.2)?;
            Some(stated - raw + EMBEDDED.recorded(mjd)?.mean_flux)
        };
        let repairs = bursts::repair(first, &mut days, published)?;
        Some(Self {
            file: Some(file.to_owned()),
            first,
            days,
            repairs,
            predicted_from: None,
            months: Vec::new(),
        })
    }

    /// The MJD at which the last day ends.
    pub fn end(&self) -> f64 {
        self.first + self.days.len() as f64
    }

    fn recorded(&self, mjd: f64) -> Option<&Day> {
        self.days.get((mjd >= self.first).then_some((mjd - self.first) as usize)?)
    }

    /// The daily and the mean flux between the monthly predictions. The first of those also holds back to the last day.
    fn monthly(&self, mjd: f64) -> Option<[f64; 2]> {
        let next = self.months.partition_point(|month| month.mjd <= mjd);
        let before =
            self.months.get(next.saturating_sub(1)).filter(|month| (mjd - month.mjd).abs() < 366.0)?;
        let after = self.months.get(next).or((mjd < before.mjd + 31.0).then_some(before))?;
        let fraction =
            if after.mjd > before.mjd { (mjd - before.mjd) / (after.mjd - before.mjd) } else { 0.0 };
        Some([
            before.flux + fraction * (after.flux - before.flux),
            before.mean_flux + fraction * (after.mean_flux - before.mean_flux),
        ])
    }

    /// The day of a whole MJD. A mean cycle never stands in for days that have been observed.
    fn day(&self, mjd: f64, future: Level) -> Result<Day, String> {
        match (self.recorded(mjd), (mjd >= self.end()).then(|| self.monthly(mjd))) {
            (Some(day), _) => Ok(*day),
            (_, Some(Some([flux, mean_flux]))) => Ok(Day { flux, mean_flux, ..cycle::day(mjd, future) }),
            (_, Some(None)) if mjd >= EMBEDDED.end() => Ok(cycle::day(mjd, future)),
            _ => Err(self.coverage()),
        }
    }

    /// Says which days it has.
    pub fn coverage(&self) -> String {
        let [first, last] =
            [self.first + HISTORY as f64, self.end() - 1.0].map(|day| Epoch::from_utc(day, 0.0));
        let source = self.file.as_ref().map_or(String::new(), |file| format!(" in {file}"));
        format!("solar activity{source} is known from {first} to {last} only")
    }

    /// The activity in a three-hour interval, counted from MJD 0.
    fn of_interval(&self, interval: f64, future: Level) -> Result<Activity, String> {
        let day = |back: f64| self.day((interval / 8.0).floor() - back, future);
        let days = [day(3.0)?, day(2.0)?, day(1.0)?, day(0.0)?];
        let own = 8 * HISTORY + interval.rem_euclid(8.0) as usize;
        let ap = |back: usize| days[(own - back) / 8].ap[(own - back) % 8];
        let mean = |back: usize| (back..back + 8).map(ap).sum::<f64>() / 8.0;
        let [.., yesterday, today] = &days;
        Ok([yesterday.flux, today.mean_flux, today.daily_ap, ap(0), ap(1), ap(2), ap(3), mean(4), mean(12)])
    }

    /// The activity at an MJD, linear between the middles of the three-hour intervals for which it is published.
    pub fn activity(&self, mjd: f64, future: Level) -> Result<Activity, String> {
        let intervals = 8.0 * mjd - 0.5;
        let before = self.of_interval(intervals.floor(), future)?;
        let after = self.of_interval(intervals.floor() + 1.0, future)?;
        Ok(std::array::from_fn(|index| before[index] + intervals.fract() * (after[index] - before[index])))
    }

    /// What [`Self::activity`] rests on over a span of MJDs.
    pub fn caveats(&self, span: Range<f64>) -> Caveats {
        let first = (span.start - 1.0 / 16.0).floor();
        let last = (span.end + 1.0 / 16.0).floor();
        // The model takes the flux of the day before.
        let is_used = |repair: &Repair| (first - 1.0..last).contains(&repair.mjd);
        let is_in_means =
            |repair: &&Repair| (first - bursts::HALF_WIDTH..=last + bursts::HALF_WIDTH).contains(&repair.mjd);
        let (repaired_days, repaired_in_means) =
            self.repairs.iter().filter(is_in_means).copied().partition(is_used);
        let later = || (first.max(self.end()) as i64..=last as i64).map(|mjd| self.monthly(mjd as f64));
        Caveats {
            repaired_days,
            repaired_in_means,
            daily_predictions: self.predicted_from.is_some_and(|from| last >= from && first < self.end()),
            monthly_predictions: later().any(|month| month.is_some()),
            mean_cycle: later().any(|month| month.is_none()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn mjd(date: &str) -> f64 {
        Epoch::parse(date).unwrap().utc_mjd()
    }

    #[test]
    fn the_burst_of_7_march_2011_is_gone_from_its_day_and_from_the_means() {
        let record = SpaceWeather::embedded();
        let noon = mjd("2011-03-08T12:00");
        // The days around it have 142.5 and 166.7.
        assert!((142.0..167.0).contains(&record.activity(noon, Level::Mean).unwrap()[0]));
        assert_eq!(record.caveats(noon..noon).repaired_days[0].observed, 938.6);
        let later = mjd("2011-04-04T12:00");
        let mean =
            (-40..=40).map(|day| record.recorded(later + f64::from(day)).unwrap().flux).sum::<f64>() / 81.0;
        assert!((record.activity(later, Level::Mean).unwrap()[1] - mean).abs() < 1e-9);
        assert_eq!(record.caveats(later..later).repaired_in_means.len(), 1);
    }

    #[test]
    fn days_without_a_burst_are_as_the_crate_gives_them() {
        let middle = mjd("2010-04-05T10:30");
        let own = SpaceWeather::embedded().activity(middle, Level::Mean).unwrap();
        let theirs = Drivers::embedded().at(middle).unwrap();
        assert_eq!(own[..2], [theirs.f107, theirs.f107_average]);
        assert_eq!(
            nrlmsise00::MagneticActivity::History { ap: own[2..].try_into().unwrap() },
            theirs.magnetic
        );
        assert_eq!(SpaceWeather::embedded().caveats(middle..middle + 1.0), Caveats::default());
    }

    #[test]
    fn an_extract_that_lacks_the_day_of_a_burst_has_its_means_repaired_too() {
        let first = mjd("2011-03-30");
        let day = |n: i32| {
            let mjd = first + f64::from(n);
            Day {
                mean_flux: Drivers::embedded().centered_flux(mjd).unwrap(),
                ..*EMBEDDED.recorded(mjd).unwrap()
            }
        };
        let extract = SpaceWeather::new("extract", first, (0..8).map(day).collect()).unwrap();
        let [own, embedded] =
            [&extract, &EMBEDDED].map(|table| table.activity(first + 5.0, Level::Mean).unwrap());
        assert!((own[1] - embedded[1]).abs() < 1e-9);
        assert!(
            extract
                .activity(first + 20.0, Level::Mean)
                .unwrap_err()
                .contains("in extract is known from 2011-04-02")
        );
    }
}
