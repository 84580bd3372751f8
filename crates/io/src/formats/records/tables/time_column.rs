//! A table's column of times: dates, or a count from an origin, in any time system.
//!
//! Its heading, the row of units and the notes may each state the system, the unit and the origin, and must agree.

use eotvos_core::earth::time::{DAY, Epoch};
use eotvos_core::error::{Error, Result};
use eotvos_numerics::units::conversion;

use crate::formats::columns::notes::words;
use crate::formats::columns::{self, Column, Table, is_clock};
use crate::formats::text::{number, quoted};
use crate::formats::time_system::TimeSystem;

pub(super) const STATE_UNIT: &str =
    "if the times are not in seconds, state their unit in the column's name, as in mjd, jd or \"time (d)\"";

/// The words that name a column of times. Of several such columns, that with the earliest word is read.
const NAMES: [&str; 12] =
    ["time", "timestamp", "datetime", "utc", "date", "mjd", "jd", "epoch", "t", "gps", "tai", "tt"];
/// Words that say nothing of the system, the unit or the origin.
const FILLERS: [&str; 6] = ["stamp", "tag", "in", "iso", "8601", "iso8601"];

/// The MJD of a day, and the seconds into it.
type Calendar = (f64, f64);
const MJD_ZERO: Calendar = (0.0, 0.0);
const JD_ZERO: Calendar = (-2_400_001.0, DAY / 2.0);
const UNIX_ZERO: Calendar = (40_587.0, 0.0);
/// The MJDs of 1950 and 2200, between which a satellite's measurements must lie.
const SPACE_AGE: std::ops::Range<f64> = 33_282.0..124_593.0;

/// What is stated of the times.
#[derive(Default)]
struct Stated {
    system: Option<TimeSystem>,
    /// The unit of a count (s).
    unit: Option<f64>,
    /// Where a count begins, in the column's time system.
    origin: Option<Calendar>,
}

fn agree<T: PartialEq>(known: &mut Option<T>, value: T, what: &str) -> Result<(), String> {
    if known.as_ref().is_some_and(|known| *known != value) {
        return Err(format!("another {what} is stated elsewhere in the file"));
    }
    *known = Some(value);
    Ok(())
}

impl Stated {
    /// Adds a description such as `gps_time`, `MJD (TT)` or `seconds since 2010-01-01`.
    fn add(&mut self, description: &str) -> Result<(), String> {
        let lower = description.to_lowercase();
        let (text, origin) = lower.split_once("since").unwrap_or((&lower, ""));
        let is_date_pattern = text.contains("yy");
        for word in words(text) {
            let count =
                [("mjd", DAY, MJD_ZERO), ("jd", DAY, JD_ZERO)].into_iter().find(|count| count.0 == word);
            if let Some((_, unit, origin)) = count {
                agree(&mut self.unit, unit, "unit")?;
                agree(&mut self.origin, origin, "origin")?;
            } else if ["unix", "posix"].contains(&word) {
                agree(&mut self.origin, UNIX_ZERO, "origin")?;
            } else if let Ok(system) = TimeSystem::parse(word) {
                agree(&mut self.system, system, "time system")?;
            } else if NAMES.contains(&word)
                || FILLERS.contains(&word)
                || (is_date_pattern && word.chars().all(|letter| "ymdthsfz".contains(letter)))
            {
                continue;
            } else if let Ok(unit) = conversion(word, "s") {
                agree(&mut self.unit, unit, "unit")?;
            } else {
                return Err(format!(
                    "{} is no unit of time, nor MJD or JD, nor one of the time systems UTC, GPS, TAI, TT, GAL, GLO, BDT, QZS and IRN",
                    quoted(&word.to_uppercase())
                ));
            }
        }
        match origin.trim_matches([' ', '_', ')', ']']) {
            "" => Ok(()),
            date => {
                if date.ends_with('z') || date.ends_with("utc") {
                    agree(&mut self.system, TimeSystem::Utc, "time system")?;
                }
                agree(&mut self.origin, Epoch::parse(date)?.utc(), "origin")
            }
        }
    }
}

/// The index in [`NAMES`] of a heading that names a column of times.
fn rank(heading: &str) -> Option<usize> {
    let name = heading.split(['(', '[']).next()?.to_lowercase();
    let rank = words(&name).filter_map(|word| NAMES.iter().position(|known| *known == word)).min()?;
    Stated::default().add(&name).ok().map(|()| rank)
}

pub(super) fn is_time(heading: &str) -> bool {
    rank(heading).is_some()
}

type DateReader<'a> = Box<dyn Fn(&str) -> Result<Epoch, String> + 'a>;

pub(super) struct TimeColumn<'a> {
    table: &'a Table<'a>,
    column: Column<'static>,
    /// The column of the day, if the times may be times of day.
    date: Option<usize>,
    dates: DateReader<'a>,
    stated: Stated,
    /// What `--epoch` says, which is in UTC.
    given: Option<Epoch>,
    /// The instant from which the times that are returned count: the stated epoch, or else the first time.
    epoch: Option<Epoch>,
    is_count: bool,
    /// The leap seconds between the origin and the first time that is counted in seconds.
    leap_seconds: Option<f64>,
}

impl<'a> TimeColumn<'a> {
    pub fn new(table: &'a Table<'a>, given: Option<Epoch>) -> Result<Self> {
        let Table { file, header, notes, .. } = table;
        let refuse = |line: usize, cause: &str| Error::at_line(file, line, cause);
        let ranked =
            header.headings.iter().enumerate().filter_map(|(at, heading)| Some((rank(heading)?, at)));
        let (_, position) =
            ranked.clone().min().ok_or_else(|| refuse(header.line, "no column is called time"))?;
        let heading = &header.headings[position];
        if header.headings.iter().filter(|other| other.eq_ignore_ascii_case(heading)).count() > 1 {
            return Err(refuse(header.line, &format!("more than one column is called {heading}")));
        }
        let is_date = |&at: &usize| at != position && header.headings[at].to_lowercase().starts_with("date");
        let date = ranked.map(|found| found.1).find(is_date);

        let mut stated = Stated { unit: notes.size("s", false)?, ..Stated::default() };
        let noted = ["time_system", "time_unit"].into_iter().flat_map(|key| notes.all(key));
        // After "time:" may also stand the hour at which the file was made.
        let noted = noted.chain(notes.all("time").filter(|note| !note.value.starts_with(char::is_numeric)));
        let descriptions = [(header.line, heading.as_str())]
            .into_iter()
            .chain(date.map(|at| (header.line, header.headings[at].as_str())))
            .chain(header.unit_below(position))
            .chain(noted.map(|note| (note.line, note.value.as_str())));
        for (line, description) in descriptions {
            stated.add(description).map_err(|cause| refuse(line, &format!("the time: {cause}")))?;
        }

        let system = stated.system.unwrap_or(TimeSystem::Utc);
        let noted = notes.get("epoch", |text| {
            let (day, seconds) = system.calendar(text, Epoch::parse)?;
            match (system.instant(day, seconds), given) {
                (own, Some(given)) if own != given => {
                    Err(format!("the file says {own}, but --epoch says {given}; leave out one"))
                }
                _ => Ok((day, seconds)),
            }
        })?;
        stated.origin = stated.origin.or(noted);
        Ok(Self {
            table,
            column: Column { name: "time", position, size: 1.0 },
            date,
            dates: Box::new(columns::dates(table.text)),
            stated,
            given,
            epoch: noted.map(|(day, seconds)| system.instant(day, seconds)).or(given),
            is_count: false,
            leap_seconds: None,
        })
    }

    pub fn positions(&self) -> impl Iterator<Item = usize> {
        self.date.into_iter().chain([self.column.position])
    }

    fn system(&self) -> TimeSystem {
        self.stated.system.unwrap_or(TimeSystem::Utc)
    }

    /// The time of a row, in seconds since the epoch that [`Self::finish`] gives.
    pub fn read(&mut self, cells: &[&str]) -> Result<f64, String> {
        let cell = self.column.cell(cells);
        if cell.is_empty() || number(&cell.replace(',', ".")).is_some() {
            return self.count(self.table.number(&self.column, cells)?, cell);
        }
        let day = self.date.and_then(|at| cells.get(at)).filter(|_| is_clock(cell));
        let date = day.map(|day| format!("{day} {cell}"));
        let (day, seconds) = self.system().calendar(date.as_deref().unwrap_or(cell), &self.dates)?;
        let instant = self.system().instant(day, seconds);
        Ok(instant.since(*self.epoch.get_or_insert(instant)))
    }

    /// The time of a `value` that counts from the origin, and is written as `cell`.
    fn count(&mut self, value: f64, cell: &str) -> Result<f64, String> {
        let system = self.system();
        let origin = match (self.stated.origin, self.given) {
            (Some(origin), _) => origin,
            (None, Some(given)) if system == TimeSystem::Utc => given.utc(),
            (None, _) if system != TimeSystem::Utc => {
                return Err(
                    "the times are not in UTC, as --epoch is; state where they begin in a line such as \
                            `# epoch = 2000-01-01T12:00:00`, in their own time system"
                        .to_owned(),
                );
            }
            (None, _) => {
                return Err(format!(
                    "the time {} counts from an unknown epoch; give --epoch, name the column mjd or jd, or write dates in UTC",
                    quoted(cell)
                ));
            }
        };
        let unit = self.stated.unit.unwrap_or(1.0);
        let start = system.instant(origin.0, origin.1);
        if !SPACE_AGE.contains(&(origin.0 + value * unit / DAY)) {
            return Err(format!("the time {} is not between 1950 and 2200; {STATE_UNIT}", quoted(cell)));
        }
        if !std::mem::replace(&mut self.is_count, true) && (unit >= DAY || origin == UNIX_ZERO) {
            // An origin centuries ago would cost the times their last digits.
            self.epoch = None;
        }
        // Days and Unix time follow the calendar, in which leap seconds do not count.
        if unit >= DAY || origin == UNIX_ZERO {
            let whole = origin.1 + value.trunc() * unit;
            let seconds = whole.rem_euclid(DAY) + (fraction(value, cell) * unit * 1e6).round() / 1e6;
            let day = origin.0 + whole.div_euclid(DAY) + seconds.div_euclid(DAY);
            let instant = system.instant(day, seconds.rem_euclid(DAY));
            return Ok(instant.since(*self.epoch.get_or_insert(instant)));
        }
        if (value * unit).abs() > 4e9 {
            return Err("the time is more than a century from the epoch; it must be in seconds".to_owned());
        }
        let instant = start.after(value * unit);
        self.leap_seconds
            .get_or_insert_with(|| (instant.since(start) - instant.by_calendar_since(start)).round());
        Ok(start.since(*self.epoch.get_or_insert(start)) + value * unit)
    }

    /// A fault in the order of the times, with advice if they are too close and may have another unit.
    pub fn explained(&self, cause: String, is_rising: bool) -> String {
        if is_rising && self.is_count && self.stated.unit.is_none() {
            format!("{cause}; {STATE_UNIT}")
        } else {
            cause
        }
    }

    /// The epoch of the times that were read.
    pub fn finish(self, warnings: &mut Vec<String>) -> Result<Epoch> {
        let Table { file, notes, header, .. } = self.table;
        if let Some(leaps) =
            self.leap_seconds.filter(|&leaps| leaps != 0.0 && self.system() == TimeSystem::Utc)
        {
            warnings.push(format!(
                "{file}: the times are taken as elapsed seconds, which include {} leap seconds since their epoch",
                leaps.abs()
            ));
        }
        let is_system = |word: &str| ["GPS", "GPST", "TAI", "TT", "TDB", "UT1"].contains(&word);
        if let Some((line, word)) = notes.mention(is_system).filter(|_| self.stated.system.is_none()) {
            warnings.push(format!(
                "{file}:{line}: the title speaks of {word}, but the times are taken as UTC; state their system in a line such as `# time_system = GPS`"
            ));
        }
        self.epoch.ok_or_else(|| Error::at_line(file, header.line, "no rows follow the header"))
    }
}

/// The fraction of a `value`, from the digits of its `cell`: one `f64` holds a Julian date only to 40 µs.
fn fraction(value: f64, cell: &str) -> f64 {
    let digits = cell.split_once(['.', ',']).filter(|(whole, digits)| {
        number(whole) == Some(value.trunc()) && digits.bytes().all(|digit| digit.is_ascii_digit())
    });
    digits
        .and_then(|(_, digits)| number(&format!("0.{digits}")))
        .map_or(value.fract(), |part| part.copysign(value))
}
