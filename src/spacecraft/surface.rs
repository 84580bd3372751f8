//! The force of air and sunlight on flat panels. Panels do not shade one another.

use std::f64::consts::PI;

use nalgebra::Vector3;

use super::Load;
use crate::earth::atmosphere::Air;
use crate::error::{Error, Result};
use crate::settings::{settings, unit};

/// The mean square speed (m²/s²) at which atomic oxygen leaves a wall at 300 K: 4 k T / m.
const WALL_SPEED_SQUARED: f64 = 6.236e5;

settings! {
    /// One flat, one-sided panel.
    struct PanelSettings {
        /// Its area.
        area: f64 { unit("m2").within(0.0, 1e4) },
        /// The direction it faces, of any length.
        normal: [f64; 3],
        /// Its centre.
        position: [f64; 3] { unit("m").up_to(100.0) },
    }
    checked by |panel: &Self| match Vector3::from(panel.normal).norm() {
        1e-9..1e9 => Ok(()),
        _ => Err(Error::setting("normal", "a direction needs a length; give one such as [1, 0, 0]")),
    }
}

settings! {
    /// The satellite's outside.
    struct SurfaceSettings {
        /// The share of their energy that air molecules lose to the wall.
        accommodation: f64 { unit("").within(0.0, 1.0) },
        /// The share of sunlight that is mirrored.
        specular: f64 { unit("").within(0.0, 1.0) },
        /// The share of sunlight that is scattered.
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
}

pub(crate) struct Surface {
    settings: SurfaceSettings,
    panels: Vec<Panel>,
}

impl Surface {
    pub fn new(settings: &SurfaceSettings) -> Self {
        let panel = |panel: &PanelSettings| Panel {
            area: panel.area,
            normal: Vector3::from(panel.normal).normalize(),
            position: panel.position.into(),
        };
        Self { panels: settings.panels.iter().map(panel).collect(), settings: settings.clone() }
    }

    /// Free molecular flow with diffuse re-emission (Sentman 1961), for the body's `velocity` through the air.
    pub fn aerodynamic(&self, air: &Air, velocity: &Vector3<f64>) -> Load {
        if air.density <= 0.0 {
            return Load::default();
        }
        let speed = velocity.norm();
        let (forward, ratio) = (velocity / speed, speed / air.thermal_speed);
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

    /// For `sunlight` that points at the Sun and has the length of its pressure.
    pub fn radiation(&self, sunlight: &Vector3<f64>) -> Load {
        let Some(sun) = sunlight.try_normalize(0.0) else { return Load::default() };
        let SurfaceSettings { specular, diffuse, .. } = self.settings;
        let load = |panel: &Panel| {
            let cosine = panel.normal.dot(&sun);
            let direction = (1.0 - specular) * sun + 2.0 * (specular * cosine + diffuse / 3.0) * panel.normal;
            Load::at(&panel.position, -panel.area * panel.normal.dot(sunlight).max(0.0) * direction)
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
            PanelSettings { area: 4.0 / f64::from(count), normal, position: [0.0, 1.0, 0.0] }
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
    fn sunlight_pushes_a_sphere_by_one_plus_four_ninths_of_its_diffuse_share() {
        let force = sphere(0.3, 0.45).radiation(&(2.0 * Vector3::z())).force;
        assert!((force + Vector3::new(0.0, 0.0, 2.0 * 1.2)).norm() < 1e-4, "{force}");
    }
}
