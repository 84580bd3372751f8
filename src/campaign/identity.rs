//! All that a campaign's runs depend on. Runs that differ in it are never mixed.

use std::collections::BTreeMap;

use eotvos_numerics::random::fingerprint;
use serde::{Deserialize, Serialize};

use crate::scenario::Family;

/// What the keys of a user's program begin with: that of its command, and that of its code.
const COMMAND: &str = "--estimator ";
const CODE: &str = "the code of --estimator ";

/// Each value as text, by its key.
#[derive(Clone, Deserialize, Serialize)]
#[serde(transparent)]
pub(crate) struct Identity(BTreeMap<String, String>);

impl Identity {
    pub fn of(family: &Family) -> Self {
        let mut values = family.identity();
        for program in &family.programs {
            values.insert(format!("{COMMAND}{}", program.name), program.command());
            values.extend(program.code_hash().map(|hash| {
                (format!("{CODE}{}", program.name), format!("a file with the hash {hash:032x}"))
            }));
        }
        Self(values)
    }

    /// The same, with the programs of `another`. A merge is told the scenario, but never the programs.
    pub(super) fn with_programs_of(mut self, another: &Self) -> Self {
        let programs = another.0.iter().filter(|(key, _)| key.starts_with(COMMAND) || key.starts_with(CODE));
        self.0.extend(programs.map(|(key, value)| (key.clone(), value.clone())));
        self
    }

    /// The command of each program, by its name.
    pub(super) fn programs(&self) -> BTreeMap<String, String> {
        self.0
            .iter()
            .filter_map(|(key, command)| Some((key.strip_prefix(COMMAND)?.to_owned(), command.clone())))
            .collect()
    }

    pub(super) fn hash(&self) -> u64 {
        fingerprint(serde_json::to_string(self).expect("all keys are text").as_bytes()) as u64
    }

    /// How it differs from the `wanted` one, if it does.
    pub(super) fn difference(&self, wanted: &Self) -> Option<String> {
        let key = self.0.keys().chain(wanted.0.keys()).find(|&key| self.0.get(key) != wanted.0.get(key))?;
        let [found, wanted] = [self, wanted].map(|identity| match identity.0.get(key) {
            Some(value) if value.len() > 100 => "one long value",
            value => value.map_or("not set", String::as_str),
        });
        Some(if found == wanted {
            format!("{key} differs")
        } else {
            format!("{key} is {found} here, but {wanted} in the other")
        })
    }
}
