//! Instants. Inside the program time is uniform (TAI); UTC appears only in text.

use std::fmt;
use std::sync::LazyLock;

use sofars::cal::jd2cal;

use super::calendar::{self, MJD_ORIGIN};
use crate::error::Result;
use crate::settings::{Draws, Entry, Setting};

pub const DAY: f64 = 86400.0;

pub const TAI_MINUS_GPS: f64 = 19.0;
pub const TT_MINUS_TAI: f64 = 32.184;

/// The MJD from which each value of TAI − UTC holds.
static LEAP_SECONDS: LazyLock<Vec<(f64, f64)>> = LazyLock::new(|| {
    let rows = include_str!("../../data/Leap_Second.dat").lines().filter(|line| !line.starts_with('#'));
    let row = |line: &str| {
        let mut fields = line.split_whitespace();
        Some((fields.next()?.parse().ok()?, fields.last()?.parse().ok()?))
    };
    rows.filter_map(row).collect()
});

/// TAI − UTC on a UTC day. Before 1972, when it was not a whole number, it is taken as 10 s.
pub fn leap_seconds(mjd: f64) -> f64 {
    LEAP_SECONDS.iter().rev().find(|row| row.0 <= mjd).map_or(10.0, |row| row.1)
}

/// An instant.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Epoch {
    /// The whole MJD in TAI.
    day: f64,
    /// The seconds into that day.
    seconds: f64,
}

impl Epoch {
    /// The instant at a whole MJD and the seconds since its start, both in TAI.
    pub fn from_tai(day: f64, seconds: f64) -> Self {
        Self { day: day + seconds.div_euclid(DAY), seconds: seconds.rem_euclid(DAY) }
    }

    /// The instant at a whole MJD and the seconds into that UTC day.
    pub fn from_utc(day: f64, seconds: f64) -> Self {
        Self::from_tai(day, seconds + leap_seconds(day))
    }

    /// A date with an optional time and zone, such as `2009-11-01T00:00:00Z`, or in another usual spelling. UTC by default.
    pub fn parse(text: &str) -> std::result::Result<Self, String> {
        let refuse =
            |cause: &str| format!("\"{text}\" {cause}; write it as 2009-11-01 or 2009-11-01T06:30:00Z");
        let (mjd, clock) = calendar::split(text).map_err(refuse)?;
        Self::on_day(mjd, &clock).ok_or_else(|| refuse(calendar::INVALID))
    }

    fn on_day(mjd: f64, clock: &str) -> Option<Self> {
        let (clock, zone) = clock.split_at(clock.find(['+', '-']).unwrap_or(clock.len()));
        let (minutes, second) = clock_fields(clock)?;
        let offset = match zone.split_at_checked(1) {
            Some((sign, zone)) => {
                let spelled = zone
                    .split_at_checked(2)
                    .filter(|_| !zone.contains(':'))
                    .map(|(hours, minutes)| format!("{hours}:{minutes:0>2}"));
                clock_fields(spelled.as_deref().unwrap_or(zone))?.0 * if sign == "-" { -1.0 } else { 1.0 }
            }
            None => 0.0,
        };
        let minutes = minutes - offset;
        let (mjd, minutes) = (mjd + minutes.div_euclid(1440.0), minutes.rem_euclid(1440.0));
        let leap = if minutes == 1439.0 { leap_seconds(mjd + 1.0) - leap_seconds(mjd) } else { 0.0 };
        (0.0..60.0 + leap).contains(&second).then(|| Self::from_utc(mjd, 60.0 * minutes + second))
    }

    pub fn after(self, seconds: f64) -> Self {
        Self::from_tai(self.day, self.seconds + seconds)
    }

    /// Seconds since an earlier instant, leap seconds included.
    pub fn since(self, earlier: Self) -> f64 {
        (self.day - earlier.day) * DAY + (self.seconds - earlier.seconds)
    }

    /// Seconds since an earlier instant as a calendar counts them, without leap seconds.
    pub fn by_calendar_since(self, earlier: Self) -> f64 {
        self.since(earlier) - leap_seconds(self.utc().0) + leap_seconds(earlier.utc().0)
    }

    /// The two-part Julian date in a time scale that is `offset` seconds ahead of TAI.
    pub fn julian_date(self, offset: f64) -> (f64, f64) {
        (MJD_ORIGIN + self.day, (self.seconds + offset) / DAY)
    }

    /// The two-part Julian date in Terrestrial Time.
    pub fn terrestrial_time(self) -> (f64, f64) {
        self.julian_date(TT_MINUS_TAI)
    }

    /// The whole MJD in UTC and the seconds into that day, 86400 or more in a leap second.
    pub fn utc(self) -> (f64, f64) {
        match self.seconds - leap_seconds(self.day) {
            seconds if seconds >= 0.0 => (self.day, seconds),
            _ => (self.day - 1.0, self.seconds + DAY - leap_seconds(self.day - 1.0)),
        }
    }

    pub fn utc_mjd(self) -> f64 {
        let (day, seconds) = self.utc();
        day + seconds / DAY
    }

    /// The year with its fraction, in Julian years from J2000.
    pub fn year(self) -> f64 {
        2000.0 + (self.utc_mjd() - 51544.5) / 365.25
    }
}

/// The whole minutes and the seconds of `hh:mm` or `hh:mm:ss.s`.
fn clock_fields(text: &str) -> Option<(f64, f64)> {
    let mut fields = text.trim().split(':');
    let (hour, minute): (u8, u8) = (fields.next()?.parse().ok()?, fields.next()?.parse().ok()?);
    let second = fields.next().map_or(Some(0.0), |field| field.parse().ok())?;
    (hour < 24 && minute < 60 && fields.next().is_none())
        .then_some((60.0 * f64::from(hour) + f64::from(minute), second))
}

/// ISO 8601 in UTC, to the nanosecond.
impl fmt::Display for Epoch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (mjd, seconds) = Self::from_tai(self.day, (self.seconds * 1e9).round() / 1e9).utc();
        let Ok((year, month, day, _)) = jd2cal(MJD_ORIGIN, mjd) else { return write!(f, "MJD {mjd}") };
        let minutes = ((seconds / 60.0) as u32).min(1439);
        let second = format!("{:012.9}", seconds - 60.0 * f64::from(minutes));
        let second = second.trim_end_matches('0').trim_end_matches('.');
        write!(f, "{year:04}-{month:02}-{day:02}T{:02}:{:02}:{second}Z", minutes / 60, minutes % 60)
    }
}

impl Setting for Epoch {
    fn read(entry: &Entry, draws: &mut Draws) -> Result<Self> {
        let text =
            String::read(entry, draws).map_err(|_| entry.expected("a date such as 2009-11-01T00:00:00Z"))?;
        Self::parse(&text).map_err(|cause| entry.error(cause))
    }

    fn to_toml(&self) -> Option<toml::Value> {
        self.to_string().to_toml()
    }

    fn kind() -> String {
        "date".to_owned()
    }
}

#[cfg(test)]
mod tests {
    use eotvos_numerics::testing::seeded;
    use proptest::prelude::*;

    use super::*;

    fn epoch(text: &str) -> Epoch {
        Epoch::parse(text).unwrap()
    }

    #[test]
    fn j2000_is_64_seconds_before_noon_utc() {
        let (day, fraction) = epoch("2000-01-01T11:58:55.816Z").terrestrial_time();
        assert!((day - 2_451_545.0 + fraction).abs() * DAY < 1e-9);
    }

    #[test]
    fn the_leap_second_of_2012_is_counted_and_printed() {
        let before = epoch("2012-06-30T23:59:59Z");
        assert_eq!(epoch("2012-07-01").since(before), 2.0);
        assert_eq!(before.after(1.5).to_string(), "2012-06-30T23:59:60.5Z");
        assert_eq!(epoch("2012-06-30T23:59:60Z"), before.after(1.0));
    }

    #[test]
    fn usual_spellings_agree_and_impossible_dates_are_refused() {
        for text in [
            "2009-11-01",
            "2009/11/1 00:00",
            "2009-11-01 00:00:00 UTC",
            "2009-10-31t22:30:00-01:30",
            "2009-11-01T01:00+0100",
        ] {
            assert_eq!(epoch(text).to_string(), "2009-11-01T00:00:00Z");
        }
        for text in ["2009-02-30", "01/11/2009", "2009-11-01T24:00", "2009-11-01T23:59:60", "soon", ""] {
            assert!(Epoch::parse(text).is_err(), "{text}");
        }
    }

    proptest! {
        #![proptest_config(seeded(300))]

        #[test]
        fn printing_and_parsing_return_the_instant(seconds in 0.0..1.2e9_f64) {
            let instant = epoch("1990-01-01").after(seconds);
            prop_assert!(epoch(&instant.to_string()).since(instant).abs() < 1e-9);
        }
    }
}
