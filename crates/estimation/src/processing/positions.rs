//! A measured orbit between its samples, in the ITRS.

use std::ops::Range;

use eotvos_core::earth::EQUATORIAL_RADIUS;
use eotvos_core::measurements::OrbitSeries;
use eotvos_numerics::interpolation::weights_among;
use nalgebra::Vector3;

/// A blunder lies this far from the curve through its neighbours (m), over the factor by which that magnifies noise.
const BLUNDER: f64 = 5.0;
/// The distance from the Earth's centre (m) beyond which a position cannot be a satellite's.
const FARTHEST: f64 = 4e8;
const NEIGHBOURS: usize = 8;

pub struct Positions {
    pub times: Vec<f64>,
    positions: Vec<Vector3<f64>>,
    /// The longest gap that is bridged (s).
    longest_gap: f64,
}

impl Positions {
    /// Takes the finite positions in a `span` of time. A few where no satellite can be count as gaps.
    pub fn new(orbit: &OrbitSeries, span: Range<f64>, longest_gap: f64) -> Result<Self, String> {
        let [first, last] =
            [span.start, span.end].map(|limit| orbit.time.partition_point(|&time| time < limit));
        let samples = (first..last)
            .map(|n| (orbit.time[n], orbit.position[n]))
            .filter(|sample| sample.1.norm().is_finite());
        let (possible, others): (Vec<_>, Vec<_>) =
            samples.partition(|sample| (EQUATORIAL_RADIUS..FARTHEST).contains(&sample.1.norm()));
        match others.first() {
            Some((time, position)) if 10 * others.len() > possible.len() => Err(format!(
                "the orbit is {} at {time} s; give positions in metres, and NaN where there is none",
                if position.norm() < EQUATORIAL_RADIUS { "inside the Earth" } else { "beyond the Moon" }
            )),
            _ => {
                let (times, positions) = possible.into_iter().unzip();
                Ok(Self { times, positions, longest_gap })
            }
        }
    }

    /// Interpolates from eight positions. Across a gap they lie as far apart as the gap is long, lest their noise grow.
    pub fn at(&self, time: f64) -> Option<Vector3<f64>> {
        let times = &self.times;
        let next = times
            .partition_point(|&known| known < time)
            .max(1)
            .min(times.len().checked_sub(1).filter(|&last| last > 0)?);
        let gap = times[next] - times[next - 1];
        let (mut nodes, mut ends) = ([next - 1, next, 0, 0, 0, 0, 0, 0], [next - 1, next]);
        for node in &mut nodes[2..] {
            let earlier = (0..ends[0]).rev().find(|&n| times[ends[0]] - times[n] > 0.9 * gap);
            let later = (ends[1] + 1..times.len()).find(|&n| times[n] - times[ends[1]] > 0.9 * gap);
            let distance = |n: &usize| (times[*n] - time).abs();
            *node = earlier.into_iter().chain(later).min_by(|a, b| distance(a).total_cmp(&distance(b)))?;
            ends[usize::from(*node > next)] = *node;
        }
        let is_near = (times[next - 1] - gap..=times[next] + gap).contains(&time);
        (is_near && gap <= self.longest_gap && times[ends[1]] - times[ends[0]] <= 8.0 * self.longest_gap)
            .then(|| {
                let weights = weights_among(&nodes.map(|node| times[node]), time);
                nodes.iter().zip(weights).map(|(&node, weight)| self.positions[node] * weight).sum()
            })
    }

    /// How far a position lies from the curve through its neighbours; 0 if they are too far away to say.
    fn misclosure(&self, own: usize) -> f64 {
        let first = own.saturating_sub(NEIGHBOURS / 2).min(self.times.len() - NEIGHBOURS - 1);
        let others: [usize; NEIGHBOURS] = std::array::from_fn(|n| first + n + usize::from(first + n >= own));
        if self.times[first + NEIGHBOURS] - self.times[first] > 2.0 * self.longest_gap {
            return 0.0;
        }
        let weights = weights_among(&others.map(|n| self.times[n]), self.times[own]);
        let expected: Vector3<f64> =
            others.iter().zip(weights).map(|(&n, weight)| self.positions[n] * weight).sum();
        (self.positions[own] - expected).norm()
            / weights.iter().fold(1.0, |sum, weight| sum + weight * weight).sqrt()
    }

    /// Drops the positions that are wrong by many metres, the worst of each neighbourhood first.
    pub fn drop_blunders(&mut self) {
        for _ in 0..2 * NEIGHBOURS {
            let count = self.times.len();
            let misclosures: Vec<f64> =
                (0..count).filter(|_| count > NEIGHBOURS).map(|n| self.misclosure(n)).collect();
            if misclosures.iter().all(|&misclosure| misclosure <= BLUNDER) {
                break;
            }
            let near = |n: usize| &misclosures[n.saturating_sub(NEIGHBOURS)..(n + NEIGHBOURS + 1).min(count)];
            let kept = (0..count).filter(|&n| {
                misclosures[n] <= BLUNDER || near(n).iter().any(|&other| other > misclosures[n])
            });
            (self.times, self.positions) = kept.map(|n| (self.times[n], self.positions[n])).unzip();
        }
    }
}
