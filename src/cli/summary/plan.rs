//! A plan as text.

use super::axis_label;
use crate::plan::{ChannelPlan, IcmPlan, Plan};
use crate::processing::icm::PAIRS;

pub(crate) fn text(Plan { k2, three_step }: &Plan) -> String {
    let mut text = channel("DFAC", &k2.dfac);
    text.extend(k2.science.iter().map(|plan| channel("science", plan)));
    text += "Correction factor C of an ultra-sensitive axis\n  carrier (Hz)   published   amplifier   with hold and loop\n";
    for row in &k2.correction_factors {
        text += &format!(
            "{:>14}{:>12.4}{:>12.4}{:>21.4}\n",
            row.frequency, row.published, row.amplifier, row.whole_loop
        );
    }
    text + "\n" + &icm(three_step)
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
