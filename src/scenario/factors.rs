//! What a campaign varies on purpose: a list of named cases, and a grid of swept values.

use eotvos_core::error::Result;
use eotvos_core::settings::{Node, Value, steps};

use super::layers::file_named;

/// Keys that hold for a whole campaign.
const FIXED: [&str; 7] = ["extends", "seed", "run", "campaign", "expect", "case", "sweep"];

/// The cases, or one swept key.
pub(crate) struct Factor {
    /// `case`, or the key.
    pub name: String,
    pub levels: Vec<Level>,
}

pub(crate) struct Level {
    pub label: String,
    /// What it lays on the scenario, by dotted key.
    pub(super) changes: Vec<(String, Node)>,
}

/// Whether two dotted keys are the same, or one lies inside the other.
fn overlap(a: &str, b: &str) -> bool {
    steps(a).zip(steps(b)).all(|(a, b)| a == b)
}

impl Factor {
    pub(super) fn cases(list: &Node) -> Result<Option<Self>> {
        let cases = match &list.value {
            Value::Switch(false) => return Ok(None),
            Value::List(cases) if cases.iter().all(Node::is_section) => cases,
            _ => return Err(list.error("case: expected a list of tables, written [[case]]")),
        };
        let mut levels: Vec<Level> = Vec::new();
        for case in cases {
            let mut changes = case.clone();
            let label = match changes.remove("name").map(|name| name.value) {
                Some(Value::Text(name)) if !name.trim().is_empty() => name,
                Some(Value::Integer(number)) => number.to_string(),
                _ => return Err(case.error("case: each needs a name, such as name = \"low orbit\"")),
            };
            if levels.iter().any(|level| level.label == label) {
                return Err(case.nearest("name").error(format!("case: there is another named \"{label}\"")));
            }
            let changes = changes.leaves("").into_iter().filter(|(key, _)| !key.is_empty());
            levels.push(Level { label, changes: changes.map(|(key, value)| (key, value.clone())).collect() });
        }
        Ok((!levels.is_empty()).then(|| Self { name: "case".to_owned(), levels }))
    }

    pub(super) fn sweep(table: &Node) -> Result<Vec<Self>> {
        let factor = |(key, values): (String, &Node)| match &values.value {
            Value::List(values) if !values.is_empty() && !key.is_empty() => {
                let level = |value: &Node| Level {
                    label: label(&key, value),
                    changes: vec![(key.clone(), value.clone())],
                };
                Ok(Self { levels: values.iter().map(level).collect(), name: key })
            }
            _ => Err(values.error(
                "sweep: give each key a list of values, as in orbit.altitude = [\"240 km\", \"260 km\"]",
            )),
        };
        if matches!(table.value, Value::Switch(false))
            || matches!(&table.value, Value::Table(fields) if fields.is_empty())
        {
            return Ok(Vec::new());
        }
        // Here a table never is a distribution, so its key `normal` can only be a panel's.
        let mut keys: Vec<_> = table
            .leaves("")
            .into_iter()
            .map(|(key, node)| match node.get("normal") {
                Some(values) if steps(&key).any(|step| step == "panels") => (format!("{key}.normal"), values),
                _ => (key, node),
            })
            .collect();
        keys.sort_by(|a, b| a.0.cmp(&b.0));
        keys.into_iter().map(factor).collect()
    }

    fn changes(&self) -> impl Iterator<Item = &(String, Node)> {
        self.levels.iter().flat_map(|level| &level.changes)
    }
}

fn label(key: &str, value: &Node) -> String {
    match &value.value {
        Value::Text(text) => file_named(key, value, text).unwrap_or_else(|| text.clone()),
        _ => value.to_toml("", &|_, _, text| text.to_owned()).to_string(),
    }
}

/// Refuses a value that another would silently replace. `given` are the keys of the command line.
pub(super) fn check(factors: &[Factor], given: &[String]) -> Result<()> {
    for (index, factor) in factors.iter().enumerate() {
        for (key, value) in factor.changes() {
            if steps(key).next().is_none_or(|first| FIXED.contains(&first)) {
                return Err(value.error(format!(
                    "{key}: this holds for the whole campaign, so no case or sweep can change it"
                )));
            }
            if let Some(other) = given.iter().find(|other| overlap(key, other)) {
                return Err(value.error(format!("{key}: this would undo --set {other}; change the case or sweep, or drop it with --set case=false or --set sweep=false")));
            }
            if let Some(other) =
                factors[..index].iter().find(|other| other.changes().any(|change| overlap(key, &change.0)))
            {
                return Err(value.error(format!(
                    "{key}: \"{}\" sets this too, and one would undo the other",
                    other.name
                )));
            }
        }
    }
    Ok(())
}
