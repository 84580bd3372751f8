//! The Level-1B products of GRACE, in ASCII and binary, and of GRACE-FO: accelerations, attitude and orbit.
//!
//! A record has the GPS seconds since 2000-01-01 12:00, the satellite's letter, for attitude and orbit one
//! more mark, then numbers, and last eight quality flags. The flags are not used.

use eotvos_core::earth::time::{DAY, Epoch, TAI_MINUS_GPS};
use eotvos_core::error::{Error, Result};
use eotvos_core::measurements::{Measurements, StarTrackerSeries};
use nalgebra::{UnitQuaternion, Vector3};

use super::{Record, check_order};
use crate::dataset::rotation;
use crate::formats::text::{number, quoted};

#[derive(Clone, Copy, PartialEq)]
enum Product {
    Acceleration,
    Attitude,
    Orbit,
}

impl Product {
    /// How many one-byte fields follow the time, and how many numbers follow those.
    fn fields(self) -> (usize, usize) {
        match self {
            Self::Acceleration => (1, 9),
            Self::Attitude => (2, 5),
            Self::Orbit => (2, 12),
        }
    }
}

/// The value after the colon in the first line that begins with a `key`, in any letter case.
fn value<'a>(header: &'a str, key: &str) -> Option<&'a str> {
    let has_key =
        |line: &&str| line.trim_start().get(..key.len()).is_some_and(|start| start.eq_ignore_ascii_case(key));
    Some(header.lines().find(has_key)?.split_once(':')?.1.trim())
}

fn is_last_of_header(line: &str) -> bool {
    ["end of header", "# end of yaml header"].iter().any(|mark| line.trim().eq_ignore_ascii_case(mark))
}

pub(super) fn is_text(text: &str) -> bool {
    let start: String = text.split_inclusive('\n').take(50).collect();
    value(&start, "PRODUCER AGENCY").is_some()
        || (value(&start, "header:").is_some() && value(&start, "num_records").is_some())
}

/// The first 64 kB as text, which hold the header. It is ASCII in binary files too.
fn start_of(bytes: &[u8]) -> String {
    bytes.iter().take(1 << 16).map(|&byte| if byte.is_ascii() { char::from(byte) } else { '?' }).collect()
}

pub(super) fn is_binary(bytes: &[u8]) -> bool {
    value(&start_of(bytes), "FILE FORMAT 0=BINARY") == Some("0")
}

struct Reader<'a> {
    file: &'a str,
    product: Product,
    declared: Option<usize>,
    /// The first record's time, its satellite, and for an orbit its frame.
    first: Option<(f64, [u8; 2])>,
    times: Vec<f64>,
    values: Vec<[f64; 4]>,
}

impl<'a> Reader<'a> {
    /// Reads the header with which the `text` begins, and also gives its length in bytes.
    fn new(text: &str, file: &'a str) -> Result<(Self, usize)> {
        let lines = text
            .lines()
            .position(is_last_of_header)
            .ok_or_else(|| Error::input(file, "the file is cut short: its header has no last line"))?;
        let length = text.split_inclusive('\n').take(lines + 1).map(str::len).sum();
        let header = &text[..length];
        let lower = text[..length].to_lowercase();
        let product = [
            (Product::Acceleration, ["ipacc1bf", "- lin_accl_x:"]),
            (Product::Attitude, ["ipsca1bf", "- quatangle:"]),
            (Product::Orbit, ["ipgnv1bf", "- xpos:"]),
        ];
        let product = product
            .into_iter()
            .find(|(_, marks)| marks.iter().any(|mark| lower.contains(mark)))
            .map(|found| found.0);
        let product = product.ok_or_else(|| {
            Error::input(file, "is another product than ACC1B, ACT1B, SCA1B, GNV1B or GNI1B")
        })?;
        let declared = value(header, "NUMBER OF DATA RECORDS")
            .or(value(header, "num_records"))
            .and_then(|count| count.parse().ok());
        Ok((Self { file, product, declared, first: None, times: Vec::new(), values: Vec::new() }, length))
    }

    fn add(&mut self, time: f64, marks: &[u8], values: [f64; 4]) -> Result<(), String> {
        let marks = [marks[0], if self.product == Product::Orbit { marks[1] } else { b'E' }]
            .map(|mark| mark.to_ascii_uppercase());
        let (start, first) = *self.first.get_or_insert((time, marks));
        if !(b'A'..=b'D').contains(&marks[0]) || !b"EI".contains(&marks[1]) || marks != first {
            return Err("expected one satellite, A to D, and for an orbit one frame, E or I, in all records"
                .to_owned());
        }
        if !(-1e9..4e9).contains(&time) {
            return Err("the time is not in GPS seconds since 2000".to_owned());
        }
        if self.product == Product::Attitude && rotation(&values).is_none() {
            return Err("the quaternion does not have length 1".to_owned());
        }
        check_order(&self.times, time - start)?;
        self.times.push(time - start);
        self.values.push(values);
        Ok(())
    }

    fn finish(self, warnings: &mut Vec<String>) -> Result<Option<Record>> {
        let Self { file, times: time, values, .. } = self;
        match self.declared {
            _ if time.is_empty() => warnings.push(format!("{file} has no records")),
            Some(declared) if declared != time.len() => {
                warnings.push(format!("{file} has {} records, and its header says {declared}", time.len()))
            }
            _ => {}
        }
        let Some((start, [satellite, frame])) = self.first else { return Ok(None) };
        let mut measurements =
            Measurements::empty(Epoch::from_tai(51_544.0, DAY / 2.0 + TAI_MINUS_GPS + start), [0.0; 3]);
        let vectors = values.iter().map(|values| Vector3::from_column_slice(&values[..3])).collect();
        match self.product {
            Product::Acceleration => {
                (measurements.accelerometer.time, measurements.accelerometer.acceleration) = (time, vectors)
            }
            Product::Orbit => (measurements.orbit.time, measurements.orbit.position) = (time, vectors),
            Product::Attitude => measurements.star_trackers.push(StarTrackerSeries {
                time,
                attitude: values.iter().map(|values| rotation(values)).collect(),
                ..StarTrackerSeries::empty("sca", UnitQuaternion::identity())
            }),
        }
        Ok(Some(Record {
            measurements,
            is_celestial: frame == b'I',
            satellite: Some(("Level-1B", format!("GRACE {}", char::from(satellite)))),
        }))
    }
}

pub(super) fn parse_text(text: &str, file: &str, warnings: &mut Vec<String>) -> Result<Option<Record>> {
    let (mut reader, length) = Reader::new(text, file)?;
    let (marks, numbers) = reader.product.fields();
    for (line, content) in (text[..length].lines().count() + 1..).zip(text[length..].lines()) {
        let refuse = |cause: String| Error::at_line(file, line, cause);
        let words: Vec<&str> = content.split_whitespace().collect();
        if words.is_empty() {
            continue;
        }
        if words.len() != marks + numbers + 2 {
            return Err(refuse(format!(
                "the record has {} fields, and should have {}",
                words.len(),
                marks + numbers + 2
            )));
        }
        let value = |n: usize| {
            number(words[n])
                .ok_or_else(|| refuse(format!("field {} is {}; expected a number", n + 1, quoted(words[n]))))
        };
        let values = [value(marks + 1)?, value(marks + 2)?, value(marks + 3)?, value(marks + 4)?];
        reader.add(value(0)?, &[1, 2].map(|n| words[n].as_bytes()[0]), values).map_err(refuse)?;
    }
    reader.finish(warnings)
}

/// Reads a binary file, whose numbers have their most significant byte first.
pub(super) fn parse_binary(bytes: &[u8], file: &str, warnings: &mut Vec<String>) -> Result<Option<Record>> {
    let (mut reader, length) = Reader::new(&start_of(bytes), file)?;
    let (marks, numbers) = reader.product.fields();
    let size = 4 + marks + 8 * numbers + 1;
    for (count, record) in (1..).zip(bytes[length..].chunks(size)) {
        let refuse = |cause: String| Error::input(format!("{file}: record {count}"), cause);
        if record.len() < size {
            return Err(refuse("the file is cut short".to_owned()));
        }
        let time = i32::from_be_bytes(record.as_chunks().0[0]);
        let values = record[4 + marks..].as_chunks().0;
        reader
            .add(time.into(), &record[4..], [0, 1, 2, 3].map(|n| f64::from_be_bytes(values[n])))
            .map_err(refuse)?;
    }
    reader.finish(warnings)
}
