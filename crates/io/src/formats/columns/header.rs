//! A table's header: its separator, and the names and units of its columns.
//!
//! The header is the first line that holds the wanted names; what stands above it is a title. The separator is
//! the one that splits that line. A row of units may follow.

use csv::{ReaderBuilder, StringRecord};
use eotvos_numerics::units::conversion;

use super::notes::is_unit;
use crate::formats::time_system::TimeSystem;

const SEPARATORS: [u8; 5] = *b",;\t| ";

/// The header must be among this many first lines.
const MAX_TITLE_LINES: usize = 1000;

pub(in crate::formats) struct Header {
    pub line: usize,
    pub separator: u8,
    /// The cells of the header, as they are written.
    pub headings: Vec<String>,
    /// The line of the row of units, and its cells without their brackets.
    pub units: Option<(usize, Vec<String>)>,
}

impl Header {
    /// The first line whose headings make a header. Lines without the `clue`, in lower case, are not tried.
    pub fn find(text: &str, clue: &str, is_header: impl Fn(&[String]) -> bool) -> Option<Self> {
        let lines = || (1..).zip(text.lines()).take(MAX_TITLE_LINES);
        // Spaces come last, lest a title such as "x y z of the orbit" be taken for the header.
        let (marks, space) = SEPARATORS.split_at(SEPARATORS.len() - 1);
        [marks, space].into_iter().find_map(|separators| {
            lines().filter(|(_, content)| content.to_lowercase().contains(clue)).find_map(
                |(line, content)| {
                    separators.iter().find_map(|&separator| {
                        let headings = headings(content, separator);
                        is_header(&headings).then(|| Self {
                            line,
                            separator,
                            headings,
                            units: unit_row(text, line, separator),
                        })
                    })
                },
            )
        })
    }

    /// The last line that belongs to the header: the row of units, or a rule of dashes right below the names.
    pub fn last_line(&self, text: &str) -> usize {
        let is_rule = |line: &str| line.contains('-') && !line.contains(char::is_alphanumeric);
        let rule = text.lines().nth(self.line).is_some_and(is_rule);
        self.units.as_ref().map_or(self.line + usize::from(rule), |units| units.0)
    }

    /// The line of the row of units, and its cell for a column, in which a dash counts as empty.
    pub fn unit_below(&self, position: usize) -> Option<(usize, &str)> {
        let (line, units) = self.units.as_ref()?;
        Some((*line, units.get(position).map_or("", String::as_str)))
    }
}

pub(super) fn reader(text: &str, separator: u8) -> csv::Reader<&[u8]> {
    ReaderBuilder::new().has_headers(false).flexible(true).delimiter(separator).from_reader(text.as_bytes())
}

/// The trimmed cells of a record, up to the last that holds anything.
pub(super) fn cells(record: &StringRecord, separator: u8) -> Vec<&str> {
    let mut cells: Vec<_> =
        record.iter().map(str::trim).filter(|cell| separator != b' ' || !cell.is_empty()).collect();
    while cells.pop_if(|cell| cell.is_empty()).is_some() {}
    cells
}

/// The cells of one line, which may be written as a remark, as NumPy does with a header.
fn line_cells(line: &str, separator: u8) -> Vec<String> {
    let line = line.trim_start_matches(' ').trim_start_matches('#').trim_start_matches(' ');
    let record = reader(line, separator).records().next().and_then(Result::ok).unwrap_or_default();
    cells(&record, separator).into_iter().map(|cell| cell.trim_matches(['#', '"', ' ']).to_owned()).collect()
}

/// The headings in a line. Between spaces, what stands in brackets belongs to the name before it.
fn headings(line: &str, separator: u8) -> Vec<String> {
    let mut headings: Vec<String> = Vec::new();
    for cell in line_cells(line, separator) {
        let is_open = |last: &str| last.matches(['(', '[']).count() > last.matches([')', ']']).count();
        match headings.last_mut() {
            Some(last) if separator == b' ' && (cell.starts_with(['(', '[']) || is_open(last)) => {
                *last = format!("{last} {cell}")
            }
            _ => headings.push(cell),
        }
    }
    headings
}

/// The first row below the `header` line, if it has units and no numbers.
fn unit_row(text: &str, header: usize, separator: u8) -> Option<(usize, Vec<String>)> {
    let is_filled = |(_, content): &(usize, &str)| content.contains(char::is_alphanumeric);
    let (line, content) = (1..).zip(text.lines()).skip(header).find(is_filled)?;
    let bare = |cell: &String| cell.trim_matches(['(', ')', '[', ']', '-', ' ']).to_owned();
    let units: Vec<String> = line_cells(content, separator).iter().map(bare).collect();
    let named = || units.iter().filter(|unit| !["", "1"].contains(&unit.as_str()));
    let is_number =
        |unit: &String| unit.starts_with(|c: char| c.is_ascii_digit() || "+.".contains(c)) && !is_unit(unit);
    let known = named().filter(|unit| is_unit(unit) || TimeSystem::parse(unit).is_ok()).count();
    // A remark may have a word that is also a unit.
    let is_prose = content.trim_start().starts_with('#') && 2 * known <= named().count();
    (known > 0 && !is_prose && !named().any(is_number)).then_some((line, units))
}

/// The SI unit of the column with this name, in a table whose other columns are in `unit`.
pub(super) fn unit_of<'a>(name: &str, unit: &'a str) -> &'a str {
    [("ut1", "s"), ("mjd", "d")].iter().find(|own| name.starts_with(own.0)).map_or(unit, |own| own.1)
}

/// The size of a `given` unit in the one that is `wanted`.
pub(super) fn size(given: &str, wanted: &str) -> Result<f64, String> {
    match given.to_lowercase() {
        lower if lower == wanted || (lower == "utc" && ["1", "d"].contains(&wanted)) => Ok(1.0),
        lower if ["sfu", "-"].contains(&lower.as_str()) && wanted == "1" => Ok(1.0),
        _ => Ok(conversion(given, wanted)? / conversion(wanted, wanted)?),
    }
}

/// A heading's name in lower case, and the size of the unit that it states, in the `unit` wanted.
pub(in crate::formats) fn label(heading: &str, unit: &str) -> (String, Option<Result<f64, String>>) {
    let wanted = unit_of(&heading.to_lowercase(), unit);
    // What stands in brackets is a unit. After another mark it may be a part of the name.
    let stated = [('(', ")"), ('[', "]"), ('_', ""), ('/', "")].into_iter().find_map(|(open, close)| {
        let (name, given) =
            heading.strip_suffix(close)?.split_once(open).filter(|parts| !parts.1.is_empty())?;
        Some((name, size(given, wanted))).filter(|found| found.1.is_ok() || !close.is_empty())
    });
    let (name, size) = stated.unzip();
    (name.unwrap_or(heading).trim().to_lowercase(), size)
}

/// Whether the headings have all these names.
pub(in crate::formats) fn has_names(headings: &[String], names: &[&str], unit: &str) -> bool {
    names.iter().all(|name| headings.iter().any(|heading| label(heading, unit).0 == *name))
}
