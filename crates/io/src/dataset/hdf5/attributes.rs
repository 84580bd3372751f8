//! The attributes of a group or an array. One that is there but of the wrong kind is an error, and never taken as absent.

use hdf5_reader::{Attribute, Datatype, StringEncoding, StringPadding, StringSize};

use super::number::datatype;
use super::{Class, NumberType};
use crate::arrays::{self, Values};

#[derive(Clone)]
pub struct Attributes(pub(super) Vec<Attribute>);

/// Whether each element is one letter, so that a row of them is a text.
pub(super) fn is_letter(datatype: &Datatype) -> bool {
    matches!(datatype, Datatype::String { size: StringSize::Fixed(1), .. })
}

impl Attributes {
    /// Those of a group or an array in memory, as HDF5 would store them.
    pub fn of<'a>(attributes: impl Iterator<Item = (&'a str, &'a arrays::Attribute)>) -> Self {
        let stored = |(name, value): (&str, &arrays::Attribute)| {
            let (shape, values) = match value {
                arrays::Attribute::Text(text) => (&[][..], Values::Texts(vec![text.clone()])),
                arrays::Attribute::Array(array) => (array.shape(), array.values().clone()),
            };
            let text = Datatype::String {
                size: StringSize::Variable,
                encoding: StringEncoding::Utf8,
                padding: StringPadding::NullTerminate,
            };
            let datatype = datatype(&values).unwrap_or(text);
            let (raw_data, decoded_strings) = match values {
                Values::Numbers(numbers) => (numbers.into_iter().flat_map(f64::to_le_bytes).collect(), None),
                Values::Integers(numbers) => (numbers.into_iter().flat_map(i64::to_le_bytes).collect(), None),
                Values::Flags(bytes) => (bytes, None),
                Values::Texts(texts) => (Vec::new(), Some(texts)),
            };
            let shape = shape.iter().map(|&length| length as u64).collect();
            Attribute { name: name.to_owned(), datatype, shape, raw_data, decoded_strings }
        };
        Self(attributes.map(stored).collect())
    }

    /// Those that hold numbers or texts, with their names.
    pub fn decoded(&self) -> impl Iterator<Item = (String, arrays::Attribute)> {
        let value = |attribute: &Attribute| {
            let shape: Vec<usize> = attribute.shape.iter().map(|&length| length as usize).collect();
            let values = match NumberType::of(&attribute.datatype) {
                Some(number_type) if number_type.class == Class::Float => {
                    Values::Numbers(self.numbers(&attribute.name).ok()?)
                }
                Some(number_type) => {
                    let integers = number_type.decode_integers(&attribute.raw_data).into_iter();
                    Values::Integers(integers.take(shape.iter().product()).collect())
                }
                None => match self.text(&attribute.name) {
                    Ok(text) => return text.map(arrays::Attribute::Text),
                    Err(_) => Values::Texts(self.texts(&attribute.name).ok()?),
                },
            };
            arrays::Array::new(&shape, values).ok().map(arrays::Attribute::Array)
        };
        self.0.iter().filter_map(move |attribute| Some((attribute.name.clone(), value(attribute)?)))
    }

    pub(super) fn get(&self, name: &str) -> Option<&Attribute> {
        self.0.iter().find(|attribute| attribute.name == name)
    }

    pub fn has(&self, name: &str) -> bool {
        self.get(name).is_some()
    }

    /// The lengths of an attribute's dimensions; none if it is absent or a single value.
    pub fn shape(&self, name: &str) -> &[u64] {
        self.get(name).map_or(&[], |attribute| &attribute.shape)
    }

    pub fn number_type(&self, name: &str) -> Option<NumberType> {
        NumberType::of(&self.get(name)?.datatype)
    }

    /// The numbers in an attribute, whatever their type; none if it is absent.
    pub fn numbers(&self, name: &str) -> Result<Vec<f64>, String> {
        let Some(attribute) = self.get(name) else { return Ok(Vec::new()) };
        let number_type =
            self.number_type(name).ok_or_else(|| format!("attribute {name} must hold numbers"))?;
        let mut numbers = number_type.decode(&attribute.raw_data);
        numbers.truncate(attribute.num_elements().map_or(0, |count| count as usize));
        Ok(numbers)
    }

    pub fn number(&self, name: &str) -> Result<Option<f64>, String> {
        match self.numbers(name)?[..] {
            [] => Ok(None),
            [number] => Ok(Some(number)),
            _ => Err(format!("attribute {name} must be one number")),
        }
    }

    /// The texts in an attribute, of fixed or variable length; none if it is absent.
    pub fn texts(&self, name: &str) -> Result<Vec<String>, String> {
        let texts = self.get(name).map_or(Ok(Vec::new()), Attribute::read_strings);
        texts.map_err(|_| format!("attribute {name} must hold text, in UTF-8"))
    }

    pub fn text(&self, name: &str) -> Result<Option<String>, String> {
        let Some(attribute) = self.get(name) else { return Ok(None) };
        let texts = self.texts(name)?;
        if texts.len() > 1 && !is_letter(&attribute.datatype) {
            return Err(format!("attribute {name} must be one text, but is {texts:?}"));
        }
        Ok(Some(texts.concat()))
    }

    /// The words in an attribute, be they separate texts or one list.
    pub fn words(&self, name: &str) -> Result<Vec<String>, String> {
        let list = self.texts(name)?.join(" ");
        Ok(list.split([' ', ',', '\t', '\n']).filter(|word| !word.is_empty()).map(str::to_owned).collect())
    }

    /// The trimmed text of the first of these `names` that is there in any letter case.
    pub fn stated(&self, names: &[&str]) -> Result<Option<String>, String> {
        let spelled = |name: &&str| {
            self.get(name)
                .or_else(|| self.0.iter().find(|attribute| attribute.name.eq_ignore_ascii_case(name)))
        };
        let Some(attribute) = names.iter().find_map(spelled) else { return Ok(None) };
        Ok(self.text(&attribute.name)?.map(|text| text.trim().to_owned()))
    }
}
