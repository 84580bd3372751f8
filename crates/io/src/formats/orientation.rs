//! Series of the Earth's orientation: the IERS's finals2000A and C04 (14 and 20), and tables with named columns.

use std::sync::{Arc, LazyLock};

use eotvos_core::earth::calendar::day_number;
use eotvos_core::earth::orientation::OrientationTable;
use eotvos_core::earth::time::leap_seconds;
use eotvos_core::error::{Error, Result};

use super::columns::{self, Row};
use super::text::{self, Loaded, number};

const COLUMNS: [&str; 6] = ["mjd", "x", "y", "ut1-utc", "dx", "dy"];
/// The MJD of 1972, before which UTC did not keep whole seconds from TAI.
const FIRST_DAY: f64 = 41317.0;

pub fn load(path: &str) -> Result<Arc<OrientationTable>> {
    static LOADED: LazyLock<Loaded<OrientationTable>> = LazyLock::new(Loaded::default);
    LOADED.get(path.to_owned(), || parse(&text::read(path.as_ref())?, path).map(Arc::new))
}

/// A line of finals2000A, in its fixed columns: Bulletin B, or else A. The inner `None` is a day not yet predicted.
fn finals(line: &str) -> Option<Option<[f64; 6]>> {
    let field = |first: usize, last: usize| number(line.get(first - 1..last.min(line.len()))?.trim());
    let mjd = field(8, 15).filter(|_| line.get(12..13) == Some("."))?;
    if line.trim_end().len() <= 15 {
        return Some(None);
    }
    // A line that ends inside a number is cut short.
    if !matches!(line.get(16..17), Some("I" | "P" | "i" | "p"))
        || ![78, 93, 134, 165, 185].contains(&line.trim_end().len())
    {
        return None;
    }
    let (x, y, ut1) = (
        field(135, 144).or(field(19, 27))?,
        field(145, 154).or(field(38, 46))?,
        field(155, 165).or(field(59, 68))?,
    );
    let [dx, dy] = [field(166, 175).or(field(98, 106)), field(176, 185).or(field(117, 125))]
        .map(|offset| offset.unwrap_or(0.0) / 1e3);
    Some(Some([mjd, x, y, ut1, dx, dy]))
}

/// A line of C04. Series 20 has the hour before the MJD; series 14 has the length of day before dX.
fn c04(line: &str) -> Option<[f64; 6]> {
    let fields: Vec<f64> = line.split_whitespace().map(number).collect::<Option<_>>()?;
    let (&[year, month, day, 0.0, mjd, x, y, ut1, dx, dy, _, ..]
    | &[year, month, day, mjd @ (1e4..), x, y, ut1, _, dx, dy, _, ..]) = &fields[..]
    else {
        return None;
    };
    (day_number(year.min(9999.0) as i32, month as i32, day as i32)? == mjd)
        .then_some([mjd, x, y, ut1, dx, dy])
}

fn rows(text: &str, file: &str) -> Result<Vec<Row<6>>> {
    let mut rows = Vec::new();
    for (line, content) in
        (1..).zip(text.lines()).filter(|(_, content)| !content.trim().is_empty() && !content.starts_with('#'))
    {
        match finals(content).or_else(|| c04(content).map(Some)) {
            Some(values) => rows.extend(values.map(|values| Row { line, values })),
            None if rows.is_empty() => {}
            None => return Err(Error::at_line(file, line, "this is no whole line of finals2000A or C04")),
        }
    }
    // The header of C04 would pass for that of a table.
    let is_table = rows.is_empty() && columns::has(text, [COLUMNS[0]], "d");
    if is_table { columns::parse(text, file, COLUMNS, "arcsec") } else { Ok(rows) }
}

pub fn parse(text: &str, file: &str) -> Result<OrientationTable> {
    let rows: Vec<_> = rows(text, file)?.into_iter().filter(|row| row.values[0] >= FIRST_DAY).collect();
    if rows.len() < 4 {
        let cause = format!(
            "has fewer than four days from 1972 on; expected finals2000A, EOP C04, or the columns {}",
            COLUMNS.join(", ")
        );
        return Err(Error::at_line(file, 1, cause));
    }
    for (n, Row { line, values }) in rows.iter().enumerate() {
        let before = rows[n.saturating_sub(1)].values;
        let against_tai = |values: &[f64; 6]| values[3] - leap_seconds(values[0]);
        let cause = if values[0].fract() != 0.0 || values[0] > 3e6 || (n > 0 && values[0] != before[0] + 1.0)
        {
            "the rows must be at 0h of one day after another"
        } else if values[1..].iter().any(|value| value.abs() > 2.0) {
            "a value is above 2; the angles must be in arcseconds, and UT1-UTC in seconds"
        } else if (against_tai(values) - against_tai(&before)).abs() > 0.1 {
            "UT1-UTC does not jump as the known leap seconds do; a new one needs a newer release of eotvos"
        } else {
            continue;
        };
        return Err(Error::at_line(file, *line, cause));
    }
    Ok(OrientationTable::new(Some(file.to_owned()), rows.iter().map(|row| row.values)))
}

#[cfg(test)]
mod tests {
    use eotvos_core::earth::orientation::{Orientation, Rotation};
    use eotvos_core::earth::time::Epoch;

    use super::*;

    fn at(table: Option<&OrientationTable>, date: &str) -> Result<nalgebra::Matrix3<f64>, String> {
        Orientation::new((Rotation::Observed, table), Epoch::parse(date).unwrap(), 0.0..1.0)
            .map(|found| found.to_terrestrial(0.0))
    }

    #[test]
    fn all_forms_give_one_series_that_is_not_extrapolated() {
        let text = |head: &str, row: &dyn Fn(i32, i32) -> String| {
            head.to_owned() + &(1..=5).map(|day| row(day, 62501 + day) + "\n").collect::<String>()
        };
        let forms = [
            text("A title\n# YR MM DD HH MJD x y UT1-UTC dX dY\n", &|day, mjd| {
                format!("2030 1 {day} 0 {mjd}.00 0.1 0.2 -0.3 0.004 0.005 0 0")
            }),
            text("", &|day, mjd| format!("2030 1 {day} {mjd} 0.1 0.2 -0.3 0.001 0.004 0.005 0 0")),
            text("MJD;X (arcsec);Y;UT1-UTC (s);DX;DY\n", &|_, mjd| format!("{mjd};0,1;0,2;-0,3;0,004;0,005")),
            text("", &|day, mjd| {
                format!(
                    "30 1 {day} {mjd}.00 P  0.100000 0.000001  0.200000 0.000001  P-0.3000000 0.0000001{:17}P     4.000    0.100     5.000    0.100",
                    ""
                )
            }),
        ];
        let tables = forms.each_ref().map(|text| parse(text, "eop").unwrap());
        assert!(tables.iter().all(|table| *table == tables[0]) && at(Some(&tables[0]), "2030-01-03").is_ok());
        assert!(at(Some(&tables[0]), "2030-01-05").unwrap_err().contains("in eop is known from 2030-01-02"));
        for (from, to, start) in [
            ("62504", "62514", "eop:5: this is no"),
            ("62504.00 0.1 0.2 -0.3", "62504.00 0.1 0.2 0.7", "eop:5: UT1"),
        ] {
            assert!(parse(&forms[0].replace(from, to), "eop").unwrap_err().to_string().starts_with(start));
        }
    }

    /// Bulletin B and C04 are combined apart, and agree to some 0.1 mas and 0.02 ms: 1e-8 is 6 cm.
    #[test]
    #[ignore = "needs EOTVOS_TEST_DATA"]
    fn the_iers_files_agree_with_the_embedded_series() {
        for (name, tolerance) in
            [("formats/tables/finals2000A.all.gz", 1e-8), ("environment/eopc04.1962-now.gz", 1e-15)]
        {
            let table = load(&format!("{}/{name}", std::env::var("EOTVOS_TEST_DATA").unwrap())).unwrap();
            for date in ["2003-09-14", "2012-06-30T23:00", "2024-02-29T12:00"] {
                assert!(
                    (at(Some(&table), date).unwrap() - at(None, date).unwrap()).amax() < tolerance,
                    "{name} at {date}"
                );
            }
        }
    }
}
