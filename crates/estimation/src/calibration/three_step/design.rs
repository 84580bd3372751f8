//! What the method takes from the way GOCE's accelerometers are built.
//!
//! Sections and tables are those of Cesare and Catastini (2008).

use eotvos_core::measurements::{LESS_SENSITIVE_AXIS, is_less_sensitive};

use crate::design_limits::goce_limit;
use crate::processing::icm::{Element, Icm};

/// The limit of a common rotation about a pair's own baseline, which the arm's frame is defined to lack.
const ARM_ROTATION_LIMIT: f64 = goce_limit!(icm_rotation_about_baseline);

/// Standard deviation of half the sum or difference of two values uniform within a limit, over that limit: 1/√6.
pub(super) const SIGMA_PER_LIMIT: f64 = 0.408;

/// How far an element can be from that of a perfect instrument (table 3.1-2, with one limit for all
/// angles, since data from elsewhere need not follow the definition of the arms' frames).
pub(super) fn limit(element: Element) -> f64 {
    match (element.column % 3 == element.row, is_less_sensitive(element.pair, element.row)) {
        (true, true) => goce_limit!(icm_less_sensitive_scale_factor),
        (true, false) => goce_limit!(icm_ultra_sensitive_scale_factor),
        (false, _) => goce_limit!(icm_angle),
    }
}

/// For an element that follows its mirror image, the limit of their sum (section 5.1.2.4.6).
///
/// Misalignments are antisymmetric, and non-orthogonalities much smaller. Of each two elements the one measured
/// worse follows: that in the row of the less sensitive axis, or else that in the transversal row.
pub(super) fn asymmetry_limit(element: Element) -> Option<f64> {
    let axis = element.column % 3;
    let less_sensitive = LESS_SENSITIVE_AXIS[element.pair];
    match element.row {
        row if row == axis || row == element.pair || axis == less_sensitive => None,
        row if row == less_sensitive => Some(goce_limit!(icm_less_sensitive_asymmetry)),
        _ => Some(goce_limit!(icm_transverse_asymmetry)),
    }
}

/// The value nearest to `wanted` that the mirror image in `icm` allows an element.
pub(super) fn clamp(icm: &Icm, element: Element, wanted: f64) -> f64 {
    let opposite = -icm[element.mirrored()];
    asymmetry_limit(element).map_or(wanted, |limit| wanted.max(opposite - limit).min(opposite + limit))
}

/// Whether an element is a common rotation about its pair's baseline.
pub(super) fn is_about_baseline(Element { pair, row, column }: Element) -> bool {
    row != pair && column == 3 + (3 - pair - row)
}

/// Zeroes the rotations about the baselines that exceed their limit (section 5.1.2.7), and names them.
///
/// The data cannot tell such a rotation from a misalignment between the arms, which is far larger.
pub(super) fn final_check(icm: &mut Icm) -> Vec<Element> {
    let excessive = |&at: &Element| is_about_baseline(at) && icm[at].abs() > ARM_ROTATION_LIMIT;
    let zeroed: Vec<Element> = Element::all().filter(excessive).collect();
    zeroed.iter().for_each(|&element| icm[element] = 0.0);
    zeroed
}

#[cfg(test)]
mod tests {
    use super::*;

    fn names(elements: impl IntoIterator<Item = Element>) -> String {
        elements
            .into_iter()
            .map(|element| element.to_string().replace("MI", ""))
            .collect::<Vec<_>>()
            .join(" ")
    }

    #[test]
    fn the_clamps_are_the_eighteen_published() {
        let with = |limit| names(Element::all().filter(|&element| asymmetry_limit(element) == Some(limit)));
        assert_eq!(with(5.2e-5), "14,51 14,53 14,54 14,56 25,61 25,62 25,64 25,65 36,51 36,53 36,54 36,56");
        assert_eq!(with(2.4e-5), "14,61 14,64 25,42 25,45 36,43 36,46");
    }

    #[test]
    fn the_final_check_zeroes_the_six_published_elements() {
        let check = |value| names(final_check(&mut Icm::from_fn(|_| value)));
        assert_eq!(check(-2e-5), "14,56 14,65 25,46 25,64 36,45 36,54");
        assert_eq!(check(1.8e-5), "");
    }
}
