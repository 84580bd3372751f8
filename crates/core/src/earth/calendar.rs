//! Dates as people and spreadsheets spell them.

use sofars::cal::{cal2jd, jd2cal};

/// The Julian date at which the modified Julian date is 0.
pub const MJD_ORIGIN: f64 = 2_400_000.5;

/// The MJD of a date, if there is such a date.
pub fn day_number(year: i32, month: i32, day: i32) -> Option<f64> {
    let mjd = cal2jd(year, month, day).ok()?.1;
    (jd2cal(MJD_ORIGIN, mjd).ok()?.2 == day).then_some(mjd)
}

pub(super) const INVALID: &str = "is not a valid date";
const AMBIGUOUS: &str = "is ambiguous: the day or the month may come first";
const MONTHS: [&str; 12] = [
    "JANUARY",
    "FEBRUARY",
    "MARCH",
    "APRIL",
    "MAY",
    "JUNE",
    "JULY",
    "AUGUST",
    "SEPTEMBER",
    "OCTOBER",
    "NOVEMBER",
    "DECEMBER",
];

/// The MJD of a date in capitals.
fn day(text: &str) -> Result<f64, &'static str> {
    let words: Vec<&str> = text.split(['-', '/', '.', ',', ' ']).filter(|word| !word.is_empty()).collect();
    let number = |word: &str| word.parse::<u16>().ok().map(i32::from);
    let year = |word: &str| number(word).filter(|year| (1000..=9999).contains(year));
    let named = |word: &str| {
        (1..).zip(MONTHS).find(|month| word.len() >= 3 && month.1.starts_with(word)).map(|month| month.0)
    };
    let fields = match words[..] {
        [all] if all.len() == 8 && all.is_ascii() => [year(&all[..4]), number(&all[4..6]), number(&all[6..])],
        [first, ordinal] if ordinal.len() == 3 => {
            let [start, end] = [0, 1].map(|later| day_number(year(first)? + later, 1, 1));
            let mjd = start.zip(number(ordinal)).map(|(start, days)| start + f64::from(days - 1));
            return mjd.filter(|&mjd| start <= Some(mjd) && Some(mjd) < end).ok_or(INVALID);
        }
        [first, month, last] if first.len() == 4 && named(first).is_none() => {
            [year(first), named(month).or(number(month)), number(last)]
        }
        [first, second, last] => match (named(first), named(second), number(first), number(second)) {
            (Some(month), _, _, day) | (_, Some(month), day, _) => [year(last), Some(month), day],
            // With points, the day comes first everywhere.
            (_, _, Some(day), Some(month)) if text.contains('.') || day > 12 || day == month => {
                [year(last), Some(month), Some(day)]
            }
            (_, _, Some(month), Some(day @ 13..)) => [year(last), Some(month), Some(day)],
            (_, _, Some(1..), Some(1..)) if year(last).is_some() => return Err(AMBIGUOUS),
            _ => [None; 3],
        },
        _ => [None; 3],
    };
    let [Some(year), Some(month), Some(day)] = fields else { return Err(INVALID) };
    day_number(year, month, day).ok_or(INVALID)
}

/// A time of day, respelled with colons and on the 24-hour clock.
fn clock(text: &str) -> Option<String> {
    let digits = text.bytes().take_while(u8::is_ascii_digit).count();
    let text = match digits {
        4 => format!("{}:{}", &text[..2], &text[2..]),
        6 => format!("{}:{}:{}", &text[..2], &text[2..4], &text[4..]),
        _ => text.to_owned(),
    };
    let Some((text, later)) =
        [("AM", 0), ("PM", 12)].iter().find_map(|(half, later)| Some((text.strip_suffix(half)?, later)))
    else {
        return Some(text);
    };
    let (hour, rest) = text.split_once(':')?;
    Some(format!(
        "{}:{}",
        hour.parse::<u8>().ok().filter(|hour| (1..=12).contains(hour))? % 12 + later,
        rest.trim()
    ))
}

/// Splits a date into its MJD, and the time of day with its zone.
pub(super) fn split(text: &str) -> Result<(f64, String), &'static str> {
    let text = text.trim().to_uppercase().replace('\u{a0}', " ");
    let text = text.trim_end_matches("UTC").trim_end_matches("GMT").trim_end_matches('Z').trim_end();
    let between_digits = |&at: &usize| {
        [text[..at].chars().next_back(), text[at + 1..].chars().next()]
            .iter()
            .all(|c| c.is_some_and(|c| c.is_ascii_digit()))
    };
    let start = text
        .match_indices('T')
        .map(|found| found.0)
        .find(between_digits)
        .or_else(|| text[..text.find(':')?].rfind(' '));
    let (date, time) = start.map_or((text, "0:0"), |start| (&text[..start], &text[start + 1..]));
    Ok((day(date)?, clock(&time.replace(',', ".")).ok_or(INVALID)?))
}

#[cfg(test)]
mod tests {
    use crate::earth::time::Epoch;

    #[test]
    fn the_usual_spellings_give_one_instant_and_an_ambiguous_one_says_so() {
        let expected = Epoch::parse("2009-10-21T18:30:00Z");
        for text in [
            "20091021T183000Z",
            "2009/10/21 18:30",
            "21.10.2009 18:30:00,0",
            "10/21/2009 6:30:00 PM",
            "21/10/2009 18:30",
            "21-Oct-2009 18:30 GMT",
            "October 21, 2009 18:30",
            "2009-294T18:30",
            "2009.10.21 20:30+02:00",
        ] {
            assert_eq!(Epoch::parse(text), expected, "{text}");
        }
        assert_eq!(Epoch::parse("01.02.2010 12:00 am"), Epoch::parse("2010-02-01"));
        assert!(Epoch::parse("01/02/2010").unwrap_err().contains("ambiguous"));
        assert!(
            ["2009-366", "21.10.09", "31 Nov 2009", "2009-10-21 13:00 PM", "é2009102"]
                .iter()
                .all(|text| Epoch::parse(text).is_err())
        );
    }
}
