//! Taking solar radio bursts out of the 10.7 cm flux.
//!
//! The flux is measured once a day. A flare at that moment can make it seven times as large, while the ultraviolet light
//! that it stands for hardly changes over the day. NRLMSISE-00 was fitted up to about 400, and gives nonsense beyond.

use std::fmt;

use super::Day;
use crate::earth::time::Epoch;

/// The number of days on each side that a mean flux covers.
pub(super) const HALF_WIDTH: f64 = 40.0;
/// The flux over the median of the week around it, within which a day is sound. Of the days since 1957, 99.85 % are.
const SOUND: std::ops::RangeInclusive<f64> = 0.8..=1.2;
/// No flux that lasted has been above this (solar flux units).
const HIGHEST_FLUX: f64 = 400.0;

/// A day whose flux was replaced.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Repair {
    pub mjd: f64,
    pub observed: f64,
    pub used: f64,
}

impl fmt::Display for Repair {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let date = Epoch::from_utc(self.mjd, 0.0).to_string();
        let date = date.split('T').next().unwrap_or_default();
        write!(formatter, "{:.1} on {date} is taken as {:.1}", self.observed, self.used)
    }
}

fn is_sound(fluxes: &[f64], day: usize) -> bool {
    // The week is cut short at the ends evenly, so that a trend does not pass for a burst.
    let half_width = day.min(fluxes.len() - 1 - day).clamp(1, 3);
    let start = day.saturating_sub(half_width).min(fluxes.len().saturating_sub(3));
    let days = &fluxes[start..fluxes.len().min(start + 2 * half_width + 1)];
    let week = &mut [0.0; 7][..days.len()];
    week.copy_from_slice(days);
    week.sort_unstable_by(f64::total_cmp);
    fluxes[day] <= HIGHEST_FLUX && SOUND.contains(&(fluxes[day] / week[week.len() / 2]))
}

/// Replaces the flux of each burst or drop-out by the line between the sound days around it, and takes the change
/// out of the means. `known_mean` may give a day's repaired mean from its MJD and its stated one. `None` if no day is sound.
pub(super) fn repair(
    first: f64,
    days: &mut [Day],
    known_mean: impl Fn(f64, f64) -> Option<f64>,
) -> Option<Vec<Repair>> {
    let observed: Vec<f64> = days.iter().map(|day| day.flux).collect();
    let (sound, unsound): (Vec<usize>, Vec<usize>) =
        (0..days.len()).partition(|&day| is_sound(&observed, day));
    let mut repairs = Vec::new();
    for day in unsound {
        let next = sound.partition_point(|&other| other < day);
        let before = *sound.get(next.saturating_sub(1))?;
        let after = sound.get(next).copied().unwrap_or(before);
        let fraction = if after > before { (day - before) as f64 / (after - before) as f64 } else { 0.0 };
        days[day].flux = observed[before] + fraction * (observed[after] - observed[before]);
        repairs.push(Repair { mjd: first + day as f64, observed: observed[day], used: days[day].flux });
    }
    let width = 2 * HALF_WIDTH as usize + 1;
    for (index, day) in days.iter_mut().enumerate() {
        let mjd = first + index as f64;
        let later = &repairs[repairs.partition_point(|repair| repair.mjd < mjd - HALF_WIDTH)..];
        let near = later.iter().take_while(|repair| repair.mjd <= mjd + HALF_WIDTH);
        let excess = near.map(|repair| repair.observed - repair.used).sum::<f64>() / width as f64;
        // Where the table shows all 81 days, it also shows whether its mean has the bursts in it.
        let window = index.checked_sub(width / 2).and_then(|start| observed.get(start..start + width));
        let has_bursts = || {
            let raw_mean = window.map(|window| window.iter().sum::<f64>() / width as f64);
            raw_mean.is_none_or(|raw_mean| (day.mean_flux - raw_mean).abs() < excess.abs() / 2.0)
        };
        let own = if excess != 0.0 && has_bursts() { day.mean_flux - excess } else { day.mean_flux };
        day.mean_flux = known_mean(mjd, day.mean_flux).unwrap_or(own);
    }
    Some(repairs)
}

#[cfg(test)]
mod tests {
    use eotvos_numerics::testing::seeded;
    use proptest::prelude::*;

    use super::*;

    fn days(fluxes: impl Iterator<Item = f64>, mean_flux: f64) -> Vec<Day> {
        fluxes.map(|flux| Day { ap: [4.0; 8], daily_ap: 4.0, flux, mean_flux }).collect()
    }

    #[test]
    fn a_step_and_a_steep_rise_are_no_bursts_and_a_table_of_bursts_is_none() {
        let mut step = days((0..20).map(|day| if day < 10 { 70.0 } else { 250.0 }), 150.0);
        assert_eq!(repair(0.0, &mut step, |_, _| None).unwrap(), []);
        let mut rise = days((0..9).map(|day| 80.0 * 1.15_f64.powi(day)), 150.0);
        assert_eq!(repair(0.0, &mut rise, |_, _| None).unwrap(), []);
        assert!(repair(0.0, &mut days([900.0; 6].into_iter(), 150.0), |_, _| None).is_none());
    }

    proptest! {
        #![proptest_config(seeded(60))]

        #[test]
        fn bursts_of_up_to_three_days_leave_no_trace(start in 90..110_usize, length in 1..=3_usize, size in 1.3..7.0_f64, is_mean_clean: bool) {
            let flux = |day: usize| if (start..start + length).contains(&day) { 120.0 * size } else { 120.0 };
            let mut table = days((0..200).map(flux), 120.0);
            for day in (40..160).filter(|_| !is_mean_clean) {
                table[day].mean_flux = (day - 40..=day + 40).map(flux).sum::<f64>() / 81.0;
            }
            prop_assert_eq!(repair(0.0, &mut table, |_, _| None).unwrap().len(), length);
            prop_assert!(table.iter().all(|day| day.flux == 120.0 && (day.mean_flux - 120.0).abs() < 1e-9));
        }
    }
}
