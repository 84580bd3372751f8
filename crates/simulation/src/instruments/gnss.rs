//! Kinematic positions of the centre of mass.

use eotvos_core::error::{Error, Result};
use eotvos_core::settings::{settings, unit, whole_seconds};
use eotvos_numerics::autoregression::{Process, Series};
use eotvos_numerics::random::{Stream, Streams};
use nalgebra::Vector3;

use crate::spacecraft::TICKS_PER_SECOND;

settings! {
    /// The GNSS receiver.
    struct GnssSettings {
        /// The time between positions, in whole seconds.
        interval: f64 { unit("s").within(1.0, 3600.0) },
        /// The standard deviation of the noise of each coordinate.
        noise: f64 { unit("m").within(0.0, 1e3) } = "0",
        /// The autoregressive coefficients of the noise, from lag 1 on. Without any it is white.
        autoregression: Vec<f64> = "[]",
        /// The fraction of the positions at which the noise jumps, as it does when the receiver loses or gains a satellite. A jump fades as the autoregression says, and counts towards `noise`.
        jump_share: f64 { unit("").within(0.0, 0.5) } = "0",
        /// The standard deviation of a jump, over that of the noise's usual step.
        jump_ratio: f64 { unit("").within(1.0, 1e3) } = "15",
        /// The fraction of the time that lies in gaps.
        gap_share: f64 { unit("").within(0.0, 0.9) } = "0",
        /// The mean duration of a gap.
        gap_duration: f64 { unit("s").within(1.0, 1e6) } = "60",
        /// The fraction of the positions that are outliers.
        outlier_share: f64 { unit("").within(0.0, 1.0) } = "0",
        /// The standard deviation of an outlier in each coordinate.
        outlier_size: f64 { unit("m").within(0.0, 1e5) } = "1",
    }
    checked by Self::check
}

impl GnssSettings {
    fn check(&self) -> Result<()> {
        whole_seconds("interval", self.interval)?;
        let cause = "with these coefficients the noise would grow without bound";
        Process::new(&self.autoregression, 1.0)
            .map(drop)
            .ok_or_else(|| Error::setting("autoregression", cause))
    }
}

pub struct Gnss {
    /// Ticks between positions.
    pub interval: i64,
    settings: GnssSettings,
    noise: [Series; 3],
    /// The random streams of the noise, the gaps, the outliers and the jumps.
    streams: [Stream; 4],
    is_lost: bool,
}

impl Gnss {
    pub fn new(settings: &GnssSettings, streams: Streams) -> Self {
        let process = Process::new(&settings.autoregression, 1.0).expect("the settings are checked");
        Self {
            interval: settings.interval.round() as i64 * TICKS_PER_SECOND,
            settings: settings.clone(),
            noise: [(); 3].map(|()| Series::new(&process)),
            streams: ["gnss/noise", "gnss/gaps", "gnss/outliers", "gnss/jumps"]
                .map(|name| streams.named(name)),
            is_lost: false,
        }
    }

    /// The measured position (m) for a true one; not a number in a gap.
    pub fn read(&mut self, position: &Vector3<f64>) -> Vector3<f64> {
        let settings = &self.settings;
        let [noise, gaps, outliers, jumps] = &mut self.streams;
        let mean_square = 1.0 + settings.jump_share * (settings.jump_ratio.powi(2) - 1.0);
        let size = if jumps.uniform() < settings.jump_share { settings.jump_ratio } else { 1.0 }
            / mean_square.sqrt();
        let mut error = settings.noise
            * Vector3::from(self.noise.each_mut().map(|series| series.driven_by(size * noise.normal())));
        if outliers.uniform() < settings.outlier_share {
            error += settings.outlier_size * outliers.normal_vector();
        }
        let ending = (settings.interval / settings.gap_duration).min(1.0);
        self.is_lost ^= gaps.uniform()
            < ending * if self.is_lost { 1.0 } else { settings.gap_share / (1.0 - settings.gap_share) };
        if self.is_lost { Vector3::repeat(f64::NAN) } else { position + error }
    }
}

#[cfg(test)]
mod tests {
    use eotvos_core::settings::from_text;

    use super::*;

    #[test]
    fn jumps_have_their_share_and_leave_the_standard_deviation_as_it_is() {
        let mut gnss = Gnss::new(
            &from_text("test", "interval = 10\nnoise = 1\njump_share = 0.02\njump_ratio = 100").unwrap(),
            Streams::new(1),
        );
        let squares: Vec<f64> =
            (0..100_000).map(|_| gnss.read(&Vector3::zeros()).norm_squared() / 3.0).collect();
        // Four standard deviations of a binomial count of 2000, and of the mean square, to which only those contribute.
        assert!(squares.iter().filter(|&&square| square > 0.1).count().abs_diff(2000) < 177);
        assert!((squares.iter().sum::<f64>() / 1e5 - 1.0).abs() < 0.12);
    }

    #[test]
    fn gaps_and_outliers_have_their_fractions() {
        let text = "interval = 10\nnoise = 0.01\ngap_share = 0.1\ngap_duration = 50\noutlier_share = 0.02\noutlier_size = 100";
        let mut gnss = Gnss::new(&from_text("test", text).unwrap(), Streams::new(1));
        let count = 100_000;
        let sizes: Vec<f64> = (0..count).map(|_| gnss.read(&Vector3::zeros()).norm()).collect();
        let fraction =
            |counts: fn(&&f64) -> bool| sizes.iter().filter(counts).count() as f64 / f64::from(count);
        // The limits are four sigma. That of the gaps is 2.8 times a binomial's, since they come in runs.
        assert!(
            (fraction(|size| size.is_nan()) - 0.1).abs() < 0.011
                && (fraction(|size| **size > 0.1) - 0.018).abs() < 0.0017
        );
    }
}
