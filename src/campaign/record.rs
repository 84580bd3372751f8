//! What is kept of one run.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use crate::scoring::{Elements, Method, Scores};

/// The names of the ways in which a run can end.
pub(super) const STATUSES: [&str; 3] = ["done", "unconverged", "failed"];

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub(crate) struct Record {
    pub run: u64,
    pub failure: Option<String>,
    pub warnings: Vec<String>,
    pub drawn: Vec<(String, f64)>,
    /// The scores of each method, by its name.
    pub scores: BTreeMap<String, Scores>,
}

impl Record {
    pub fn scores(&self, method: &Method) -> Option<&Scores> {
        self.scores.get(method.name())
    }

    pub fn is_unconverged(&self) -> bool {
        self.scores.values().any(|scores| !scores.converged)
    }

    /// An index into [`STATUSES`].
    pub(super) fn status(&self) -> usize {
        if self.failure.is_some() { 2 } else { self.is_unconverged().into() }
    }

    /// Its failure and its warnings as one text.
    pub(super) fn message(&self) -> String {
        self.failure.iter().chain(&self.warnings).cloned().collect::<Vec<_>>().join("; ")
    }

    /// Whether all its scores are whole, and of our methods or of these `programs`.
    pub(super) fn is_sound(&self, programs: &BTreeMap<String, String>) -> bool {
        self.scores.iter().all(|(name, scores)| {
            Method::stored_as(name).is_ok_and(|method| {
                let is_known = method.table().is_some() || programs.contains_key(name);
                is_known
                    && scores.quantities().map(<[f64]>::len)
                        == [Elements::of(&method, scores.gamma.len()).names.len(); 4]
            })
        })
    }
}

/// The methods of which any of these runs has a result, in the order in which they are done.
pub(super) fn methods<'a>(records: impl IntoIterator<Item = &'a Record>) -> Vec<Method> {
    let names: BTreeSet<&String> = records.into_iter().flat_map(|record| record.scores.keys()).collect();
    let mut methods: Vec<Method> = names.into_iter().map(|name| Method::named(name)).collect();
    methods.sort();
    methods
}
