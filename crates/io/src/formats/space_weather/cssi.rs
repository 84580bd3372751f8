//! CelesTrak's text table of space weather, `SW-All.txt`: sections of observed days, predicted days and predicted months.

use eotvos_core::earth::calendar::day_number;
use eotvos_core::error::{Error, Result};

use crate::formats::columns::Row;
use crate::formats::text::{number, quoted};

/// The index of the first of the eight values of Ap in a day's row. Their mean follows them.
const FIRST_AP: usize = 14;

pub(super) fn is_table(text: &str) -> bool {
    text.lines()
        .take(50)
        .any(|line| line.to_lowercase().split_whitespace().eq(["datatype", "cssispaceweather"]))
}

/// The MJD, the nine values of Ap unless the row `is_monthly`, and the observed flux and its centred mean.
fn row(words: &[&str], is_monthly: bool) -> Result<[f64; 12], String> {
    // Predicted days leave the flux's qualifier blank, and most months Kp and Ap too.
    if !(matches!(words.len(), 32 | 33) || (is_monthly && words.len() == 12)) {
        return Err(format!("the row has {} numbers, and a day's has 33", words.len()));
    }
    let value = |word: &&str| number(word).ok_or_else(|| format!("{} is not a finite number", quoted(word)));
    let numbers: Vec<f64> = words.iter().map(value).collect::<Result<_, _>>()?;
    let mut values = [f64::NAN; 12];
    values[0] =
        day_number(numbers[0] as i32, numbers[1] as i32, numbers[2] as i32).ok_or("there is no such date")?;
    if !is_monthly {
        values[1..10].copy_from_slice(&numbers[FIRST_AP..][..9]);
    }
    values[10..].copy_from_slice(&numbers[numbers.len() - 3..][..2]);
    Ok(values)
}

/// The rows of all sections, and the MJD of the first that is a prediction.
pub(super) fn rows(text: &str, file: &str) -> Result<(Vec<Row<12>>, Option<f64>)> {
    let (mut rows, mut predicted_from, mut section) = (Vec::new(), None, None::<String>);
    for (line, content) in (1..).zip(text.lines().map(str::to_uppercase)) {
        let words: Vec<&str> = content.split_whitespace().take_while(|word| !word.starts_with('#')).collect();
        match (&words[..], section.as_deref()) {
            (
                ["BEGIN", name @ ("OBSERVED" | "DAILY_PREDICTED" | "MONTHLY_PREDICTED" | "MONTHLY_FIT")],
                None,
            ) => {
                section = Some((*name).to_owned());
            }
            (["BEGIN", ..], None) => {
                return Err(Error::at_line(file, line, "this kind of section is not known"));
            }
            (["END", name], Some(open)) if *name == open => section = None,
            ([], _) | (_, None) => {}
            (_, Some(open)) => {
                let values = row(&words, open.starts_with("MONTHLY"))
                    .map_err(|cause| Error::at_line(file, line, cause))?;
                predicted_from = predicted_from.or((open != "OBSERVED").then_some(values[0]));
                rows.push(Row { line, values });
            }
        }
    }
    match section {
        Some(open) => Err(Error::at_line(
            file,
            text.lines().count(),
            format!("the file is cut short: it lacks END {open}"),
        )),
        None => Ok((rows, predicted_from)),
    }
}

#[cfg(test)]
mod tests {
    use eotvos_core::earth::space_weather::Level;

    use super::super::{COLUMNS, parse};

    #[test]
    fn the_text_table_gives_what_the_same_days_give_as_csv() {
        let ap = |day: usize| Vec::from_iter((0..9).map(|n| (8 * day + n).to_string()));
        let row = |day: usize, qualifier: &str| {
            format!(
                "2030 01 0{day} 2678 {day} {} 80 {} 0.1 0 31 99.0 {qualifier} 98.0 97.0 7{day}.5 100.0 96.0\n",
                "10 ".repeat(8),
                ap(day).join(" ")
            )
        };
        let text = format!(
            "DATATYPE CssiSpaceWeather\n# a remark\nBEGIN OBSERVED\n{}END OBSERVED\n\nBEGIN DAILY_PREDICTED\n{}END DAILY_PREDICTED\n\
             BEGIN MONTHLY_PREDICTED\n2030 02 01 2679 5      40 81.0  82.0 83.0 84.0 85.0 86.0\nEND MONTHLY_PREDICTED\n",
            String::from_iter((1..=5).map(|day| row(day, "0"))),
            row(6, "")
        );
        let days = (1..=6).map(|day| format!("2030-01-0{day},{},7{day}.5,100\n", ap(day).join(",")));
        let csv = format!("{}\n{}2030-02-01,,,,,,,,,,84,85\n", COLUMNS.join(","), String::from_iter(days));
        let [table, same] = [&text, &csv].map(|text| parse(text, "sw").unwrap());
        for mjd in [62505.2, 62506.7, 62545.0] {
            assert_eq!(table.activity(mjd, Level::Mean).unwrap(), same.activity(mjd, Level::Mean).unwrap());
        }
        assert_eq!(table.predicted_from, Some(62507.0));
        let refusal = |text: &str| parse(text, "sw").err().unwrap().to_string();
        assert!(refusal(&text.replace("END MONTHLY_PREDICTED\n", "")).contains("cut short"));
        assert!(refusal(&text.replacen(" 2678 2 10 10", " 2678 2", 1)).starts_with("sw:5: the row has 31"));
    }
}
