//! The intervals of one coefficient in format 2.0, and whether they fit together.

use eotvos_core::earth::time::Epoch;

use super::record::{Record, Term};

struct Interval {
    line: usize,
    start: Epoch,
    end: Epoch,
}

#[derive(Default)]
pub(super) struct Intervals {
    /// The intervals of the `gfct` lines.
    references: Vec<Interval>,
    /// The intervals of trends and periodic terms, each of which may span several `gfct` intervals.
    others: Vec<Interval>,
}

impl Intervals {
    pub fn add(&mut self, line: usize, record: &Record) {
        if let (Some(start), Some(end)) = (record.start, record.end) {
            let list = if record.term == Term::Reference { &mut self.references } else { &mut self.others };
            list.push(Interval { line, start, end });
        }
    }

    /// Why the coefficient has no trustworthy value at `epoch`, if so: the line at fault and the cause.
    pub fn fault(&mut self, epoch: Epoch) -> Option<(usize, String)> {
        self.references.sort_by(|a, b| a.start.since(b.start).total_cmp(&0.0));
        if let Some([first, second]) =
            self.references.array_windows().find(|[first, second]| second.start < first.end)
        {
            return Some((
                second.line,
                format!("has gfct intervals that overlap, here and in line {}", first.line),
            ));
        }
        let covered = |other: &Interval| {
            self.references.iter().any(|known| (known.start..known.end).contains(&other.start))
                && self.references.iter().any(|known| known.start < other.end && other.end <= known.end)
        };
        if let Some(stray) = self.others.iter().find(|other| !covered(other)) {
            return Some((stray.line, "has a term that reaches beyond its gfct intervals".to_owned()));
        }
        let begun = self.references.iter().rfind(|known| known.start <= epoch);
        let Interval { line, start, end } = begun.or(self.references.first())?;
        (!(*start..*end).contains(&epoch))
            .then(|| (*line, format!("has no value at {epoch}; this line holds from {start} until {end}")))
    }
}
