//! What a set of runs shows of each method.

use eotvos_numerics::statistics::{
    confidence_interval, largest, mean, quantiles, root_mean_square, standard_deviation,
};

use eotvos_estimation::quantities::Kind;

use super::record::{self, Record};
use crate::scenario::Family;
use crate::scoring::{Elements, Method, Scores};

/// The levels of the median, and of the quantiles that lie one and two sigma from it in a normal
/// distribution.
pub(crate) const QUANTILES: [f64; 5] = [0.025, 0.16, 0.5, 0.84, 0.975];

pub(super) fn numbers(values: impl IntoIterator<Item = f64>) -> impl Iterator<Item = f64> {
    values.into_iter().filter(|value| !value.is_nan())
}

/// The statistics of one quantity over the runs.
pub(crate) struct Distribution {
    pub mean: f64,
    pub std: f64,
    pub max: f64,
    pub quantiles: [f64; 5],
}

impl Distribution {
    fn new(values: impl Iterator<Item = f64>) -> Self {
        let values: Vec<f64> = numbers(values).collect();
        Self {
            mean: mean(values.iter().copied()),
            std: standard_deviation(&values),
            max: largest(values.iter().copied()),
            quantiles: quantiles(&values, QUANTILES),
        }
    }
}

pub(crate) struct ElementStatistics {
    pub error: Distribution,
    pub gamma: Distribution,
    /// The fractions of errors within one and within three standard errors.
    pub coverage: [f64; 2],
}

pub(crate) struct MethodStatistics {
    pub method: Method,
    /// The number of runs with a result, which includes those that did not converge.
    pub runs: usize,
    pub unconverged: usize,
    pub elements: Vec<ElementStatistics>,
    pub gamma_rms: f64,
    /// The largest absolute gamma.
    pub gamma_largest: f64,
    /// The run that has the largest gamma.
    pub worst_run: u64,
    /// The fraction of runs that meet the requirement. A run that failed does not meet it. Not a number if there is none.
    pub share_within_requirement: f64,
    pub share_interval: [f64; 2],
    pub coverage: [f64; 2],
}

fn coverage<'a>(scores: &[&'a Scores], elements: std::ops::Range<usize>) -> [f64; 2] {
    let ratios = |scores: &&'a Scores| {
        let scores = *scores;
        elements.clone().map(move |at| scores.error[at] / scores.sigma[at])
    };
    [1.0, 3.0].map(|sigmas| {
        mean(numbers(scores.iter().flat_map(ratios)).map(|ratio| f64::from(ratio.abs() <= sigmas)))
    })
}

impl MethodStatistics {
    fn new(method: &Method, records: &[&Record], runs_a_draw: u64) -> Option<Self> {
        let results = records.iter().filter_map(|record| Some((record.run, record.scores(method)?)));
        let (worst_run, gamma_largest) = results
            .clone()
            .map(|(run, scores)| (run, largest(scores.gamma.iter().copied())))
            .max_by(|a, b| a.1.total_cmp(&b.1))?;
        let scores: Vec<&Scores> = results.map(|result| result.1).collect();
        let count = scores[0].gamma.len();
        let element = |at: usize| ElementStatistics {
            error: Distribution::new(scores.iter().map(|scores| scores.error[at])),
            gamma: Distribution::new(scores.iter().map(|scores| scores.gamma[at])),
            coverage: coverage(&scores, at..at + 1),
        };
        let trials: Vec<_> = records
            .iter()
            .filter(|record| record.failure.is_some() || record.scores(method).is_some())
            .collect();
        let met = scores.iter().filter(|scores| scores.within_requirement).count() as f64;
        let fraction = if scores[0].has_requirement() { met / trials.len() as f64 } else { f64::NAN };
        // Runs that share their draws count as one trial.
        let independent = trials.chunk_by(|a, b| a.run / runs_a_draw == b.run / runs_a_draw).count();
        Some(Self {
            method: method.clone(),
            runs: scores.len(),
            unconverged: scores.iter().filter(|scores| !scores.converged).count(),
            elements: (0..count).map(element).collect(),
            gamma_rms: root_mean_square(numbers(
                scores.iter().flat_map(|scores| scores.gamma.iter().copied()),
            )),
            gamma_largest,
            worst_run,
            share_within_requirement: fraction,
            share_interval: if fraction.is_nan() {
                [f64::NAN; 2]
            } else {
                confidence_interval(fraction, independent as f64)
            },
            coverage: coverage(&scores, 0..count),
        })
    }

    /// The names and the shape of its elements.
    pub fn described(&self) -> Elements {
        Elements::of(&self.method, self.elements.len())
    }

    pub fn kind(&self) -> Option<Kind> {
        Elements::kind(&self.method, self.elements.len())
    }

    /// The element for which a statistic is largest, by name, and that value.
    pub fn worst(&self, statistic: fn(&ElementStatistics) -> f64) -> (String, f64) {
        let values = self.described().names.into_iter().zip(self.elements.iter().map(statistic));
        values
            .filter(|(_, value)| !value.is_nan())
            .max_by(|a, b| a.1.total_cmp(&b.1))
            .unwrap_or(("no element".to_owned(), f64::NAN))
    }
}

/// The statistics of all runs, or of those with some factors at one level.
pub(crate) struct Statistics {
    /// The names of the factors that select the runs, each with its level.
    pub levels: Vec<(String, String)>,
    pub runs: usize,
    pub failed: usize,
    pub methods: Vec<MethodStatistics>,
}

impl Statistics {
    /// The statistics of some `records`. `levels` are indices into the family's factors, and into each one's
    /// levels.
    pub(super) fn new(family: &Family, records: &[&Record], levels: &[(usize, usize)]) -> Self {
        let named = |&(factor, level): &(usize, usize)| {
            (family.factors[factor].name.clone(), family.factors[factor].levels[level].label.clone())
        };
        Self {
            levels: levels.iter().map(named).collect(),
            runs: records.len(),
            failed: records.iter().filter(|record| record.failure.is_some()).count(),
            methods: record::methods(records.iter().copied())
                .iter()
                .filter_map(|method| MethodStatistics::new(method, records, family.runs_a_draw()))
                .collect(),
        }
    }

    /// The statistics for each level of each factor, each point of a sweep over several keys, and each case
    /// at each point.
    pub(super) fn of_groups(family: &Family, records: &[Record]) -> Vec<Self> {
        let swept: Vec<usize> =
            (0..family.factors.len()).filter(|&factor| family.factors[factor].name != "case").collect();
        let selections = (0..family.factors.len())
            .map(|factor| vec![factor])
            .chain(Some(swept.clone()).filter(|swept| swept.len() > 1));
        // With one run each, the rows of runs.csv are these groups.
        let is_crossed =
            !swept.is_empty() && swept.len() < family.factors.len() && family.runs() >= 2 * family.points();
        let selections = selections.chain(is_crossed.then(|| (0..family.factors.len()).collect()));
        let mut groups = Vec::new();
        for factors in selections {
            let mut members = std::collections::BTreeMap::<Vec<_>, Vec<_>>::new();
            for record in records {
                let levels = family.levels(record.run);
                members
                    .entry(factors.iter().map(|&factor| (factor, levels[factor])).collect())
                    .or_default()
                    .push(record);
            }
            groups.extend(members.iter().map(|(levels, records)| Self::new(family, records, levels)));
        }
        groups
    }

    pub fn label(&self) -> String {
        let levels: Vec<_> =
            self.levels.iter().map(|(factor, level)| format!("{factor} = {level}")).collect();
        if levels.is_empty() { "all".to_owned() } else { levels.join(", ") }
    }
}
