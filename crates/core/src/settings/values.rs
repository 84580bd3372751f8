//! Numbers, switches, text, lists and optional values as settings.

use eotvos_numerics::units;
use serde_json::json;

use super::{Draws, Entry, Key, Node, Rule, Setting, Source, Value, distribution, schema};
use crate::error::{Error, Result};

impl Entry<'_> {
    /// The value as a plain list; see [`Node::elements`].
    pub fn as_list(&self, count: Option<usize>) -> Result<Node> {
        Ok(self.node.with_value(Value::List(self.node.elements(count).map_err(|cause| self.error(cause))?)))
    }

    /// A finite number in SI, not yet held against the range.
    pub(super) fn quantity(&self) -> Result<f64> {
        let value = match &self.node.value {
            Value::Integer(value) => *value as f64,
            Value::Float(value) => *value,
            Value::Text(text) => units::quantity(text, self.rule.unit).map_err(|cause| self.error(cause))?,
            _ => return Err(self.expected("a number")),
        };
        if value.is_finite() { Ok(value) } else { Err(self.expected("a finite number")) }
    }

    pub(super) fn in_range(&self, value: f64) -> Result<f64> {
        match self.rule.range() {
            Some(range) if !(self.rule.least..=self.rule.most).contains(&value) => {
                let with_unit = |text: String| format!("{text} {}", self.rule.unit).trim_end().to_owned();
                let bare = matches!(self.node.value, Value::Integer(_) | Value::Float(_))
                    && !self.rule.unit.is_empty();
                let reminder = if bare { " (a bare number is in SI units)" } else { "" };
                let value = with_unit(format!("{value:?}").trim_end_matches(".0").to_owned());
                let range = with_unit(range);
                Err(self.error(format!("{value} is impossible; it must be {range}{reminder}")))
            }
            _ => Ok(value),
        }
    }
}

impl Setting for f64 {
    fn read(entry: &Entry, draws: &mut Draws) -> Result<Self> {
        match entry.node.value {
            Value::Table(_) => distribution::draw(entry, draws),
            _ => entry.in_range(entry.quantity()?),
        }
    }

    fn to_toml(&self) -> Option<toml::Value> {
        Some((*self).into())
    }

    fn schema(rule: Rule) -> serde_json::Value {
        schema::number(rule)
    }

    fn kind() -> String {
        "number".to_owned()
    }
}

impl Setting for u64 {
    fn read(entry: &Entry, draws: &mut Draws) -> Result<Self> {
        let whole = match entry.node.value {
            Value::Integer(value) => Some(value),
            Value::Table(_) => {
                let rounded = f64::read(entry, draws)?.round();
                draws.drawn.last_mut().into_iter().for_each(|drawn| drawn.1 = rounded);
                Some(rounded as i64)
            }
            _ => entry
                .quantity()
                .ok()
                .filter(|value| value.fract() == 0.0 && value.abs() < 9e15)
                .map(|value| value as i64),
        };
        let whole = whole.and_then(|value| u64::try_from(value).ok());
        let whole = whole.ok_or_else(|| entry.expected("a whole number, 0 or more"))?;
        entry.in_range(whole as f64).map(|_| whole)
    }

    fn to_toml(&self) -> Option<toml::Value> {
        i64::try_from(*self).ok().map(Into::into)
    }

    fn schema(rule: Rule) -> serde_json::Value {
        schema::number(rule)
    }

    fn kind() -> String {
        "whole number".to_owned()
    }
}

impl Setting for usize {
    fn read(entry: &Entry, draws: &mut Draws) -> Result<Self> {
        Self::try_from(u64::read(entry, draws)?).map_err(|_| entry.expected("a smaller number"))
    }

    fn to_toml(&self) -> Option<toml::Value> {
        (*self as u64).to_toml()
    }

    fn schema(rule: Rule) -> serde_json::Value {
        schema::number(rule)
    }

    fn kind() -> String {
        u64::kind()
    }
}

impl Setting for bool {
    fn read(entry: &Entry, _: &mut Draws) -> Result<Self> {
        match entry.node.value {
            Value::Switch(value) => Ok(value),
            _ => Err(entry.expected("true or false")),
        }
    }

    fn to_toml(&self) -> Option<toml::Value> {
        Some((*self).into())
    }

    fn schema(_: Rule) -> serde_json::Value {
        schema::or_choice(json!({ "type": "boolean" }))
    }

    fn kind() -> String {
        "switch".to_owned()
    }
}

impl Setting for String {
    fn read(entry: &Entry, _: &mut Draws) -> Result<Self> {
        match &entry.node.value {
            Value::Text(text) => Ok(text.clone()),
            _ => Err(entry.expected("text in quotes")),
        }
    }

    fn to_toml(&self) -> Option<toml::Value> {
        Some(self.as_str().into())
    }

    fn schema(_: Rule) -> serde_json::Value {
        schema::or_choice(json!({ "type": "string" }))
    }

    fn kind() -> String {
        "text".to_owned()
    }
}

/// The name of something embedded, or a path, which is taken relative to the file that gives it.
#[derive(Clone, Debug, PartialEq)]
pub struct FileName(pub String);

impl FileName {
    pub fn given_in(node: &Node, name: &str) -> Self {
        let path = node.source.folder.join(name);
        match name.contains(['.', '/', '\\']) || path.is_file() {
            true => Self(std::path::absolute(&path).unwrap_or(path).display().to_string()),
            false => Self(name.to_owned()),
        }
    }
}

impl Setting for FileName {
    fn read(entry: &Entry, draws: &mut Draws) -> Result<Self> {
        Ok(Self::given_in(entry.node, &String::read(entry, draws)?))
    }

    fn to_toml(&self) -> Option<toml::Value> {
        self.0.to_toml()
    }

    fn schema(rule: Rule) -> serde_json::Value {
        String::schema(rule)
    }

    fn kind() -> String {
        "name or path".to_owned()
    }
}

/// One [`FileName`], or a list of several.
#[derive(Clone, Debug, PartialEq)]
pub struct FileNames(pub Vec<FileName>);

impl Setting for FileNames {
    const SINGLE: bool = false;

    fn read(entry: &Entry, draws: &mut Draws) -> Result<Self> {
        match &entry.node.value {
            Value::List(names) if names.is_empty() => Err(entry.expected("at least one name or path")),
            _ if matches!(entry.node.value, Value::List(_)) || entry.node.is_by_index() => {
                Vec::read(entry, draws).map(Self)
            }
            _ => Ok(Self(vec![entry.read(draws)?])),
        }
    }

    fn to_toml(&self) -> Option<toml::Value> {
        if let [name] = &self.0[..] { name.to_toml() } else { self.0.to_toml() }
    }

    fn schema(rule: Rule) -> serde_json::Value {
        json!({ "anyOf": [FileName::schema(rule), Vec::<FileName>::schema(rule)] })
    }

    fn kind() -> String {
        "name, path or list of paths".to_owned()
    }
}

/// An optional setting may be left out, or switched off by `false`. A table is switched on by `true`.
impl<T: Setting> Setting for Option<T> {
    const SINGLE: bool = T::SINGLE;

    fn read(entry: &Entry, draws: &mut Draws) -> Result<Self> {
        match entry.node.value {
            Value::Switch(false) => Ok(None),
            Value::Switch(true) if !T::keys().is_empty() => T::absent(entry, draws).map(Some),
            _ => T::read(entry, draws).map(Some),
        }
    }

    fn absent(_: &Entry, _: &mut Draws) -> Result<Self> {
        Ok(None)
    }

    fn to_toml(&self) -> Option<toml::Value> {
        self.as_ref()?.to_toml()
    }

    fn schema(rule: Rule) -> serde_json::Value {
        json!({ "anyOf": [T::schema(rule), { "type": "boolean" }] })
    }

    fn kind() -> String {
        format!("{}, optional", T::kind())
    }

    fn keys() -> Vec<Key> {
        T::keys()
    }
}

impl<T: Setting> Setting for Vec<T> {
    const SINGLE: bool = false;

    fn read(entry: &Entry, draws: &mut Draws) -> Result<Self> {
        match &entry.node.value {
            Value::List(items) => {
                items.iter().enumerate().map(|(i, item)| entry.element(i, item).read(draws)).collect()
            }
            Value::Table(_) if entry.node.is_by_index() => {
                Self::read(&entry.holding(&entry.as_list(None)?), draws)
            }
            Value::Table(_) if !T::keys().is_empty() => {
                Err(entry.expected(format!("a list, written [[{}]]", entry.key)))
            }
            _ => Err(entry.expected("a list in brackets")),
        }
    }

    fn to_toml(&self) -> Option<toml::Value> {
        Some(toml::Value::Array(self.iter().filter_map(T::to_toml).collect()))
    }

    fn schema(rule: Rule) -> serde_json::Value {
        schema::or_choice(json!({ "type": "array", "items": T::schema(rule) }))
    }

    fn kind() -> String {
        format!("list of {}", T::kind())
    }

    fn keys() -> Vec<Key> {
        T::keys()
    }
}

/// A list of N, or one value for all of them. A distribution is then drawn anew for each.
impl<T: Setting, const N: usize> Setting for [T; N] {
    const SINGLE: bool = false;

    fn read(entry: &Entry, draws: &mut Draws) -> Result<Self> {
        let items: Vec<T> = match entry.node.value {
            Value::List(_) => Vec::read(entry, draws)?,
            _ if entry.node.is_by_index() => Vec::read(&entry.holding(&entry.as_list(Some(N))?), draws)?,
            _ => (0..N).map(|index| entry.element(index, entry.node).read(draws)).collect::<Result<_>>()?,
        };
        items.try_into().map_err(|_| entry.expected(format!("a list of {N}, or one value for all")))
    }

    fn to_toml(&self) -> Option<toml::Value> {
        Some(toml::Value::Array(self.iter().filter_map(T::to_toml).collect()))
    }

    fn schema(rule: Rule) -> serde_json::Value {
        json!({ "anyOf": [{ "type": "array", "items": T::schema(rule), "minItems": N, "maxItems": N }, T::schema(rule)] })
    }

    fn kind() -> String {
        format!("{N} × {}", T::kind())
    }
}

/// A value for each of some things, whose number another key tells: a list, or one value for all.
/// Its table must be expanded by [`Entry::spell_out`].
#[derive(Clone, Debug, PartialEq)]
pub struct Each<T>(pub Vec<T>);

impl<T: Setting> Setting for Each<T> {
    const SINGLE: bool = false;

    fn read(entry: &Entry, draws: &mut Draws) -> Result<Self> {
        Vec::read(entry, draws).map(Self)
    }

    fn to_toml(&self) -> Option<toml::Value> {
        self.0.to_toml()
    }

    fn schema(rule: Rule) -> serde_json::Value {
        json!({ "anyOf": [{ "type": "array", "items": T::schema(rule) }, T::schema(rule)] })
    }

    fn kind() -> String {
        format!("n × {}", T::kind())
    }
}

impl Entry<'_> {
    /// This table with a list of `count` values under each of some `keys`, whose defaults stand in.
    pub fn spell_out(&self, keys: impl IntoIterator<Item = Key>, count: usize) -> Result<Node> {
        let mut table = self.node.clone();
        for key in keys {
            let default =
                key.default.map(|text| Node::parse_value(&Source::named("default"), text)).transpose()?;
            let value = match (table.remove(key.name), default) {
                (Some(given), Some(mut default)) if given.is_by_index() => {
                    default.merge(given);
                    default
                }
                (Some(value), _) | (None, Some(value)) => value,
                (None, None) => continue,
            };
            let entry = self.field(key.name, &value, key.rule);
            match entry.as_list(Some(count))? {
                Node { value: Value::List(items), .. } if items.len() != count => {
                    return Err(entry.expected(format!("a list of {count}, or one value for all")));
                }
                list => table.insert(key.name, list),
            }
        }
        Ok(table)
    }
}

/// Refuses a band that is the wrong way round, for a table's own check.
pub fn check_band(key: &str, [low, high]: [f64; 2]) -> Result<()> {
    if low < high { Ok(()) } else { Err(Error::setting(key, "give two frequencies, the lower one first")) }
}

/// Refuses a time with a fraction of a second, for a table's own check.
pub fn whole_seconds(key: &str, seconds: f64) -> Result<()> {
    match (seconds - seconds.round()).abs() {
        ..1e-6 => Ok(()),
        _ => Err(Error::setting(
            key,
            format!("{seconds} s is not a whole number of seconds; try \"{} s\"", seconds.round()),
        )),
    }
}
