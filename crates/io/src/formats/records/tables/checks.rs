//! Checks of a table's flags and satellite, of the frame of its accelerations, and of units that it leaves unsaid.

use eotvos_core::error::{Error, Result};
use nalgebra::Vector3;

use super::time_column;
use crate::formats::columns::notes::words;
use crate::formats::columns::{Column, Table};
use crate::formats::text::{number, quoted};

/// Names of the frame that is fixed to the satellite.
const BODY_FRAMES: [&str; 6] = ["body", "GRF", "SRF", "SBF", "satellite", "spacecraft"];
/// A column with one of these words in its name marks samples.
const FLAG_WORDS: [&str; 5] = ["flag", "flags", "qualflg", "quality", "valid"];
const MANOEUVRE_WORDS: [&str; 3] = ["manoeuvre", "maneuver", "manoeuver"];
/// The names of a column that tells whose row it is, alone or followed by "id" or "name".
const SATELLITE_WORDS: [&str; 6] = ["sat", "satellite", "spacecraft", "sc", "sv", "prn"];

/// The speed (m/s) above which an orbit's times were hardly meant as seconds, and that which only days would give.
const SUSPECT_SPEED: f64 = 1e5;
const IMPOSSIBLE_SPEED: f64 = 1e8;

/// Counts the rows that a column of flags marks. What its values mean is not known, so they stay.
///
/// Gives the indices of the rows that are marked as manoeuvres.
pub(super) fn count_flags(table: &Table, warnings: &mut Vec<String>) -> Result<Vec<usize>> {
    let mut manoeuvres = Vec::new();
    for (position, heading) in table.header.headings.iter().enumerate() {
        let name = heading.to_lowercase();
        let has_any = |known: &[&str]| words(&name).any(|word| known.contains(&word));
        if !has_any(&FLAG_WORDS) && !has_any(&MANOEUVRE_WORDS) {
            continue;
        }
        let (mut marked, mut all) = (Vec::new(), 0);
        table.each_row(&[], |_, cells| {
            let cell = cells.get(position).unwrap_or(&"").to_lowercase();
            let is_clear = ["", "false", "no"].contains(&cell.as_str()) || number(&cell) == Some(0.0);
            marked.extend((is_clear == has_any(&["valid"])).then_some(all));
            all += 1;
            Ok(())
        })?;
        if marked.is_empty() {
            continue;
        }
        let count =
            format!("{}: the column {} flags {} of {all} rows", table.file, quoted(heading), marked.len());
        if has_any(&MANOEUVRE_WORDS) {
            warnings.push(format!("{count}, each of which ends the orbit's arc"));
            manoeuvres.extend(marked);
        } else {
            warnings.push(format!("{count}, which are used; write NaN for values to leave out"));
        }
    }
    Ok(manoeuvres)
}

/// Refuses the rows of several satellites, which would pass for one flight.
pub(super) fn check_one_satellite(table: &Table) -> Result<()> {
    let names_satellite = |heading: &String| {
        words(&heading.to_lowercase()).next().is_some_and(|word| {
            SATELLITE_WORDS.contains(&word)
                && words(heading).skip(1).all(|word| ["id", "name"].contains(&word.to_lowercase().as_str()))
        })
    };
    let Some(position) = table.header.headings.iter().position(names_satellite) else { return Ok(()) };
    let mut first = None;
    table.each_row(&[], |_, cells| {
        let name = cells.get(position).copied().unwrap_or_default();
        let first = first.get_or_insert_with(|| name.to_owned());
        if first == name {
            return Ok(());
        }
        Err(format!(
            "this row is of the satellite {}, but the first is of {}; give each its own file",
            quoted(name),
            quoted(first)
        ))
    })
}

/// Refuses accelerations along other axes than the satellite's, and those whose unit only the title tells.
pub(super) fn check_accelerations(table: &Table, columns: &[Column]) -> Result<()> {
    let is_stated =
        table.notes.all("units").next().is_some() || columns.iter().any(|column| column.size != 1.0);
    if let Some((line, unit)) = table.notes.mentioned_multiple("m/s2").filter(|_| !is_stated) {
        let cause =
            format!("the title speaks of {unit}; state the unit in a line such as `# units = {unit}`");
        return Err(Error::at_line(table.file, line, cause));
    }
    let is_body = |label: &str| {
        let first = words(label).next().unwrap_or_default();
        BODY_FRAMES.iter().any(|name| name.eq_ignore_ascii_case(first)).then_some(()).ok_or_else(|| {
            format!(
                "accelerations must be along the satellite's axes (body, SRF or GRF), not in {}; the key for an orbit beside them is orbit_frame",
                quoted(label)
            )
        })
    };
    table.notes.get("frame", is_body).map(|_| ())
}

/// Holds an orbit against what a satellite can do, which shows units that were left unsaid.
pub(super) fn check_orbit(
    table: &Table,
    time: &[f64],
    positions: &[Vector3<f64>],
    warnings: &mut Vec<String>,
) -> Result<()> {
    if positions.iter().map(Vector3::norm).fold(f64::NAN, f64::max) < 1e5 {
        return Err(Error::input(table.file, "the orbit is inside the Earth; give its positions in metres"));
    }
    let speeds = positions
        .windows(2)
        .zip(time.windows(2))
        .map(|(at, time)| (at[1] - at[0]).norm() / (time[1] - time[0]));
    let slowest = speeds.fold(f64::NAN, f64::min);
    let cause = format!("the orbit moves at {:.0} km/s or more; {}", slowest / 1e3, time_column::STATE_UNIT);
    if slowest > IMPOSSIBLE_SPEED {
        return Err(Error::at_line(table.file, table.header.line, cause));
    } else if slowest > SUSPECT_SPEED {
        warnings.push(format!("{}: {cause}", table.file));
    }
    Ok(())
}
