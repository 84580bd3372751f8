//! From stored numbers to values: signedness, missing data and packing (CF conventions, 2.5.1 and 8.1).
//!
//! Fill values and valid ranges refer to the stored numbers, before `scale_factor` and `add_offset`.

use std::ops::{Range, RangeInclusive};

use crate::dataset::hdf5::{Attributes, Class, NumberType, Unwritten};
use crate::dataset::source::Array;

const LIMITS: [&str; 3] = ["valid_range", "valid_min", "valid_max"];

pub struct Packing<'a> {
    array: &'a Array,
    pub number_type: NumberType,
    unwritten: Unwritten,
    /// The stored numbers that mark a gap.
    marks: Vec<f64>,
    valid: RangeInclusive<f64>,
    factor: f64,
    offset: f64,
}

impl<'a> Packing<'a> {
    pub fn of(array: &'a Array, unwritten: Unwritten) -> Result<Self, String> {
        let attributes = &array.attributes;
        let stored_type = array.number_type()?;
        let mut number_type = stored_type;
        number_type.class = class(attributes, stored_type)?;
        let factor = attributes.number("scale_factor")?.unwrap_or(1.0);
        let offset = attributes.number("add_offset")?.unwrap_or(0.0);
        if !factor.is_normal() || !offset.is_finite() {
            return Err(format!("cannot be unpacked with scale_factor = {factor} and add_offset = {offset}"));
        }
        let is_float =
            |name: &&str| attributes.number_type(name).is_some_and(|own| own.class == Class::Float);
        if let Some(name) = LIMITS.into_iter().find(is_float)
            && number_type.class != Class::Float
            && (factor, offset) != (1.0, 0.0)
        {
            return Err(format!(
                "attribute {name} is a float, so it may mean packed or unpacked values; give it in the packed integers"
            ));
        }
        let mut marks = as_stored(attributes, "_FillValue", number_type)?;
        if marks.is_empty() {
            marks.extend(default_fill(stored_type).filter(|_| number_type == stored_type));
            // Zero is what HDF5 fills with anyway, and as likely a value as a gap.
            let is_mark = |&fill: &f64| fill != 0.0 && (unwritten == Unwritten::Gap || fill != 1.0);
            marks.extend(array.fill_value(number_type).filter(is_mark));
        }
        marks.extend(as_stored(attributes, "missing_value", number_type)?);
        let valid = valid_range(attributes, number_type)?;
        Ok(Self { array, number_type, unwritten, marks, valid, factor, offset })
    }

    /// The stored numbers in these rows, or in all, with NaN in the gaps.
    pub fn stored(&self, rows: Option<Range<usize>>) -> Result<Vec<f64>, String> {
        let rows = rows.unwrap_or(0..self.array.shape.first().copied().unwrap_or(0));
        let mut numbers = self.array.read(rows, self.number_type, self.unwritten)?;
        for number in &mut numbers {
            if self.marks.contains(number) || !self.valid.contains(number) {
                *number = f64::NAN;
            }
        }
        Ok(numbers)
    }

    pub fn unpack(&self, stored: f64) -> f64 {
        stored * self.factor + self.offset
    }

    /// The unpacked values in these rows, or in all, with NaN in the gaps.
    pub fn values(&self, rows: Option<Range<usize>>) -> Result<Vec<f64>, String> {
        Ok(self.stored(rows)?.into_iter().map(|stored| self.unpack(stored)).collect())
    }
}

/// The class of the numbers, which for integers may differ from that of their storage.
fn class(attributes: &Attributes, stored: NumberType) -> Result<Class, String> {
    if stored.class == Class::Float {
        return Ok(Class::Float);
    }
    match attributes.stated(&["_Unsigned"])?.map(|text| text.to_lowercase()).as_deref() {
        Some("true") => Ok(Class::Unsigned),
        Some("false") => Ok(Class::Signed),
        Some(other) => Err(format!("attribute _Unsigned is \"{other}\", but must be \"true\" or \"false\"")),
        None => {
            // Before there was `_Unsigned`, a valid range beyond 127 declared bytes unsigned.
            let valid = valid_range(attributes, stored)?;
            let is_beyond = (128.0..=255.0).contains(valid.end()) && *valid.start() >= 0.0;
            Ok(if stored.size == 1 && is_beyond { Class::Unsigned } else { stored.class })
        }
    }
}

/// An attribute's numbers as they would be read if they were stored among the variable's own.
fn as_stored(attributes: &Attributes, name: &str, number_type: NumberType) -> Result<Vec<f64>, String> {
    let modulus = 256_f64.powi(number_type.size as i32);
    // Bits wrap around only in an attribute of the variable's own type, or if the variable says how to take them.
    let wraps = attributes.has("_Unsigned")
        || attributes.number_type(name).is_some_and(|own| own.size == number_type.size);
    let is_limit = LIMITS.contains(&name) && !attributes.has("_Unsigned");
    let convert = |number: f64| match number_type.class {
        Class::Float if number_type.size == 4 => f64::from(number as f32),
        _ if !wraps || is_limit => number,
        Class::Unsigned if (-modulus / 2.0..0.0).contains(&number) => number + modulus,
        Class::Signed if (modulus / 2.0..modulus).contains(&number) => number - modulus,
        _ => number,
    };
    Ok(attributes.numbers(name)?.into_iter().map(convert).collect())
}

fn valid_range(attributes: &Attributes, number_type: NumberType) -> Result<RangeInclusive<f64>, String> {
    let mut valid = f64::NEG_INFINITY..=f64::INFINITY;
    for name in LIMITS {
        let [least, greatest] = match (name, &as_stored(attributes, name, number_type)?[..]) {
            (_, []) => continue,
            ("valid_range", &[least, greatest]) => [least, greatest],
            ("valid_min", &[least]) => [least, f64::INFINITY],
            ("valid_max", &[greatest]) => [f64::NEG_INFINITY, greatest],
            (_, numbers) => return Err(format!("attribute {name} cannot be {numbers:?}")),
        };
        valid = valid.start().max(least)..=valid.end().min(greatest);
        if valid.is_empty() {
            return Err(format!("attribute {name} leaves no value valid"));
        }
    }
    Ok(valid)
}

/// What netCDF puts where nothing was written. Readers are not to assume one for bytes.
fn default_fill(number_type: NumberType) -> Option<f64> {
    match (number_type.class, number_type.size) {
        (Class::Float, 4 | 8) => Some(9.969_209_968_386_869e36),
        (Class::Signed, 2) => Some(-32_767.0),
        (Class::Signed, 4) => Some(-2_147_483_647.0),
        (Class::Signed, 8) => Some((i64::MIN + 2) as f64),
        (Class::Unsigned, 2) => Some(u16::MAX.into()),
        (Class::Unsigned, 4) => Some(u32::MAX.into()),
        (Class::Unsigned, 8) => Some((u64::MAX - 1) as f64),
        _ => None,
    }
}
