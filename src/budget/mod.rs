//! How long to shake: the error budgets of the methods, for a scenario's own noise or a stated one.

pub(crate) mod acceleration;
pub(crate) mod joint;
pub(crate) mod optimum;
mod sample;
pub(crate) mod text;

use eotvos_core::error::{Error, Result};
use eotvos_core::measurements::{Axes, Excitation, each_axis, is_less_sensitive};
use eotvos_estimation::calibration::k2::budget::AxisBudget;
use eotvos_estimation::calibration::k2::{self, Channel};
use eotvos_estimation::calibration::three_step::ThreeStepSettings;
use eotvos_estimation::processing::icm::Icm;
use eotvos_simulation::engine::MissionSettings;
use eotvos_simulation::instruments::gradiometer_settings::GradiometerSettings;
use serde::Serialize;

use crate::scenario::{PlanSettings, Scenario};
use acceleration::AccelerationPlan;
use joint::JointPlan;
use sample::Sample;

/// The carrier's frequency (Hz) and C, from section 4.1 of Cesare and Catastini (2008).
const PUBLISHED_FACTORS: [(f64, f64); 6] =
    [(100.0, 0.6489), (150.0, 0.4312), (200.0, 0.2779), (250.0, 0.1795), (300.0, 0.1180), (350.0, 0.0792)];

#[derive(Serialize)]
pub(crate) struct Plan {
    /// The first two need GOCE's gradiometer with all 18 axes.
    pub k2: Option<K2Plan>,
    #[serde(rename = "three-step")]
    pub three_step: Option<IcmPlan>,
    /// The joint method's plan; `None` for another layout than GOCE's, or if it cannot work in this scenario, of which a warning says why.
    pub joint: Option<JointPlan>,
    /// The plan for the ratio, if a requirement applies to the non-gravitational acceleration.
    pub acceleration: Option<AccelerationPlan>,
    pub warnings: Vec<String>,
}

#[derive(Serialize)]
pub(crate) struct K2Plan {
    pub dfac: ChannelPlan,
    /// The plan for the science channel; `None` if the bursts are too fast for it.
    pub science: Option<ChannelPlan>,
    pub correction_factors: [CorrectionFactor; 6],
}

#[derive(Serialize)]
pub(crate) struct ChannelPlan {
    pub axes: Axes<AxisBudget>,
    /// The time to shake all ultra-sensitive axes as they can be flown: in whole periods, at least four, with
    /// pauses (s).
    pub ultra_sensitive_duration: f64,
    /// The same time for the less sensitive axes (s).
    pub less_sensitive_duration: f64,
}

#[derive(Serialize)]
pub(crate) struct CorrectionFactor {
    pub frequency: f64,
    pub published: f64,
    pub amplifier: f64,
    pub whole_loop: f64,
}

#[derive(Serialize)]
pub(crate) struct IcmPlan {
    /// The number of independent measurements that each element needs; not a number where a clamp decides it.
    pub measurements: Icm,
    /// The element that needs the most measurements.
    pub hardest: String,
    /// The time that its measurements take (s).
    pub duration: f64,
}

impl Plan {
    pub fn new(scenario: &Scenario) -> Result<Self> {
        let plan = || {
            let mission = scenario.mission.gradiometer()?;
            let mut plan =
                Self { k2: None, three_step: None, joint: None, acceleration: None, warnings: Vec::new() };
            if let Ok(gradiometer) = mission.whole_gradiometer() {
                let sample = Sample::fly(scenario)?;
                plan.k2 = Some(K2Plan {
                    dfac: ChannelPlan::new(scenario, &sample, Channel::Dfac)?,
                    science: Channel::Science
                        .passes(mission.proof_mass_shaking.period)
                        .then(|| ChannelPlan::new(scenario, &sample, Channel::Science))
                        .transpose()?,
                    correction_factors: PUBLISHED_FACTORS
                        .map(|row| CorrectionFactor::new(mission, gradiometer, row)),
                });
                plan.three_step = Some(IcmPlan::new(scenario, &sample)?);
            }
            if mission.gradiometer.is_some() {
                let joint = JointPlan::new(scenario, &mut plan.warnings);
                plan.warnings.extend(
                    joint
                        .as_ref()
                        .err()
                        .map(|cause| format!("there is no plan for the joint method: {cause}")),
                );
                plan.joint = joint.ok();
            }
            plan.acceleration = AccelerationPlan::new(scenario, &mut plan.warnings)?;
            Ok(plan)
        };
        plan().map_err(|error| scenario.locate(error))
    }
}

impl ChannelPlan {
    fn new(Scenario { study, mission, .. }: &Scenario, sample: &Sample, channel: Channel) -> Result<Self> {
        let mission = mission.gradiometer()?;
        let gradiometer = mission.whole_gradiometer()?;
        let settings = &study.plan;
        let shaking = &mission.proof_mass_shaking;
        let (key, amplitude, range, stated) = match channel {
            Channel::Dfac => (
                "proof_mass_shaking.amplitude",
                shaking.amplitude,
                &gradiometer.control_loop.range,
                &settings.dfac_background,
            ),
            Channel::Science => (
                "plan.science_amplitude",
                settings.science_amplitude,
                &gradiometer.range,
                &settings.science_background,
            ),
        };
        if amplitude >= range.ultra_sensitive {
            return Err(Error::setting(
                key,
                format!("must be below the channel's range, {:e} m/s2", range.ultra_sensitive),
            ));
        }
        let excitations = each_axis(|i, k| {
            let nominal = shaking.excitation(gradiometer, i, k);
            let correction_factor = settings.correction_factor.unwrap_or(nominal.correction_factor);
            // The science channel sees the shaking 20 s before it begins.
            Excitation { amplitude, correction_factor, duration: sample::DURATION - 20.0, ..nominal }
        });
        let mut backgrounds = Axes::default();
        for (n, background) in backgrounds.as_flattened_mut().iter_mut().enumerate() {
            *background = match stated {
                Some(stated) => stated.of(n),
                None => k2::background(&sample.measurements, channel, &excitations[n / 3][n % 3]).map_err(
                    |cause| {
                        Error::setting(
                            "proof_mass_shaking",
                            format!("cannot measure the background: {cause}"),
                        )
                    },
                )?,
            };
        }
        let axes = each_axis(|i, k| {
            AxisBudget::new(
                &excitations[i][k],
                backgrounds[i][k],
                settings.random_error.0[i][k],
                gradiometer.quadratic_factor.0[i][k],
            )
        });
        let total = |less_sensitive: bool| {
            let durations = each_axis(|i, k| {
                if is_less_sensitive(i, k) == less_sensitive {
                    shaking.slot_duration(axes[i][k].duration) + shaking.pause
                } else {
                    0.0
                }
            });
            durations.as_flattened().iter().sum()
        };
        Ok(Self { axes, ultra_sensitive_duration: total(false), less_sensitive_duration: total(true) })
    }
}

impl CorrectionFactor {
    fn new(
        mission: &MissionSettings,
        gradiometer: &GradiometerSettings,
        (frequency, published): (f64, f64),
    ) -> Self {
        let mut shaking = mission.proof_mass_shaking.clone();
        shaking.frequency = frequency;
        Self {
            frequency,
            published,
            amplifier: gradiometer.control_loop.amplifier_factor(frequency),
            whole_loop: shaking.excitation(gradiometer, 0, 0).correction_factor,
        }
    }
}

impl IcmPlan {
    fn new(Scenario { study, analysis, mission, .. }: &Scenario, sample: &Sample) -> Result<Self> {
        let mission = mission.gradiometer()?;
        let method = analysis.calibration.get::<ThreeStepSettings>();
        let band = method.map_or(mission.drag_free.shaking_band, |method| method.shaking_band);
        let mut conditions = sample.conditions(mission, band)?;
        let PlanSettings { shaking, squared_shaking, gradient, rate, rate_error, .. } = study.plan;
        conditions.signal = shaking.map_or(conditions.signal, |asd| [[asd; 6]; 3]);
        conditions.squared_shaking = squared_shaking.unwrap_or(conditions.squared_shaking);
        conditions.gradient = gradient.unwrap_or(conditions.gradient);
        conditions.rate = rate.unwrap_or(conditions.rate);
        conditions.rate_error = rate_error.unwrap_or(conditions.rate_error);
        let (hardest, most) =
            Icm::from_fn(|element| conditions.measurements(element).unwrap_or(0.0)).largest();
        Ok(Self {
            measurements: Icm::from_fn(|element| conditions.measurements(element).unwrap_or(f64::NAN)),
            hardest: hardest.to_string(),
            // A band of width B holds 2 B independent values a second.
            duration: most / (2.0 * (band[1] - band[0])),
        })
    }
}
