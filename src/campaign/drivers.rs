//! Which inputs drive each error, by rank correlation.
//!
//! It sees one input at a time, and only effects that rise or fall throughout. An error that is the
//! product of two inputs shows through their sizes.

use eotvos_numerics::statistics::{normal_tail, quantiles, unit_ranks};
use serde::{Deserialize, Serialize};

use super::Runs;
use super::statistics::numbers;
use crate::scenario::Family;
use crate::scoring::Method;

/// How many inputs are ranked for each error.
pub(super) const RANKED: usize = 3;

/// The chance that any input at all is called significant for an error that depends on none.
const LEVEL: f64 = 1e-3;

#[derive(Clone, Debug, Deserialize, Serialize)]
pub(crate) struct Driver {
    pub input: String,
    /// What was correlated with what.
    pub effect: String,
    pub correlation: f64,
    pub significant: bool,
}

/// Spearman's correlation of two lists of unit ranks. They are summed in order, so that merging a stored campaign gives its tables to the last digit.
fn correlation(first: &[f64], second: &[f64]) -> f64 {
    first.iter().zip(second).map(|(first, second)| first * second).sum()
}

/// The ranks of values, and of their distances from a centre. A missing value counts as the median.
fn two_rankings(values: &[f64], centre: Option<f64>) -> [Vec<f64>; 2] {
    let [median] = quantiles(&numbers(values.iter().copied()).collect::<Vec<_>>(), [0.5]);
    let filled: Vec<f64> = values.iter().map(|&value| if value.is_nan() { median } else { value }).collect();
    let distances: Vec<f64> = filled.iter().map(|value| (value - centre.unwrap_or(median)).abs()).collect();
    [unit_ranks(&filled), unit_ranks(&distances)]
}

/// The drawn values, each swept key's position in its list, and for each case whether a run has it.
fn inputs(family: &Family, runs: &Runs, chosen: &[u64]) -> Vec<(String, [Vec<f64>; 2])> {
    let column = |value: &dyn Fn(u64) -> f64| {
        two_rankings(&chosen.iter().map(|&run| value(run)).collect::<Vec<_>>(), None)
    };
    let mut inputs: Vec<_> =
        runs.drawn.iter().map(|(key, values)| (key.clone(), column(&|run| values[run as usize]))).collect();
    for (index, factor) in family.factors.iter().enumerate() {
        let level = |run| family.levels(run)[index];
        if factor.name == "case" {
            let cases = factor.levels.iter().enumerate();
            inputs.extend(cases.map(|(case, named)| {
                (format!("case = {}", named.label), column(&|run| f64::from(level(run) == case)))
            }));
        } else {
            inputs.push((factor.name.clone(), column(&|run| level(run) as f64)));
        }
    }
    inputs
}

/// The strongest drivers of each of a method's elements; none for one that is never estimated.
pub(super) fn rank(family: &Family, runs: &Runs, method: &Method) -> Vec<Vec<Driver>> {
    let results = runs.records.iter().filter_map(|record| Some((record.run, &record.scores(method)?.error)));
    let (chosen, errors): (Vec<u64>, Vec<&Vec<f64>>) = results.unzip();
    let inputs = inputs(family, runs, &chosen);
    let independent = chosen.len() as f64 / family.runs_a_draw() as f64;
    let of_element = |element: usize| {
        let [error, size] =
            two_rankings(&errors.iter().map(|errors| errors[element]).collect::<Vec<_>>(), Some(0.0));
        let strongest = |(input, [value, departure]): &(String, [Vec<f64>; 2])| {
            let effects = [
                ("size with departure", correlation(&size, departure)),
                ("size with value", correlation(&size, value)),
                ("error with value", correlation(&error, value)),
            ];
            let (effect, correlation) = effects.into_iter().max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()))?;
            let chance = 2.0
                * normal_tail(correlation.abs() * (independent - 1.0).sqrt())
                * (effects.len() * inputs.len()) as f64;
            (correlation != 0.0).then(|| Driver {
                input: input.clone(),
                effect: effect.to_owned(),
                correlation,
                significant: chance < LEVEL,
            })
        };
        let mut drivers: Vec<Driver> = inputs.iter().filter_map(strongest).collect();
        drivers.sort_by(|a, b| b.correlation.abs().total_cmp(&a.correlation.abs()));
        drivers.truncate(RANKED);
        drivers
    };
    (0..errors.first().map_or(0, |errors| errors.len())).map(of_element).collect()
}
