//! JSON Schema (draft 7) for editors, from the declarations that the parser uses.
//!
//! No key is required, since a scenario may have it from its base.

use serde_json::{Map, Value, json};

use super::{Key, Rule};

/// What the other schemas refer to.
pub fn definitions() -> Value {
    let parameters = json!({ "anyOf": [{ "type": ["number", "string"] }, { "type": "array", "items": { "type": ["number", "string"] }, "maxItems": 2 }] });
    let one_of = |properties: Value| json!({ "type": "object", "properties": properties, "additionalProperties": false, "minProperties": 1, "maxProperties": 1 });
    json!({
        "choice": one_of(json!({ "choice": { "type": "array", "minItems": 1 } })),
        "distribution": one_of(json!({ "uniform": parameters, "normal": parameters, "log_uniform": parameters })),
    })
}

/// Any value may be drawn from a list.
pub fn or_choice(schema: Value) -> Value {
    json!({ "anyOf": [schema, { "$ref": "#/definitions/choice" }] })
}

/// A bare number in its range, one with a unit, or a distribution.
pub(super) fn number(rule: Rule) -> Value {
    let limits = [("minimum", rule.least), ("maximum", rule.most)]
        .into_iter()
        .filter(|limit| limit.1.abs() < f64::MAX);
    let bare: Map<_, _> = limits
        .map(|(name, limit)| (name.to_owned(), limit.into()))
        .chain([("type".to_owned(), "number".into())])
        .collect();
    json!({ "anyOf": [bare, { "type": "string" }, { "$ref": "#/definitions/distribution" }, { "$ref": "#/definitions/choice" }] })
}

/// A table with these keys; anything if there are none.
pub fn of_keys(keys: &[Key]) -> Value {
    let property = |key: &Key| {
        let mut schema = (key.schema)(key.rule);
        let facts = [
            Some((key.kind)()),
            Some(key.rule.unit.to_owned()).filter(|unit| !unit.is_empty()),
            key.default.map(|text| format!("default {text}")),
        ];
        schema["description"] = format!(
            "{} ({})",
            key.meaning.trim(),
            facts.into_iter().flatten().collect::<Vec<_>>().join("; ")
        )
        .into();
        (key.name.to_owned(), schema)
    };
    let mut properties: Map<_, _> = keys.iter().map(property).collect();
    if properties.is_empty() {
        return json!({});
    }
    properties.insert(
        "choice".to_owned(),
        json!({ "type": "array", "description": "Tables, one of which is drawn for each run." }),
    );
    json!({ "type": "object", "properties": properties, "additionalProperties": false })
}
