//! One data line of an ICGEM file.
//!
//! Each has a key, degree, order, C, S and none, two or four standard deviations. Then follow:
//!
//! | key | format 1.0 | format 2.0 |
//! | --- | --- | --- |
//! | `gfc` | | |
//! | `gfct` | t0 | t0, t1 |
//! | `trnd`, `dot` | | t0, t1 |
//! | `acos`, `asin` | period | t0, t1, period |

use eotvos_core::earth::time::Epoch;

use crate::formats::text::{number, quoted};

/// How a line's values enter the coefficient. Periods are in years.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Term {
    Static,
    Reference,
    Trend,
    Cosine(f64),
    Sine(f64),
}

pub(super) struct Record {
    pub term: Term,
    pub degree: usize,
    pub order: usize,
    /// C and S.
    pub values: [f64; 2],
    /// The standard deviations of C and S, or zero.
    pub sigmas: [f64; 2],
    /// t0, from which time is counted.
    pub start: Option<Epoch>,
    /// t1, from which the line no longer holds.
    pub end: Option<Epoch>,
}

impl Record {
    /// Reads the words of a line, in format 2.0 if `piecewise`.
    pub fn parse(words: &[&str], piecewise: bool) -> Result<Self, String> {
        let [key, degree, order, c, s, rest @ ..] = words else {
            return Err("the line is incomplete; expected a key, degree, order, C and S".to_owned());
        };
        let (degree, order) = (whole("degree", degree)?, whole("order", order)?);
        if order > degree {
            return Err(format!("order {order} is above degree {degree}"));
        }
        let values = [finite("C", c)?, finite("S", s)?];
        let interval: &[&str] = if piecewise { &["t0", "t1"] } else { &[] };
        let is = |name: &str| key.eq_ignore_ascii_case(name);
        let (term, dates) = if is("gfc") {
            (Term::Static, &[][..])
        } else if is("gfct") {
            (Term::Reference, time_columns(rest, if piecewise { interval } else { &["t0"] })?)
        } else if is("trnd") || is("dot") {
            (Term::Trend, time_columns(rest, interval)?)
        } else if is("acos") || is("asin") {
            let (dates, period) =
                time_columns(rest, &[interval, &["period"]].concat())?.split_at(interval.len());
            let years = number(period[0]).filter(|&years| years > 0.0);
            let years = years.ok_or_else(|| format!("the period {} is not positive", quoted(period[0])))?;
            (if is("acos") { Term::Cosine(years) } else { Term::Sine(years) }, dates)
        } else {
            return Err(format!("unknown key {}; expected gfc, gfct, trnd, dot, acos or asin", quoted(key)));
        };
        let column = |index: usize| dates.get(index).map(|word| date(word)).transpose();
        let (start, end) = (column(0)?, column(1)?);
        if end.is_some() && end <= start {
            return Err("the interval must end after it begins".to_owned());
        }
        let sigmas = match rest.iter().map_while(|word| number(word)).collect::<Vec<_>>()[..] {
            ref numbers @ [c, s, ..] if numbers.len() >= dates.len() + 2 => [c.abs(), s.abs()],
            _ => [0.0; 2],
        };
        Ok(Self { term, degree, order, values, sigmas, start, end })
    }

    /// Whether the line's interval, if it has one, includes `epoch`.
    pub fn holds_at(&self, epoch: Epoch) -> bool {
        self.start.zip(self.end).is_none_or(|(start, end)| (start..end).contains(&epoch))
    }
}

/// The columns called `names` among the words after S.
///
/// They are counted back from the last number: published files have standard deviations even where
/// their header denies it, and a comment may follow.
fn time_columns<'a>(words: &'a [&'a str], names: &[&str]) -> Result<&'a [&'a str], String> {
    let numbers = words.iter().take_while(|word| number(word).is_some()).count();
    match numbers.checked_sub(names.len()) {
        Some(sigma_count @ (0 | 2 | 4)) => Ok(&words[sigma_count..numbers]),
        _ if names.is_empty() => Ok(&[]),
        _ => Err(format!(
            "expected {} after S and its standard deviations, in the format that the header states",
            names.join(", ")
        )),
    }
}

fn whole(name: &str, word: &str) -> Result<usize, String> {
    word.parse().map_err(|_| format!("the {name} {} is not a whole number", quoted(word)))
}

fn finite(name: &str, word: &str) -> Result<f64, String> {
    number(word).ok_or_else(|| format!("{name} is {}, not a finite number", quoted(word)))
}

/// `yyyymmdd` or `yyyymmdd.hhmm`, taken as UTC. EIGEN-6S4 writes one o'clock as minute 60.
fn date(word: &str) -> Result<Epoch, String> {
    let parse = || {
        let (day, clock) = word.split_once('.').unwrap_or((word, ""));
        let day: u32 = day.parse().ok()?;
        let clock: u32 = format!("{:0<4}", clock.trim_end_matches('0')).parse().ok()?;
        let (hour, minute) = (clock / 100, clock % 100);
        let midnight = Epoch::parse(&format!("{}-{}-{}", day / 10_000, day / 100 % 100, day % 100)).ok()?;
        (hour <= 24 && minute <= 60).then(|| midnight.after(f64::from(3600 * hour + 60 * minute)))
    };
    parse().ok_or_else(|| format!("{} is not a date; expected yyyymmdd or yyyymmdd.hhmm", quoted(word)))
}
