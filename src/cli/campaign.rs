//! `eotvos campaign` and `eotvos merge`: many runs, and what they show together.

use std::path::{Path, PathBuf};

use eotvos_core::error::{Error, Result};
use eotvos_io::formats::json;
use eotvos_io::staging::write_text;
use serde_json::json;

use super::estimators::EstimatorArguments;
use super::{ScenarioArguments, summary};
use crate::campaign::baseline::Baseline;
use crate::campaign::{self, Identity, Runs, Shard, Work, journal, slurm};
use crate::scenario::{Family, Keep, MOST_RUNS};

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    scenario: ScenarioArguments,
    /// The number of runs; raise it to add runs to a finished campaign [default: the scenario's]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..=MOST_RUNS))]
    runs: Option<u64>,
    /// Keeps the full datasets of none, the worst or all of the runs [default: the scenario's]
    #[arg(long, value_name = "WHICH", value_parser = Keep::parse)]
    keep: Option<Keep>,
    #[command(flatten)]
    estimators: EstimatorArguments,
    /// The folder for the results, in which an interrupted campaign resumes [default: output/<scenario name>]
    #[arg(long, value_name = "DIR")]
    output: Option<PathBuf>,
    #[command(flatten)]
    verdict: VerdictArguments,
    /// Flies only the I-th of N shares of the runs; `eotvos merge` joins them
    #[arg(long, value_name = "I/N", value_parser = Shard::parse, conflicts_with_all = ["slurm", "baseline", "junit"])]
    shard: Option<Shard>,
    /// Submits the shards that lack runs as a Slurm array, and a merge that waits for it
    #[arg(long)]
    slurm: bool,
    /// The size of that array [default: 10]
    #[arg(long, value_name = "N", requires = "slurm", value_parser = clap::value_parser!(u64).range(1..=MOST_RUNS))]
    shards: Option<u64>,
    /// The most shards that Slurm may run at once
    #[arg(long, value_name = "N", requires = "slurm", value_parser = clap::value_parser!(u64).range(1..))]
    throttle: Option<u64>,
    /// Options for sbatch, as in -- --partition=short --time=30
    #[arg(last = true, value_name = "SBATCH_OPTION", requires = "slurm")]
    sbatch_options: Vec<String>,
}

#[derive(clap::Args)]
pub(super) struct MergeArguments {
    /// The output folders of the shards, or their journal files
    #[arg(required = true, value_name = "DIR")]
    shards: Vec<PathBuf>,
    /// The scenario whose [expect], keep and number of runs hold [default: that of the shards]
    #[arg(long)]
    scenario: Option<String>,
    /// Merges only the first N runs [default: as many as the shards were asked for]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..=MOST_RUNS))]
    runs: Option<u64>,
    /// The folder for the results [default: the first DIR]
    #[arg(long, value_name = "DIR")]
    output: Option<PathBuf>,
    #[command(flatten)]
    verdict: VerdictArguments,
}

#[derive(clap::Args)]
struct VerdictArguments {
    /// An earlier campaign's folder or campaign.h5; the exit status is 3 if this one is worse
    #[arg(long, value_name = "PATH")]
    baseline: Option<PathBuf>,
    /// Writes the checks of [expect] and the baseline as JUnit XML
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    /// Prints the summary as JSON
    #[arg(long)]
    json: bool,
}

pub(super) fn execute(arguments: &Arguments, threads: Option<u16>) -> Result<()> {
    let Arguments { runs, keep, verdict, shard, .. } = arguments;
    let options = [
        runs.map(|runs| format!("campaign.runs={runs}")),
        keep.map(|keep| format!("campaign.keep={}", keep.word())),
    ];
    let mut family = arguments.scenario.load(options)?;
    family.programs = arguments.estimators.programs()?;
    if let Some(method) = family.absent_programs()?.first() {
        return Err(campaign::unused(&family, method));
    }
    let folder = arguments.output.clone().unwrap_or_else(|| Path::new("output").join(&family.name));
    let baseline = verdict.baseline(&family, &folder)?;
    campaign::check(&family)?;
    // A run whose draws cannot work fails in its turn.
    if let Ok(first) = family.scenario(0) {
        first.assumptions()?.warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));
    }
    if !family.runs().is_multiple_of(family.points()) {
        eprintln!(
            "warning: cases and sweep have {} points, which {} runs do not cover evenly",
            family.points(),
            family.runs()
        );
    }
    family.idle_limits().for_each(|warning| eprintln!("warning: {warning}"));
    if arguments.slurm {
        return submit(arguments, &family, &folder, threads);
    }
    let work = Work::claim(&family, &folder, shard.unwrap_or(Shard::WHOLE))?;
    let total = shard.unwrap_or(Shard::WHOLE).runs(family.runs()).count() as u64;
    if !work.is_locked() {
        eprintln!(
            "note: {} has no file locks, so a second process would fly the same runs again; none would be lost",
            folder.display()
        );
    }
    if work.remaining() < total {
        eprintln!("note: {} of {total} runs are already in {}", total - work.remaining(), folder.display());
    }
    let progress = super::progress::bar(work.remaining()).with_message(format!("{} runs", work.remaining()));
    work.fly(rayon::current_num_threads(), || progress.inc(1))?;
    drop(progress);
    let Some(shard) = shard else {
        let runs = Runs::gather(&journal::files(&folder)?, family.runs(), None)?;
        return verdict.conclude(&family, &runs, baseline.as_ref(), &folder);
    };
    let finished = journal::finished(&folder, &family)?;
    // All its runs are flown by now, so one that does not count as finished has failed too.
    let failed = shard.runs(family.runs()).filter(|run| finished.get(run) != Some(&false)).count();
    super::print(&match verdict.json {
        true => json::pretty(
            &json!({ "shard": shard.to_string(), "runs": total, "failed": failed, "output": folder }),
        ),
        false => format!(
            "Shard {shard}: {total} runs, {failed} failed. When all shards are done, run eotvos merge on {}\n",
            folder.display()
        ),
    })
}

fn submit(arguments: &Arguments, family: &Family, folder: &Path, threads: Option<u16>) -> Result<()> {
    let VerdictArguments { baseline, junit, json } = &arguments.verdict;
    let paths = [("--baseline", baseline), ("--junit", junit)];
    let request = slurm::Request {
        folder,
        shards: arguments.shards.unwrap_or(10),
        throttle: arguments.throttle,
        threads,
        merge_options: paths
            .into_iter()
            .filter_map(|(option, path)| Some((option, path.as_deref()?)))
            .collect(),
        sbatch_options: &arguments.sbatch_options,
    };
    let submission = request.submit(family)?;
    let slurm::Submission { array_jobs, shards, queued_shards, .. } = &submission;
    let mut array = match &array_jobs[..] {
        [] if queued_shards.is_empty() => "No run is left to fly.".to_owned(),
        [] => "No further shard is submitted.".to_owned(),
        jobs => {
            format!("Job {} flies shard {} of {}.", jobs.join(", "), campaign::listed(shards), request.shards)
        }
    };
    if !queued_shards.is_empty() {
        array += &format!(" Shard {} is still queued or running.", campaign::listed(queued_shards));
    }
    let text = format!(
        "{array} Job {} merges. Their logs are in {}\n",
        submission.merge_job,
        submission.logs.display()
    );
    super::print(&if *json { json::pretty(&submission) } else { text })
}

pub(super) fn merge(arguments: &MergeArguments) -> Result<()> {
    let mut files = Vec::new();
    for path in &arguments.shards {
        let found = journal::files(path)?;
        if found.is_empty() {
            return Err(Error::input(path.display(), "there is no shard of a campaign here"));
        }
        files.extend(found);
    }
    let first = &arguments.shards[0];
    let mut family = match &arguments.scenario {
        Some(name) => Family::load(name, &[""; 0])?,
        None => Runs::family(&files)?
            .ok_or_else(|| Error::input(first.display(), "no shard has begun its runs"))?,
    };
    family.campaign.runs = arguments.runs.or(family.campaign.runs);
    let folder = arguments.output.as_ref().or(Some(first).filter(|first| first.is_dir()));
    let folder =
        folder.ok_or_else(|| Error::input(first.display(), "is a file, so give --output for the results"))?;
    let baseline = arguments.verdict.baseline(&family, folder)?;
    let runs =
        Runs::gather(&files, family.runs(), arguments.scenario.as_ref().map(|_| Identity::of(&family)))?;
    arguments.verdict.conclude(&family, &runs, baseline.as_ref(), folder)
}

impl VerdictArguments {
    fn baseline(&self, family: &Family, output: &Path) -> Result<Option<Baseline>> {
        let Some(path) = &self.baseline else { return Ok(None) };
        let own = [output.to_owned(), output.join(campaign::RESULTS)].map(|own| own.canonicalize().ok());
        if path.canonicalize().is_ok_and(|path| own.contains(&Some(path))) {
            return Err(Error::input(
                path.display(),
                "is this campaign's own output, so nothing could differ; choose another --output",
            ));
        }
        Baseline::load(path, family).map(Some)
    }

    fn conclude(
        &self,
        family: &Family,
        runs: &Runs,
        baseline: Option<&Baseline>,
        folder: &Path,
    ) -> Result<()> {
        if runs.left_out > 0 {
            eprintln!("warning: the journal has {} more runs, which a larger --runs takes in", runs.left_out);
        }
        for method in
            runs.methods().iter().filter(|method| baseline.is_some_and(|baseline| !baseline.has(method)))
        {
            eprintln!("warning: the baseline has no results of {method}, so that is not compared");
        }
        let report = campaign::conclude(family, runs, baseline, folder)?;
        if let Some(path) = &self.junit {
            write_text(path, &campaign::junit(&report))?;
        }
        summary::campaign::warnings(&report).for_each(|warning| eprintln!("warning: {warning}"));
        super::report::print_with(
            &folder.join(campaign::SUMMARY),
            self.json.then(|| report.json()),
            summary::campaign::text(&report),
        )?;
        let unmet: Vec<String> = report
            .checks
            .iter()
            .filter(|check| !check.passed)
            .map(|check| format!("\n  {}: {}", check.name, check.detail))
            .collect();
        if !unmet.is_empty() {
            Err(Error::Unmet(format!(
                "{} of {} checks failed{}",
                unmet.len(),
                report.checks.len(),
                unmet.concat()
            )))
        } else if report.statistics.failed == report.statistics.runs {
            Err(Error::Failed("every run failed".to_owned()))
        } else {
            Ok(())
        }
    }
}
