//! All that a campaign's runs depend on. Runs that differ in it are never mixed.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use eotvos_numerics::random::fingerprint;
use serde::{Deserialize, Serialize};

use crate::scenario::Family;

/// What the keys of a user's program begin with: that of its command, and that of its code.
const COMMAND: &str = "--estimator ";
const CODE: &str = "the code of --estimator ";

/// The key of the build, which the release's number does not tell from another of the same release.
const BUILD: &str = "the build of eotvos";

/// The checksum and the length of this very code.
static OWN_BUILD: LazyLock<String> = LazyLock::new(|| {
    let bytes = crate::host::code();
    bytes.map_or("unknown".to_owned(), |bytes| format!("{:08x}-{:x}", crc32fast::hash(&bytes), bytes.len()))
});

/// Each value as text, by its key.
#[derive(Clone, Deserialize, Serialize)]
#[serde(transparent)]
pub(crate) struct Identity(BTreeMap<String, String>);

impl Identity {
    pub fn of(family: &Family) -> Self {
        let mut values = family.identity();
        values.insert(BUILD.to_owned(), OWN_BUILD.clone());
        for program in &family.programs {
            values.insert(format!("{COMMAND}{}", program.name), program.command());
            values.extend(program.code_hash.map(|hash| {
                (format!("{CODE}{}", program.name), format!("a file with the hash {hash:032x}"))
            }));
        }
        Self(values)
    }

    /// The same, with the build and the programs of `another`. A merge is told the scenario, but flies nothing.
    pub(super) fn with_programs_of(mut self, another: &Self) -> Self {
        self.0.remove(BUILD);
        let programs = another
            .0
            .iter()
            .filter(|(key, _)| [BUILD, COMMAND, CODE].iter().any(|start| key.starts_with(start)));
        self.0.extend(programs.map(|(key, value)| (key.clone(), value.clone())));
        self
    }

    /// `None` for runs of a release that did not record it.
    pub(super) fn build(&self) -> Option<String> {
        self.0.get(BUILD).cloned()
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

    /// Refuses to add runs of the `wanted` identity to runs of this one.
    pub(super) fn check_resumable_as(&self, wanted: &Self) -> Result<(), String> {
        let Some(difference) = self.difference(wanted) else { return Ok(()) };
        let advice = "Choose another --output, or delete the folder";
        Err(match self.difference(&wanted.clone().with_programs_of(self)) {
            Some(difference) => format!("these runs are of another scenario: {difference}. {advice}"),
            None => format!(
                "these runs are of other code: {difference}. {advice}; `eotvos merge` still reads them"
            ),
        })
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
