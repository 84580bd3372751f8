//! The CSV files of the IERS's data centre. They have one layout for all series, and state no units: the
//! celestial pole offsets are in milliarcseconds in the rapid service's finals, and in arcseconds in C04.

use eotvos_core::error::Result;

use super::IAU_1980;
use crate::formats::columns::{Column, Row, Table};

/// Columns that only this layout has.
pub(super) const MARKS: [&str; 3] = ["mjd", "sigma_ut1-utc", "sigma_dx"];

/// The days that have values. Bulletin B counts where it is there, as in the files with fixed columns.
pub(super) fn rows(text: &str, file: &str) -> Result<Vec<Row<6>>> {
    let table = Table::with_columns(text, file, &MARKS, "arcsec")?;
    let spellings: [&[&str]; 7] = [
        &["mjd"],
        &["bulb/x_pole", "bulb/x", "x_pole", "x"],
        &["bulb/y_pole", "bulb/y", "y_pole", "y"],
        &["bulb/ut-utc", "ut1-utc"],
        &["bulb/dx", "dx"],
        &["bulb/dy", "dy"],
        &["dpsi"],
    ];
    let present = |names: &[&'static str]| {
        names
            .iter()
            .filter_map(|name| table.column(name, "arcsec").transpose())
            .collect::<Result<Vec<Column>>>()
    };
    let columns = spellings.into_iter().map(present).collect::<Result<Vec<_>>>()?;
    let status = table.header.headings.iter().position(|heading| heading.eq_ignore_ascii_case("type"));
    let has_bulletin_b = columns[4].len() > 1;
    let mut rows = Vec::new();
    table.each_row(
        &Vec::from_iter(columns.iter().flatten().map(|column| column.position)),
        |line, cells| {
            let mut values = [None; 7];
            for (value, columns) in values.iter_mut().zip(&columns) {
                let filled = columns.iter().find(|column| !column.cell(cells).is_empty());
                *value = filled.map(|column| table.number(column, cells)).transpose()?;
            }
            let is_finals =
                has_bulletin_b || status.and_then(|at| cells.get(at)).is_some_and(|cell| !cell.is_empty());
            match values {
                [.., None, None, Some(_)] => return Err(IAU_1980.to_owned()),
                [Some(mjd), Some(x), Some(y), Some(ut1), dx, dy, _] => {
                    let [dx, dy] =
                        [dx, dy].map(|offset| offset.unwrap_or(0.0) / if is_finals { 1e3 } else { 1.0 });
                    rows.push(Row { line, values: [mjd, x, y, ut1, dx, dy] });
                }
                // A day that is not yet predicted.
                [Some(_), None, None, None, ..] => {}
                _ => return Err("the row lacks one of MJD, x_pole, y_pole and UT1-UTC".to_owned()),
            }
            Ok(())
        },
    )?;
    Ok(rows)
}
