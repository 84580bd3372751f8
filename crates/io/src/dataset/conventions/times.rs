//! The time coordinate: its unit, origin, calendar and leap seconds (CF conventions 1.12, 4.4).

use std::ops::Range;

use eotvos_core::earth::time::{DAY, Epoch, leap_seconds};
use eotvos_numerics::units;

use super::UNITS;
use super::packing::Packing;
use crate::dataset::hdf5::{Attributes, Class, Unwritten};
use crate::dataset::source::Array;

/// The MJD of 1582-10-15, before which the standard calendar is the Julian one.
const GREGORIAN_REFORM: f64 = -100_840.0;

/// How the times count from their origin.
#[derive(Clone, Copy, PartialEq)]
enum Count {
    /// Without leap seconds up to the dataset's epoch, and uniformly from there.
    Unstated,
    /// With 86400 s in every day of UTC.
    WithoutLeapSeconds,
    /// Uniformly, from an origin in UTC.
    Utc,
    /// Uniformly, from an origin in TAI.
    Tai,
}

/// Refuses a time system other than UTC.
pub fn check_system(attributes: &Attributes) -> Result<(), String> {
    match attributes.stated(&["time_system", "time_scale", "timescale"])? {
        Some(system) if !system.eq_ignore_ascii_case("UTC") => Err(format!(
            "states the time system \"{system}\"; give epoch and origin in UTC, or use calendar = \"tai\""
        )),
        _ => Ok(()),
    }
}

fn count(attributes: &Attributes, origin: Epoch) -> Result<Count, String> {
    let metadata = attributes.stated(&["units_metadata"])?.unwrap_or_default();
    let stated = match metadata.to_lowercase().replace(' ', "").as_str() {
        "" | "leap_seconds:unknown" => Count::Unstated,
        "leap_seconds:none" => Count::WithoutLeapSeconds,
        "leap_seconds:utc" => Count::Utc,
        _ => {
            return Err(format!(
                "has units_metadata \"{metadata}\"; expected leap_seconds: none, utc or unknown"
            ));
        }
    };
    let calendar = attributes.stated(&["calendar"])?.unwrap_or_default();
    match (calendar.to_lowercase().as_str(), stated) {
        ("standard" | "gregorian" | "", _) if origin.utc_mjd() < GREGORIAN_REFORM => {
            Err("counts from a date of the Julian calendar; take an origin after 1582".to_owned())
        }
        ("standard" | "gregorian" | "" | "proleptic_gregorian", _) => Ok(stated),
        ("utc", Count::Unstated | Count::Utc) => Ok(Count::Utc),
        ("tai", Count::Unstated | Count::WithoutLeapSeconds) => Ok(Count::Tai),
        ("utc" | "tai", _) => {
            Err(format!("has the calendar \"{calendar}\", which contradicts \"{metadata}\""))
        }
        _ => Err(format!("has the calendar \"{calendar}\"; only standard, utc and tai will do")),
    }
}

/// The times of those of some `rows` that there are, in uniform seconds since the dataset's `epoch`, whatever origin and unit the
/// variable states.
pub fn read(array: &Array, epoch: Epoch, rows: Range<usize>) -> Result<Vec<f64>, String> {
    let &[length] = &array.shape[..] else {
        return Err(format!("has the shape {:?}, but must be a list", array.shape));
    };
    let first = rows.start.min(length);
    check_system(&array.attributes)?;
    let stated = array.attributes.stated(UNITS)?.unwrap_or_else(|| "s".to_owned());
    let (unit, origin) = match stated.split_once(" since ") {
        Some((unit, origin)) => (unit, Epoch::parse(origin)?),
        None => (stated.as_str(), epoch),
    };
    let scale = units::conversion(unit, "s")?;
    let count = count(&array.attributes, origin)?;
    let shift = match count {
        Count::Unstated | Count::WithoutLeapSeconds => origin.by_calendar_since(epoch),
        Count::Tai if stated.contains(" since ") => origin.since(epoch) - leap_seconds(origin.utc_mjd()),
        Count::Utc | Count::Tai => origin.since(epoch),
    };
    let packing = Packing::of(array, Unwritten::Gap)?;
    let stored = packing.stored(Some(first..rows.end.min(length)))?;
    if let Some(row) = stored.iter().position(|time| time.is_nan()) {
        return Err(format!(
            "row {} has no time: it is a fill value, invalid or unwritten; leave the row out",
            first + row
        ));
    }
    if packing.number_type.class == Class::Float && packing.number_type.size == 4 && is_rounded(&stored) {
        return Err(
            "single precision has rounded the times; store them as float64, or count from a nearer origin"
                .to_owned(),
        );
    }
    let mut times: Vec<f64> = stored.iter().map(|&time| packing.unpack(time) * scale + shift).collect();
    if count == Count::WithoutLeapSeconds {
        insert_leap_seconds(&mut times, epoch);
    }
    match (0..times.len()).find(|&row| !times[row].is_finite() || (row > 0 && times[row] <= times[row - 1])) {
        Some(row) => {
            Err(format!("times must rise, but row {} has {}", first + row, packing.unpack(stored[row])))
        }
        None => Ok(times),
    }
}

/// Turns seconds since the `epoch` as a calendar counts them into the seconds that have passed.
fn insert_leap_seconds(times: &mut [f64], epoch: Epoch) {
    let day = epoch.utc_mjd().floor();
    let since_midnight = epoch.since(Epoch::from_utc(day, 0.0));
    for time in times {
        // Rounding must not put a midnight before the leap second that precedes it.
        let days = ((since_midnight + *time + 1e-6) / DAY).floor();
        *time += leap_seconds(day + days) - leap_seconds(day);
    }
}

/// Whether times are numbers of single precision, whose last digit makes their steps uneven by more than a hundredth.
fn is_rounded(times: &[f64]) -> bool {
    let digit = |time: f64| f64::from((time.abs() as f32).next_up()) - time.abs();
    let is_uneven = |&[a, b, c]: &[f64; 3]| {
        (0.01 * (b - a)..=digit(a).max(digit(c))).contains(&((c - b) - (b - a)).abs())
            && digit(c) < 0.9 * (b - a)
    };
    times.iter().all(|&time| f64::from(time as f32) == time) && times.array_windows().any(is_uneven)
}
