//! Flying the runs that a shard still lacks, side by side.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::sync::{Mutex, PoisonError};

use eotvos_core::error::{Error, Result};
use eotvos_io::formats::Models;
use eotvos_io::staging::Staging;

use super::folder::dataset_path;
use super::journal::{self, Journal, Line};
use super::record::Record;
use super::{Runs, Shard};
use crate::control::Control;
use crate::pipeline::outlet::Outlet;
use crate::pipeline::{Flown, Study};
use crate::program::Program;
use crate::scenario::{Family, Keep, Scenario};

/// A shard's remaining runs. No other process can take them while this exists.
pub(crate) struct Work<'a> {
    family: &'a Family,
    /// The output with its journal; `None` if the `records` stay in memory.
    output: Option<(&'a Path, Mutex<Journal>)>,
    records: Mutex<Vec<Record>>,
    /// Each with whether it is in a journal already, and lacks only its dataset.
    pending: Vec<(u64, bool)>,
}

/// Whether a run must still be flown, given whether it has failed; `None` if it is in no journal.
pub(super) fn is_pending(family: &Family, folder: &Path, run: u64, failed: Option<bool>) -> bool {
    failed.is_none_or(|failed| {
        !failed && family.campaign.keep == Keep::All && !dataset_path(folder, run).exists()
    })
}

impl<'a> Work<'a> {
    pub fn claim(family: &'a Family, folder: Option<&'a Path>, shard: Shard) -> Result<Self> {
        let Some(folder) = folder else {
            let pending = shard.runs(family.runs()).map(|run| (run, false)).collect();
            return Ok(Self { family, output: None, records: Mutex::default(), pending });
        };
        let (journal, finished) = Journal::open(folder, family, shard)?;
        let pending = shard
            .runs(family.runs())
            .filter(|run| is_pending(family, folder, *run, finished.get(run).copied()));
        let pending = pending.map(|run| (run, finished.contains_key(&run))).collect();
        Ok(Self { family, output: Some((folder, journal.into())), records: Mutex::default(), pending })
    }

    /// All runs of the campaign, once they are flown.
    pub fn gather(self) -> Result<Runs> {
        match self.output {
            Some((folder, _claimed)) => Runs::gather(&journal::files(folder)?, self.family.runs(), None),
            None => Runs::of(self.family, self.records.into_inner().unwrap_or_else(PoisonError::into_inner)),
        }
    }

    /// Whether the file system has locks, which keep a second process from flying the same runs.
    pub fn is_locked(&self) -> bool {
        self.output
            .iter()
            .all(|(_, journal)| journal.lock().unwrap_or_else(PoisonError::into_inner).is_locked())
    }

    pub fn remaining(&self) -> u64 {
        self.pending.len() as u64
    }

    /// Calls `done` after each run. A run that fails is noted; only trouble with files or the `control` stops the work.
    pub fn fly(&self, threads: usize, control: &Control, done: impl Fn() + Sync) -> Result<()> {
        let (models, queue) = (Models::default(), Mutex::new(self.pending.iter()));
        let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).next().copied();
        let workers = threads.min(self.pending.len());
        // A pool for each worker, since one that waits for a shared value must not be given another run meanwhile.
        let work = || {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads / workers).build();
            let pool = pool.map_err(|cause| Error::Failed(format!("cannot start threads: {cause}")))?;
            let result = std::iter::from_fn(next).try_for_each(|(run, known)| {
                pool.install(|| self.fly_one(run, known, &models, control)).map(|()| done())
            });
            result.inspect_err(|_| while next().is_some() {})
        };
        std::thread::scope(|scope| {
            let handles: Vec<_> = (0..workers).map(|_| scope.spawn(work)).collect();
            handles
                .into_iter()
                .try_for_each(|handle| handle.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
        })
    }

    fn fly_one(&self, run: u64, known: bool, models: &Models, control: &Control) -> Result<()> {
        let mut record = Record { run, ..Record::default() };
        let scenario = self.family.scenario(run);
        // A file that cannot be read says nothing about the run, and may be there next time.
        scenario.iter().try_for_each(|scenario| scenario.gravity(models).map(drop))?;
        let attempt = catch_unwind(AssertUnwindSafe(|| self.fill(&mut record, &scenario?, models, control)));
        control.check()?;
        record.failure = match attempt {
            Ok(Ok(())) => None,
            Ok(Err(error @ Error::Output { .. })) => return Err(error),
            Ok(Err(error)) => Some(error.to_string()),
            Err(_) => Some("an error in eotvos itself; replay the run to see it".to_owned()),
        };
        self.family.programs.iter().try_for_each(Program::check_unchanged)?;
        match &self.output {
            _ if known => {}
            Some((_, journal)) => {
                journal.lock().unwrap_or_else(PoisonError::into_inner).add(&Line::Run(record))?
            }
            None => self.records.lock().unwrap_or_else(PoisonError::into_inner).push(record),
        }
        Ok(())
    }

    fn fill(
        &self,
        record: &mut Record,
        scenario: &Scenario,
        models: &Models,
        control: &Control,
    ) -> Result<()> {
        record.drawn.clone_from(&scenario.drawn);
        let study = Study::new(scenario, models)?.controlled(control);
        let flown = match (self.family.campaign.keep, &self.output) {
            (Keep::All, Some((folder, _))) => record_flight(study, &dataset_path(folder, record.run))?,
            _ => study.fly()?,
        };
        record.warnings.clone_from(&flown.warnings);
        let results = flown.calibrate(models, &mut Outlet::none())?;
        record.warnings.extend(results.warnings());
        record.scores = results
            .outcomes()
            .filter_map(|(method, outcome)| Some((method.to_string(), outcome.scores()?)))
            .collect();
        Ok(())
    }
}

fn record_flight<'a>(study: Study<'a>, path: &Path) -> Result<Flown<'a>> {
    let (staging, partial) = Staging::for_file(path)?;
    let flown = study.record(partial)?;
    staging.publish().map(|()| flown)
}

/// Flies a run again for its dataset, unless that is there.
pub(super) fn keep_dataset(family: &Family, run: u64, folder: &Path) -> Result<()> {
    let path = dataset_path(folder, run);
    if path.exists() {
        Ok(())
    } else {
        record_flight(Study::new(&family.scenario(run)?, &Models::default())?, &path).map(drop)
    }
}
