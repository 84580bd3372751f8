//! Solar and geomagnetic activity by day, in the columns of CelesTrak's CSV files, or as its text table.

mod cssi;

use std::sync::{Arc, LazyLock};

use eotvos_core::earth::space_weather::{Day, Month, SpaceWeather};
use eotvos_core::earth::time::Epoch;
use eotvos_core::error::{Error, Result};

use super::columns::{self, Row};
use super::text::{self, Loaded};

const COLUMNS: [&str; 12] = [
    "date",
    "ap1",
    "ap2",
    "ap3",
    "ap4",
    "ap5",
    "ap6",
    "ap7",
    "ap8",
    "ap_avg",
    "f10.7_obs",
    "f10.7_obs_center81",
];

pub fn load(path: &str) -> Result<Arc<SpaceWeather>> {
    static LOADED: LazyLock<Loaded<SpaceWeather>> = LazyLock::new(Loaded::default);
    LOADED.get(path.to_owned(), || parse(&text::read(path.as_ref())?, path).map(Arc::new))
}

/// The MJD of the first day that the table marks as a prediction, if it has such marks.
fn first_prediction(text: &str, file: &str) -> Result<Option<f64>> {
    const MARKED: [&str; 2] = ["date", "f10.7_data_type"];
    if !columns::has(text, MARKED, "1") {
        return Ok(None);
    }
    let dates = columns::dates(text);
    let special = |name: &str, cell: &str| {
        Some(match (name, cell.to_uppercase().as_str()) {
            ("date", _) => dates(cell).map(Epoch::utc_mjd),
            (_, "OBS" | "INT" | "") => Ok(0.0),
            (_, "PRD" | "PRM") => Ok(1.0),
            _ => Err(format!("{cell:?} is no kind of data; expected OBS, INT, PRD or PRM")),
        })
    };
    let rows = columns::parse_with(text, file, MARKED, "1", &special)?;
    Ok(rows.iter().find(|row| row.values[1] > 0.0).map(|row| row.values[0].round()))
}

/// Tells the form by the contents.
pub fn parse(text: &str, file: &str) -> Result<SpaceWeather> {
    if cssi::is_table(text) {
        let (rows, predicted_from) = cssi::rows(text, file)?;
        let mut table = of_rows(&rows, file)?;
        table.predicted_from = predicted_from;
        return Ok(table);
    }
    let dates = columns::dates(text);
    let special = |name: &str, cell: &str| match name {
        "date" => Some(dates(cell).map(Epoch::utc_mjd)),
        _ => (cell.is_empty() && name.starts_with("ap")).then_some(Ok(f64::NAN)),
    };
    let mut table = of_rows(&columns::parse_with(text, file, COLUMNS, "1", &special)?, file)?;
    table.predicted_from = first_prediction(text, file)?;
    Ok(table)
}

/// The `rows` have the [`COLUMNS`]. Those without Ap at the end are predictions by month.
fn of_rows(rows: &[Row<12>], file: &str) -> Result<SpaceWeather> {
    let daily = rows
        .iter()
        .rposition(|row| row.values[1..10].iter().any(|ap| !ap.is_nan()))
        .map_or(0, |last| last + 1);
    let (mut days, mut months) = (Vec::new(), Vec::new());
    for (index, Row { line, values }) in rows.iter().enumerate() {
        let [mjd, ap @ .., daily_ap, flux, mean_flux] = *values;
        let step = index.checked_sub(1).map_or(1.0, |before| mjd - rows[before].values[0]);
        let cause = if index < daily && (step - 1.0).abs() > 1e-6 {
            "the rows must be of one day after another"
        } else if step <= 0.0 {
            "the dates must rise"
        } else if index < daily && !values[1..10].iter().all(|ap| (0.0..=400.0).contains(ap)) {
            "each Ap must be there, and from 0 to 400"
        } else if !(30.0..=if index < daily { 2000.0 } else { 400.0 }).contains(&flux)
            || !(30.0..=400.0).contains(&mean_flux)
        {
            "the flux must be from 30 to 400 solar flux units, or to 2000 on the day of a radio burst"
        } else if index < daily {
            days.push(Day { ap, daily_ap, flux, mean_flux });
            continue;
        } else {
            months.push(Month { mjd, flux, mean_flux });
            continue;
        };
        return Err(Error::at_line(file, *line, cause));
    }
    if days.len() < 5 {
        return Err(Error::at_line(
            file,
            1,
            "has fewer than five days with Ap; the model needs three before the flight",
        ));
    }
    let table = SpaceWeather::new(file, rows[0].values[0].floor(), days);
    let mut table = table.ok_or_else(|| {
        Error::at_line(file, rows[0].line, "the flux of every day is that of a radio burst")
    })?;
    table.months = months;
    Ok(table)
}

#[cfg(test)]
mod tests {
    use eotvos_core::earth::space_weather::Level;

    use super::*;

    #[test]
    fn a_table_gives_the_history_that_the_model_defines_and_then_its_predictions() {
        let row = |day: usize| {
            format!(
                "2030-01-0{day},{},9,{},100\n",
                (0..8).map(|n| (8 * day + n).to_string()).collect::<Vec<_>>().join(","),
                70 + day
            )
        };
        let text = COLUMNS.join(",").to_uppercase()
            + "\n"
            + &(1..=5).map(row).collect::<String>()
            + "2030-02-01,,,,,,,,,,80,80\n";
        let table = parse(&text, "sw").unwrap();
        // In the middle of the second interval of 4 January.
        assert_eq!(
            table.activity(62505.0 + 1.5 / 8.0, Level::Mean).unwrap(),
            [73.0, 100.0, 9.0, 33.0, 32.0, 31.0, 30.0, 25.5, 17.5]
        );
        assert!(table.activity(62504.0, Level::Mean).unwrap_err().contains("in sw is known from 2030-01-04"));
        // The prediction for February holds until its end, and then the mean cycle follows.
        assert_eq!(table.activity(62545.0, Level::High).unwrap()[..2], [80.0, 80.0]);
        let [february, june] = [62545.0, 62660.0].map(|mjd| table.caveats(mjd..mjd + 1.0));
        assert_eq!((february.monthly_predictions, february.mean_cycle), (true, false));
        assert_eq!((june.monthly_predictions, june.mean_cycle), (false, true));
        assert!(
            parse(&text.replace("01-03", "01-13"), "sw")
                .unwrap_err()
                .to_string()
                .starts_with("sw:4: the rows")
        );
    }

    /// The embedded record is GFZ's, read by another library. CelesTrak rounds the mean flux to 0.1 and Ap to 1.
    #[test]
    #[ignore = "needs EOTVOS_TEST_DATA"]
    fn celestraks_file_agrees_with_the_embedded_record() {
        let table =
            load(&format!("{}/formats/tables/SW-All.csv.gz", std::env::var("EOTVOS_TEST_DATA").unwrap()))
                .unwrap();
        for mjd in [55291.4, 55628.5, 55655.0, 56839.93] {
            let [own, embedded] =
                [&*table, SpaceWeather::embedded()].map(|table| table.activity(mjd, Level::Mean).unwrap());
            assert!(own.iter().zip(embedded).all(|(a, b)| (a - b).abs() <= 1.0), "{own:?} {embedded:?}");
        }
    }
}
