//! An attitude that thrusters hold near the local orbital frame. It is prescribed, not controlled.

use eotvos_core::settings::{settings, unit};
use eotvos_numerics::noise::{Noise, ShapingFilter};
use eotvos_numerics::random::{Stream, Streams};
use nalgebra::{Rotation3, Vector3};

use super::orbit::OrbitState;

/// The band in which the attitude wanders (Hz).
const BAND: [f64; 2] = [2e-4, 1e-2];

settings! {
    /// The body's x points along the velocity and its z down.
    struct PointingSettings {
        /// The RMS of the attitude's wandering about x, y and z, from 0.2 to 10 mHz.
        error: [f64; 3] { unit("rad").within(0.0, 0.2) } = "0",
        /// The standard deviation of a reading of the star cameras, `sca`, about each axis.
        camera_noise: [f64; 3] { unit("rad").within(0.0, 0.01) } = "0",
        /// The mean time between firings of the thrusters.
        firing_interval: f64 { unit("s").within(1.0, 1e9) } = "138",
        /// The standard deviation of the change of velocity that a firing leaves along x, y and z.
        firing_impulse: [f64; 3] { unit("m/s").within(0.0, 1e-2) } = "0",
    }
}

/// The rotation from the nominal body frame to the GCRS.
pub fn nominal_attitude(orbit: &OrbitState) -> Rotation3<f64> {
    orbit.local_frame()
        * Rotation3::from_matrix_unchecked(nalgebra::Matrix3::from_diagonal(&Vector3::new(1.0, -1.0, -1.0)))
}

/// The prescribed attitude and the thrusters' firings. Each method is to be called once a second.
pub struct Pointing {
    settings: PointingSettings,
    wandering: [Noise; 3],
    camera: Stream,
    firings: Stream,
}

impl Pointing {
    pub fn new(settings: &PointingSettings, streams: Streams) -> Self {
        let shaping_filter = ShapingFilter::band((BAND[1] - BAND[0]).sqrt().recip(), BAND, 1.0);
        Self {
            settings: settings.clone(),
            wandering: [0, 1, 2].map(|axis| {
                Noise::new(shaping_filter.clone(), streams.named(&format!("pointing/error/{axis}")))
            }),
            camera: streams.named("pointing/camera"),
            firings: streams.named("pointing/firings"),
        }
    }

    /// The rotation from the body to the GCRS: as it is, and as the cameras read it.
    pub fn attitude(&mut self, orbit: &OrbitState) -> [Rotation3<f64>; 2] {
        let error = Vector3::from(self.wandering.each_mut().map(Noise::sample))
            .component_mul(&Vector3::from(self.settings.error));
        let attitude = nominal_attitude(orbit) * Rotation3::new(error);
        [
            attitude,
            attitude
                * Rotation3::new(
                    self.camera.normal_vector().component_mul(&Vector3::from(self.settings.camera_noise)),
                ),
        ]
    }

    /// The mean acceleration by the thrusters in this second, in the body's axes (m/s²).
    pub fn thrust(&mut self) -> Vector3<f64> {
        if self.firings.uniform() * self.settings.firing_interval < 1.0 {
            self.firings.normal_vector().component_mul(&Vector3::from(self.settings.firing_impulse))
        } else {
            Vector3::zeros()
        }
    }
}
