//! A scenario as written: the family of all its runs, each a pure function of its number.

use std::collections::BTreeMap;
use std::sync::Arc;

use eotvos_core::error::{Error, Result};
use eotvos_core::settings::{Draws, Entry, Fields, Node, Setting, Source, Value, steps, unit};
use eotvos_numerics::random::{Streams, fingerprint};

use super::analysis::AnalysisSettings;
use super::campaign_settings::{CampaignSettings, MOST_RUNS};
use super::expect::ExpectSettings;
use super::factors::{self, Factor};
use super::layers::{Written, file_named};
use super::{Scenario, StudySettings, keys, layers, read_mission, read_part};
use crate::program::Program;
use crate::scoring::Method;

pub(crate) struct Family {
    /// Its file's name without the extension, or its shipped name.
    pub name: String,
    pub seed: u64,
    /// The run that `eotvos run` flies.
    pub chosen_run: u64,
    pub campaign: CampaignSettings,
    pub expect: ExpectSettings,
    /// The cases, then the swept keys by name. The last changes fastest from run to run.
    pub factors: Vec<Factor>,
    /// The users' estimators that every run has besides its own methods. Only the caller names them.
    pub programs: Vec<Program>,
    tree: Node,
}

/// A top-level value that no draw may decide.
fn fixed<T: Setting>(
    tree: &Node,
    key: &str,
    default: impl FnOnce(&Entry, &mut Draws) -> Result<T>,
) -> Result<T> {
    let (root, mut draws) = (Entry::root(tree), Draws::new(Streams::new(0)));
    let value = match tree.get(key) {
        Some(node) => root.field(key, node, unit("")).read(&mut draws)?,
        None => default(&root.field(key, tree, unit("")), &mut draws)?,
    };
    match draws.drawn.first() {
        Some((key, _)) => Err(root.locate(Error::setting(key, "cannot be random"))),
        None => Ok(value),
    }
}

impl Family {
    /// Loads a path or a shipped name, with `KEY=VALUE` changes laid over it.
    pub fn load(name: &str, changes: &[impl AsRef<str>]) -> Result<Self> {
        Self::changed(Written::load(name)?, changes)
    }

    pub fn changed(Written { name, mut tree, .. }: Written, changes: &[impl AsRef<str>]) -> Result<Self> {
        let mut given = Vec::new();
        for change in changes {
            let (key, value) = Node::parse_change(change.as_ref())?;
            given.extend(value.leaves(&key.trim().to_lowercase()).into_iter().map(|leaf| leaf.0));
            tree.set(key, value)?;
        }
        Self::new(&name, tree, &given)
    }

    /// From what [`Self::text`] gave.
    pub fn from_text(name: &str, text: &str) -> Result<Self> {
        Self::new(name, Node::parse(&Source::named(name), text)?, &[])
    }

    fn new(name: &str, mut tree: Node, given: &[String]) -> Result<Self> {
        // Some stored scenarios have this key, which chose an approximation that no run needs any more.
        if let Value::Table(tables) = &mut tree.value
            && let Some((_, earth)) = tables.iter_mut().find(|(name, _)| name == "earth")
        {
            earth.remove("sharing_distance");
        }
        if let Some(extends) = tree.get("extends") {
            return Err(extends.error("only a file can extend another scenario"));
        }
        Fields::new(&Entry::root(&tree), keys())?;
        let mut factors = Vec::from_iter(tree.get("case").map(Factor::cases).transpose()?.flatten());
        factors.extend(tree.get("sweep").map(Factor::sweep).transpose()?.unwrap_or_default());
        factors::check(&factors, given)?;
        if factors.iter().map(|factor| factor.levels.len() as f64).product::<f64>() > MOST_RUNS as f64 {
            return Err(tree
                .nearest("sweep")
                .error(format!("sweep: the grid has more than {MOST_RUNS} points")));
        }
        Ok(Self {
            name: name.to_owned(),
            seed: fixed(&tree, "seed", |_, _| Ok(1))?,
            chosen_run: fixed(&tree, "run", |_, _| Ok(0))?,
            campaign: fixed(&tree, "campaign", Setting::absent)?,
            expect: fixed(&tree, "expect", Setting::absent)?,
            factors,
            programs: Vec::new(),
            tree,
        })
    }

    /// The programs' names that `[expect]` has limits for, but that the command line does not give.
    /// Refuses one that is nearly the name of one of our methods, and so more likely a slip.
    pub fn absent_programs(&self) -> Result<Vec<&Method>> {
        let is_absent = |method: &&Method| {
            method.table().is_none()
                && !self.programs.iter().any(|program| program.name.eq_ignore_ascii_case(method.name()))
        };
        let absent: Vec<&Method> = self.expect.limits.keys().filter(is_absent).collect();
        for name in &absent {
            if let Some(meant) =
                Method::ours().find(|ours| strsim::damerau_levenshtein(ours.name(), name.name()) <= 1)
            {
                let cause = format!(
                    "unknown key \"{name}\" in [expect]; did you mean \"{meant}\"? Otherwise {}",
                    name.how_to_ask()
                );
                return Err(self.locate(Error::setting(format!("expect.{name}"), cause)));
            }
        }
        Ok(absent)
    }

    /// A warning for each limit of `[expect]` that cannot fail.
    pub fn idle_limits(&self) -> impl Iterator<Item = String> {
        let idle = self
            .expect
            .limits
            .iter()
            .filter(|(method, limits)| limits.unconverged.is_some() && !method.iterates());
        idle.map(|(method, _)| {
            format!("expect.{method}.unconverged cannot fail, since {method} does not iterate")
        })
    }

    /// The number of runs after which cases and sweep come round again.
    pub fn points(&self) -> u64 {
        self.factors.iter().map(|factor| factor.levels.len() as u64).product()
    }

    /// The number of runs that a campaign has.
    pub fn runs(&self) -> u64 {
        self.campaign.runs.unwrap_or(if self.factors.is_empty() { 100 } else { self.points() })
    }

    /// How many runs in a row share their random draws.
    pub fn runs_a_draw(&self) -> u64 {
        let swept = self.factors.iter().filter(|factor| self.campaign.paired && factor.name != "case");
        swept.map(|factor| factor.levels.len() as u64).product()
    }

    /// The level of each factor in a run.
    pub fn levels(&self, run: u64) -> Vec<usize> {
        let mut stride = self.points();
        let level = |factor: &Factor| {
            stride /= factor.levels.len() as u64;
            (run / stride % factor.levels.len() as u64) as usize
        };
        self.factors.iter().map(level).collect()
    }

    pub fn scenario(&self, run: u64) -> Result<Scenario> {
        let mut tree = self.tree.clone();
        for (factor, level) in self.factors.iter().zip(self.levels(run)) {
            for (key, value) in &factor.levels[level].changes {
                tree.set(key, value.clone())?;
            }
        }
        Fields::new(&Entry::root(&tree), keys())?;
        let streams = Streams { seed: self.seed, run: run / self.runs_a_draw() };
        let mut draws = Draws::new(streams);
        let study = StudySettings { run: streams.run, ..read_part(&tree, &mut draws)? };
        let mut analysis: AnalysisSettings = read_part(&tree, &mut draws)?;
        self.programs.iter().for_each(|program| analysis.calibration.add(Arc::new(program.clone())));
        let mission = read_mission(&tree, &mut draws)?;
        let mut varied =
            draws.drawn.iter().map(|drawn| &drawn.0).chain(self.factors.iter().map(|factor| &factor.name));
        let is_replaced = |key: &&String| {
            ["orbit.altitude", "orbit.local_time", "orbit.inclination"].contains(&key.as_str())
        };
        if let Some(key) = varied.find(is_replaced).filter(|_| mission.world().orbit.position.is_some()) {
            return Err(Entry::root(&tree).locate(Error::setting(
                key,
                "varying this has no effect, since orbit.position and orbit.velocity replace it",
            )));
        }
        Ok(Scenario { name: self.name.clone(), study, analysis, mission, drawn: draws.drawn, tree })
    }

    /// Gives an error about a key the file and line of that key.
    pub fn locate(&self, error: Error) -> Error {
        Entry::root(&self.tree).locate(error)
    }

    /// The whole family as one TOML text that extends nothing, and names files by their full paths.
    pub fn text(&self) -> String {
        layers::text(&self.tree)
    }

    /// All that the runs depend on but their programs, by key. Files count by their contents.
    pub fn identity(&self) -> BTreeMap<String, String> {
        let contents = |key: &str, node: &Node, text: &str| match file_named(key, node, text)
            .and_then(|path| std::fs::read(path).ok())
        {
            Some(bytes) => format!("a file with the hash {:032x}", fingerprint(&bytes)),
            None => text.to_owned(),
        };
        let matters = |key: &str| {
            !["seed", "run", "campaign", "expect"].contains(&steps(key).next().unwrap_or_default())
        };
        let values = self.tree.leaves("").into_iter().filter(|(key, _)| matters(key));
        let others = [
            ("seed", self.seed.to_string()),
            ("campaign.paired", self.campaign.paired.to_string()),
            ("the version of eotvos", env!("CARGO_PKG_VERSION").to_owned()),
        ];
        let values = values.map(|(key, value)| (key.clone(), value.to_toml(&key, &contents).to_string()));
        values.chain(others.map(|(key, value)| (key.to_owned(), value))).collect()
    }
}
