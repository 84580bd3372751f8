//! What is kept of a flight for the methods: the phases that they need, in memory while those are short, and else in a spool.

use eotvos_core::earth::time::DAY;
use eotvos_core::error::Result;
use eotvos_core::measurements::{Archive, Measurements, Needs, Phase};
use eotvos_io::catalogue::Catalogue;
use eotvos_io::dataset::row_major;
use eotvos_simulation::engine::Block;

use crate::scoring::{ReferenceTruth, true_row};

/// The most time (s) of which the measurements stay in memory.
const MOST_HELD: f64 = 2.5 * DAY;

#[expect(clippy::large_enum_variant, reason = "a run has only one")]
pub(super) enum Received {
    Held(Measurements),
    Spooled(Catalogue),
}

impl Received {
    pub fn archive(&self) -> &dyn Archive {
        match self {
            Self::Held(measurements) => measurements,
            Self::Spooled(catalogue) => catalogue,
        }
    }

    fn append(&mut self, block: Measurements) -> Result<()> {
        match self {
            Self::Spooled(catalogue) => catalogue.push(&block),
            Self::Held(held) => {
                held.append(block);
                // The science channel and a single accelerometer have a sample a second.
                if (held.gradiometer.time.len() + held.accelerometer.time.len()) as f64 > MOST_HELD {
                    let mut catalogue = Catalogue::new(held);
                    catalogue.push(held)?;
                    *self = Self::Spooled(catalogue);
                }
                Ok(())
            }
        }
    }
}

/// Shows each block to a watcher, and keeps only what a method will use, so other phases take no memory.
pub(super) struct Downlink<'a> {
    /// Whether the true motion is kept, against which the processing is scored.
    pub keeps_states: bool,
    pub watch: &'a mut dyn FnMut(&Block) -> Result<()>,
    /// Those of every method.
    pub needs: Vec<Needs>,
    /// The phases so far that some method uses.
    pub needed: Vec<Phase>,
    pub received: Received,
    pub known: ReferenceTruth,
}

impl Downlink<'_> {
    pub fn take(&mut self, block: Block) -> Result<()> {
        (self.watch)(&block)?;
        let mut measurements = block.measurements;
        let is_needed = |phase: &&Phase| self.needs.iter().any(|needs| needs.phases.contains(&phase.kind));
        self.needed.extend(measurements.phases.iter().filter(is_needed));
        if !self.needs.iter().any(|needs| needs.dfac) {
            measurements.dfac = Default::default();
        }
        let is_all_needed = self.needs.iter().any(|needs| needs.phases.is_empty());
        let is_kept = |time: f64| is_all_needed || self.needed.iter().any(|phase| phase.contains(time));
        measurements.retain(is_kept);
        let states = block.truth.iter().filter(|state| self.keeps_states && is_kept(state.time));
        self.known
            .gradients
            .push(states.clone().map(|state| true_row(state.time, &row_major(&state.gravity_gradient))))?;
        self.known
            .accelerations
            .push(states.map(|state| true_row(state.time, state.nongravitational_acceleration.as_slice())))?;
        self.received.append(measurements)
    }
}
