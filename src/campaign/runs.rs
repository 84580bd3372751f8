//! A campaign's runs, gathered from its journals: every one exactly once.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use eotvos_core::error::{Error, Result, first_few};

use super::Shard;
use super::identity::Identity;
use super::journal::{self, Line};
use super::record::{self, Record};
use crate::scenario::Family;
use crate::scoring::{Elements, Method};

pub(crate) struct Runs {
    /// By number, from 0, and without their drawn values.
    pub records: Vec<Record>,
    /// Those values by key; not a number in a run that does not draw the key.
    pub drawn: BTreeMap<String, Vec<f64>>,
    /// The hash of all that they depend on.
    pub fingerprint: u64,
    /// The hash of the eotvos that flew them.
    pub build: Option<String>,
    /// The command of each user's program, by its name.
    pub programs: BTreeMap<String, String>,
    /// How many later runs the journals have.
    pub left_out: usize,
}

/// The first few of many, for a message.
pub(crate) fn listed<T: ToString>(items: impl IntoIterator<Item = T>) -> String {
    first_few(items, 8)
}

/// Moves a run's draws among those of all `total` runs.
fn take_draws(record: &mut Record, total: u64, drawn: &mut BTreeMap<String, Vec<f64>>) {
    for (key, value) in std::mem::take(&mut record.drawn) {
        drawn.entry(key).or_insert_with(|| vec![f64::NAN; total as usize])[record.run as usize] = value;
    }
}

impl Runs {
    /// The campaign that these journals were last asked for; if they differ, the one with most runs.
    pub fn family(files: &[PathBuf]) -> Result<Option<Family>> {
        let mut asked = Vec::new();
        for file in files.iter().filter(|file| !journal::is_superseded(file)) {
            let mut last = None;
            journal::read(file, |line| {
                if let Line::Start { name, scenario, .. } = line {
                    last = Some((name, scenario));
                }
                Ok(())
            })?;
            let Some((name, scenario)) = last else { continue };
            let family =
                Family::from_text(&name, &scenario).map_err(|cause| Error::input(file.display(), cause))?;
            asked.push((family, file));
        }
        asked.sort_by_key(|(family, _)| family.runs());
        let Some((largest, source)) = asked.pop() else { return Ok(None) };
        let differs = |other: &Family| {
            other.runs() == largest.runs()
                && (&other.expect, other.campaign.keep) != (&largest.expect, largest.campaign.keep)
        };
        match asked.iter().find(|(other, _)| differs(other)) {
            Some((_, file)) => Err(Error::input(
                file.display(),
                format!(
                    "was flown with another [expect] or --keep than {}; name the one that holds with --scenario",
                    source.display()
                ),
            )),
            None => Ok(Some(largest)),
        }
    }

    /// The first `total` runs. Refuses journals that are foreign to the `wanted` identity or to the first, and
    /// runs that are doubled or missing.
    pub fn gather(files: &[PathBuf], total: u64, mut wanted: Option<Identity>) -> Result<Self> {
        // The identity that all journals must have, and where it comes from.
        let mut first: Option<(Identity, String)> = None;
        let mut programs = BTreeMap::new();
        let mut counts = BTreeSet::new();
        let mut found: Vec<Option<(Record, &PathBuf)>> = vec![None; total as usize];
        let mut left_out = 0;
        let mut unguarded = BTreeSet::new();
        let mut drawn = BTreeMap::new();
        for file in files {
            journal::read(file, |line| match line {
                Line::Journal { identity, shard: [_, count], unguarded: is_unguarded, .. } => {
                    unguarded.extend(is_unguarded.then_some(file));
                    counts.insert(count);
                    let (known, other) = first.get_or_insert_with(|| match wanted.take() {
                        Some(wanted) => (wanted.with_programs_of(&identity), "the scenario".to_owned()),
                        None => (identity.clone(), file.display().to_string()),
                    });
                    programs = known.programs();
                    let difference = identity.difference(known);
                    difference.map_or(Ok(()), |difference| {
                        Err(format!("this shard is foreign to {other}: {difference}"))
                    })
                }
                Line::Run(record) if !record.is_sound(&programs) => {
                    Err("this line is damaged; delete it, and its run is flown again".to_owned())
                }
                Line::Run(mut record) if record.run < total => {
                    let run = record.run as usize;
                    let is_known = match &found[run] {
                        // Without locks two processes may have flown the same run. Either will do, but a result is better than a failure.
                        Some((known, other))
                            if *other != file
                                && other.parent() == file.parent()
                                && (unguarded.contains(other) || unguarded.contains(file)) =>
                        {
                            known.failure.is_none()
                        }
                        // Where a user's program runs, a failed run is flown again on resuming.
                        Some((known, _))
                            if !programs.is_empty()
                                && (known.failure.is_some() || record.failure.is_some()) =>
                        {
                            known.failure.is_none()
                        }
                        Some((_, other)) => {
                            return Err(format!("run {run} is doubled: {} has it too", other.display()));
                        }
                        None => false,
                    };
                    if is_known {
                        return Ok(());
                    }
                    take_draws(&mut record, total, &mut drawn);
                    found[run] = Some((record, file));
                    Ok(())
                }
                Line::Run(_) => {
                    left_out += 1;
                    Ok(())
                }
                Line::Start { .. } => Ok(()),
            })?;
        }
        let missing: Vec<u64> = (0..total).filter(|&run| found[run as usize].is_none()).collect();
        if !missing.is_empty() {
            let count = counts.last().copied().unwrap_or(1);
            let shards: BTreeSet<u64> = missing.iter().map(|&run| Shard::of_run(run, count).number).collect();
            let cause = format!(
                "{} of {total} runs are missing ({}); finish shard {} and merge again",
                missing.len(),
                listed(&missing),
                listed(shards.into_iter().map(|number| Shard { number, count }))
            );
            return Err(Error::input(
                files.first().and_then(|file| file.parent()).unwrap_or("".as_ref()).display(),
                cause,
            ));
        }
        let records: Vec<Record> = found.into_iter().flatten().map(|(record, _)| record).collect();
        Self::new(records, drawn, first.map(|first| first.0), left_out)
    }

    /// All runs of a `family`, in any order, that no journal has.
    pub(super) fn of(family: &Family, mut records: Vec<Record>) -> Result<Self> {
        let mut drawn = BTreeMap::new();
        records.sort_by_key(|record| record.run);
        records.iter_mut().for_each(|record| take_draws(record, family.runs(), &mut drawn));
        Self::new(records, drawn, Some(Identity::of(family)), 0)
    }

    fn new(
        records: Vec<Record>,
        drawn: BTreeMap<String, Vec<f64>>,
        identity: Option<Identity>,
        left_out: usize,
    ) -> Result<Self> {
        let mut counts = BTreeMap::new();
        let mut scores = records.iter().flat_map(|record| &record.scores);
        if let Some((name, _)) = scores
            .find(|(name, scores)| *counts.entry(*name).or_insert(scores.gamma.len()) != scores.gamma.len())
        {
            return Err(Error::Failed(format!(
                "{name} has ICMs in some runs and matrices in others, which no statistics can join"
            )));
        }
        Ok(Self {
            records,
            drawn,
            build: identity.as_ref().and_then(Identity::build),
            fingerprint: identity.as_ref().map_or(0, Identity::hash),
            programs: identity.as_ref().map(Identity::programs).unwrap_or_default(),
            left_out,
        })
    }

    /// Each of a method's four quantities, one run after the other; not a number where a run has no result.
    pub fn unrolled(&self, method: &Method) -> [Vec<f64>; 4] {
        let nothing = vec![f64::NAN; self.elements(method).names.len()];
        std::array::from_fn(|quantity| {
            let lists = self.records.iter().map(|record| {
                record.scores(method).map_or(&nothing[..], |scores| scores.quantities()[quantity])
            });
            lists.flatten().copied().collect()
        })
    }

    /// What a method is scored by in these runs.
    pub fn elements(&self, method: &Method) -> Elements {
        Elements::of(
            method,
            self.records
                .iter()
                .find_map(|record| record.scores(method))
                .map_or(0, |scores| scores.gamma.len()),
        )
    }

    /// The methods that any run has a result of.
    pub fn methods(&self) -> Vec<Method> {
        record::methods(&self.records)
    }
}
