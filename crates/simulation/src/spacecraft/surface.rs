//! The force of air and light on flat panels. Panels do not shade one another.

use std::f64::consts::PI;

use eotvos_core::earth::atmosphere::Air;
use eotvos_core::earth::radiation::Beam;
use eotvos_core::error::{Error, Result};
use eotvos_core::settings::{settings, unit};
use nalgebra::Vector3;

use super::Load;

/// The mean square speed (m²/s²) at which atomic oxygen leaves a wall at 300 K: 4 k T / m.
const WALL_SPEED_SQUARED: f64 = 6.236e5;

settings! {
    /// One flat, one-sided panel.
    struct PanelSettings {
        /// The panel's area.
        area: f64 { unit("m2").within(0.0, 1e4) },
        /// The direction that the panel faces, of any length.
        normal: [f64; 3],
        /// The position of the panel's centre.
        position: [f64; 3] { unit("m").up_to(100.0) } = "0",
        /// The fractions of sunlight that the panel reflects specularly and diffusely. Without it, those of
        /// the whole surface.
        light: Option<[f64; 2]> { unit("").within(0.0, 1.0) },
        /// The fractions of the Earth's infrared radiation that the panel reflects specularly and diffusely.
        /// Without it, as for sunlight.
        infrared: Option<[f64; 2]> { unit("").within(0.0, 1.0) },
    }
    checked by |panel: &Self| match Vector3::from(panel.normal).norm() {
        _ if [panel.light, panel.infrared].iter().flatten().any(|fractions| fractions[0] + fractions[1] > 1.0) => {
            Err(Error::setting("light", "the two shares, here and in infrared, must add up to at most 1"))
        }
        1e-9..1e9 => Ok(()),
        _ => Err(Error::setting("normal", "a direction needs a length; give one such as [1, 0, 0]")),
    }
}

settings! {
    /// The satellite's outside.
    struct SurfaceSettings {
        /// The fraction of their energy that air molecules lose to the wall.
        accommodation: f64 { unit("").within(0.0, 1.0) },
        /// The fraction of sunlight that is reflected specularly.
        specular: f64 { unit("").within(0.0, 1.0) },
        /// The fraction of sunlight that is reflected diffusely.
        diffuse: f64 { unit("").within(0.0, 1.0) },
        /// Flat panels that together enclose the body.
        panels: Vec<PanelSettings>,
    }
    checked by Self::check
}

impl SurfaceSettings {
    fn check(&self) -> Result<()> {
        match self.specular + self.diffuse {
            ..=1.0 => Ok(()),
            _ => Err(Error::setting(
                "diffuse",
                "with specular it makes more than all the light; keep their sum at most 1",
            )),
        }
    }
}

struct Panel {
    area: f64,
    normal: Vector3<f64>,
    position: Vector3<f64>,
    /// The fractions of sunlight that are reflected specularly and diffusely.
    light: [f64; 2],
    /// The same fractions of infrared radiation.
    infrared: [f64; 2],
}

impl Panel {
    /// The force (N) of light of this pressure (Pa) from the direction of the unit vector `source`.
    fn force(&self, source: &Vector3<f64>, pressure: f64, [specular, diffuse]: [f64; 2]) -> Vector3<f64> {
        let cosine = self.normal.dot(source).max(0.0);
        -self.area
            * pressure
            * cosine
            * ((1.0 - specular) * source + 2.0 * (specular * cosine + diffuse / 3.0) * self.normal)
    }
}

pub struct Surface {
    settings: SurfaceSettings,
    panels: Vec<Panel>,
}

impl Surface {
    pub fn new(settings: &SurfaceSettings) -> Self {
        let light = |panel: &PanelSettings| panel.light.unwrap_or([settings.specular, settings.diffuse]);
        let panel = |panel: &PanelSettings| Panel {
            light: light(panel),
            infrared: panel.infrared.unwrap_or(light(panel)),
            area: panel.area,
            normal: Vector3::from(panel.normal).normalize(),
            position: panel.position.into(),
        };
        Self { panels: settings.panels.iter().map(panel).collect(), settings: settings.clone() }
    }

    /// The load of free molecular flow with diffuse re-emission (Sentman 1961), for the body's `velocity`
    /// through the air.
    pub fn aerodynamic(&self, air: &Air, velocity: &Vector3<f64>) -> Load {
        if air.density <= 0.0 {
            return Load::default();
        }
        let speed = velocity.norm();
        let forward = velocity / speed;
        let ratio = speed / air.thermal_speed;
        let rebound =
            (0.5 * (1.0 + self.settings.accommodation * (WALL_SPEED_SQUARED / (speed * speed) - 1.0))).sqrt();
        let dynamic_pressure = 0.5 * air.density * speed * speed;
        let load = |panel: &Panel| {
            let facing = panel.normal.dot(&forward);
            let (exposure, grazing) = match facing * ratio {
                ..-6.0 => return Load::default(),
                6.0.. => (2.0, 0.0),
                inflow => (1.0 + libm::erf(inflow), (-inflow * inflow).exp() / ratio),
            };
            // Twice the flux of molecules, over density times speed.
            let flux = facing * exposure + grazing / PI.sqrt();
            let pressure = exposure / (2.0 * ratio * ratio) + 0.5 * PI.sqrt() * rebound * flux;
            Load::at(
                &panel.position,
                -dynamic_pressure * panel.area * (flux * forward + pressure * panel.normal),
            )
        };
        self.panels.iter().map(load).sum()
    }

    /// The load of `sunlight`, a vector that points at the Sun and has the length of its pressure (Pa).
    pub fn radiation(&self, sunlight: &Vector3<f64>) -> Load {
        let Some(sun) = sunlight.try_normalize(0.0) else { return Load::default() };
        let pressure = sunlight.norm();
        self.panels
            .iter()
            .map(|panel| Load::at(&panel.position, panel.force(&sun, pressure, panel.light)))
            .sum()
    }

    /// The load of the Earth's albedo and infrared radiation, whose directions are given in the body's axes.
    pub fn earthshine(&self, beams: &[Beam]) -> Load {
        let load = |panel: &Panel| {
            let facing = beams.iter().filter(|beam| panel.normal.dot(&beam.direction) > 0.0);
            let forces = facing.map(|beam| {
                panel.force(&beam.direction, beam.albedo, panel.light)
                    + panel.force(&beam.direction, beam.infrared, panel.infrared)
            });
            Load::at(&panel.position, forces.sum())
        };
        self.panels.iter().map(load).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A sphere of unit cross-section, in panels spread along a Fibonacci spiral.
    fn sphere(specular: f64, diffuse: f64) -> Surface {
        let count = 20_000;
        let panel = |index: i32| {
            let z = 1.0 - f64::from(2 * index + 1) / f64::from(count);
            let (sine, cosine) = (2.399_963_229_728_653 * f64::from(index)).sin_cos();
            let normal = [cosine * (1.0 - z * z).sqrt(), sine * (1.0 - z * z).sqrt(), z];
            PanelSettings {
                area: 4.0 / f64::from(count),
                normal,
                position: [0.0, 1.0, 0.0],
                light: None,
                infrared: None,
            }
        };
        Surface::new(&SurfaceSettings {
            accommodation: 1.0,
            specular,
            diffuse,
            panels: (0..count).map(panel).collect(),
        })
    }

    /// The closed form of Schaaf and Chambré (1958), with the wall at 300 K and the air at 1000 K.
    #[test]
    fn a_sphere_has_the_drag_coefficient_of_kinetic_theory() {
        let thermal_speed = (0.5 * WALL_SPEED_SQUARED * 1000.0 / 300.0).sqrt();
        for s in [2.0_f64, 7.5] {
            let expected = (2.0 * s * s + 1.0) / (PI.sqrt() * s.powi(3)) * (-s * s).exp()
                + (4.0 * s.powi(4) + 4.0 * s * s - 1.0) / (2.0 * s.powi(4)) * libm::erf(s)
                + 2.0 * PI.sqrt() / (3.0 * s) * 0.3_f64.sqrt();
            let speed = s * thermal_speed;
            let load = sphere(0.0, 0.0)
                .aerodynamic(&Air { density: 2.0 / (speed * speed), thermal_speed }, &(speed * Vector3::z()));
            assert!((load.force + expected * Vector3::z()).norm() < 1e-4, "{} for {expected}", load.force);
            assert!((load.torque + expected * Vector3::x()).norm() < 1e-4);
        }
    }

    #[test]
    fn sunlight_pushes_a_sphere_by_one_plus_four_ninths_of_its_diffuse_fraction() {
        let force = sphere(0.3, 0.45).radiation(&(2.0 * Vector3::z())).force;
        assert!((force + Vector3::new(0.0, 0.0, 2.0 * 1.2)).norm() < 1e-4, "{force}");
    }
}
