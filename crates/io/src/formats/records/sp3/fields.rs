//! The fields of an SP3 file's lines (Hilla 2016, "The Extended Standard Product 3 Orbit Format (SP3-d)").
//!
//! Lines come in capitals. Published files do not all keep to the columns, so words count first.

use eotvos_core::earth::calendar::day_number;
use eotvos_core::earth::time::Epoch;
use nalgebra::Vector3;

use crate::formats::frame::{self, Frame};
use crate::formats::text::{number, quoted};
use crate::formats::time_system::TimeSystem;

/// The columns of the first line that name the frame, counted from 0.
const FRAME_COLUMNS: std::ops::Range<usize> = 46..51;
/// The column of a position line, counted from 0, in which P marks a predicted clock and not a predicted orbit.
const CLOCK_PREDICTION_COLUMN: usize = 75;
/// The longest step between epochs (s) that is looked for across midnight.
const LONGEST_STEP: f64 = 3600.0;

pub(super) struct FirstLine {
    pub epochs: Option<usize>,
    /// `None` if its columns are blank.
    pub frame: Option<Frame>,
    /// Whether the orbit's type is extrapolated or broadcast.
    pub is_predicted: bool,
}

impl FirstLine {
    pub fn parse(line: &str) -> Result<Self, String> {
        // After the date: the number of epochs, the data used, the frame, the orbit's type and the agency.
        let words: Vec<&str> = line.get(3..).unwrap_or_default().split_whitespace().skip(6).collect();
        let labels = words.get(1..).unwrap_or_default();
        let in_columns =
            line.get(FRAME_COLUMNS.start..FRAME_COLUMNS.end.min(line.len())).unwrap_or_default().trim();
        let frame = match labels {
            [_, label, _, _] => Some(Frame::parse(label)?),
            _ => {
                // An agency such as IGS has the name of a frame.
                let but_agency = &labels[..labels.len() - usize::from(labels.len() > 2)];
                let named = but_agency.iter().chain([&in_columns]).find_map(|label| Frame::parse(label).ok());
                let is_aligned =
                    line.get(32..39).is_some_and(|count| Some(&count.trim_start()) == words.first());
                if named.is_none() && !(labels.is_empty() || (is_aligned && in_columns.is_empty())) {
                    return Err(frame::unknown(&labels.join(" ")));
                }
                named
            }
        };
        Ok(Self {
            epochs: words.first().and_then(|count| count.parse().ok()),
            frame,
            is_predicted: labels.iter().any(|label| ["EXT", "BCT"].contains(label)),
        })
    }
}

/// The time system in the first `%c` line. Its unused fields are filled with C, and the file's type is one letter.
pub(super) fn time_system(line: &str) -> Result<TimeSystem, String> {
    let is_name = |word: &&str| word.len() > 1 && word.contains(|letter| letter != 'C');
    line.split_whitespace()
        .skip(1)
        .take(3)
        .filter(is_name)
        .last()
        .map_or(Ok(TimeSystem::GPS), TimeSystem::parse)
}

/// The instant in the fields of an epoch line, which follows the `previous` one.
///
/// Day 0 is the last of the month before. Hour 24 ends the day that is named, but some centres of the ILRS name
/// the day that it begins; the previous epoch tells which.
pub(super) fn epoch(fields: &str, system: TimeSystem, previous: Option<Epoch>) -> Option<Epoch> {
    let numbers: Vec<f64> = fields.split_whitespace().map(number).collect::<Option<_>>()?;
    let &[year @ 1900.0..2200.0, month, day, hour @ 0.0..=24.0, minute @ 0.0..=60.0, second @ 0.0..61.0] =
        numbers.as_slice()
    else {
        return None;
    };
    if numbers[..5].iter().any(|field| field.fract() != 0.0) || day < 0.0 {
        return None;
    }
    let mjd = day_number(year as i32, month as i32, day.max(1.0) as i32)? - f64::from(day == 0.0);
    let on = |mjd: f64| system.instant(mjd, 3600.0 * (hour % 24.0) + 60.0 * minute + second);
    let is_next = previous
        .is_some_and(|previous| (f64::MIN_POSITIVE..=LONGEST_STEP).contains(&on(mjd).since(previous)));
    Some(on(mjd + f64::from(hour == 24.0 && !is_next)))
}

/// The position in a line's fields (m); not a number if it is marked as bad. Wide numbers touch, and only
/// their columns part them.
pub(super) fn position(fields: &str) -> Option<Vector3<f64>> {
    let by_words = || {
        fields
            .split_whitespace()
            .take(3)
            .map(number)
            .collect::<Option<Vec<f64>>>()
            .filter(|all| all.len() == 3)
    };
    let by_columns = || (0..3).map(|n| number(fields.get(14 * n..14 * n + 14)?.trim())).collect();
    let kilometres = Vector3::from_vec(by_words().or_else(by_columns)?);
    let is_bad = kilometres == Vector3::zeros() || kilometres.amax() >= 999_999.0;
    Some(if is_bad { Vector3::repeat(f64::NAN) } else { 1e3 * kilometres })
}

/// What the letters at the end of a position line say of the orbit. Those about the clock do not matter here.
#[derive(Default)]
pub(super) struct Flags {
    pub is_predicted: bool,
    /// Whether the satellite has manoeuvred since the epoch before.
    pub is_manoeuvre: bool,
}

impl Flags {
    pub fn parse(line: &str) -> Result<Self, String> {
        let start = line.trim_end_matches(|c: char| !c.is_ascii_digit() && !".*".contains(c)).len();
        let mut flags = Self::default();
        for (column, letter) in line.char_indices().skip_while(|&(column, _)| column < start) {
            match letter {
                'M' => flags.is_manoeuvre = true,
                'P' => flags.is_predicted |= column != CLOCK_PREDICTION_COLUMN,
                'E' | ' ' | '\t' => {}
                _ => return Err(format!("{} is none of the flags E, P and M", quoted(line[start..].trim()))),
            }
        }
        Ok(flags)
    }
}

/// A satellite's name in the form "G01". Version a has bare numbers for GPS satellites.
pub(super) fn satellite_name(id: &str) -> String {
    let id = id.trim().to_uppercase();
    let (system, number) = id.split_at(id.find(|letter: char| !letter.is_alphabetic()).unwrap_or(id.len()));
    format!("{}{:0>2}", if system.is_empty() { "G" } else { system }, number.trim())
}
