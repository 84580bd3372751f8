//! Solar and geomagnetic activity by day, in the columns of CelesTrak's CSV files.

use std::sync::{Arc, LazyLock};

use eotvos_core::earth::space_weather::{Day, SpaceWeather};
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

/// Reads a table of activity. The rows without Ap at its end, which are predictions by month, are left out.
pub fn parse(text: &str, file: &str) -> Result<SpaceWeather> {
    let dates = columns::dates(text);
    let special = |name: &str, cell: &str| match name {
        "date" => Some(dates(cell).map(Epoch::utc_mjd)),
        _ => (cell.is_empty() && name.starts_with("ap")).then_some(Ok(f64::NAN)),
    };
    let mut rows = columns::parse_with(text, file, COLUMNS, "1", &special)?;
    let first = rows[0].values[0].round();
    while rows.pop_if(|row| row.values[1..10].iter().all(|ap| ap.is_nan())).is_some() {}
    let day = |(n, Row { line, values }): (usize, &Row<12>)| {
        let [date, ap @ .., daily_ap, flux, mean_flux] = *values;
        let cause = if (date - first - n as f64).abs() > 1e-6 {
            "the rows must be of one day after another"
        } else if !values[1..10].iter().all(|ap| (0.0..=400.0).contains(ap)) {
            "each Ap must be there, and from 0 to 400"
        } else if ![flux, mean_flux].iter().all(|flux| (30.0..2000.0).contains(flux)) {
            "the flux must be from 30 to 2000 solar flux units"
        } else {
            return Ok(Day { ap, daily_ap, flux, mean_flux });
        };
        Err(Error::at_line(file, *line, cause))
    };
    let days: Vec<Day> = rows.iter().enumerate().map(day).collect::<Result<_>>()?;
    if days.len() < 5 {
        return Err(Error::at_line(
            file,
            1,
            "has fewer than five days with Ap; the model needs three before the flight",
        ));
    }
    Ok(SpaceWeather { file: file.to_owned(), first, days })
}

#[cfg(test)]
mod tests {
    use eotvos_core::earth::space_weather::activity;

    use super::*;

    #[test]
    fn a_table_gives_the_history_that_the_model_defines_and_is_not_extrapolated() {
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
            activity(Some(&table), 62505.0 + 1.5 / 8.0).unwrap(),
            [73.0, 100.0, 9.0, 33.0, 32.0, 31.0, 30.0, 25.5, 17.5]
        );
        assert!(activity(Some(&table), 62507.0).unwrap_err().contains("in sw is known from 2030-01-04"));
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
        for mjd in [55291.4, 55655.0, 56839.93] {
            let [own, embedded] = [Some(&*table), None].map(|table| activity(table, mjd).unwrap());
            assert!(own.iter().zip(embedded).all(|(a, b)| (a - b).abs() <= 1.0), "{own:?} {embedded:?}");
        }
    }
}
