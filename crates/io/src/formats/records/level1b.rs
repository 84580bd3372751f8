//! The Level-1B products of GRACE, in ASCII and binary, and of GRACE-FO: accelerations, attitude and orbit.
//!
//! A record has the GPS seconds since 2000-01-01 12:00, the satellite's letter, for attitude and orbit one
//! more mark, then numbers, and last eight quality flags.

use eotvos_core::earth::time::{DAY, Epoch, TAI_MINUS_GPS};
use eotvos_core::error::{Error, Result};
use eotvos_core::measurements::{Measurements, StarTrackerSeries};
use eotvos_numerics::units::conversion;
use nalgebra::{UnitQuaternion, Vector3};

use super::{Record, check_order};
use crate::dataset::rotation;
use crate::formats::frame::Frame;
use crate::formats::text::{number, quoted};

pub(super) const FORMAT: &str = "Level-1B";

/// The flag of accelerations whose proof mass voltage was out of range. All other flags mark values that were
/// filled in, or had fewer or older inputs.
const VOLTAGE_OUT_OF_RANGE: u8 = 1;
/// The products write 1e33 for a value that they lack.
const FILL_ABOVE: f64 = 1e30;
/// The unit that GRACE-FO's header must state for each variable that is read.
const UNITS: [(&str, &str); 7] = [
    ("gps_time", "s"),
    ("xpos", "m"),
    ("ypos", "m"),
    ("zpos", "m"),
    ("lin_accl_x", "m/s2"),
    ("lin_accl_y", "m/s2"),
    ("lin_accl_z", "m/s2"),
];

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

/// Refuses a header that states another level, time scale, epoch or unit than the products are read in.
fn check_header(header: &str, file: &str) -> Result<()> {
    let mut variable = String::new();
    let mut is_first_variable = false;
    for (line, content) in (1..).zip(header.lines()) {
        let Some((key, value)) = content.split_once(':') else { continue };
        let (key, value) = (key.trim().to_lowercase(), value.trim());
        if let Some(name) = key.strip_prefix("- ").filter(|_| value.is_empty()) {
            variable = name.to_owned();
        }
        let follows_variables = std::mem::replace(&mut is_first_variable, key == "variables");
        let unit = UNITS.iter().find(|unit| key == "units" && unit.0 == variable).map(|unit| unit.1);
        let is_epoch = key.starts_with("time epoch") || key == "epoch_time";
        let expected = match unit {
            Some(unit) if conversion(value, unit) != Ok(1.0) => format!("{variable} in {unit}"),
            _ if follows_variables && variable != "gps_time" && key.contains("time") => "gps_time".to_owned(),
            _ if is_epoch && key.contains('(') && !key.contains("gps") => "GPS time".to_owned(),
            _ if is_epoch && Epoch::parse(value) != Epoch::parse("2000-01-01T12:00") => {
                "times since 2000-01-01 12:00:00".to_owned()
            }
            _ if key.starts_with("process") && key.contains("level") && value.eq_ignore_ascii_case("1A") => {
                "level 1B".to_owned()
            }
            _ => continue,
        };
        return Err(Error::at_line(
            file,
            line,
            format!("expected {expected}, found {}", quoted(content.trim())),
        ));
    }
    Ok(())
}

struct Reader<'a> {
    file: &'a str,
    product: Product,
    declared: Option<usize>,
    /// The first record's time, its satellite, and for an orbit its frame.
    first: Option<(f64, [u8; 2])>,
    times: Vec<f64>,
    values: Vec<[f64; 4]>,
    flags: Vec<u8>,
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
        check_header(header, file)?;
        let declared = value(header, "NUMBER OF DATA RECORDS")
            .or(value(header, "num_records"))
            .and_then(|count| count.parse().ok());
        Ok((
            Self {
                file,
                product,
                declared,
                first: None,
                times: Vec::new(),
                values: Vec::new(),
                flags: Vec::new(),
            },
            length,
        ))
    }

    fn add(&mut self, time: f64, marks: &[u8], values: [f64; 4], flags: u8) -> Result<(), String> {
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
        let is_unsound = (self.product == Product::Acceleration && flags & VOLTAGE_OUT_OF_RANGE != 0)
            || values[..3].iter().any(|value| value.abs() > FILL_ABOVE);
        self.values.push(if is_unsound { [f64::NAN; 4] } else { values });
        self.flags.push(flags);
        Ok(())
    }

    /// Counts the records that are flagged, by bit, and those that are left out.
    fn warn_of_flags(&self, warnings: &mut Vec<String>) {
        let (file, all) = (self.file, self.flags.len());
        let count = |mask: u8| self.flags.iter().filter(|&&flags| flags & mask != 0).count();
        let bits: Vec<String> = (0..8)
            .filter(|bit| count(1 << bit) > 0)
            .map(|bit| format!("bit {bit}: {}", count(1 << bit)))
            .collect();
        if !bits.is_empty() {
            warnings.push(format!(
                "{file}: {} of {all} records have quality flags ({})",
                count(u8::MAX),
                bits.join(", ")
            ));
        }
        let lost = self.values.iter().filter(|values| values[0].is_nan()).count();
        if lost > 0 {
            warnings.push(format!(
                "{file}: {lost} of {all} records are left out, for a fill value or a proof mass voltage out of range"
            ));
        }
    }

    fn finish(self, warnings: &mut Vec<String>) -> Result<Option<Record>> {
        self.warn_of_flags(warnings);
        let Self { file, times: time, values, .. } = self;
        match self.declared {
            _ if time.is_empty() => warnings.push(format!("{file} has no records")),
            Some(declared) if declared != time.len() => {
                warnings.push(format!("{file} has {} records, and its header says {declared}", time.len()))
            }
            _ => {}
        }
        let Some((start, [satellite, frame])) = self.first else { return Ok(None) };
        let mut measurements = Measurements::empty(
            Epoch::from_tai(51_544.0, DAY / 2.0 + TAI_MINUS_GPS + start),
            Default::default(),
        );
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
            frame: if frame == b'I' { Frame::Gcrs } else { Frame::Itrs },
            satellite: Some((FORMAT, format!("GRACE {}", char::from(satellite)))),
            ..Record::new(measurements)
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
        let flags = words[words.len() - 1];
        let flags = u8::from_str_radix(flags, 2).map_err(|_| {
            refuse(format!("the quality flags are {}; expected eight binary digits", quoted(flags)))
        })?;
        reader.add(value(0)?, &[1, 2].map(|n| words[n].as_bytes()[0]), values, flags).map_err(refuse)?;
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
            .add(
                time.into(),
                &record[4..],
                [0, 1, 2, 3].map(|n| f64::from_be_bytes(values[n])),
                record[size - 1],
            )
            .map_err(refuse)?;
    }
    reader.finish(warnings)
}
