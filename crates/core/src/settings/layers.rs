//! How one layer of values overrides another: a scenario its base, or `--set`, a case or a sweep the scenario.
//!
//! A change may be to a part of a value that is not spelt out, such as one element where one distribution stands for
//! all. The value then becomes a table of the changed parts, which has what it was before under the key `others`.

use super::tree::{Node, Source, Value, WHOLE_VALUES, steps};
use crate::error::{Error, Result};

const OTHERS: &str = "others";
/// The one key that a parametric spectrum must have.
const LEVEL: &str = "level";
/// The sets of keys by which a value may differ between kinds of axis.
const KINDS_OF_AXIS: [&[&str]; 2] =
    [&["in_line", "transverse", "less_sensitive"], &["ultra_sensitive", "less_sensitive"]];
/// The most parts that a dotted key may have. Those that exist have at most six.
const DEEPEST: usize = 32;

impl Node {
    /// The keys of a table, but for `others`.
    fn parts(&self) -> Vec<&str> {
        let Value::Table(fields) = &self.value else { return Vec::new() };
        fields.iter().map(|field| field.0.as_str()).filter(|&name| name != OTHERS).collect()
    }

    /// What holds for the parts that this table does not name.
    pub fn others(&self) -> Option<&Node> {
        self.get(OTHERS)
    }

    /// Whether this table only changes a part of its key's default, which an empty `others` stands for.
    pub(super) fn changes_default(&self) -> bool {
        self.others().is_some_and(|others| matches!(&others.value, Value::Table(fields) if fields.is_empty()))
    }

    /// Whether this is a table of some elements of a list, by their indices.
    pub fn is_by_index(&self) -> bool {
        let parts = self.parts();
        !parts.is_empty() && parts.iter().all(|name| name.parse::<usize>().is_ok())
    }

    /// Whether this is a table by kind of axis, and if so, whether it has every kind.
    fn has_all_kinds(&self) -> Option<bool> {
        let parts = self.parts();
        let kinds = KINDS_OF_AXIS
            .iter()
            .find(|kinds| !parts.is_empty() && parts.iter().all(|name| kinds.contains(name)))?;
        Some(kinds.len() == parts.len())
    }

    /// The elements of a list with its changes by index. One value that is no list stands for `count` of them.
    pub fn elements(&self, count: Option<usize>) -> Result<Vec<Node>, String> {
        let all: Option<Vec<Node>> = self.known_elements(count)?.into_iter().collect();
        all.ok_or_else(|| "the other elements have no value; give the whole list".to_owned())
    }

    fn known_elements(&self, count: Option<usize>) -> Result<Vec<Option<Node>>, String> {
        let no_list = || "there is no list here to pick from; give the whole list".to_owned();
        match &self.value {
            Value::List(items) => Ok(items.iter().cloned().map(Some).collect()),
            Value::Table(changes) if self.is_by_index() => {
                let mut items = match self.others() {
                    Some(others) => others.known_elements(count)?,
                    None => vec![None; count.ok_or_else(no_list)?],
                };
                for (step, change) in changes.iter().filter(|field| field.0 != OTHERS) {
                    match item(&mut items, step)? {
                        Some(item) => item.merge(change.clone()),
                        unset => *unset = Some(change.clone()),
                    }
                }
                Ok(items)
            }
            _ => Ok(vec![Some(self.clone()); count.ok_or_else(no_list)?]),
        }
    }

    /// Whether this is one key that looks like a distribution's name, and would be misreported if merged.
    fn is_mistyped_value(&self) -> bool {
        let Value::Table(fields) = &self.value else { return false };
        let near =
            |name: &str| WHOLE_VALUES.iter().any(|known| strsim::damerau_levenshtein(name, known) == 1);
        matches!(fields.as_slice(), [(name, _)] if near(name))
    }

    /// Lays `over` on this value: sections merge key by key, and anything else is replaced, in whole or in part.
    pub fn merge(&mut self, mut over: Node) {
        let is_part = over.is_by_index() || over.has_all_kinds() == Some(false);
        if over.changes_default() {
            over.remove(OTHERS);
        }
        if let Some(others) = is_part.then(|| over.remove(OTHERS)).flatten() {
            self.merge(others);
        }
        // A table by kind of axis, or a spectrum, stands for all elements of a list.
        let stands_for_all =
            self.has_all_kinds().is_some() || [LEVEL, "table"].iter().any(|key| self.get(key).is_some());
        let has_own_keys =
            self.is_section() && !self.is_by_index() && !(over.is_by_index() && stands_for_all);
        // A table whose only key is `normal` is a distribution, unless it is laid on a panel.
        let is_direction = over.parts() == ["normal"] && self.get("normal").is_some();
        let sections = has_own_keys && (over.is_section() || is_direction) && !over.is_mistyped_value();
        // One switch can stand for a list of them, but not for a table by kind of axis.
        let keeps_others = is_part && (over.is_by_index() || !matches!(self.value, Value::Switch(_)));
        match (&mut self.value, over.value) {
            (Value::Table(fields), Value::Table(changes)) if sections => {
                (self.source, self.line) = (over.source, over.line);
                for (name, change) in changes {
                    match fields.iter_mut().find(|field| field.0 == name) {
                        Some(field) => field.1.merge(change),
                        None => fields.push((name, change)),
                    }
                }
            }
            (_, Value::Table(mut parts)) if keeps_others => {
                parts.push((OTHERS.to_owned(), self.clone()));
                *self = Node { value: Value::Table(parts), ..over };
            }
            (_, value) => *self = Node { value, ..over },
        }
    }

    /// Gives a table a key that it does not have.
    pub fn insert(&mut self, name: &str, value: Node) {
        if let Value::Table(fields) = &mut self.value {
            fields.push((name.to_owned(), value));
        }
    }

    /// Lays a `KEY=VALUE` of the command line on these values.
    pub fn apply(&mut self, change: &str) -> Result<()> {
        let (key, value) = Self::parse_change(change)?;
        self.set(key, value)
    }

    pub fn parse_change(change: &str) -> Result<(&str, Self)> {
        let source = Source::named(format!("--set {change}"));
        match change.split_once('=') {
            Some((key, value)) if steps(key).next().is_some() => {
                Ok((key, Self::parse_value(&source, value)?))
            }
            _ => Err(Error::input(&source.name, "expected KEY=VALUE")),
        }
    }

    /// Lays `value` on a dotted key, whose numbers pick elements of lists.
    pub fn set(&mut self, key: &str, value: Node) -> Result<()> {
        let key = key.to_lowercase();
        match steps(&key).collect::<Vec<_>>() {
            steps if steps.len() > DEEPEST => {
                Err(value.error(format!("the key has more than {DEEPEST} parts")))
            }
            steps => self.set_at(&steps, value),
        }
    }

    fn set_at(&mut self, steps: &[&str], value: Node) -> Result<()> {
        let Some((&step, rest)) = steps.split_first() else {
            self.merge(value);
            return Ok(());
        };
        let existing = match &mut self.value {
            Value::List(items) if !KINDS_OF_AXIS.concat().contains(&step) => {
                Some(item(items, step).map_err(|cause| value.error(cause))?)
            }
            Value::Table(fields) => fields.iter_mut().find(|field| field.0 == step).map(|field| &mut field.1),
            _ => None,
        };
        if let Some(existing) = existing {
            return existing.set_at(rest, value);
        }
        let (mut table, mut inner) = (value.empty_table(), value.empty_table());
        inner.set_at(rest, value)?;
        let mut fields = vec![(step.to_owned(), inner)];
        // A level alone would be a whole spectrum, and drop the corners of a default.
        if step == LEVEL && rest.is_empty() && matches!(&self.value, Value::Table(own) if own.is_empty()) {
            fields.push((OTHERS.to_owned(), table.empty_table()));
            self.value = Value::Table(fields);
            return Ok(());
        }
        table.value = Value::Table(fields);
        self.merge(table);
        Ok(())
    }
}

/// The item whose index a step of a key is.
fn item<'a, T>(items: &'a mut [T], step: &str) -> Result<&'a mut T, String> {
    let count = items.len();
    let found = step.parse::<usize>().ok().and_then(|index| items.get_mut(index));
    found.ok_or_else(|| {
        format!("\"{step}\" is no position in a list of {count}; count from 0, as in phase[0].duration")
    })
}
