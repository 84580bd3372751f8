//! The on-off sequences of the eight cold-gas thrusters (Cesare and Catastini 2008, table 6.2-1).
//!
//! Each thruster runs through cycles of its own: off for a random whole number of seconds, then on for
//! as long. That gives each a duty cycle of exactly one half and leaves them uncorrelated. A cycle is
//! drawn among those that never make a seventh thruster fire; where there is none, the last few
//! cycles are drawn again.

use std::ops::{Range, RangeInclusive};

use eotvos_numerics::random::Stream;

pub(super) const THRUSTERS: usize = 8;
const MOST_AT_ONCE: u32 = 6;

/// For each second, the thrusters that are on, one bit each. `half_periods` must offer a choice.
pub(super) fn draw(seconds: usize, half_periods: RangeInclusive<usize>, stream: &mut Stream) -> Vec<u8> {
    let mut states = vec![0_u8; seconds + 2 * half_periods.end()];
    // Were they to start together, all might have to be on at once.
    let mut ends: [usize; THRUSTERS] =
        std::array::from_fn(|n| n * (half_periods.start() + half_periods.end()) / THRUSTERS);
    // The thruster and the seconds on of each cycle so far.
    let mut cycles: Vec<(usize, Range<usize>)> = Vec::new();
    loop {
        let (start, thruster) = ends.iter().copied().zip(0..).min().expect("there are thrusters");
        if start >= seconds {
            states.truncate(seconds);
            return states;
        }
        let has_room =
            |on: &Range<usize>| states[on.clone()].iter().all(|state| state.count_ones() < MOST_AT_ONCE);
        let options: Vec<_> =
            half_periods.clone().map(|half| start + half..start + 2 * half).filter(has_room).collect();
        if options.is_empty() {
            // Mostly a few cycles, but any number can come, so no dead end holds for ever.
            let retreat = 1 + std::iter::from_fn(|| (stream.index(4) > 0).then_some(())).count();
            for (thruster, on) in cycles.drain(cycles.len().saturating_sub(retreat)..).rev() {
                ends[thruster] = on.start - on.len();
                states[on].iter_mut().for_each(|state| *state &= !(1 << thruster));
            }
        } else {
            let on = options[stream.index(options.len())].clone();
            ends[thruster] = on.end;
            states[on.clone()].iter_mut().for_each(|state| *state |= 1 << thruster);
            cycles.push((thruster, on));
        }
    }
}

#[cfg(test)]
mod tests {
    use eotvos_numerics::random::Streams;
    use eotvos_numerics::testing::seeded;
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(seeded(60))]

        #[test]
        fn every_sequence_keeps_its_periods_its_duty_cycle_and_six_thrusters(seed: u64, shortest in 2..20_usize, extra in 0..20_usize) {
            let half_periods = shortest..=(3 * shortest).div_ceil(2) + extra;
            let states = draw(5000, half_periods.clone(), &mut Streams::new(seed).named("test"));
            prop_assert!(states.len() == 5000 && states.iter().all(|state| state.count_ones() <= 6));
            for thruster in 0..THRUSTERS {
                let runs: Vec<_> = states.chunk_by(|a, b| (a ^ b) >> thruster & 1 == 0).map(<[u8]>::len).collect();
                for cycle in runs[2..runs.len() - 1].chunks_exact(2) {
                    prop_assert!(cycle[0] == cycle[1] && half_periods.contains(&cycle[0]));
                }
            }
        }
    }
}
