//! Finding the rows of a span of time, without holding the times of a whole mission.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use eotvos_core::earth::time::Epoch;

use crate::dataset::conventions::times;
use crate::dataset::source::Array;

/// The number of rows from one mark to the next.
const STRIDE: usize = 14_400;
/// The number of times that are checked at once.
const SCANNED: usize = 6 * STRIDE;

/// The time of every [`STRIDE`]th row of each group that has been read. Copies share it, so it may outlive an open file.
#[derive(Clone, Default)]
pub struct TimeIndex(Arc<Mutex<HashMap<String, Arc<[f64]>>>>);

/// Shows the times of some rows block by block, and checks that they rise throughout.
pub(super) fn scan(
    array: &Array,
    epoch: Epoch,
    rows: Range<usize>,
    mut take: impl FnMut(&[f64]),
) -> Result<(), String> {
    let end = rows.end.min(array.shape.first().copied().unwrap_or(0));
    for first in (rows.start..end.max(rows.start + 1)).step_by(SCANNED) {
        // The checks of the times compare three neighbours.
        let repeated = (first - rows.start).min(2);
        take(&times::read(array, epoch, first - repeated..end.min(first + SCANNED))?[repeated..]);
    }
    Ok(())
}

impl TimeIndex {
    /// Rows that hold all times of a `span`, in the `array` of a `group`.
    pub(super) fn rows(
        &self,
        group: &str,
        array: &Array,
        epoch: Epoch,
        span: &Range<f64>,
    ) -> Result<Range<usize>, String> {
        let mut groups = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if !groups.contains_key(group) {
            let mut marks = Vec::new();
            scan(array, epoch, 0..usize::MAX, |times| marks.extend(times.iter().step_by(STRIDE)))?;
            groups.insert(group.to_owned(), marks.into());
        }
        let [first, end] =
            [span.start, span.end].map(|limit| groups[group].partition_point(|&mark| mark < limit));
        Ok(if span.is_empty() { 0..0 } else { first.saturating_sub(1) * STRIDE..end * STRIDE })
    }
}
