//! One of several equal shares of a campaign's runs.

use std::fmt;

/// The runs k with k mod `count` = (`number` − 1) mod `count`, which stay its own when runs are added.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Shard {
    /// From 1.
    pub number: u64,
    pub count: u64,
}

impl Shard {
    pub const WHOLE: Self = Self { number: 1, count: 1 };

    /// `I/N`. Shard 0 is shard N, so counting from 0 covers all runs too.
    pub fn parse(text: &str) -> Result<Self, String> {
        let numbers = text
            .split_once('/')
            .and_then(|(number, count)| number.trim().parse().ok().zip(count.trim().parse().ok()));
        match numbers {
            Some((0, count @ 1..)) => Ok(Self { number: count, count }),
            Some((number @ 1.., count)) if number <= count => Ok(Self { number, count }),
            _ => Err("expected I/N with I from 1 to N, as in 2/8".to_owned()),
        }
    }

    /// The shard among `count` that has a run.
    pub fn of_run(run: u64, count: u64) -> Self {
        Self { number: run % count + 1, count }
    }

    pub fn runs(self, total: u64) -> impl Iterator<Item = u64> {
        (self.number - 1..total).step_by(self.count as usize)
    }

    /// The name of its first journal, or of a later one if the `attempt` is above 1.
    pub(super) fn file_name(self, attempt: u32) -> String {
        let suffix = if attempt > 1 { format!("_{attempt}") } else { String::new() };
        format!("shard-{}-of-{}{suffix}.jsonl", self.number, self.count)
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{}/{}", self.number, self.count)
    }
}

#[cfg(test)]
mod tests {
    use eotvos_numerics::testing::seeded;
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(seeded(100))]

        #[test]
        fn shards_counted_from_0_or_1_have_every_run_once(total in 0..200_u64, count in 1..30_u64, first in 0..2_u64) {
            let shards = (first..first + count).map(|number| Shard::parse(&format!("{number}/{count}")).unwrap());
            let mut runs: Vec<_> = shards.flat_map(|shard| shard.runs(total).map(move |run| (run, shard))).collect();
            runs.sort_by_key(|run| run.0);
            prop_assert_eq!(runs, (0..total).map(|run| (run, Shard::of_run(run, count))).collect::<Vec<_>>());
            let beyond = format!("{}/{count}", count + 1);
            prop_assert!(Shard::parse(&beyond).is_err());
        }
    }
}
