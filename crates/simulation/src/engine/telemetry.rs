//! The way of the measurements to the ground: their time tags, spikes, and what is lost.

use eotvos_core::error::Error;
use eotvos_core::settings::{settings, unit};
use eotvos_numerics::random::{Stream, Streams};

use crate::events::Events;
use crate::spacecraft::TICK_RATE;
use crate::truth::EventLog;

settings! {
    /// The way of the measurements to the ground. The controllers on board see none of its faults.
    struct TelemetrySettings {
        /// The time from each whole second to the science sample, in whole tenths of a second.
        gradiometer_time_offset: f64 { unit("s").within(0.0, 0.9) } = "0",
        /// The time from each whole second to the GNSS position.
        gnss_time_offset: f64 { unit("s").within(0.0, 0.999) } = "0",
        /// How often one axis of a science sample has a spike.
        spike_rate: f64 { unit("1/s").within(0.0, 0.1) } = "0",
        /// The least and the largest size of a spike. Its logarithm is uniform between them.
        spike_size: [f64; 2] { unit("m/s2").within(1e-15, 1.0) } = "[1e-9, 1e-6]",
        /// How often packets of the science channel are lost.
        packet_loss_rate: f64 { unit("1/s").within(0.0, 0.1) } = "0",
        /// The mean duration of such a gap.
        packet_loss_duration: f64 { unit("s").within(0.1, 1e5) } = "8",
        /// The mean number of such gaps that come together, about 100 s apart.
        packet_loss_cluster: f64 { unit("").within(1.0, 1e3) } = "1",
        /// How often a pass over a ground station fails, so that all instruments' data are lost.
        pass_loss_rate: f64 { unit("1/s").within(0.0, 0.01) } = "0",
        /// The mean duration of the data that are lost with a pass.
        pass_loss_duration: f64 { unit("s").within(1.0, 1e6) } = "1500",
    }
    checked by |settings: &Self| match settings.gradiometer_time_offset * TICK_RATE {
        ticks if (ticks - ticks.round()).abs() < 1e-9 => Ok(()),
        _ => Err(Error::setting("gradiometer_time_offset", "must be a whole number of tenths of a second")),
    }
}

impl TelemetrySettings {
    /// The number of ticks from each whole second to the science sample.
    pub(super) fn science_tick(&self) -> i64 {
        (self.gradiometer_time_offset * TICK_RATE).round() as i64
    }
}

pub(super) struct Telemetry {
    spike_size: [f64; 2],
    spike_times: Events,
    spike_draws: Stream,
    /// The time, the channel and the size of each spike so far.
    spikes: Vec<(f64, usize, f64)>,
    lost_packets: Events,
    lost_passes: Events,
}

impl Telemetry {
    pub fn new(settings: &TelemetrySettings, streams: Streams) -> Self {
        let events = |name, rate, duration| Events::new(streams.named(name), rate, duration);
        Self {
            spike_size: settings.spike_size,
            spike_times: events("telemetry/spikes/times", settings.spike_rate, 0.0),
            spike_draws: streams.named("telemetry/spikes/sizes"),
            spikes: Vec::new(),
            lost_packets: events(
                "telemetry/packets",
                settings.packet_loss_rate,
                settings.packet_loss_duration,
            )
            .in_clusters(settings.packet_loss_cluster),
            lost_passes: events("telemetry/passes", settings.pass_loss_rate, settings.pass_loss_duration),
        }
    }

    /// Whether the data of a time come down with their pass.
    pub fn arrives(&mut self, time: f64) -> bool {
        !self.lost_passes.is_running(time)
    }

    /// Adds its spikes to the science sample of a time, and says whether it arrives.
    pub fn science(&mut self, time: f64, acceleration: &mut [[f64; 3]]) -> bool {
        for _ in self.spikes.len()..self.spike_times.until(time).len() {
            let [least, largest] = self.spike_size;
            let draws = &mut self.spike_draws;
            let channel = draws.index(acceleration.as_flattened().len());
            let size = (least * (largest / least).powf(draws.uniform())).copysign(draws.uniform() - 0.5);
            acceleration.as_flattened_mut()[channel] += size;
            self.spikes.push((time, channel, size));
        }
        !self.lost_packets.is_running(time) & self.arrives(time)
    }

    /// All that has happened before the `end`, with this many accelerometers.
    pub fn logs(&self, end: f64, units: usize) -> [EventLog; 3] {
        [
            EventLog::on_axes("spikes", &self.spikes, units),
            self.lost_packets.log("lost_packets", end),
            self.lost_passes.log("lost_passes", end),
        ]
    }
}
