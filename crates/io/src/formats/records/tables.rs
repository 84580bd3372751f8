//! Measurements as CSV tables, read and written. The columns' names tell the instrument.

use std::cell::Cell;
use std::io::{self, Write};
use std::path::Path;

use eotvos_core::earth::orientation::Rotation;
use eotvos_core::earth::time::Epoch;
use eotvos_core::error::{Error, Result};
use eotvos_core::measurements::{Axes, Measurements, StarTrackerSeries, each_axis};
use nalgebra::{UnitQuaternion, Vector3};

use super::{Choices, check_order};
use crate::dataset::rotation;
use crate::formats::columns::{self, Row};
use crate::formats::text::{number, quoted};

/// The columns of each kind of table, and their unit.
type Kind<const N: usize> = ([&'static str; N], &'static str);
const ORBIT: Kind<4> = (["time", "x", "y", "z"], "m");
const ACCELEROMETER: Kind<4> = (["time", "ax", "ay", "az"], "m/s2");
const ATTITUDE: Kind<5> = (["time", "qw", "qx", "qy", "qz"], "1");
#[rustfmt::skip]
const GRADIOMETER: Kind<19> = ([
    "time", "a1x", "a1y", "a1z", "a2x", "a2y", "a2z", "a3x", "a3y", "a3z", "a4x", "a4y", "a4z", "a5x", "a5y", "a5z", "a6x", "a6y", "a6z",
], "m/s2");

struct Table<'a> {
    text: &'a str,
    file: String,
    /// The epoch from which numeric times count, if it is known.
    stated: Option<Epoch>,
    /// The stated epoch, or else the first date in the table.
    epoch: Cell<Option<Epoch>>,
}

/// What a line such as `# key = value` near the top says.
fn note<T>(
    text: &str,
    file: &str,
    key: &str,
    parse: impl Fn(&str) -> Result<T, String>,
) -> Result<Option<T>> {
    let found = (1..).zip(text.lines()).take(100).find_map(|(line, content)| {
        let (name, value) =
            content.trim_matches(['"', ',', ';', '\t', ' ']).strip_prefix('#')?.split_once(['=', ':'])?;
        name.trim().eq_ignore_ascii_case(key).then(|| (line, value.trim()))
    });
    found
        .map(|(line, value)| {
            parse(value).map_err(|cause| Error::at_line(file, line, format!("{key}: {cause}")))
        })
        .transpose()
}

fn numbers(text: &str) -> Option<Vec<f64>> {
    text.split([' ', ',', ';']).filter(|word| !word.is_empty()).map(number).collect()
}

pub fn baselines(text: &str) -> Result<[f64; 3], String> {
    let lengths = numbers(text).and_then(|lengths| <[f64; 3]>::try_from(lengths).ok());
    lengths
        .filter(|lengths| lengths.iter().all(|&length| length > 0.0))
        .ok_or_else(|| "expected three lengths in metres".to_owned())
}

impl Table<'_> {
    fn time(&self, cell: &str, date: impl Fn(&str) -> Result<Epoch, String>) -> Option<Result<f64, String>> {
        if cell.is_empty() || number(&cell.replace(',', ".")).is_some() {
            let advice = || {
                Err(format!(
                    "the time {} counts from an unknown epoch; give --epoch, or write dates in UTC",
                    quoted(cell)
                ))
            };
            return (self.stated.is_none() && !cell.is_empty()).then(advice);
        }
        Some(date(cell).map(|date| {
            let epoch = self.epoch.get().unwrap_or(date);
            self.epoch.set(Some(epoch));
            date.since(epoch)
        }))
    }

    /// The times and the rows, if the table has these columns. An empty cell or NaN is a gap.
    fn read<const N: usize>(&self, (names, unit): Kind<N>) -> Result<(Vec<f64>, Vec<Row<N>>)> {
        let dates = std::cell::LazyCell::new(|| columns::dates(self.text));
        let special = |name: &str, cell: &str| match name {
            "time" => self.time(cell, &*dates),
            _ => (cell.is_empty() || cell.eq_ignore_ascii_case("nan")).then_some(Ok(f64::NAN)),
        };
        let is_there = columns::has(self.text, names, unit);
        if !is_there && columns::has(self.text, [names[0], names[1]], unit) {
            return Err(Error::input(
                &self.file,
                format!("has {}, but not one column each of {} (in {unit})", names[1], names.join(", ")),
            ));
        }
        let rows = if is_there {
            columns::parse_with(self.text, &self.file, names, unit, &special)?
        } else {
            Vec::new()
        };
        let mut times = Vec::with_capacity(rows.len());
        for row in &rows {
            let refuse = |cause: String| Error::at_line(&self.file, row.line, cause);
            if row.values[0].abs() > 4e9 {
                return Err(refuse(
                    "the time is more than a century from the epoch; it must be in seconds".to_owned(),
                ));
            }
            check_order(&times, row.values[0]).map_err(refuse)?;
            times.push(row.values[0]);
        }
        Ok((times, rows))
    }

    fn vectors(&self, kind: Kind<4>) -> Result<(Vec<f64>, Vec<Vector3<f64>>)> {
        self.read(kind).map(|(times, rows)| {
            (times, rows.iter().map(|row| Vector3::from_column_slice(&row.values[1..])).collect())
        })
    }

    /// The star tracker in a table of attitudes. Without a name, one with a mounting is named after its file,
    /// and all others count as one.
    fn star_tracker(&self, path: &Path) -> Result<Option<StarTrackerSeries>> {
        let (time, rows) = self.read(ATTITUDE)?;
        let attitude = rows.iter().map(|Row { line, values }| match rotation(&values[1..]) {
            None if !values.iter().any(|value| value.is_nan()) => {
                Err(Error::at_line(&self.file, *line, "the quaternion does not have length 1"))
            }
            attitude => Ok(attitude),
        });
        let mounting = note(self.text, &self.file, "mounting", |text| {
            numbers(text)
                .and_then(|values| rotation(&values))
                .ok_or_else(|| "expected a unit quaternion, with its scalar first".to_owned())
        })?;
        let stem = || {
            path.file_name()
                .unwrap_or_default()
                .to_string_lossy()
                .split('.')
                .next()
                .unwrap_or_default()
                .to_owned()
        };
        let name = safe_name(
            &note(self.text, &self.file, "name", |name| Ok(name.to_owned()))?
                .or(mounting.map(|_| stem()))
                .unwrap_or_default(),
        );
        let tracker = StarTrackerSeries {
            time,
            attitude: attitude.collect::<Result<_>>()?,
            name,
            mounting: mounting.unwrap_or(UnitQuaternion::identity()),
        };
        Ok((!rows.is_empty()).then_some(tracker))
    }
}

/// A name with only such characters as a file or an HDF5 group may have.
fn safe_name(name: &str) -> String {
    let safe: String = name
        .chars()
        .map(|letter| if letter.is_alphanumeric() || letter == '-' { letter } else { '_' })
        .collect();
    if safe.is_empty() { "attitude".to_owned() } else { safe }
}

/// Reads a table, which may have the columns of several instruments.
pub(super) fn parse(text: &str, path: &Path, choices: &Choices) -> Result<Measurements> {
    let file = path.display().to_string();
    let agreeing = |text: &str| match (Epoch::parse(text)?, choices.epoch) {
        (own, Some(given)) if own != given => {
            Err(format!("the file says {own}, but --epoch says {given}; leave out one"))
        }
        (own, _) => Ok(own),
    };
    let stated = note(text, &file, "epoch", agreeing)?.or(choices.epoch);
    let table = Table { text, file: file.clone(), stated, epoch: Cell::new(stated) };
    let orbit = table.vectors(ORBIT)?;
    let accelerometer = table.vectors(ACCELEROMETER)?;
    let (time, rows) = table.read(GRADIOMETER)?;
    let tracker = table.star_tracker(path)?;
    let is_any =
        tracker.is_some() || [&orbit.0, &accelerometer.0, &time].iter().any(|times| !times.is_empty());
    let epoch = table.epoch.get().filter(|_| is_any).ok_or_else(|| {
        let kinds = "time with x, y, z (m), or ax, ay, az or a1x to a6z (m/s2), or qw, qx, qy, qz";
        match text.trim() {
            "" => Error::at_line(&file, 1, "the file is empty"),
            _ => Error::input(
                &file,
                format!(
                    "is neither a dataset, SP3 nor Level-1B, nor a table with one column each of {kinds}"
                ),
            ),
        }
    })?;
    let mut measurements =
        Measurements { star_trackers: tracker.into_iter().collect(), ..Measurements::empty(epoch, [0.0; 3]) };
    if orbit.1.iter().map(Vector3::norm).fold(f64::NAN, f64::max) < 1e5 {
        return Err(Error::input(&file, "the orbit is inside the Earth; give its positions in metres"));
    }
    (measurements.orbit.time, measurements.orbit.position) = orbit;
    (measurements.accelerometer.time, measurements.accelerometer.acceleration) = accelerometer;
    measurements.earth_rotation =
        note(text, &file, "earth_rotation", Rotation::parse)?.unwrap_or(Rotation::Observed);
    if !rows.is_empty() {
        let lengths = note(text, &file, "baselines", baselines)?.or(choices.baselines);
        measurements.baselines = lengths.ok_or_else(|| {
            Error::input(&file, "the gradiometer's three baselines are not known; give --baselines")
        })?;
        let is_arm = |word: &str| {
            ["grf", "arm"]
                .iter()
                .position(|known| word.eq_ignore_ascii_case(known))
                .ok_or_else(|| "expected arm or GRF".to_owned())
        };
        measurements.arm_frames = note(text, &file, "calibration_frame", is_arm)? == Some(1);
        for (time, row) in time.into_iter().zip(rows) {
            measurements.gradiometer.push(time, each_axis(|i, k| row.values[1 + 3 * i + k]), Axes::default());
        }
    }
    Ok(measurements)
}

/// One table to be written.
pub struct Export<'a> {
    /// The name of its file, without the ending.
    pub name: String,
    head: String,
    epoch: Epoch,
    times: &'a [f64],
    row: Box<dyn Fn(usize) -> Vec<f64> + 'a>,
}

impl Export<'_> {
    /// Writes the table as CSV. Times are dates in UTC, and every number reads back as itself.
    pub fn write(&self, target: &mut impl Write) -> io::Result<()> {
        writeln!(target, "{}", self.head)?;
        let mut buffer = zmij::Buffer::new();
        for (n, &time) in self.times.iter().enumerate() {
            write!(target, "{}", self.epoch.after(time))?;
            (self.row)(n).into_iter().try_for_each(|value| {
                write!(target, ",{}", if value.is_finite() { buffer.format(value) } else { "NaN" })
            })?;
            writeln!(target)?;
        }
        target.flush()
    }
}

/// A table for each instrument that has samples. A saturated value becomes a gap.
pub fn exports<'a>(measurements: &'a Measurements) -> Vec<Export<'a>> {
    let Measurements { gradiometer, accelerometer, orbit, epoch, .. } = measurements;
    let export = |name: &str,
                  notes: String,
                  names: &[&str],
                  times: &'a [f64],
                  row: Box<dyn Fn(usize) -> Vec<f64> + 'a>| Export {
        name: name.to_owned(),
        head: notes + &names.join(","),
        epoch: *epoch,
        times,
        row,
    };
    let [x, y, z] = measurements.baselines;
    let frame = if measurements.arm_frames { "arm" } else { "GRF" };
    let unsaturated = |n: usize| {
        each_axis(
            |i, k| if gradiometer.saturated[n][i][k] { f64::NAN } else { gradiometer.acceleration[n][i][k] },
        )
        .concat()
    };
    let mut all = vec![
        export(
            "gradiometer",
            format!("# baselines = {x} {y} {z}\n# calibration_frame = {frame}\n"),
            &GRADIOMETER.0,
            &gradiometer.time,
            Box::new(unsaturated),
        ),
        export(
            "accelerometer",
            String::new(),
            &ACCELEROMETER.0,
            &accelerometer.time,
            Box::new(|n| accelerometer.acceleration[n].as_slice().into()),
        ),
        export(
            "orbit",
            format!("# earth_rotation = {}\n", measurements.earth_rotation.word()),
            &ORBIT.0,
            &orbit.time,
            Box::new(|n| orbit.position[n].as_slice().into()),
        ),
    ];
    for (number, tracker) in (1..).zip(&measurements.star_trackers) {
        let q = tracker.mounting;
        let name = safe_name(&tracker.name);
        let notes = format!("# name = {name}\n# mounting = {} {} {} {}\n", q.w, q.i, q.j, q.k);
        let row = |n: usize| tracker.attitude[n].map_or(vec![f64::NAN; 4], |q| vec![q.w, q.i, q.j, q.k]);
        all.push(export(&format!("attitude-{number}"), notes, &ATTITUDE.0, &tracker.time, Box::new(row)));
    }
    all.retain(|export| !export.times.is_empty());
    all
}
