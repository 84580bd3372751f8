//! The shaking that does best with a given amount of propellant: its band, and its split among the six axes.
//!
//! Each band between two of a few edges is tried. Within one, propellant moves to the axes on which it lowers the bound most,
//! as far as thrusters, ranges and pointing allow. The bound holds the noise and the products of rates as a sample shows them, but
//! both change with the shaking. So each proposal is flown, is judged by its own sample, and is the start of the next.

use std::f64::consts::TAU;

use eotvos_core::error::{Error, Result};
use eotvos_estimation::calibration::joint::{Bound, Loss};
use eotvos_estimation::processing::sensing::rigid_body;
use eotvos_numerics::noise::Spectrum;
use eotvos_simulation::engine::MissionSettings;
use eotvos_simulation::spacecraft::fuel::STANDARD_GRAVITY;
use eotvos_simulation::spacecraft::proportional::ProportionalSettings;
use nalgebra::Vector6;
use serde::Serialize;

use super::acceleration::{QuietSample, SAMPLES, Sampled, requirement};
use super::sample::{durations, joint_settings};
use crate::control::Control;
use crate::scenario::{Family, Scenario};

/// The edges of the bands that are tried (Hz). Below the first, attitude control would fight the shaking.
const EDGES: [f64; 9] = [2e-3, 3e-3, 5e-3, 8e-3, 0.012, 0.02, 0.035, 0.06, 0.1];
/// The number of proposals that are flown, and of the steps that find the split within a band.
const PROPOSALS: usize = 3;
const ROUNDS: usize = 15;
/// The least share of the propellant that an axis keeps, so that no parameter is left to its prior alone.
const LEAST_SHARE: f64 = 0.01;
/// The number of standard deviations that must fit within the range of an accelerometer, and within the limit of a thruster.
const PEAKS: [f64; 2] = [5.0, 4.0];
/// The largest steady gradient of a low orbit, with its centrifugal part (1/s²).
const STEADY_GRADIENT: f64 = 4.2e-6;
/// The limit of the thrusters that take the place of on-off ones (N).
const THRUST_LIMIT: f64 = 0.01;

#[derive(Serialize)]
pub(crate) struct Optimum {
    /// What is made least: the mean "ratio", or the "RMS gamma" of the ICMs.
    pub measure: &'static str,
    /// Its bound from samples of the scenario's own shaking, and from one of this.
    pub before: f64,
    pub after: f64,
    /// The propellant that the scenario's own shaking uses, and that this one does (kg).
    pub propellant_before: f64,
    pub propellant: f64,
    pub band: [f64; 2],
    /// The ASDs within the band (m/s²/√Hz, rad/s²/√Hz).
    pub linear: [f64; 3],
    pub angular: [f64; 3],
    /// The scenario's changes, each as `KEY=VALUE`.
    #[serde(skip)]
    pub changes: Vec<String>,
    pub warnings: Vec<String>,
}

/// What a shaking may cost and how large it may be.
struct Allowance {
    /// The mean of the summed thrust (N).
    thrust: f64,
    /// The mean thrust of a unit standard deviation on each axis.
    costs: Vector6<f64>,
    /// The largest standard deviation of each axis that ranges and thrusters allow.
    largest: Vector6<f64>,
    /// The largest RMS of the attitude's motion about each axis (rad).
    pointing: f64,
}

/// The largest standard deviation of each axis at which no accelerometer leaves its range. Up to three axes add up in each output.
fn within_ranges(mission: &MissionSettings) -> Vector6<f64> {
    let layout = mission.layout();
    let of_output = |(unit, axis): (usize, usize)| {
        let of_array = mission.accelerometers.as_ref().map(|array| array.units[unit].range[axis]);
        let range = of_array
            .or(mission.gradiometer.as_ref().map(|own| *own.range.of(3 * unit + axis)))
            .unwrap_or(f64::INFINITY);
        let room = (range - STEADY_GRADIENT * layout.positions[unit][axis].abs()).max(0.0) / PEAKS[0];
        let gains: Vector6<f64> =
            rigid_body(&layout.positions[unit]).fixed_view::<1, 6>(axis, 0).transpose().abs();
        let count = gains.iter().filter(|&&gain| gain > 0.0).count() as f64;
        gains.map(|gain| if gain > 0.0 { room / gain / count.sqrt() } else { f64::INFINITY })
    };
    layout.axes().map(of_output).fold(Vector6::repeat(f64::INFINITY), |least, own| least.inf(&own))
}

impl Allowance {
    /// The largest share of the thrust that each axis can take in a band.
    fn largest_shares(&self, [low, high]: [f64; 2]) -> Vector6<f64> {
        let angle = ((low.powi(-3) - high.powi(-3)) / (3.0 * (high - low))).sqrt() / TAU.powi(2);
        let largest =
            self.largest.map_with_location(
                |axis, _, sigma| if axis < 3 { sigma } else { sigma.min(self.pointing / angle) },
            );
        largest.component_mul(&self.costs) / self.thrust
    }

    /// The PSDs that some shares of the thrust give in a band.
    fn psds(&self, shares: &Vector6<f64>, [low, high]: [f64; 2]) -> Vector6<f64> {
        (shares * self.thrust).component_div(&self.costs).map(|sigma| sigma * sigma / (high - low))
    }
}

/// Shares in proportion to those that are `wanted`, but within their limits. They add up to 1 if the `largest` allow it.
fn within(wanted: &Vector6<f64>, largest: &Vector6<f64>) -> Vector6<f64> {
    let scaled = |scale: f64| (wanted * scale).map(|share| share.max(LEAST_SHARE)).inf(largest);
    let halved = |[low, high]: [f64; 2], _| {
        let middle = f64::sqrt(low * high);
        if scaled(middle).sum() > 1.0 { [low, middle] } else { [middle, high] }
    };
    scaled((0..60).fold([1e-30, 1e30], halved)[0])
}

struct Search<'a> {
    bound: &'a Bound,
    loss: &'a Loss,
    allowance: &'a Allowance,
    /// The durations of shaking and of quiet flight (s).
    durations: [f64; 2],
}

impl Search<'_> {
    /// The best band between two of the `edges`, and the shares of the thrust in it.
    fn best(&self, edges: &[f64]) -> Result<([f64; 2], Vector6<f64>)> {
        let bands = (0..edges.len()).flat_map(|high| (0..high).map(move |low| [edges[low], edges[high]]));
        let tried = bands.map(|band| Ok((self.best_split(band)?, band))).collect::<Result<Vec<_>>>()?;
        let best = tried.into_iter().min_by(|a, b| a.0.0.total_cmp(&b.0.0));
        best.map(|((_, shares), band)| (band, shares))
            .ok_or_else(|| Error::setting("calibration.joint.band", "leaves no band to shake in"))
    }

    /// The least loss in a band, and the shares of the thrust that give it.
    fn best_split(&self, band: [f64; 2]) -> Result<(f64, Vector6<f64>)> {
        let in_band = self.bound.in_band(band, self.durations[0], self.durations[1]);
        let largest = self.allowance.largest_shares(band);
        let mut shares = within(&Vector6::repeat(1.0), &largest);
        for _ in 0..ROUNDS {
            // A loss falls with the square of a share, so this power would balance the axes at once if they were independent.
            let psds = self.allowance.psds(&shares, band);
            let gains = self
                .bound
                .gains(self.loss, &in_band.information(&psds), &in_band.derivatives(&psds))?
                .component_mul(&psds);
            let wanted = shares
                .zip_map(&(gains / gains.max()), |share, gain| (share * share * gain.max(1e-12)).cbrt());
            shares = within(&wanted, &largest);
        }
        Ok((
            self.bound.expected(self.loss, &in_band.information(&self.allowance.psds(&shares, band)))?,
            shares,
        ))
    }
}

/// The thrusters that would shake: the mission's proportional ones, or such in the places of its on-off ones. Also the mean
/// thrust of its own shaking (N).
fn thrusters(mission: &MissionSettings) -> Result<(ProportionalSettings, f64)> {
    let in_place = mission.cold_gas.as_ref().map(|cold_gas| ProportionalSettings {
        limit: THRUST_LIMIT,
        noise: Spectrum::White(0.0),
        lever_arms: cold_gas.lever_arms(),
        attitude_bandwidth: 0.0,
        shaking: None,
    });
    let thrusters = mission.proportional_thrusters.clone().or(in_place);
    let thrusters = thrusters.ok_or_else(|| {
        Error::setting("proportional_thrusters", "is needed, or [cold_gas], to optimise a shaking")
    })?;
    let proportional = thrusters
        .shaking
        .as_ref()
        .map_or(0.0, |own| thrusters.mean_thrusts(&mission.spacecraft).dot(&own.standard_deviations()));
    Ok((thrusters, proportional + mission.cold_gas.as_ref().map_or(0.0, |cold_gas| cold_gas.mean_thrust())))
}

impl Optimum {
    pub fn new(scenario: &Scenario, control: &Control) -> Result<Self> {
        Self::search(scenario, control).map_err(|error| scenario.locate(error))
    }

    fn search(scenario: &Scenario, control: &Control) -> Result<Self> {
        let (mission, settings) = (scenario.mission.gradiometer()?, &scenario.study.plan);
        let (thrusters, own_thrust) = thrusters(mission)?;
        if own_thrust == 0.0 {
            return Err(Error::setting(
                "proportional_thrusters.shaking",
                "is needed: the search begins with a sample of the scenario's own shaking",
            ));
        }
        let [duration, science] = durations(mission);
        let specific_impulse =
            mission.fuel.cold_gas.as_ref().map_or(settings.specific_impulse, |tank| tank.specific_impulse);
        let kilograms_a_newton = duration / (specific_impulse * STANDARD_GRAVITY);
        let costs = thrusters.mean_thrusts(&mission.spacecraft);
        let by_thrusters =
            costs.map(|cost| thrusters.limit / PEAKS[1] * std::f64::consts::FRAC_2_PI.sqrt() / cost);
        let thrust = settings.propellant.map_or(own_thrust, |propellant| propellant / kilograms_a_newton);
        let allowance = Allowance {
            thrust,
            costs,
            largest: within_ranges(mission).inf(&by_thrusters),
            pointing: settings.pointing,
        };

        let [lowest, highest] = joint_settings(scenario)?.band;
        let edges = Vec::from_iter(
            EDGES
                .into_iter()
                .filter(|edge| (lowest.max(2.0 * thrusters.attitude_bandwidth)..=highest).contains(edge)),
        );
        let requirement = requirement(scenario)?;
        // The loss that is made least, and the measure that a sample's own shaking reaches.
        let judged = |sampled: &Sampled| -> Result<(Loss, f64)> {
            let ratio =
                requirement.as_ref().map(|requirement| sampled.ratio(scenario, requirement)).transpose()?;
            let of_noise = ratio.as_ref().map(|ratio| ratio.of_noise);
            let loss = ratio.map_or_else(|| sampled.bound.mean_square_gamma(), |ratio| ratio.of_calibration);
            let expected = sampled.bound.expected(&loss, &sampled.bound.as_sampled(duration, science))?;
            Ok((loss, of_noise.map_or(expected.sqrt(), |of_noise| of_noise + expected)))
        };
        let quiet = QuietSample::new(scenario)?;
        control.check()?;
        let mut sampled = Sampled::new(scenario, &quiet, 0, &edges)?;
        let (mut loss, mut before) = judged(&sampled)?;
        for sample in 1..SAMPLES {
            control.check()?;
            before += judged(&Sampled::new(scenario, &quiet, sample, &[])?)?.1;
        }
        before /= SAMPLES as f64;
        let mut proposals = Vec::new();
        for _ in 0..PROPOSALS {
            control.check()?;
            let search = Search {
                bound: &sampled.bound,
                loss: &loss,
                allowance: &allowance,
                durations: [duration, science],
            };
            let (band, shares) = search.best(&edges)?;
            let asds = allowance.psds(&shares, band).map(f64::sqrt);
            let [linear, angular] = [0, 3].map(|first| [0, 1, 2].map(|axis| asds[first + axis]));
            let changes = changes(mission, &thrusters, band, [linear, angular]);
            let proposed = Family::from_text("the proposed shaking", &scenario.changed(&changes, None)?)?;
            sampled = Sampled::new(&proposed.scenario(scenario.study.run)?, &quiet, 0, &edges)?;
            let after;
            (loss, after) = judged(&sampled)?;
            let caveats = [
                (shares.sum() < 0.99)
                    .then_some("ranges, thrusters and pointing do not allow all the propellant to be used"),
                (after >= before && thrust >= own_thrust)
                    .then_some("no shaking was found that does better than the scenario's own"),
            ];
            proposals.push(Self {
                measure: if requirement.is_some() { "ratio" } else { "RMS gamma" },
                before,
                after,
                propellant_before: own_thrust * kilograms_a_newton,
                propellant: shares.sum() * thrust * kilograms_a_newton,
                band,
                linear,
                angular,
                changes,
                warnings: caveats
                    .into_iter()
                    .flatten()
                    .map(String::from)
                    .chain(sampled.warnings.clone())
                    .collect(),
            });
        }
        Ok(proposals.into_iter().min_by(|a, b| a.after.total_cmp(&b.after)).expect("there are proposals"))
    }
}

/// The `KEY=VALUE` changes by which a mission's `thrusters` shake with these linear and angular ASDs in a `band`, and nothing else does.
fn changes(
    mission: &MissionSettings,
    thrusters: &ProportionalSettings,
    band: [f64; 2],
    asds: [[f64; 3]; 2],
) -> Vec<String> {
    let [linear, angular] = asds.map(|values| values.map(|value| format!("{value:.2e}")).join(", "));
    let changes = [
        Some(format!(
            "proportional_thrusters.shaking={{ band = {band:?}, linear = [{linear}], angular = [{angular}], below = 0, level = 1 }}"
        )),
        mission.proportional_thrusters.is_none().then(|| {
            format!(
                "proportional_thrusters={{ limit = {THRUST_LIMIT}, lever_arms = {:?} }}",
                thrusters.lever_arms
            )
        }),
        mission.cold_gas.as_ref().map(|_| "cold_gas=false".to_owned()),
        (mission.drag_free.shaking > 0.0).then(|| "drag_free.shaking=0".to_owned()),
    ];
    changes.into_iter().flatten().collect()
}

#[cfg(test)]
mod tests {
    use eotvos_numerics::testing::seeded;
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(seeded(100))]

        #[test]
        fn shares_keep_their_limits_and_use_all_that_those_allow(
            wanted in prop::array::uniform6(1e-6..1.0_f64),
            largest in prop::array::uniform6(0.0..0.6_f64),
        ) {
            let shares = within(&wanted.into(), &largest.into());
            prop_assert!(shares.iter().zip(largest).all(|(&share, largest)| (LEAST_SHARE.min(largest)..=largest).contains(&share)));
            prop_assert!((shares.sum() - largest.iter().sum::<f64>().min(1.0)).abs() < 1e-9);
        }
    }
}
