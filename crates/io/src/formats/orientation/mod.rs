//! Series of the Earth's orientation: the IERS's finals2000A and C04 (14 and 20), as text or CSV, and tables with
//! named columns.

mod iers_csv;

use std::sync::{Arc, LazyLock};

use eotvos_core::earth::calendar::day_number;
use eotvos_core::earth::orientation::OrientationTable;
use eotvos_core::earth::time::leap_seconds;
use eotvos_core::error::{Error, Result};
use eotvos_numerics::interpolation::weights_among;

use super::columns::{self, Row, Table};
use super::text::{self, Loaded, number};
use super::time_system::TimeSystem;

const COLUMNS: [&str; 6] = ["mjd", "x", "y", "ut1-utc", "dx", "dy"];
/// The MJD of 1972, before which UTC did not keep whole seconds from TAI.
const FIRST_DAY: f64 = 41317.0;
/// The MJD of 1984, since when the celestial pole is observed by VLBI.
const FIRST_VLBI_DAY: f64 = 45700.0;
/// The most that dX or dY can be (arcsec), before that day and from it on. The dPsi of IAU 1980 is larger since 1991.
const LARGEST_OFFSETS: [f64; 2] = [0.025, 0.008];

const IAU_1980: &str = "the series has the nutation offsets dPsi and dEps, as those for IAU 1980 do; take one with \
    dX and dY for IAU 2000, such as finals2000A.all";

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
    let (date, values) = match fields[..] {
        [year, month, day, hour @ 0.0..24.0, mjd, x, y, ut1, dx, dy, _, ..] => {
            ([year, month, day, hour], [mjd, x, y, ut1, dx, dy])
        }
        [year, month, day, mjd @ (1e4..), x, y, ut1, _, dx, dy, _, ..] => {
            ([year, month, day, 24.0 * mjd.fract()], [mjd, x, y, ut1, dx, dy])
        }
        _ => return None,
    };
    let [year, month, day, hour] = date;
    (day_number(year.min(9999.0) as i32, month as i32, day as i32)? + hour / 24.0 == values[0])
        .then_some(values)
}

/// Whether a line is marked as a prediction: in finals2000A for the pole or UT1, or by its type in the IERS's CSV.
fn is_predicted(line: &str) -> bool {
    let has_flag = |column: usize| matches!(line.get(column - 1..column), Some("P" | "p"));
    match finals(line) {
        Some(_) => has_flag(17) || has_flag(58),
        // The CSV has a type for the pole, one for UT1, and a last one for the nutation, whose predictions matter little.
        None => line
            .split([';', ','])
            .filter(|cell| ["final", "prediction"].contains(cell))
            .take(2)
            .any(|kind| kind == "prediction"),
    }
}

fn rows(text: &str, file: &str) -> Result<Vec<Row<6>>> {
    if columns::has(text, iers_csv::MARKS, "arcsec") {
        return iers_csv::rows(text, file);
    }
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
    let mut title = (1..).zip(text.lines()).take(rows.first().map_or(100, |row| row.line));
    let names_dpsi = |content: String| content.contains("dpsi") && !content.contains("dx");
    if let Some((line, _)) = title.find(|(_, content)| names_dpsi(content.to_lowercase())) {
        return Err(Error::at_line(file, line, IAU_1980));
    }
    // The header of C04 would pass for that of a table.
    if !rows.is_empty() || !columns::has(text, [COLUMNS[0]], "d") {
        return Ok(rows);
    }
    let table = Table::with_columns(text, file, &COLUMNS, "arcsec")?;
    table.notes.check_unknown(&mut Vec::new())?;
    table.notes.get("time_system", |name| match TimeSystem::parse(name)? {
        TimeSystem::Utc => Ok(()),
        TimeSystem::BehindTai(_) => Err("the days must be those of UTC".to_owned()),
    })?;
    table.rows(COLUMNS, "arcsec", &|_, _| None)
}

/// UT1 − TAI (s), which has no leaps.
fn against_tai(values: &[f64; 6]) -> f64 {
    values[3] - leap_seconds(values[0])
}

/// The values at the midnights between four or more noons, each from the cubic through the nearest four.
fn at_midnight(noons: &[[f64; 6]]) -> Vec<[f64; 6]> {
    let midnight = |n: usize| {
        let near = &noons[n.saturating_sub(2).min(noons.len() - 4)..][..4];
        let mjd = noons[n][0].floor();
        let weights = weights_among(&[0, 1, 2, 3].map(|k| near[k][0]), mjd);
        let cubic = |of: &dyn Fn(&[f64; 6]) -> f64| {
            near.iter().zip(weights).map(|(noon, weight)| weight * of(noon)).sum::<f64>()
        };
        let [x, y, dx, dy] = [1, 2, 4, 5].map(|column| cubic(&|noon| noon[column]));
        [mjd, x, y, cubic(&against_tai) + leap_seconds(mjd), dx, dy]
    };
    (1..noons.len()).map(midnight).collect()
}

pub fn parse(text: &str, file: &str) -> Result<OrientationTable> {
    let rows: Vec<_> = rows(text, file)?.into_iter().filter(|row| row.values[0] >= FIRST_DAY).collect();
    let is_at_noon = rows.first().is_some_and(|row| row.values[0].fract() == 0.5);
    if rows.len() < 4 + usize::from(is_at_noon) {
        let cause = format!(
            "has fewer than four midnights from 1972 on; expected finals2000A, EOP C04, or the columns {}",
            COLUMNS.join(", ")
        );
        return Err(Error::at_line(file, 1, cause));
    }
    for (n, Row { line, values }) in rows.iter().enumerate() {
        let before = rows[n.saturating_sub(1)].values;
        let largest_offset = LARGEST_OFFSETS[usize::from(values[0] >= FIRST_VLBI_DAY)];
        let cause = if (2.0 * values[0]).fract() != 0.0
            || values[0] > 3e6
            || (n > 0 && values[0] != before[0] + 1.0)
        {
            "the rows must be at 0h, or all at 12h, of one day after another"
        } else if values[1..].iter().any(|value| value.abs() > 2.0) {
            "a value is above 2; the angles must be in arcseconds, and UT1-UTC in seconds"
        } else if values[4].abs().max(values[5].abs()) > largest_offset {
            "the celestial pole offsets are too large for dX and dY: they are the dPsi and dEps of IAU 1980, or not in \
             arcseconds; take a series for IAU 2000, such as finals2000A.all"
        } else if (against_tai(values) - against_tai(&before)).abs() > 0.1 {
            "UT1-UTC does not jump as the known leap seconds do; a new one needs a newer release of eotvos"
        } else {
            continue;
        };
        return Err(Error::at_line(file, *line, cause));
    }
    let days: Vec<_> = rows.iter().map(|row| row.values).collect();
    let days = if is_at_noon { at_midnight(&days) } else { days };
    let mut table = OrientationTable::new(Some(file.to_owned()), days.into_iter());
    let lines: Vec<&str> = text.lines().collect();
    let predicted = rows.iter().find(|row| lines.get(row.line - 1).is_some_and(|line| is_predicted(line)));
    table.predicted_from = predicted.map(|row| row.values[0]);
    Ok(table)
}

#[cfg(test)]
mod tests {
    use eotvos_core::earth::orientation::{Orientation, Rotation};
    use eotvos_core::earth::time::Epoch;

    use super::*;

    const IERS_HEADER: &str = "MJD;Type;x_pole;y_pole;UT1-UTC;sigma_UT1-UTC;dPsi;dX;sigma_dX;dY\n";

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
            text(IERS_HEADER, &|_, mjd| format!("{mjd};;0.1;0.2;-0.3;0;;0.004;0;0.005")),
            text(IERS_HEADER, &|_, mjd| format!("{mjd};final;0.1;0.2;-0.3;0;;4;0;5")) + "62507;;;;;;;;;\n",
            text("", &|day, mjd| {
                format!(
                    "30 1 {day} {mjd}.00 I  0.100000 0.000001  0.200000 0.000001  I-0.3000000 0.0000001{:17}P     4.000    0.100     5.000    0.100",
                    ""
                )
            }),
        ];
        let tables = forms.each_ref().map(|text| parse(text, "eop").unwrap());
        assert!(tables.iter().all(|table| *table == tables[0]) && at(Some(&tables[0]), "2030-01-03").is_ok());
        assert!(at(Some(&tables[0]), "2030-01-05").unwrap_err().contains("in eop is known from 2030-01-02"));
        for predicted in [
            forms[4].replace("62504;final", "62504;prediction"),
            forms[5].replace("62504.00 I", "62504.00 P"),
        ] {
            let table = parse(&predicted, "eop").unwrap();
            let caveat = |date: &str| table.caveat(Epoch::parse(date).unwrap());
            assert_eq!(caveat("2030-01-02T12:00"), None);
            assert!(caveat("2030-01-03T12:00").unwrap().contains("predictions of eop from 2030-01-03"));
        }
        for (from, to, start) in [
            ("62504", "62514", "eop:5: this is no"),
            ("62504.00 0.1 0.2 -0.3", "62504.00 0.1 0.2 0.7", "eop:5: UT1"),
        ] {
            assert!(parse(&forms[0].replace(from, to), "eop").unwrap_err().to_string().starts_with(start));
        }
    }

    #[test]
    fn offsets_for_iau_1980_are_refused_by_their_name_or_their_size() {
        let c04 = |head: &str, dx: f64| {
            let row = |day: i32| format!("2030 1 {day} {} 0.1 0.2 -0.3 0.001 {dx} 0 0 0\n", 62501 + day);
            head.to_owned() + &(1..=5).map(row).collect::<String>()
        };
        let finals = |day: i32| {
            let start = "P  0.100000 0.000001  0.200000 0.000001  P-0.3000000 0.0000001";
            format!("30 1 {day} {}.00 {start}{:17}P  -110.000    0.100    -5.000    0.100\n", 62501 + day, "")
        };
        for (text, line) in [
            (c04("Date MJD x y UT1-UTC LOD dPsi dEps\n", 0.0001), 1),
            (c04("\n", -0.065), 2),
            ((1..=5).map(finals).collect(), 1),
            (format!("{IERS_HEADER}62502;final;0.1;0.2;-0.3;0;-110.4;;;\n"), 2),
        ] {
            let message = parse(&text, "eop").unwrap_err().to_string();
            assert!(
                message.starts_with(&format!("eop:{line}: ")) && message.contains("IAU 1980"),
                "{message}"
            );
        }
    }

    /// A cubic reproduces the linear values, so only rounding is left.
    #[test]
    fn a_series_at_noon_gives_the_rotation_of_one_at_midnight_across_a_leap_second() {
        let series = |hour: i32| {
            let row = |n: i32| {
                let (month, day) = if n < 4 { (6, 27 + n) } else { (7, n - 3) };
                let days = f64::from(n) + f64::from(hour) / 24.0;
                let ut1 = -0.6 - 1e-3 * days + f64::from(n >= 4);
                format!("2015 {month} {day} {hour} {} {} 0.2 {ut1} 0 0 0 0\n", 57200.0 + days, 0.01 * days)
            };
            parse(&(0..8).map(row).collect::<String>(), "eop").unwrap()
        };
        let [midnight, noon] = [0, 12].map(|hour| at(Some(&series(hour)), "2015-06-30T18:00").unwrap());
        assert!((midnight - noon).amax() < 1e-13);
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
