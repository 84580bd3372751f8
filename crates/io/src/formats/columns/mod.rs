//! Named columns of numbers in a table, as scripts and spreadsheets save it.
//!
//! Unless the separator is the comma, numbers may have decimal commas.

pub(super) mod header;
pub(super) mod notes;

use std::cell::Cell;

use csv::StringRecord;
use eotvos_core::earth::time::Epoch;
use eotvos_core::error::{Error, Result};

use self::header::{Header, has_names, label};
use self::notes::{Notes, known_key};
use super::text::{number, quoted};

/// The wanted values of one row.
#[derive(Debug, PartialEq)]
pub struct Row<const N: usize> {
    pub line: usize,
    pub values: [f64; N],
}

/// The columns `names` (in lower case) of the table in `text`. Values are converted to the `unit` wanted from the
/// one that the table states.
pub fn parse<const N: usize>(text: &str, file: &str, names: [&str; N], unit: &str) -> Result<Vec<Row<N>>> {
    parse_with(text, file, names, unit, &|_, _| None)
}

/// Whether the table has these columns.
pub(super) fn has<const N: usize>(text: &str, names: [&str; N], unit: &str) -> bool {
    Header::find(text, names[0], |headings| has_names(headings, &names, unit)).is_some()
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
    Table::with_columns(text, file, &names, unit)?.rows(names, unit, special)
}

pub(super) struct Column<'a> {
    pub name: &'a str,
    pub position: usize,
    /// The size of the column's unit in the one that is wanted.
    pub size: f64,
}

impl Column<'_> {
    pub fn cell<'a>(&self, cells: &[&'a str]) -> &'a str {
        cells.get(self.position).unwrap_or(&"")
    }
}

pub(super) struct Table<'a> {
    pub text: &'a str,
    pub file: &'a str,
    pub header: Header,
    pub notes: Notes,
    /// The first decimal mark that was met, which binds the rest of the file.
    decimal_mark: Cell<Option<char>>,
}

impl<'a> Table<'a> {
    pub fn new(text: &'a str, file: &'a str, header: Header) -> Result<Self> {
        let mut notes = Notes::new(text, file, header.line);
        let mut table = Self { text, file, header, notes: Notes::default(), decimal_mark: Cell::new(None) };
        if let Some((line, units)) = &table.header.units
            && table.header.separator == b' '
            && units.len() != table.header.headings.len()
        {
            return Err(Error::at_line(
                file,
                *line,
                "the row of units needs a cell for each column; write - for none",
            ));
        }
        // A table may also state these in a column, row by row.
        for (position, heading) in table.header.headings.iter().enumerate() {
            if let Some(key @ ("frame" | "time_system" | "units")) = known_key(heading) {
                table.each_row(&[], |line, cells| {
                    let stated = cells.get(position).filter(|cell| cell.starts_with(char::is_alphabetic));
                    stated.into_iter().for_each(|value| notes.add(line, key, value));
                    Ok(())
                })?;
            }
        }
        table.notes = notes;
        Ok(table)
    }

    /// The table whose header has these names.
    pub fn with_columns(text: &'a str, file: &'a str, names: &[&str], unit: &str) -> Result<Self> {
        if let Some(header) = Header::find(text, names[0], |headings| has_names(headings, names, unit)) {
            return Self::new(text, file, header);
        }
        let wanted = format!("expected a header with the columns {} (in {unit})", names.join(", "));
        Err(match (1..).zip(text.lines()).find(|(_, content)| !content.trim().is_empty()) {
            Some((line, content)) => {
                Error::at_line(file, line, format!("{wanted}, but the file begins with {}", quoted(content)))
            }
            None => Error::input(file, format!("the file is empty; {wanted}")),
        })
    }

    /// The column with a name, if there is one. Its heading, the row of units and the notes must agree on its unit.
    pub fn column<'n>(&self, name: &'n str, unit: &str) -> Result<Option<Column<'n>>> {
        let Header { line, headings, .. } = &self.header;
        let mut named =
            headings.iter().map(|heading| label(heading, unit)).enumerate().filter(|found| found.1.0 == name);
        let Some((position, (_, own))) = named.next() else { return Ok(None) };
        if named.next().is_some() {
            return Err(Error::at_line(self.file, *line, format!("more than one column is called {name}")));
        }
        let wanted = header::unit_of(name, unit);
        let has_dimension = wanted == unit && unit != "1";
        let mut stated = Vec::from_iter(own.map(|size| (*line, size)));
        let is_unstated = has_dimension && stated.is_empty() && self.header.units.is_none();
        if let Some(note) = self.notes.all("units").next().filter(|_| !["1", "d"].contains(&wanted)) {
            stated.extend(self.notes.size(wanted, is_unstated)?.map(|size| (note.line, Ok(size))));
        }
        match self.header.unit_below(position) {
            Some((line, "")) if has_dimension && stated.is_empty() => {
                stated.push((line, Err("the row of units has none for it".to_owned())))
            }
            Some((_, "")) | None => {}
            Some((line, given)) => stated.push((line, header::size(given, wanted))),
        }
        let mut agreed: Option<(usize, f64)> = None;
        for (line, size) in stated {
            let refuse = |cause: String| Error::at_line(self.file, line, format!("column {name}: {cause}"));
            let size = size.map_err(refuse)?;
            let (first, expected) = *agreed.get_or_insert((line, size));
            if (size / expected - 1.0).abs() > 1e-12 {
                return Err(refuse(format!("line {first} states another unit")));
            }
        }
        Ok(Some(Column { name, position, size: agreed.map_or(1.0, |agreed| agreed.1) }))
    }

    /// The columns with these names, which must all be there.
    pub fn columns<'n>(&self, names: &[&'n str], unit: &str) -> Result<Vec<Column<'n>>> {
        let lacking =
            |name| Error::at_line(self.file, self.header.line, format!("no column is called {name}"));
        let columns = names.iter().map(|&name| self.column(name, unit)?.ok_or_else(|| lacking(name)));
        let columns: Vec<_> = columns.collect::<Result<_>>()?;
        // A unit in one heading may be meant for its neighbours too.
        if self.header.units.is_none() && self.notes.all("units").next().is_none() {
            let alike = || columns.iter().filter(|column| header::unit_of(column.name, unit) == unit);
            let scaled = alike().find(|column| column.size != 1.0);
            let bare = alike().find(|column| label(&self.header.headings[column.position], unit).1.is_none());
            if let Some((scaled, bare)) = scaled.zip(bare) {
                let cause = format!("column {}: state its unit, as column {} does", bare.name, scaled.name);
                return Err(Error::at_line(self.file, self.header.line, cause));
            }
        }
        Ok(columns)
    }

    pub fn rows<const N: usize>(
        &self,
        names: [&str; N],
        unit: &str,
        special: &Special,
    ) -> Result<Vec<Row<N>>> {
        let columns = self.columns(&names, unit)?;
        let mut rows = Vec::new();
        self.each_row(&Vec::from_iter(columns.iter().map(|column| column.position)), |line, cells| {
            let mut values = [0.0; N];
            for (value, column) in values.iter_mut().zip(&columns) {
                *value =
                    special(column.name, column.cell(cells)).unwrap_or_else(|| self.number(column, cells))?;
            }
            rows.push(Row { line, values });
            Ok(())
        })?;
        Ok(rows)
    }

    /// Gives the line and the cells of each row to `take`, which needs those at the `wanted` positions.
    pub fn each_row(
        &self,
        wanted: &[usize],
        mut take: impl FnMut(usize, &[&str]) -> std::result::Result<(), String>,
    ) -> Result<()> {
        let Header { separator, ref headings, .. } = self.header;
        let (file, width) = (self.file, headings.len());
        let last_of_header = self.header.last_line(self.text);
        let title_length: usize = self.text.split_inclusive('\n').take(last_of_header).map(str::len).sum();
        let body = &self.text[title_length..];
        let mut reader = header::reader(body, separator);
        let mut record = StringRecord::new();
        let mut is_empty = true;
        let mut offset = 0;
        let mut next_line = last_of_header + 1;
        while reader.read_record(&mut record).map_err(|cause| Error::at_line(file, next_line, cause))? {
            // The reader's own line numbers are those of the blank lines before a record.
            let end = reader.position().byte() as usize;
            let consumed = &body[offset..end];
            let content = consumed.trim_start_matches('\n');
            let line = next_line + consumed.len() - content.len();
            let refuse = |cause: String| Error::at_line(file, line, cause);
            (offset, next_line) = (end, next_line + consumed.matches('\n').count());
            if content.trim_end().contains('\n') && content.matches('"').count() % 2 == 1 {
                return Err(refuse("a quotation mark is never closed".to_owned()));
            }
            let date_and_clock;
            let mut cells = header::cells(&record, separator);
            if cells.is_empty() || is_remark(&cells, width, wanted.contains(&0)) {
                continue;
            }
            if !consumed.ends_with('\n')
                && record.len() < width
                && wanted.iter().any(|&at| at >= record.len())
            {
                return Err(refuse("the file seems cut short in this row".to_owned()));
            }
            if separator == b' '
                && cells.len() > width
                && let Some(at) = cells.windows(2).position(|pair| !is_clock(pair[0]) && is_clock(pair[1]))
            {
                date_and_clock = cells[at..at + 2].join(" ");
                cells.remove(at + 1);
                cells[at] = &date_and_clock;
            }
            // Between spaces an empty cell leaves no trace, and would shift those after it.
            if cells.len() > width || (separator == b' ' && cells.len() < width) {
                return Err(refuse(format!("the row has {} cells, but the header has {width}", cells.len())));
            }
            take(line, &cells).map_err(refuse)?;
            is_empty = false;
        }
        if is_empty {
            Err(Error::at_line(file, self.header.line, "no rows follow the header"))
        } else {
            Ok(())
        }
    }

    /// The number in a column, in the unit that is wanted.
    pub fn number(&self, column: &Column, cells: &[&str]) -> std::result::Result<f64, String> {
        let (name, cell) = (column.name, column.cell(cells));
        if cell.is_empty() {
            return Err(format!("{name} is missing"));
        }
        let refuse = |cause: &str| format!("{name} is {}{cause}", quoted(cell));
        for mark in cell.chars().filter(|mark| matches!(mark, '.' | ',')) {
            if self.decimal_mark.replace(Some(mark)).is_some_and(|first| first != mark)
                || mark == char::from(self.header.separator)
            {
                return Err(refuse(
                    ", where a comma may group digits or mark decimals; write all numbers as 1234.5",
                ));
            }
        }
        let parsed = number(cell).or_else(|| number(&cell.replace(',', ".")));
        parsed
            .map(|value| value * column.size)
            .filter(|value| value.is_finite())
            .ok_or_else(|| refuse("; expected a finite number such as 1234.5"))
    }
}

/// Whether a row is a remark. One as wide as the header may instead begin with a label such as `#12`, in a column
/// that is not wanted, or with a spreadsheet's error such as `#N/A`.
fn is_remark(cells: &[&str], width: usize, is_first_wanted: bool) -> bool {
    let Some(rest) = cells[0].strip_prefix('#') else { return false };
    let is_error = rest == "N/A" || rest.ends_with(['!', '?', '#']);
    let has_numbers = || cells[1..].iter().any(|cell| number(&cell.replace(',', ".")).is_some());
    let is_row = cells.len() == width
        && ((is_error && rest.to_uppercase() == rest) || (!is_first_wanted && has_numbers()));
    rest.is_empty() || rest.starts_with(' ') || !is_row
}

/// Whether a cell begins as a time of day does.
pub(super) fn is_clock(cell: &str) -> bool {
    cell.split_once(':').is_some_and(|(hour, _)| hour.parse::<u8>().is_ok())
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
            ("x,y,z\nm,[m],km\n#remark\n1.5,-2,3\n", 4),
            ("x y z\n# m m km\n1.5 -2 3\n", 3),
            ("t x (m) y (m) z (km)\n# m is no unit\n2010-01-01 06:00:00 1.5 -2 3\n", 3),
            ("# units = km, km/s\nx,y,z\n0.0015,-0.002,3\n", 3),
            ("x,y,z\n-,-,-\n1.5,-2,3000\n", 3),
            ("point,x,y,z\n#1,1.5,-2,3000\n", 2),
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
            ("x,y,z\n1,2,3\n#N/A,2,3\n", "3: x is \"#N/A\""),
            ("x (m),y,z\nkm,km,km\n1,2,3\n", "2: column x: line 1 states another unit"),
            ("x,y,z\nkm,,\n1,2,3\n", "2: column y: the row of units has none"),
            ("x [km],y,z\n1,2,3\n", "1: column y: state its unit"),
            ("# units = feet\nx,y,z\n1,2,3\n", "1: units: unknown unit"),
            ("# units = km\nx,y,z\n1,2,3\n# units = m\n1,2,3\n", "4: units: line 1 says otherwise"),
            ("x,y,z\n1,2,inf\n", "2: z is \"inf\""),
        ] {
            let found = points(text).unwrap_err().to_string();
            assert!(found.starts_with(&format!("points.csv:{message}")), "{found}");
        }
    }
}
