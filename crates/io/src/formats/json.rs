//! JSON as it is printed and stored, and read back into the types that wrote it.
//!
//! JSON has no NaN, and stores `null` in its place. [`typed`] undoes that, while a key that is missing stays an error.

use serde::de::value::{Error, MapDeserializer, SeqDeserializer};
use serde::de::{DeserializeOwned, Error as _, IntoDeserializer, Visitor};
use serde::{Deserialize, Deserializer, Serialize, forward_to_deserialize_any};
use serde_json::Value;

/// A value as indented JSON that ends in a line break.
pub fn pretty(value: &impl Serialize) -> String {
    serde_json::to_string_pretty(value).expect("all keys are text") + "\n"
}

/// Reads a value as a `T`. Where that has a number, `null` becomes NaN.
pub fn typed<T: DeserializeOwned>(value: &Value) -> Result<T, String> {
    T::deserialize(Reader(value)).map_err(|cause| cause.to_string())
}

/// As [`typed`], for a struct whose keys stand among others: `None` if none of them is there, an error if only some are.
pub fn typed_if_present<T: DeserializeOwned>(value: &Value) -> Result<Option<T>, String> {
    let mut keys: &[&str] = &[];
    // It always fails, once it has noted the keys.
    let _ = T::deserialize(KeysOf(&mut keys));
    keys.iter().any(|key| value.get(key).is_some()).then(|| typed(value)).transpose()
}

/// [`typed`] for `deserialize_with`. Flattened fields and untagged variants need it, since serde reads those from a copy.
pub fn with_nan<'de, D: Deserializer<'de>, T: DeserializeOwned>(source: D) -> Result<T, D::Error> {
    typed(&Value::deserialize(source)?).map_err(D::Error::custom)
}

/// [`typed_if_present`] for `deserialize_with`. Serde itself would turn any error in a flattened option into `None`.
pub fn if_present<'de, D: Deserializer<'de>, T: DeserializeOwned>(source: D) -> Result<Option<T>, D::Error> {
    typed_if_present(&Value::deserialize(source)?).map_err(D::Error::custom)
}

struct Reader<'a>(&'a Value);

impl<'de> IntoDeserializer<'de> for Reader<'de> {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

impl<'de> Deserializer<'de> for Reader<'de> {
    type Error = Error;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        match self.0 {
            Value::Array(items) => SeqDeserializer::new(items.iter().map(Reader)).deserialize_any(visitor),
            Value::Object(_) => self.deserialize_map(visitor),
            Value::Null => visitor.visit_unit(),
            Value::Bool(value) => visitor.visit_bool(*value),
            Value::String(text) => visitor.visit_str(text),
            Value::Number(number) => number.deserialize_any(visitor).map_err(Error::custom),
        }
    }

    fn deserialize_f64<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        match self.0.as_f64() {
            Some(number) => visitor.visit_f64(number),
            None if self.0.is_null() => visitor.visit_f64(f64::NAN),
            None => Err(Error::custom("expected a number")),
        }
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        if self.0.is_null() { visitor.visit_none() } else { visitor.visit_some(self) }
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        let entries = self.0.as_object().ok_or_else(|| Error::custom("expected an object"))?;
        visitor
            .visit_map(MapDeserializer::new(entries.iter().map(|(key, value)| (key.as_str(), Reader(value)))))
    }

    fn deserialize_struct<V: Visitor<'de>>(self, _: &str, _: &[&str], visitor: V) -> Result<V::Value, Error> {
        self.deserialize_map(visitor)
    }

    fn deserialize_ignored_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_unit()
    }

    forward_to_deserialize_any! {
        bool i8 i16 i32 i64 u8 u16 u32 u64 f32 char str string bytes byte_buf unit unit_struct newtype_struct seq tuple
        tuple_struct enum identifier
    }
}

/// Notes the keys that a struct asks for.
struct KeysOf<'a>(&'a mut &'static [&'static str]);

impl<'de> Deserializer<'de> for KeysOf<'_> {
    type Error = Error;

    fn deserialize_any<V: Visitor<'de>>(self, _: V) -> Result<V::Value, Error> {
        Err(Error::custom("there is no value"))
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &str,
        keys: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        *self.0 = keys;
        self.deserialize_any(visitor)
    }

    forward_to_deserialize_any! {
        bool i8 i16 i32 i64 u8 u16 u32 u64 f32 f64 char str string bytes byte_buf option unit unit_struct newtype_struct
        seq tuple tuple_struct map enum identifier ignored_any
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[derive(Debug, Deserialize)]
    struct Score {
        error: [f64; 2],
        count: usize,
    }

    #[derive(Debug, Deserialize)]
    struct Scored {
        sigma: f64,
        #[serde(flatten, deserialize_with = "if_present")]
        score: Option<Score>,
    }

    #[test]
    fn null_is_nan_in_plain_and_in_flattened_fields() {
        let found: Scored = typed(&json!({ "sigma": null, "error": [1, null], "count": 2 })).unwrap();
        let score = found.score.unwrap();
        assert!(found.sigma.is_nan());
        assert_eq!((score.error[0], score.count), (1.0, 2));
        assert!(score.error[1].is_nan());
    }

    #[test]
    fn a_renamed_key_is_an_error_and_not_nan() {
        let refusal = |value| typed::<Scored>(&value).unwrap_err();
        assert_eq!(refusal(json!({ "sigmas": 1 })), "missing field `sigma`");
        assert_eq!(refusal(json!({ "sigma": 1, "errors": [1, 2], "count": 2 })), "missing field `error`");
        assert!(typed::<Scored>(&json!({ "sigma": 1 })).unwrap().score.is_none());
    }
}
