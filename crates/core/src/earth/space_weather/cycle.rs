//! The solar cycle that is assumed for the future: the lowest, the mean or the highest of cycles 20 to 24 at each phase.

use std::sync::LazyLock;

use eotvos_numerics::statistics::mean;

use super::{Day, SpaceWeather};
use crate::settings::words;

/// The MJDs of the minima that began cycles 20 to 25: the middles of October 1964, March 1976, September 1986, August 1996,
/// December 2008 and December 2019.
const MINIMA: [f64; 6] = [38_683.0, 42_852.0, 46_688.0, 50_310.0, 54_815.0, 58_832.0];
/// The length of every cycle from the last of those minima on (days).
const PERIOD: f64 = 11.0 * 365.25;
/// The number of equal parts in which a cycle is averaged.
const PARTS: usize = 11;

words! {
    enum Level {
        Low = "low",
        Mean = "mean",
        High = "high",
    }
}

/// The flux and Ap in each part of the cycle, at each [`Level`].
static CYCLE: LazyLock<[[[f64; 3]; 2]; PARTS]> = LazyLock::new(|| {
    let quantities: [fn(&Day) -> f64; 2] = [|day| day.flux, |day| day.daily_ap];
    std::array::from_fn(|part| {
        quantities.map(|quantity| {
            let of_cycle = |&[start, end]: &[f64; 2]| {
                let [first, last] =
                    [part, part + 1].map(|edge| (start + (end - start) * edge as f64 / PARTS as f64) as i64);
                mean(
                    (first..last)
                        .filter_map(|mjd| SpaceWeather::embedded().recorded(mjd as f64))
                        .map(quantity),
                )
            };
            let cycles = || MINIMA.array_windows().map(of_cycle);
            [cycles().fold(f64::MAX, f64::min), mean(cycles()), cycles().fold(0.0, f64::max)]
        })
    })
});

/// The day of a whole MJD, linear between the middles of the parts. It has no storms and no 27-day rotation.
pub(super) fn day(mjd: f64, level: Level) -> Day {
    let position = ((mjd - MINIMA[MINIMA.len() - 1]) / PERIOD * PARTS as f64 - 0.5).rem_euclid(PARTS as f64);
    let [flux, ap] = [0, 1].map(|quantity| {
        let [before, after] =
            [0, 1].map(|next| CYCLE[(position as usize + next) % PARTS][quantity][level as usize]);
        before + position.fract() * (after - before)
    });
    Day { ap: [ap; 8], daily_ap: ap, flux, mean_flux: flux }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Quiet years have a flux near 70. The yearly means at the maxima were about 145 in cycle 24, and 210 in cycle 22.
    #[test]
    fn the_cycles_span_those_that_were_observed_and_change_slowly() {
        for (level, maximum) in
            [(Level::Low, 135.0..155.0), (Level::Mean, 160.0..185.0), (Level::High, 195.0..220.0)]
        {
            let fluxes: Vec<f64> = (61_000..71_000).map(|mjd| day(f64::from(mjd), level).flux).collect();
            assert!((66.0..80.0).contains(&fluxes.iter().copied().fold(f64::MAX, f64::min)), "{level:?}");
            assert!(maximum.contains(&fluxes.iter().copied().fold(0.0, f64::max)), "{level:?}");
            assert!(fluxes.windows(2).all(|pair| (pair[1] - pair[0]).abs() < 0.3), "{level:?}");
        }
    }

    /// Cycle 25 is no part of the mean. It peaked in 2024, between the lowest and the highest of the others.
    #[test]
    fn the_maximum_of_2024_lies_between_the_levels() {
        let year = 60_310..60_676;
        let observed =
            mean(year.clone().map(|mjd| SpaceWeather::embedded().recorded(f64::from(mjd)).unwrap().flux));
        let [low, high] = [Level::Low, Level::High]
            .map(|level| mean(year.clone().map(|mjd| day(f64::from(mjd), level).flux)));
        assert!((low..high).contains(&observed), "{low} {observed} {high}");
    }
}
