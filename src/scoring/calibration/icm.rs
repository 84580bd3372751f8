//! Estimated ICMs held against the true ones and the required accuracy.

use eotvos_estimation::processing::icm::{Element, Icm};
use eotvos_estimation::quantities::WithSigma;
use eotvos_estimation::score::IcmScore;
use eotvos_simulation::truth::InstrumentTruth;

use crate::scoring::reference::true_icm;
use crate::scoring::scores::Scores;

/// An element this many standard errors from the truth gets a warning.
pub(super) const FAR_OFF: f64 = 6.0;

pub(super) fn score(
    found: &WithSigma<Icm>,
    truth: &InstrumentTruth,
    warnings: &mut Vec<String>,
) -> Option<IcmScore> {
    let Some(truth) = true_icm(truth) else {
        warnings.push("a true calibration matrix has no inverse, so there is no gamma".to_owned());
        return None;
    };
    let over_sigma = |at| {
        if found.sigma[at].is_nan() { 0.0 } else { (found.value[at] - truth[at]) / found.sigma[at].max(1e-9) }
    };
    let (worst, ratio) = Icm::from_fn(over_sigma).largest();
    warnings.extend((ratio > FAR_OFF).then(|| {
        format!("{worst} is {ratio:.0} standard errors from the truth: the instrument is outside the limits on which they rest")
    }));
    Some(IcmScore::new(&found.value, &truth))
}

pub(super) fn scores(found: &WithSigma<Icm>, score: &IcmScore, converged: bool) -> Scores {
    Scores {
        converged,
        within_requirement: score.within_requirement == found.value.numbers(),
        estimate: found.value.list().to_vec(),
        sigma: found.sigma.list().to_vec(),
        error: Element::all().map(|at| score.gamma[at] * Icm::REQUIRED_ACCURACY[at]).collect(),
        gamma: score.gamma.list().to_vec(),
    }
}
