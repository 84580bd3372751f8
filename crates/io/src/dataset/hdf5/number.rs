//! The types in which HDF5 stores numbers.

use hdf5_reader::{ByteOrder, Datatype};

use crate::arrays::Values;

/// The type in which HDF5 would store some values, in little-endian order; `None` for texts.
pub(super) fn datatype(values: &Values) -> Option<Datatype> {
    let byte_order = ByteOrder::LittleEndian;
    match values {
        Values::Numbers(_) => Some(Datatype::FloatingPoint { size: 8, byte_order }),
        Values::Integers(_) => Some(Datatype::FixedPoint { size: 8, signed: true, byte_order }),
        Values::Flags(_) => Some(Datatype::FixedPoint { size: 1, signed: false, byte_order }),
        Values::Texts(_) => None,
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Class {
    Signed,
    Unsigned,
    Float,
}

#[derive(Clone, Copy, PartialEq)]
pub struct NumberType {
    pub class: Class,
    /// The bytes of one number.
    pub size: usize,
    big_endian: bool,
}

impl NumberType {
    /// `None` unless it is an integer, a float of up to 64 bits, or an enumeration such as h5py's booleans.
    pub(super) fn of(datatype: &Datatype) -> Option<Self> {
        let (class, size, order) = match *datatype {
            Datatype::FixedPoint { size: size @ (1 | 2 | 4 | 8), signed, byte_order } => {
                (if signed { Class::Signed } else { Class::Unsigned }, size, byte_order)
            }
            Datatype::Bitfield { size: size @ (1 | 2 | 4 | 8), byte_order } => {
                (Class::Unsigned, size, byte_order)
            }
            Datatype::FloatingPoint { size: size @ (2 | 4 | 8), byte_order } => {
                (Class::Float, size, byte_order)
            }
            Datatype::Enum { ref base, .. } => return Self::of(base),
            _ => return None,
        };
        Some(Self { class, size: size.into(), big_endian: order == ByteOrder::BigEndian })
    }

    /// `None` for texts.
    pub fn of_values(values: &Values) -> Option<Self> {
        Self::of(&datatype(values)?)
    }

    /// Whether a datatype message describes an integer that uses all its bits, or a float of IEEE 754.
    pub(super) fn is_standard(self, message: &[u8]) -> bool {
        let bits = 8 * self.size as u8;
        let (exponent, mantissa) = match self.size {
            2 => (5, 10),
            4 => (8, 23),
            _ => (11, 52),
        };
        // The properties: the offset and the precision, then the place and the width of exponent and mantissa.
        let properties = [0, 0, bits, 0, mantissa, exponent, 0, mantissa];
        let length = if self.class == Class::Float { 8 } else { 4 };
        // The 8 bytes before the properties come twice in an enumeration, whose class is 8.
        let start = if message.first().is_some_and(|first| first & 0x0f == 8) { 16 } else { 8 };
        message.get(start..start + length) == Some(&properties[..length])
    }

    /// Integers without the rounding of a float, unless they have fewer bits than that keeps.
    pub(super) fn decode_integers(self, bytes: &[u8]) -> Vec<i64> {
        match (self.size, self.big_endian) {
            (8, false) => bytes.as_chunks().0.iter().copied().map(i64::from_le_bytes).collect(),
            (8, true) => bytes.as_chunks().0.iter().copied().map(i64::from_be_bytes).collect(),
            _ => self.decode(bytes).into_iter().map(|number| number as i64).collect(),
        }
    }

    pub(super) fn decode(self, bytes: &[u8]) -> Vec<f64> {
        macro_rules! each {
            ($type:ty, $convert:expr) => {{
                let numbers = bytes.as_chunks::<{ size_of::<$type>() }>().0.iter();
                if self.big_endian {
                    numbers.map(|&bytes| <$type>::from_be_bytes(bytes)).map($convert).collect()
                } else {
                    numbers.map(|&bytes| <$type>::from_le_bytes(bytes)).map($convert).collect()
                }
            }};
        }
        match (self.class, self.size) {
            (Class::Signed, 1) => each!(i8, f64::from),
            (Class::Signed, 2) => each!(i16, f64::from),
            (Class::Signed, 4) => each!(i32, f64::from),
            (Class::Signed, _) => each!(i64, |integer| integer as f64),
            (Class::Unsigned, 1) => each!(u8, f64::from),
            (Class::Unsigned, 2) => each!(u16, f64::from),
            (Class::Unsigned, 4) => each!(u32, f64::from),
            (Class::Unsigned, _) => each!(u64, |integer| integer as f64),
            (Class::Float, 2) => each!(u16, half_precision),
            (Class::Float, 4) => each!(f32, f64::from),
            (Class::Float, _) => each!(f64, f64::from),
        }
    }
}

/// The value of a 16-bit float of IEEE 754.
fn half_precision(bits: u16) -> f64 {
    let mantissa = f64::from(bits & 0x3ff);
    let magnitude = match i32::from(bits >> 10 & 0x1f) {
        0 => mantissa * 2_f64.powi(-24),
        31 if mantissa == 0.0 => f64::INFINITY,
        31 => f64::NAN,
        exponent => (1024.0 + mantissa) * 2_f64.powi(exponent - 25),
    };
    if bits >> 15 == 1 { -magnitude } else { magnitude }
}
