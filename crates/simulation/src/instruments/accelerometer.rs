//! One three-axis accelerometer at the centre of mass, read once a second.

use eotvos_core::settings::{settings, unit};
use eotvos_numerics::noise::{Noise, ShapingFilter, Spectrum};
use eotvos_numerics::random::Streams;
use nalgebra::Vector3;

use crate::truth::AccelerometerTruth;

settings! {
    /// It measures `scale_factor` × acceleration + `bias` along each axis of the body.
    struct AccelerometerSettings {
        /// The measured over the true acceleration along each axis; 1 in a perfect instrument.
        scale_factor: [f64; 3] { unit("").within(0.5, 2.0) } = "1",
        /// The bias of each axis at the epoch.
        bias: [f64; 3] { unit("m/s2").up_to(1e-2) } = "0",
        /// The rate at which the bias of each axis changes.
        bias_drift: [f64; 3] { unit("m/s3").up_to(1e-6) } = "0",
        /// The ASD of the noise of each axis.
        noise: [Spectrum; 3] { unit("m/s2/sqrt(Hz)") } = "0",
    }
}

pub struct Accelerometer {
    pub truth: AccelerometerTruth,
    noise: [Noise; 3],
}

impl Accelerometer {
    pub fn new(settings: &AccelerometerSettings, streams: Streams) -> Self {
        let AccelerometerSettings { scale_factor, bias, bias_drift, .. } = *settings;
        let noise = |axis: usize| {
            Noise::new(
                ShapingFilter::new(&settings.noise[axis], 1.0),
                streams.named(&format!("accelerometer/noise/{axis}")),
            )
        };
        Self { truth: AccelerometerTruth { scale_factor, bias, bias_drift }, noise: [0, 1, 2].map(noise) }
    }

    pub fn read(&mut self, time: f64, acceleration: &Vector3<f64>) -> Vector3<f64> {
        let AccelerometerTruth { scale_factor, bias, bias_drift } = self.truth;
        Vector3::from_fn(|k, _| {
            scale_factor[k] * acceleration[k] + bias[k] + bias_drift[k] * time + self.noise[k].sample()
        })
    }
}
