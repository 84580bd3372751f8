//! A plan as text.

use eotvos_core::measurements::axis_label;
use eotvos_estimation::calibration::icm_estimate::text::tables;
use eotvos_estimation::processing::icm::{Icm, PAIRS};

use crate::budget::joint::{JointPlan, Outlook};
use crate::budget::{ChannelPlan, IcmPlan, Plan};

pub(crate) fn text(Plan { k2, three_step, joint, .. }: &Plan) -> String {
    let mut text = channel("DFAC", &k2.dfac);
    text.extend(k2.science.iter().map(|plan| channel("science", plan)));
    text += "Correction factor C of an ultra-sensitive axis\n  carrier (Hz)   published   amplifier   with hold and loop\n";
    for row in &k2.correction_factors {
        text += &format!(
            "{:>14}{:>12.4}{:>12.4}{:>21.4}\n",
            row.frequency, row.published, row.amplifier, row.whole_loop
        );
    }
    text + "\n" + &icm(three_step) + &joint.as_ref().map(bound).unwrap_or_default()
}

fn bound(plan: &JointPlan) -> String {
    let row = |label: &str, outlook: &Outlook| {
        let duration =
            outlook.duration.map_or("none".to_owned(), |duration| format!("{:.1} h", duration / 3600.0));
        let Outlook { gamma_rms, gamma_largest, hardest, share_within_requirement: share, .. } = outlook;
        format!(
            "  {label:<28}{gamma_rms:>9.3}{gamma_largest:>9.2} {hardest}{:>8.1} %{duration:>12}\n",
            100.0 * share
        )
    };
    let cell = |at| format!("{:.2} ", plan.icm_sigma[at] / Icm::REQUIRED_ACCURACY[at]);
    format!(
        "\nICMs by the joint method, after {:.1} h of shaking and {:.1} h of science\nStandard error over required accuracy\n\n{}\n\
         The least share of runs that meet the requirement, and the shortest shaking for {} %\n  \
         known from the ground       RMS gamma  largest             meet     shaking\n{}{}",
        plan.shaking / 3600.0,
        plan.science / 3600.0,
        tables(&[&cell]),
        (1e6 * plan.confidence).round() / 1e4,
        row("nothing", &plan.outlook),
        plan.if_known.iter().map(|case| row(case.known, &case.outlook)).collect::<String>()
    )
}

fn channel(name: &str, plan: &ChannelPlan) -> String {
    let mut text = format!(
        "K2 from the {name} channel: {:.0} s a round with its pauses, and {:.0} s more for the less sensitive axes\n  \
         axis   amplitude       C   background   random (3 sigma)   systematic   duration (s)\n",
        plan.ultra_sensitive_duration, plan.less_sensitive_duration
    );
    for (channel, budget) in plan.axes.as_flattened().iter().enumerate() {
        text += &format!(
            "  {:<4}{:>12.1e}{:>8.4}{:>13.2e}{:>19.1}{:>13.1}{:>15.0}\n",
            axis_label(channel / 3, channel % 3),
            budget.amplitude,
            budget.correction_factor,
            budget.background,
            budget.random_error,
            budget.systematic_error,
            budget.duration
        );
    }
    text + "\n"
}

fn icm(plan: &IcmPlan) -> String {
    let mut text = format!(
        "ICMs by the three-step method: {:.0} s of shaking, for {}\nIndependent measurements needed; - where a clamp decides\n",
        plan.duration, plan.hardest
    );
    for (pair, rows) in PAIRS.iter().zip(&plan.measurements.0) {
        text += &format!("Pair {pair}\n");
        for row in rows {
            let cell = |count: &f64| {
                if count.is_nan() { format!("{:>10}", "-") } else { format!("{:>10}", count.ceil()) }
            };
            text += &(row.iter().map(cell).collect::<String>() + "\n");
        }
    }
    text
}
