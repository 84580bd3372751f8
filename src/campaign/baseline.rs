//! Whether a campaign is worse than an earlier one.
//!
//! Rank tests need no assumption on the errors' distribution, which clamps make anything but normal. With
//! the same seed the runs have the same draws, and are compared in pairs, which finds far smaller changes.

use std::collections::BTreeMap;
use std::path::Path;

use eotvos_core::error::{Error, Result};
use eotvos_io::dataset::table::{CAMPAIGN, Table};
use eotvos_io::places::Input;
use eotvos_numerics::statistics::{largest, rank_sum_test, root_mean_square, signed_rank_test};

use super::Runs;
use super::checks::Check;
use super::folder::{PROGRAMS, RESULTS};
use super::runs::listed;
use super::statistics::numbers;
use crate::scenario::Family;
use crate::scoring::{Elements, Method};

/// The chance of a false alarm for each method, shared among all its tests.
const LEVEL: f64 = 0.01;

/// With fewer independent runs, not even a change for the worse in every one could reach that level.
const FEWEST_DRAWS: u64 = 20;

/// The factor by which a root mean square must grow to matter, however significant the change.
const LEAST_FACTOR: f64 = 1.1;
/// The amount by which it must grow as well.
const LEAST_GROWTH: f64 = 0.01;

/// The factor and the margin by which a run must exceed the baseline's worst to count as a blow-up. That does
/// not come by chance, and ranks do not see a few runs that go far wrong.
const BLOW_UP: [f64; 2] = [4.0, 0.5];

/// What is compared of a campaign.
pub(crate) struct Baseline {
    seed: u64,
    runs_a_draw: u64,
    /// For each run, 1 if it failed or did not converge.
    trouble: Vec<f64>,
    /// For each method, gamma and the error over its sigma: one element after the other, one run after the
    /// other.
    methods: Vec<(Method, [Vec<f64>; 2])>,
}

/// The matrices of other layouts than GOCE's have no requirement, so their errors are compared in this unit.
const MATRIX_UNIT: f64 = 1e-5;

/// What is compared of a method in this many `runs`: its `gamma`, or else its `error`.
fn compared(gamma: Vec<f64>, error: &[f64], runs: usize) -> Vec<f64> {
    if gamma.len() == runs * Elements::OF_MATRICES {
        error.iter().map(|error| error / MATRIX_UNIT).collect()
    } else {
        gamma
    }
}

/// The users' programs that a campaign's file has results of.
fn programs(table: &Table, path: &Path) -> Result<Vec<Method>> {
    let Some(text) = table.text(PROGRAMS) else { return Ok(Vec::new()) };
    let commands = serde_json::from_str::<BTreeMap<String, String>>(&text).map_err(|cause| cause.to_string());
    let methods = commands.and_then(|commands| commands.keys().map(|name| Method::stored_as(name)).collect());
    methods.map_err(|cause| Error::input(path.display(), format!("attribute {PROGRAMS}: {cause}")))
}

impl Baseline {
    /// Reads the results of an earlier campaign, given as their file or folder, to compare with `family`'s.
    pub fn load(input: &Input, family: &Family) -> Result<Self> {
        let input = match input {
            Input::File(folder) if folder.is_dir() => folder.join(RESULTS).into(),
            file => file.clone(),
        };
        let (table, path) = (Table::open(&input, &CAMPAIGN)?, input.name());
        let trouble: Vec<f64> = table
            .numbers("status")?
            .unwrap_or_default()
            .iter()
            .map(|&status| f64::from(status != 0.0))
            .collect();
        let mut methods = Vec::new();
        for method in Method::ours().chain(programs(&table, path)?) {
            let Some(gamma) = table.numbers(&method.array_name("gamma"))? else { continue };
            let [error, sigma] =
                ["error", "sigma"].map(|quantity| table.numbers(&method.array_name(quantity)));
            let error = error?.unwrap_or_default();
            let ratios: Vec<f64> =
                error.iter().zip(sigma?.unwrap_or_default()).map(|(error, sigma)| error / sigma).collect();
            if [gamma.len(), ratios.len()]
                != [trouble.len() * Elements::of(&method, gamma.len() / trouble.len().max(1)).names.len(); 2]
            {
                return Err(Error::input(
                    path.display(),
                    format!("the results of {} are not whole", method.name()),
                ));
            }
            methods.push((method, [compared(gamma, &error, trouble.len()), ratios]));
        }
        let runs_a_draw = table.whole_number("runs_a_draw")?.max(1);
        if methods.is_empty() || trouble.is_empty() {
            return Err(Error::input(path.display(), "has the results of no method to compare with"));
        }
        let baseline = Self { seed: table.whole_number("seed")?, runs_a_draw, trouble, methods };
        let old =
            baseline.methods.iter().map(|(_, [gamma, _])| baseline.draws_with(gamma)).min().unwrap_or(0);
        match family.runs() / family.runs_a_draw() {
            new if new.min(old) >= FEWEST_DRAWS => Ok(baseline),
            new => Err(Error::input(
                path.display(),
                format!(
                    "has {old} independent runs with results and this campaign {new}, but a comparison needs {FEWEST_DRAWS} of each"
                ),
            )),
        }
    }

    pub(super) fn of(family: &Family, runs: &Runs) -> Self {
        let of_method = |method| {
            let [_, sigma, error, gamma] = runs.unrolled(&method);
            (
                method,
                [
                    compared(gamma, &error, runs.records.len()),
                    error.iter().zip(sigma).map(|(error, sigma)| error / sigma).collect(),
                ],
            )
        };
        Self {
            seed: family.seed,
            runs_a_draw: family.runs_a_draw(),
            trouble: runs.records.iter().map(|record| f64::from(record.status() != 0)).collect(),
            methods: runs.methods().into_iter().map(of_method).collect(),
        }
    }

    /// Whether it has results of a method to compare with.
    pub fn has(&self, method: &Method) -> bool {
        self.methods.iter().any(|(own, _)| own == method)
    }

    /// For each independent draw, the root mean square of some of the values that each run has.
    fn sizes(&self, values: &[f64], chosen: std::ops::Range<usize>) -> Vec<f64> {
        let width = values.len() / self.trouble.len();
        let size = |runs: &[f64]| {
            root_mean_square(numbers(runs.chunks(width).flat_map(|run| run[chosen.clone()].iter().copied())))
        };
        values.chunks(width * self.runs_a_draw as usize).map(size).collect()
    }

    /// Whether some values have grown from this campaign to a `new` one, at this level, and in words by how much.
    fn growth(
        &self,
        new: &Self,
        values: [&[f64]; 2],
        chosen: std::ops::Range<usize>,
        level: f64,
    ) -> (bool, String) {
        let (before, after) = (self.sizes(values[0], chosen.clone()), new.sizes(values[1], chosen));
        let is_lost =
            numbers(before.iter().copied()).count() > 0 && numbers(after.iter().copied()).count() == 0;
        let ceiling = BLOW_UP[0] * largest(before.iter().copied()) + BLOW_UP[1];
        let blown: Vec<u64> = (0..)
            .zip(&after)
            .filter(|(_, size)| **size > ceiling)
            .map(|(draw, _)| draw * new.runs_a_draw)
            .collect();
        let is_paired = self.is_paired(new);
        let (before, after): (Vec<f64>, Vec<f64>) = match is_paired {
            true => {
                before.into_iter().zip(after).filter(|(before, after)| !(before + after).is_nan()).unzip()
            }
            false => (numbers(before).collect(), numbers(after).collect()),
        };
        let chance =
            if is_paired { signed_rank_test(&before, &after) } else { rank_sum_test(&before, &after) };
        let [before, after] = [before, after].map(root_mean_square);
        let matters = after > LEAST_FACTOR * before && after > before + LEAST_GROWTH;
        let change = format!("from {before:.3} to {after:.3} (p = {chance:.1e})");
        match blown.as_slice() {
            _ if is_lost => (true, "is no longer estimated".to_owned()),
            [] => (chance < level && matters, change),
            runs => (true, format!("{change}, and far beyond the baseline's worst in run {}", listed(runs))),
        }
    }

    /// Whether more runs fail or do not converge. In pairs, any that is new is a change for the worse.
    fn more_trouble(&self, new: &Self) -> (bool, String) {
        let count = |campaign: &Self| {
            format!("{} of {}", campaign.trouble.iter().sum::<f64>(), campaign.trouble.len())
        };
        let change = format!("from {} runs to {}", count(self), count(new));
        let runs: Vec<usize> = (0..self.trouble.len().min(new.trouble.len()))
            .filter(|&run| new.trouble[run] > self.trouble[run])
            .collect();
        match self.is_paired(new) && !runs.is_empty() {
            true => (true, format!("{change}, now also run {}", listed(runs))),
            false => (rank_sum_test(&self.trouble, &new.trouble) < LEVEL, change),
        }
    }

    fn is_paired(&self, new: &Self) -> bool {
        (self.seed, self.runs_a_draw) == (new.seed, new.runs_a_draw)
    }

    /// The number of independent draws that have any of these values.
    fn draws_with(&self, values: &[f64]) -> u64 {
        numbers(self.sizes(values, 0..values.len() / self.trouble.len())).count() as u64
    }

    pub(super) fn compare(&self, new: &Self) -> Vec<Check> {
        let check = |name: String, (worse, detail): (bool, String)| Check { name, passed: !worse, detail };
        let mut checks = vec![check("baseline.failed_or_unconverged".to_owned(), self.more_trouble(new))];
        for (method, before) in &self.methods {
            let name = |what: &str| format!("baseline.{}.{what}", method.name());
            let found = new.methods.iter().find(|found| found.0 == *method);
            let Some((_, after)) = found.filter(|found| new.draws_with(&found.1[0]) >= FEWEST_DRAWS) else {
                checks.push(check(
                    name("results"),
                    (true, format!("fewer than {FEWEST_DRAWS} runs have a result")),
                ));
                continue;
            };
            let names = Elements::of(method, before[0].len() / self.trouble.len()).names;
            if after[0].len() != names.len() * new.trouble.len() {
                checks.push(check(
                    name("results"),
                    (true, "the baseline is of another kind of layout".to_owned()),
                ));
                continue;
            }
            // A third of the level for each of the three checks.
            let growth = |quantity: usize, chosen: std::ops::Range<usize>| {
                let level = LEVEL / 3.0 * chosen.len() as f64 / names.len() as f64;
                self.growth(new, [&before[quantity], &after[quantity]], chosen, level)
            };
            let elements = names.iter().enumerate().map(|(at, name)| (name, growth(0, at..at + 1)));
            let worse: Vec<String> = elements
                .filter(|(_, growth)| growth.0)
                .map(|(name, growth)| format!("{name} {}", growth.1))
                .collect();
            let detail = if worse.is_empty() {
                "none is worse".to_owned()
            } else {
                format!("RMS gamma of {}", listed(&worse))
            };
            checks.extend([
                check(name("gamma_rms"), growth(0, 0..names.len())),
                check(name("elements"), (!worse.is_empty(), detail)),
                check(name("error_over_sigma"), growth(1, 0..names.len())),
            ]);
        }
        checks
    }
}

#[cfg(test)]
mod tests {
    use eotvos_numerics::random::Streams;

    use super::*;

    /// Normal errors, those of MI14,43 times `factor`, with standard errors of 1.
    fn campaign(seed: u64, runs: usize, factor: f64) -> Baseline {
        let mut stream = Streams::new(seed).named("errors");
        let errors: Vec<f64> =
            (0..54 * runs).map(|n| stream.normal() * if n % 54 == 2 { factor } else { 1.0 }).collect();
        Baseline {
            seed,
            runs_a_draw: 1,
            trouble: vec![0.0; runs],
            methods: vec![(Method::named("three-step"), [errors.clone(), errors])],
        }
    }

    fn failures(old: &Baseline, new: &Baseline) -> Vec<String> {
        old.compare(new).into_iter().filter(|check| !check.passed).map(|check| check.detail).collect()
    }

    #[test]
    fn false_alarms_are_as_rare_as_the_level() {
        let alarms = (0..300).filter(|pair| {
            !failures(&campaign(2 * pair, 40, 1.0), &campaign(2 * pair + 1, 40, 1.0)).is_empty()
        });
        // At most 3 are expected, and more than 10 have a chance of 3e-4.
        assert!(alarms.count() <= 10);
    }

    #[test]
    fn the_element_that_got_worse_is_named_and_a_better_one_is_no_failure() {
        for (seed, runs, factor) in [(1, 20, 1.2), (2, 100, 3.0)] {
            let (old, new) = (campaign(1, runs, 1.0), campaign(seed, runs, factor));
            let found = failures(&old, &new);
            assert!(
                found.len() == 1
                    && found[0].starts_with("RMS gamma of MI14,43 from")
                    && found[0].matches("MI").count() == 1,
                "{found:?}"
            );
            assert_eq!(failures(&new, &old), [""; 0]);
        }
        assert_eq!(failures(&campaign(1, 100, 1.0), &campaign(1, 100, 1.05)), [""; 0]);
    }

    #[test]
    fn a_single_run_that_blows_up_is_named() {
        let (old, mut new) = (campaign(1, 30, 1.0), campaign(1, 30, 1.0));
        new.methods[0].1[0][54 * 11 + 2] = 50.0;
        assert!(failures(&old, &new).last().unwrap().ends_with("far beyond the baseline's worst in run 11"));
    }

    #[test]
    fn new_failures_and_lost_results_are_worse() {
        let (old, mut new) = (campaign(1, 30, 1.0), campaign(1, 30, f64::NAN));
        new.trouble[7] = 1.0;
        assert_eq!(
            failures(&old, &new),
            ["from 0 of 30 runs to 1 of 30, now also run 7", "RMS gamma of MI14,43 is no longer estimated"]
        );
    }
}
