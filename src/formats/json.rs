//! JSON as it is printed and stored.

use serde::Serialize;

/// Indented, and with the end of its last line.
pub(crate) fn pretty(value: &impl Serialize) -> String {
    serde_json::to_string_pretty(value).expect("all keys are text") + "\n"
}
