//! Tables of settings: their declared keys, and reading them one by one.

use super::{Draws, Entry, Node, Rule, Setting, Source, Value};
use crate::error::{Result, suggestion};

/// The declaration of one key.
#[derive(Clone, Copy)]
pub struct Key {
    pub name: &'static str,
    pub meaning: &'static str,
    pub rule: Rule,
    /// The default value, written in TOML.
    pub default: Option<&'static str>,
    pub kind: fn() -> String,
    pub inner: fn() -> Vec<Key>,
    pub schema: fn(Rule) -> serde_json::Value,
}

impl Key {
    pub fn new<T: Setting>(
        name: &'static str,
        meaning: &'static str,
        rule: Rule,
        default: Option<&'static str>,
    ) -> Self {
        Self { name, meaning, rule, default, kind: T::kind, inner: T::keys, schema: T::schema }
    }
}

/// The full names under `keys` that end in `name`.
fn find_below(keys: &[Key], name: &str) -> Vec<String> {
    let below = |key: &Key| {
        let inner = (key.inner)();
        let here = inner.iter().filter(|inner| inner.name == name).map(|_| name.to_owned());
        here.chain(find_below(&inner, name)).map(|rest| format!("{}.{rest}", key.name)).collect::<Vec<_>>()
    };
    keys.iter().flat_map(below).collect()
}

/// A table being read in the order of its declaration.
pub struct Fields<'a> {
    table: &'a Entry<'a>,
    keys: std::vec::IntoIter<Key>,
}

impl<'a> Fields<'a> {
    /// Refuses anything but a table with none but these keys.
    pub fn new(table: &'a Entry<'a>, keys: Vec<Key>) -> Result<Self> {
        let names: Vec<_> = keys.iter().map(|key| key.name).collect();
        let Value::Table(fields) = &table.node.value else {
            return Err(table.expected(format!("a table with keys among {}", names.join(", "))));
        };
        if let Some((name, node)) = fields.iter().find(|field| !names.contains(&field.0.as_str())) {
            let advice = match find_below(&keys, name).as_slice() {
                [deeper] => format!("did you mean \"{deeper}\"?"),
                _ => suggestion(name, &names),
            };
            let within = if table.key.is_empty() { String::new() } else { format!(" in [{}]", table.key) };
            return Err(node.error(format!("unknown key \"{name}\"{within}; {advice}")));
        }
        Ok(Self { table, keys: keys.into_iter() })
    }

    fn field<'b>(&self, key: &Key, node: &'b Node) -> Entry<'b> {
        self.table.field(key.name, node, key.rule)
    }

    pub fn next<T: Setting>(&mut self, draws: &mut Draws) -> Result<T> {
        let key = self.keys.next().expect("one key is declared for each field");

        let default = |text| Node::parse_value(&Source::named("default"), text);
        match (self.table.node.get(key.name), key.default) {
            (Some(node), text) if node.changes_default() => {
                let mut changed = text.map_or_else(|| Ok(node.empty_table()), default)?;
                changed.merge(node.clone());
                self.field(&key, &changed).read(draws)
            }
            (Some(node), Some(text)) if node.is_section() => {
                // A table that is not whole by itself changes a part of the default.
                let drawn = draws.drawn.len();
                self.field(&key, node).read(draws).or_else(|_| {
                    draws.drawn.truncate(drawn);
                    let mut changed = default(text)?;
                    changed.merge(node.clone());
                    self.field(&key, &changed).read(draws)
                })
            }
            (Some(node), _) => self.field(&key, node).read(draws),
            (None, Some(text)) => self.field(&key, &default(text)?).read(draws),
            (None, None) => T::absent(&self.field(&key, self.table.node), draws),
        }
    }
}
