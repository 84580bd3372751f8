//! From TOML to validated settings. `docs/scenarios.md` describes the language.

mod layers;
#[cfg(test)]
mod manual;
mod plan_settings;
#[cfg(test)]
mod tests;

use std::path::Path;

pub(crate) use plan_settings::PlanSettings;

use crate::calibration::CalibrationSettings;
use crate::earth::gravity::GravityModel;
use crate::error::{Error, Result};
use crate::formats;
use crate::numerics::random::Streams;
use crate::settings::{Draws, Entry, Fields, Key, Node, Setting, settings, unit};
use crate::simulation::MissionSettings;

settings! {
    /// What is done with a mission.
    struct StudySettings {
        /// Every random value and every noise follows from it.
        seed: u64 = "1",
        /// The methods to run. An empty table asks for one with its defaults; `false` drops one.
        calibration: CalibrationSettings,
        /// The targets and inputs of `eotvos plan`. An optional input that is left out is measured in a short flight.
        plan: PlanSettings,
    }
}

/// A scenario with its random values drawn.
pub(crate) struct Scenario {
    /// Its file's name without the extension, or its shipped name.
    pub name: String,
    pub study: StudySettings,
    pub mission: MissionSettings,
    /// The values as written, to say where a wrong one stands.
    tree: Node,
}

fn keys() -> Vec<Key> {
    let meaning = "The scenario that this one changes: a shipped name, or a path from this file.";
    [
        vec![Key::new::<Option<String>>("extends", meaning, unit(""), None)],
        StudySettings::keys(),
        MissionSettings::keys(),
    ]
    .concat()
}

/// The settings among the top-level keys that belong to `T`.
fn read_part<T: Setting>(tree: &Node, draws: &mut Draws) -> Result<T> {
    let (mut part, own) = (tree.clone(), T::keys());
    for other in keys().iter().filter(|key| own.iter().all(|own| own.name != key.name)) {
        part.remove(other.name);
    }
    Entry::root(&part).read(draws)
}

impl Scenario {
    /// Loads a path or a shipped name, with `KEY=VALUE` changes laid over it.
    pub fn load(name: &str, changes: &[impl AsRef<str>]) -> Result<Self> {
        let mut tree = layers::load(name)?;
        for change in changes {
            tree.apply(change.as_ref())?;
        }
        if let Some(extends) = tree.get("extends") {
            return Err(extends.error("only a file can extend another scenario"));
        }
        Fields::new(&Entry::root(&tree), keys())?;
        // The seed itself cannot depend on a draw.
        let seed = match tree.get("seed") {
            Some(seed) if seed.is_table() => {
                return Err(seed.error("seed: expected a whole number, found a table"));
            }
            Some(seed) => {
                Entry::root(&tree).field("seed", seed, unit("")).read(&mut Draws::new(Streams::new(0)))?
            }
            None => 1,
        };
        let mut draws = Draws::new(Streams::new(seed));
        Ok(Self {
            name: Path::new(name).file_stem().map_or(name.into(), |stem| stem.to_string_lossy()).into_owned(),
            study: read_part(&tree, &mut draws)?,
            mission: read_part(&tree, &mut draws)?,
            tree,
        })
    }

    pub fn streams(&self) -> Streams {
        Streams::new(self.study.seed)
    }

    /// The true gravity field.
    pub fn gravity(&self) -> Result<GravityModel> {
        let earth = &self.mission.earth;
        let model = formats::gravity_model(&earth.gravity.0, Some(self.mission.epoch), earth.max_degree);
        let key = if self.tree.nearest("earth").get("gravity").is_none() {
            "earth.max_degree"
        } else {
            "earth.gravity"
        };
        model.map_err(|cause| self.locate(Error::setting(key, cause)))
    }

    /// Every key in SI with its drawn value, as TOML that gives the same run again.
    pub fn resolved(&self) -> String {
        let tables = [self.study.to_toml(), self.mission.to_toml()].into_iter().flatten();
        tables
            .filter_map(|table| table.try_into::<toml::Table>().ok())
            .flatten()
            .collect::<toml::Table>()
            .to_string()
    }

    /// Gives an error about a key the file and line of that key.
    pub fn locate(&self, error: Error) -> Error {
        Entry::root(&self.tree).locate(error)
    }
}

/// The `goce` preset with some changes.
#[cfg(test)]
pub(crate) fn preset(changes: &[&str]) -> MissionSettings {
    Scenario::load("goce", changes).unwrap_or_else(|error| panic!("{error}")).mission
}
