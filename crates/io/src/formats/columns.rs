//! Named columns of numbers in a table, as scripts and spreadsheets save it.
//!
//! The header is the first line that holds all the names; what stands above it is a title. The
//! separator is the one that splits that line. Unless it is the comma, numbers may have decimal commas.

use csv::{ReaderBuilder, StringRecord};
use eotvos_core::earth::time::Epoch;
use eotvos_core::error::{Error, Result};
use eotvos_numerics::units::conversion;

use super::text::{number, quoted};

const SEPARATORS: [u8; 5] = *b",;\t| ";

/// The header must be among this many first lines.
const MAX_TITLE_LINES: usize = 1000;

/// The wanted values of one row.
#[derive(Debug, PartialEq)]
pub struct Row<const N: usize> {
    pub line: usize,
    pub values: [f64; N],
}

/// The columns `names` (in lower case) of the table in `text`. A name in the header may carry a unit, from which
/// its values are converted to the `unit` wanted.
pub fn parse<const N: usize>(text: &str, file: &str, names: [&str; N], unit: &str) -> Result<Vec<Row<N>>> {
    parse_with(text, file, names, unit, &|_, _| None)
}

/// Whether the table has these columns.
pub(super) fn has<const N: usize>(text: &str, names: [&str; N], unit: &str) -> bool {
    Header::find(text, "", names, unit).is_ok()
}

/// A reader of the dates in a table. Its first date such as 21/10/2009 that can be read in one way only settles the order for all.
pub(super) fn dates(text: &str) -> impl Fn(&str) -> std::result::Result<Epoch, String> {
    fn slashed(cell: &str) -> Option<([u8; 2], &str)> {
        let (first, rest) = cell.split_once('/')?;
        let (second, rest) = rest.split_once('/')?;
        Some(([first.parse().ok()?, second.parse().ok()?], rest))
    }
    let mut cells = text
        .lines()
        .filter(|line| line.contains('/'))
        .flat_map(|line| line.split([',', ';', '\t', '|', ' ', '"']))
        .filter_map(slashed);
    let is_day_first =
        cells.find(|([first, second], _)| first.max(second) > &12).map(|([first, _], _)| first > 12);
    move |cell| match slashed(cell).zip(is_day_first) {
        Some((([day, month], rest), true) | (([month, day], rest), false)) => {
            Epoch::parse(&format!("{day}.{month}.{rest}")).map_err(|_| {
                format!("{} is no date in the order of day and month that the table began with", quoted(cell))
            })
        }
        None => Epoch::parse(cell),
    }
}

/// Given a column's name and a cell, it may decide the value or the fault before the cell is read as a number.
type Special<'a> = dyn Fn(&str, &str) -> Option<std::result::Result<f64, String>> + 'a;

pub(super) fn parse_with<const N: usize>(
    text: &str,
    file: &str,
    names: [&str; N],
    unit: &str,
    special: &Special,
) -> Result<Vec<Row<N>>> {
    let header = Header::find(text, file, names, unit)?;
    if let Some(cause) = &header.fault {
        return Err(Error::at_line(file, header.line, cause));
    }
    let title_length: usize = text.split_inclusive('\n').take(header.line).map(str::len).sum();
    let body = &text[title_length..];
    let mut reader = reader(body, header.separator);
    let mut rows = Vec::new();
    let mut record = StringRecord::new();
    let mut decimal_mark = None;
    let mut offset = 0;
    let mut next_line = header.line + 1;
    while reader.read_record(&mut record).map_err(|cause| Error::at_line(file, next_line, cause))? {
        // The reader's own line numbers are those of the blank lines before a record.
        let end = reader.position().byte() as usize;
        let consumed = &body[offset..end];
        let content = body[offset..end].trim_start_matches('\n');
        let line = next_line + consumed.len() - content.len();
        (offset, next_line) = (end, next_line + consumed.matches('\n').count());
        if content.trim_end().contains('\n') && content.matches('"').count() % 2 == 1 {
            return Err(Error::at_line(file, line, "a quotation mark is never closed"));
        }
        let cells = cells(&record, header.separator);
        if !cells.is_empty() && content.split_whitespace().next() != Some("#") {
            if !consumed.ends_with('\n')
                && record.len() < header.width
                && header.columns.iter().any(|column| column.1 >= record.len())
            {
                return Err(Error::at_line(file, line, "the file seems cut short in this row"));
            }
            let values = header.values(&cells, &mut decimal_mark, special);
            rows.push(Row { line, values: values.map_err(|cause| Error::at_line(file, line, cause))? });
        }
    }
    if rows.is_empty() {
        return Err(Error::at_line(file, header.line, "no rows follow the header"));
    }
    Ok(rows)
}

struct Header<'a, const N: usize> {
    line: usize,
    separator: u8,
    width: usize,
    /// The name and position of each wanted column, and the size of the unit that it states.
    columns: [(&'a str, usize, f64); N],
    /// Why a stated unit cannot serve.
    fault: Option<String>,
}

impl<'a, const N: usize> Header<'a, N> {
    fn find(text: &str, file: &str, names: [&'a str; N], unit: &str) -> Result<Self> {
        let lines = || (1..).zip(text.lines()).take(MAX_TITLE_LINES);
        // Spaces come last, lest a title such as "x y z of the orbit" be taken for the header.
        let (marks, space) = SEPARATORS.split_at(SEPARATORS.len() - 1);
        for separators in [marks, space] {
            for ((line, content), &separator) in
                lines().flat_map(|line| separators.iter().map(move |mark| (line, mark)))
            {
                // Most lines are told from a header without the cost of a reader.
                let lower = content.to_lowercase();
                if !names.iter().all(|name| lower.contains(name)) {
                    continue;
                }
                let labels = labels(content, separator, unit);
                let count = |name: &str| labels.iter().filter(|label| label.0 == name).count();
                if names.iter().any(|name| count(name) == 0) {
                    continue;
                }
                if let Some(name) = names.iter().find(|name| count(name) > 1) {
                    return Err(Error::at_line(file, line, format!("more than one column is called {name}")));
                }
                let columns = names.map(|name| {
                    let position = labels.iter().take_while(|label| label.0 != name).count();
                    (name, position, labels[position].1.clone().unwrap_or(f64::NAN))
                });
                let fault = columns.iter().find_map(|&(name, position, _)| {
                    Some(format!("column {name}: {}", labels[position].1.as_ref().err()?))
                });
                return Ok(Self { line, separator, width: labels.len(), columns, fault });
            }
        }
        let wanted = format!("expected a header with the columns {} (in {unit})", names.join(", "));
        Err(match lines().find(|(_, content)| !content.trim().is_empty()) {
            Some((line, content)) => {
                Error::at_line(file, line, format!("{wanted}, but the file begins with {}", quoted(content)))
            }
            None => Error::input(file, format!("the file is empty; {wanted}")),
        })
    }

    /// The wanted numbers in a row. The first decimal mark met binds the rest of the file.
    fn values(
        &self,
        cells: &[&str],
        decimal_mark: &mut Option<char>,
        special: &Special,
    ) -> std::result::Result<[f64; N], String> {
        // Between spaces an empty cell leaves no trace, and would shift those after it.
        if cells.len() > self.width || (self.separator == b' ' && cells.len() < self.width) {
            return Err(format!("the row has {} cells, but the header has {}", cells.len(), self.width));
        }
        let mut values = [0.0; N];
        for (value, (name, position, size)) in values.iter_mut().zip(self.columns) {
            if let Some(found) = special(name, cells.get(position).unwrap_or(&"")) {
                *value = found?;
                continue;
            }
            let cell = cells
                .get(position)
                .filter(|cell| !cell.is_empty())
                .ok_or_else(|| format!("{name} is missing"))?;
            let refuse = |cause: &str| format!("{name} is {}{cause}", quoted(cell));
            for mark in cell.chars().filter(|mark| matches!(mark, '.' | ',')) {
                if *decimal_mark.get_or_insert(mark) != mark || mark == char::from(self.separator) {
                    return Err(refuse(
                        ", where a comma may group digits or mark decimals; write all numbers as 1234.5",
                    ));
                }
            }
            let parsed = number(cell).or_else(|| number(&cell.replace(',', ".")));
            *value = parsed
                .map(|value| value * size)
                .filter(|value| value.is_finite())
                .ok_or_else(|| refuse("; expected a finite number such as 1234.5"))?;
        }
        Ok(values)
    }
}

fn reader(text: &str, separator: u8) -> csv::Reader<&[u8]> {
    ReaderBuilder::new().has_headers(false).flexible(true).delimiter(separator).from_reader(text.as_bytes())
}

/// The trimmed cells of a record, up to the last that holds anything.
fn cells(record: &StringRecord, separator: u8) -> Vec<&str> {
    let mut cells: Vec<_> =
        record.iter().map(str::trim).filter(|cell| separator != b' ' || !cell.is_empty()).collect();
    while cells.pop_if(|cell| cell.is_empty()).is_some() {}
    cells
}

/// The column names that a line would give as a header, in lower case, each with the size of its unit in the `unit` wanted.
fn labels(line: &str, separator: u8, unit: &str) -> Vec<(String, Result<f64, String>)> {
    // NumPy writes the header as a comment.
    let record = reader(line.trim_start_matches("# "), separator)
        .records()
        .next()
        .and_then(|record| record.ok())
        .unwrap_or_default();
    let label = |cell: &str| {
        let lower = cell.to_lowercase();
        let wanted = [("time", "s"), ("ut1", "s"), ("mjd", "d")]
            .iter()
            .find(|own| lower.starts_with(own.0))
            .map_or(unit, |own| own.1);
        let size = |given: &str| match given.to_lowercase() {
            lower if lower == wanted || lower == "utc" || (lower == "sfu" && wanted == "1") => Ok(1.0),
            _ => conversion(given, wanted),
        };
        // What stands in brackets is a unit. After another mark it may be a part of the name.
        let stated = [('(', ")"), ('[', "]"), ('_', ""), ('/', "")].into_iter().find_map(|(open, close)| {
            let (name, given) =
                cell.strip_suffix(close)?.split_once(open).filter(|parts| !parts.1.is_empty())?;
            Some((name, size(given))).filter(|found| found.1.is_ok() || !close.is_empty())
        });
        let (name, size) = stated.unwrap_or((cell, Ok(1.0)));
        (name.trim_matches(['#', '"', ' ']).to_lowercase(), size)
    };
    cells(&record, separator).into_iter().map(label).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_date_settles_the_order_of_day_and_month_for_a_table() {
        let (day_first, month_first) =
            (dates("07/09/2003,1\n13/09/2003,2"), dates("07/09/2003 6:00;1\n07/13/2003 6:00;2"));
        assert_eq!(
            [day_first("07/09/2003"), month_first("07/09/2003 6:00")],
            ["2003-09-07", "2003-07-09T06:00"].map(Epoch::parse)
        );
        assert!(
            day_first("09/14/2003").unwrap_err().contains("order")
                && dates("07/09/2003")("07/09/2003").unwrap_err().contains("ambiguous")
        );
    }

    fn points(text: &str) -> Result<Vec<Row<3>>> {
        parse(text, "points.csv", ["x", "y", "z"], "m")
    }

    #[test]
    fn usual_layouts_give_the_same_numbers_and_their_line() {
        for (text, line) in [
            ("x,y,z\n1.5,-2,3e3", 2),
            ("Z, note, X (m), y_m\n\n\n3D3,\"a, b\",1.5 , -2,,\n,,,\n", 4),
            ("sep=;\nx y z of the orbit;;\n\nx;y;z\n1,5;-2;3,0E+03\n", 5),
            ("\tx\ty\tz\n# a remark\n0\t1,5\t-2\t3000\n", 3),
            ("# x y z\n  1.5   -2  3000\n", 2),
        ] {
            assert_eq!(points(text).unwrap(), [Row { line, values: [1.5, -2.0, 3000.0] }], "{text}");
        }
    }

    #[test]
    fn what_could_be_misread_is_refused_with_its_line() {
        for (text, message) in [
            ("1,2,3\n", "1: expected a header"),
            ("a,b,c\n1,2,3\n", "1: expected a header"),
            ("x [kg],y [kg],z [kg]\n1,2,3\n", "1: column x: \"kg\" is the wrong kind"),
            ("x,y,z\n1,2,3\n4,5", "3: the file seems cut short"),
            ("x,y,z,X\n1,2,3,4\n", "1: more than one column is called x"),
            ("x,y,z\n\n", "1: no rows"),
            ("x,y,z\n1,5,2,5,3,5\n", "2: the row has 6 cells"),
            ("x y z t\n1 2 3\n", "2: the row has 3 cells"),
            ("x,y,z\n\"1,500\",2,3\n", "2: x is \"1,500\", where a comma"),
            ("x;y;z\n1,5;2;3\n1.500;2;3\n", "3: x is \"1.500\", where a comma"),
            ("x,y,z,note\n1,2,3,\"two\nlines\"\n\n1,,3\n", "5: y is missing"),
            ("x,y,z,note\n1,2,3,\"open\n4,5,6,\n", "2: a quotation mark"),
            ("x,y,z\n1,2,inf\n", "2: z is \"inf\""),
        ] {
            let found = points(text).unwrap_err().to_string();
            assert!(found.starts_with(&format!("points.csv:{message}")), "{found}");
        }
    }
}
