//! Faults that come at random times: a Poisson process, whose events may last a while and come in clusters.

use std::ops::Range;

use eotvos_io::dataset::{Dimension, Variable};
use eotvos_numerics::random::Stream;

use crate::truth::EventLog;

/// The mean time between the events of one cluster (s).
const SPACING_IN_CLUSTER: f64 = 100.0;

pub(crate) struct Events {
    stream: Stream,
    /// The mean number of clusters in a second.
    rate: f64,
    /// The mean duration of an event (s). Each lasts from half to one and a half times as long.
    duration: f64,
    /// The mean number of events in a cluster.
    cluster: f64,
    /// The events from the epoch on, in their order, up to one that lies beyond every time asked for so far.
    spans: Vec<Range<f64>>,
}

impl Events {
    pub fn new(stream: Stream, rate: f64, duration: f64) -> Self {
        Self { stream, rate, duration, cluster: 1.0, spans: Vec::new() }
    }

    /// The same number of events, but in clusters of this mean `size`.
    pub fn in_clusters(self, size: f64) -> Self {
        Self { rate: self.rate / size, cluster: size, ..self }
    }

    /// The events that have begun by a time.
    pub fn until(&mut self, time: f64) -> &[Range<f64>] {
        while self.rate > 0.0 && self.spans.last().is_none_or(|last| last.start <= time) {
            let goes_on = self.stream.uniform() * self.cluster > 1.0 && !self.spans.is_empty();
            let mean_wait = if goes_on { SPACING_IN_CLUSTER } else { 1.0 / self.rate };
            let wait = -mean_wait * (1.0 - self.stream.uniform()).ln();
            let start = self.spans.last().map_or(0.0, |last| last.end) + wait;
            self.spans.push(start..start + self.duration * (0.5 + self.stream.uniform()));
        }
        self.begun_by(time)
    }

    fn begun_by(&self, time: f64) -> &[Range<f64>] {
        &self.spans[..self.spans.partition_point(|span| span.start <= time)]
    }

    pub fn is_running(&mut self, time: f64) -> bool {
        self.until(time).last().is_some_and(|last| last.contains(&time))
    }

    /// The start and the duration of each event before the `end`, as the group of the truth with this `name`.
    pub fn log(&self, name: &'static str, end: f64) -> EventLog {
        let duration = Variable::new("duration", &[Dimension::Event], "s", "none", "duration of the event");
        let (times, durations) =
            self.begun_by(end).iter().map(|span| (span.start, span.end - span.start)).unzip();
        EventLog { name, times, values: (duration, durations) }
    }
}

#[cfg(test)]
mod tests {
    use eotvos_numerics::random::Streams;

    use super::*;

    #[test]
    fn events_have_their_rate_and_duration_alone_and_in_clusters() {
        for size in [1.0, 4.0] {
            let mut events = Events::new(Streams::new(1).named("test"), 1e-5, 8.0).in_clusters(size);
            let spans = events.until(1e9);
            let count = spans.len() as f64;
            // With geometric clusters of the mean size c, the variance of a count n is (2 c − 1) n.
            assert!((count - 1e4).abs() < 4.0 * ((2.0 * size - 1.0) * 1e4_f64).sqrt(), "{count}");
            let mean = spans.iter().map(|span| span.end - span.start).sum::<f64>() / count;
            assert!((mean - 8.0).abs() < 4.0 * 8.0 / (12.0 * count).sqrt(), "{mean}");
            let close = spans.windows(2).filter(|pair| pair[1].start - pair[0].end < 1000.0).count() as f64;
            assert!((close / count - (1.0 - 1.0 / size)).abs() < 0.03, "{close}");
        }
    }
}
