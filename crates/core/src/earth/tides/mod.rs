//! The tides' changes of the Stokes coefficients, by chapter 6 of the IERS Conventions 2010.

mod ocean;
mod solid;

use std::f64::consts::PI;

use sofars::consts::DAS2R;
use sofars::fundargs::{fad03, faf03, fal03, falp03, faom03};

use super::bodies::{GM_MOON, GM_SUN};
use super::gravity::{GravityModel, triangle_index};
use super::sky::Sky;

pub const HIGHEST_OCEAN_DEGREE: usize = 100;

/// The tides that count.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Tides {
    pub solid: bool,
    pub pole: bool,
    /// The highest degree of the ocean tides. Below 2 there are none.
    pub ocean_degree: usize,
}

/// Doodson's arguments τ, s, h, p, N′ and pₛ.
struct Arguments([f64; 6]);

impl Arguments {
    fn at(sky: &Sky, time: f64) -> Self {
        let (day, fraction) = sky.epoch.after(time).terrestrial_time();
        let centuries = (day - 2_451_545.0 + fraction) / 36_525.0;
        let sidereal = sky.orientation.rotation_angle(time) + (0.014_506 + 4_612.156_534 * centuries) * DAS2R;
        let node = faom03(centuries);
        let moon = faf03(centuries) + node;
        let sun = moon - fad03(centuries);
        Self([sidereal + PI - moon, moon, sun, moon - fal03(centuries), -node, sun - falp03(centuries)])
    }

    /// The sine and cosine of the wave with a Doodson number such as 255.555.
    fn of_wave(&self, doodson: f64) -> (f64, f64) {
        let digits = (1e3 * doodson).round() as i32;
        let multiple = |index: u32| digits / 10_i32.pow(5 - index) % 10 - if index == 0 { 0 } else { 5 };
        (0..).zip(self.0).map(|(index, angle)| f64::from(multiple(index)) * angle).sum::<f64>().sin_cos()
    }
}

/// ΔC21 and ΔS21 of the solid Earth and the oceans (6.22, 6.24), about the secular pole of 2018.
fn pole_tide([x, y]: [f64; 2], year: f64) -> [f64; 2] {
    let years = year - 2000.0;
    let (m1, m2) = (x / DAS2R - (0.0550 + 1.677e-3 * years), 0.3205 + 3.460e-3 * years - y / DAS2R);
    [
        -1.333e-9 * (m1 + 0.0115 * m2) - 2.1778e-10 * (m1 - 0.01724 * m2),
        -1.333e-9 * (m2 - 0.0115 * m1) - 1.7232e-10 * (m2 - 0.03365 * m1),
    ]
}

impl Tides {
    pub fn degree(self) -> usize {
        self.ocean_degree.max(4)
    }

    /// What must be added to the `model` at a time, in the order of [`triangle_index`].
    pub fn coefficients(self, model: &GravityModel, sky: &Sky, time: f64) -> Vec<[f64; 2]> {
        let mut sums = vec![[0.0; 2]; triangle_index(self.degree() + 1, 0)];
        let arguments = Arguments::at(sky, time);
        if self.solid {
            let rotation = sky.orientation.to_terrestrial(time);
            for (gm, body) in [(GM_SUN, sky.ephemeris.sun(time)), (GM_MOON, sky.ephemeris.moon(time))] {
                solid::add_body(&mut sums, gm / model.gm, &(rotation * body / model.radius));
            }
            solid::add_resonances(&mut sums, &arguments);
            sums[triangle_index(2, 0)][0] -= model.tide_system.permanent();
        }
        if let Some(pole) = sky.orientation.pole().filter(|_| self.pole) {
            add(&mut sums, 2, 1, pole_tide(pole, sky.epoch.after(time).year()));
        }
        if self.ocean_degree >= 2 {
            ocean::add_waves(&mut sums, self.ocean_degree, &arguments);
        }
        sums
    }
}

/// Adds [C, S] to one coefficient. S stays zero at order 0.
fn add(sums: &mut [[f64; 2]], degree: usize, order: usize, [c, s]: [f64; 2]) {
    let sum = &mut sums[triangle_index(degree, order)];
    *sum = [sum[0] + c, if order == 0 { 0.0 } else { sum[1] + s }];
}

#[cfg(test)]
mod tests {
    use eotvos_numerics::statistics::mean;

    use super::*;
    use crate::earth::orientation::Rotation;
    use crate::earth::tide_system::TideSystem;
    use crate::earth::time::{DAY, Epoch};

    fn changes(tides: Tides, system: TideSystem, epoch: Epoch) -> Vec<[f64; 2]> {
        let mut model = GravityModel::new(String::new(), 3.986_004_415e14, 6_378_136.46, 2, Vec::new());
        model.tide_system = system;
        tides.coefficients(&model, &Sky::over(Rotation::Observed, epoch, 0.0..1.0).unwrap(), 0.0)
    }

    const SOLID: Tides = Tides { solid: true, pole: false, ocean_degree: 0 };

    #[test]
    fn the_solid_tide_matches_orekit() {
        let found = changes(SOLID, TideSystem::Free, Epoch::parse("2003-05-06T13:43:32.125").unwrap());
        let orekit = [
            (2, 0, [-2.673_229e-9, 0.0]),
            (2, 1, [4.907_899e-9, 1.599_927e-9]),
            (2, 2, [3.589_411e-9, 2.181_589e-9]),
            (3, 0, [-1.290_640e-11, 0.0]),
            (3, 2, [8.356_574e-12, 1.809_753e-11]),
            (3, 3, [-2.264_447e-12, 1.633_889e-11]),
            (4, 0, [7.888_139e-12, 0.0]),
            (4, 1, [-1.442_221e-11, -4.897_229e-12]),
            (4, 2, [-6.815_519e-12, -4.103_404e-12]),
        ];
        for (n, m, expected) in orekit {
            let [c, s] = found[triangle_index(n, m)];
            // The Moon is good to 30 km, of which the tide takes the cube: 2.4e-4 of its largest term.
            let limit = if n == 2 { 1.5e-12 } else { 1e-14 };
            assert!((c - expected[0]).hypot(s - expected[1]) < limit, "{n} {m}: {c:e} {s:e}");
        }
    }

    #[test]
    fn in_a_zero_tide_model_the_tide_averages_out_over_the_moons_nodal_period() {
        let start = Epoch::parse("2000-01-01").unwrap();
        let c20 = |n: i32| {
            changes(SOLID, TideSystem::Zero, start.after(f64::from(n) * 3.399 * DAY))[triangle_index(2, 0)][0]
        };
        // The permanent part is -4.2e-9. Broken periods of the yearly and shorter waves leave about 1e-11.
        assert!(mean((0..2000).map(c20)).abs() < 2e-11);
    }

    /// The oceans' friction slows the Earth. That is so only if the M2 bulge runs ahead of the Moon, by a
    /// term of 3.2 cm at a phase of 129 degrees in every modern model.
    #[test]
    fn the_oceans_bulge_leads_the_moon() {
        let start = Epoch::parse("2010-01-01").unwrap();
        let ocean = Tides { ocean_degree: 2, ..Tides::default() };
        let ratio = |n: i32| {
            let epoch = start.after(f64::from(n) * 7_001.0);
            let [[c, s], [body_c, body_s]] =
                [ocean, SOLID].map(|tides| changes(tides, TideSystem::Free, epoch)[triangle_index(2, 2)]);
            [c * body_c + s * body_s, s * body_c - c * body_s, body_c * body_c + body_s * body_s]
        };
        let [along, ahead, power] =
            (0..365).map(ratio).fold([0.0; 3], |sum, term| [0, 1, 2].map(|n| sum[n] + term[n]));
        // Of the body tide, with its k2 of 0.3, they are -0.06 and 0.08. S2 and N2 differ from M2 by a third.
        assert!(
            (-0.09..-0.04).contains(&(along / power)) && (0.05..0.11).contains(&(ahead / power)),
            "{along:e} {ahead:e} {power:e}"
        );
    }

    #[test]
    fn the_pole_tide_follows_the_poles_distance_from_its_secular_path() {
        let [c, s] = pole_tide([0.155 * DAS2R, 0.3205 * DAS2R], 2000.0);
        // k2 Ω² R³ / (√15 GM) for 0.1 arcsec, with k2 = 0.3077 and 0.05 more for the oceans.
        let expected = -0.358 * 3.4614e-3 / 15_f64.sqrt() * 0.1 * DAS2R;
        assert!((c / expected - 1.0).abs() < 0.01 && s.abs() < 0.02 * c.abs());
    }
}
