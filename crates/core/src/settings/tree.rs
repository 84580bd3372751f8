//! TOML values that remember their file and line.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::error::{Error, Result};

/// A table with one of these keys is a single value: it is replaced whole, never merged.
pub(super) const WHOLE_VALUES: [&str; 5] = ["uniform", "normal", "log_uniform", "choice", "table"];

/// Where values were written.
#[derive(Debug)]
pub struct Source {
    pub(super) name: String,
    /// The folder that file names among those values are relative to.
    pub folder: PathBuf,
}

impl Source {
    pub fn file(path: &Path) -> Arc<Self> {
        Arc::new(Self { name: path.display().to_string(), folder: path.parent().unwrap_or(path).to_owned() })
    }

    /// Text that is no file: a shipped scenario, or an argument.
    pub fn named(name: impl Display) -> Arc<Self> {
        Arc::new(Self { name: name.to_string(), folder: PathBuf::new() })
    }
}

#[derive(Clone, Debug)]
pub enum Value {
    Switch(bool),
    Integer(i64),
    Float(f64),
    /// Text, or a TOML date.
    Text(String),
    List(Vec<Node>),
    Table(Vec<(String, Node)>),
}

impl Value {
    pub fn description(&self) -> String {
        match self {
            Self::Switch(value) => value.to_string(),
            Self::Integer(value) => value.to_string(),
            Self::Float(value) => format!("{value:?}"),
            Self::Text(text) => format!("\"{text}\""),
            Self::List(items) => format!("a list of {}", items.len()),
            Self::Table(_) => "a table".to_owned(),
        }
    }
}

#[derive(Clone, Debug)]
pub struct Node {
    pub value: Value,
    pub source: Arc<Source>,
    pub(super) line: Option<usize>,
}

/// The text being parsed, to turn offsets into lines.
struct Document<'a> {
    source: &'a Arc<Source>,
    /// The offset of each line break; `None` for an argument.
    breaks: Option<Vec<usize>>,
}

impl Document<'_> {
    fn node(&self, value: Value, offset: usize) -> Node {
        let line = self.breaks.as_ref().map(|breaks| 1 + breaks.partition_point(|&end| end < offset));
        Node { value, source: Arc::clone(self.source), line }
    }

    fn error(&self, offset: usize, cause: impl Display) -> Error {
        self.node(Value::Switch(false), offset).error(cause)
    }

    fn table(&self, table: &DeTable) -> Result<Value> {
        let mut fields = BTreeMap::new();
        for (index, (key, value)) in table.iter().enumerate() {
            if fields.insert(key.get_ref().to_lowercase(), (index, self.convert(value)?)).is_some() {
                return Err(self.error(
                    key.span().start,
                    format!("\"{}\" is given twice, in different letter case", key.get_ref()),
                ));
            }
        }
        let mut fields: Vec<_> = fields.into_iter().collect();
        fields.sort_by_key(|(_, (index, _))| *index);
        Ok(Value::Table(fields.into_iter().map(|(name, (_, node))| (name, node)).collect()))
    }

    fn convert(&self, parsed: &Spanned<DeValue>) -> Result<Node> {
        let offset = parsed.span().start;
        let too_large =
            |number: &dyn Display| self.error(offset, format!("the number {number} is too large"));
        let value = match parsed.get_ref() {
            DeValue::Boolean(value) => Value::Switch(*value),
            DeValue::Integer(n) => {
                Value::Integer(i64::from_str_radix(n.as_str(), n.radix()).map_err(|_| too_large(n))?)
            }
            DeValue::Float(x) => Value::Float(x.as_str().parse().map_err(|_| too_large(x))?),
            DeValue::String(text) => Value::Text(text.to_string()),
            DeValue::Datetime(date) => Value::Text(date.to_string()),
            DeValue::Array(items) => {
                Value::List(items.iter().map(|item| self.convert(item)).collect::<Result<_>>()?)
            }
            DeValue::Table(table) => self.table(table)?,
        };
        Ok(self.node(value, offset))
    }
}

/// The steps of `phase[0].duration` or `phase.0.duration`.
pub fn steps(key: &str) -> impl Iterator<Item = &str> {
    key.split(['.', '[', ']']).map(str::trim).filter(|step| !step.is_empty())
}

impl Node {
    /// A whole TOML document.
    pub fn parse(source: &Arc<Source>, text: &str) -> Result<Self> {
        let document =
            Document { source, breaks: Some(text.match_indices('\n').map(|found| found.0).collect()) };
        let table = DeTable::parse(text).map_err(|error| {
            let offset = error.span().map_or(0, |span| span.start);
            let line = text
                .lines()
                .nth(text.bytes().take(offset).filter(|&byte| byte == b'\n').count())
                .unwrap_or("");
            let value = line.split_once('=').map_or("", |parts| parts.1.trim());
            let bare_quantity =
                value.starts_with(|c: char| c.is_ascii_digit()) && value.ends_with(char::is_alphabetic);
            let advice = match (bare_quantity, value.starts_with(|c: char| c.is_ascii_digit() || c == '-')) {
                (true, _) => format!("; a unit needs quotes: \"{value}\""),
                (_, true) => format!("; TOML has numbers as 1.5e-3 and dates as 2009-11-01, and other spellings need quotes: \"{value}\""),
                _ => String::new(),
            };
            document.error(offset, format!("not valid TOML: {}{advice}", error.message()))
        })?;
        Ok(document.node(document.table(table.get_ref())?, 0))
    }

    /// One TOML value. Text needs no quotes here, since a shell would strip them.
    pub fn parse_value(source: &Arc<Source>, text: &str) -> Result<Self> {
        let document = Document { source, breaks: None };
        let text = text.trim();
        match DeValue::parse(text) {
            Ok(value) => document.convert(&value),
            Err(error) if text.starts_with(['[', '{', '"']) => {
                Err(document.error(0, format!("not valid TOML: {}", error.message())))
            }
            Err(_) => Ok(document.node(Value::Text(text.to_owned()), 0)),
        }
    }

    pub fn error(&self, cause: impl Display) -> Error {
        match self.line {
            Some(line) => Error::at_line(&self.source.name, line, cause),
            None => Error::input(&self.source.name, cause),
        }
    }

    /// An empty table at the same file and line.
    pub fn empty_table(&self) -> Self {
        self.with_value(Value::Table(Default::default()))
    }

    /// Another value at the same file and line.
    pub fn with_value(&self, value: Value) -> Self {
        Self { value, source: Arc::clone(&self.source), line: self.line }
    }

    /// The field of this name, or the list element of this number.
    pub fn get(&self, step: &str) -> Option<&Node> {
        match &self.value {
            Value::Table(fields) => fields.iter().find(|field| field.0 == step).map(|field| &field.1),
            Value::List(items) => items.get(step.parse::<usize>().ok()?),
            _ => None,
        }
    }

    /// The value of a dotted key, or the last one on the way to it.
    pub fn nearest(&self, key: &str) -> &Node {
        steps(key).try_fold(self, |node, step| node.get(step).ok_or(node)).unwrap_or_else(|last| last)
    }

    pub fn remove(&mut self, name: &str) -> Option<Node> {
        let Value::Table(fields) = &mut self.value else { return None };
        Some(fields.remove(fields.iter().position(|field| field.0 == name)?).1)
    }

    pub fn is_table(&self) -> bool {
        matches!(self.value, Value::Table(_))
    }

    /// Whether this is a table of settings, and not a distribution or a tabulated spectrum.
    pub fn is_section(&self) -> bool {
        let Value::Table(fields) = &self.value else { return false };
        // Among other keys, `normal` is the direction of a panel.
        !fields
            .iter()
            .any(|(name, _)| WHOLE_VALUES.contains(&name.as_str()) && (name != "normal" || fields.len() == 1))
    }

    /// Every value below this one that is no section, with its dotted key after `prefix`.
    pub fn leaves(&self, prefix: &str) -> Vec<(String, &Node)> {
        match &self.value {
            Value::Table(fields) if self.is_section() && !fields.is_empty() => {
                let dot = if prefix.is_empty() { "" } else { "." };
                fields
                    .iter()
                    .flat_map(|(name, field)| field.leaves(&format!("{prefix}{dot}{name}")))
                    .collect()
            }
            _ => vec![(prefix.to_owned(), self)],
        }
    }

    /// This value as plain TOML with sorted keys, and each text replaced by what `text` makes of its dotted
    /// key and its node.
    pub fn to_toml(&self, key: &str, text: &impl Fn(&str, &Node, &str) -> String) -> toml::Value {
        match &self.value {
            Value::Switch(value) => (*value).into(),
            Value::Integer(value) => (*value).into(),
            Value::Float(value) => (*value).into(),
            Value::Text(value) => text(key, self, value).into(),
            Value::List(items) => items.iter().map(|item| item.to_toml(key, text)).collect::<Vec<_>>().into(),
            Value::Table(fields) => {
                let field = |(name, field): &(String, Node)| {
                    (name.clone(), field.to_toml(&format!("{key}.{name}"), text))
                };
                toml::Value::Table(fields.iter().map(field).collect::<BTreeMap<_, _>>().into_iter().collect())
            }
        }
    }
}
