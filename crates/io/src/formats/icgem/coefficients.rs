//! Adds up the lines of an ICGEM file at one epoch, and sees that none is missing or given twice.
//!
//! ```text
//! C(t) = gfct + trnd (t − t0) + Σ acos cos(2π (t − t0)/period) + asin sin(2π (t − t0)/period)
//! ```
//!
//! In format 1.0, t0 stands on the coefficient's `gfct` line. In format 2.0 each line has its own,
//! and counts only if t0 ≤ t < t1.

use std::collections::BTreeMap;
use std::f64::consts::TAU;

use eotvos_core::earth::gravity::triangle_index;
use eotvos_core::earth::time::Epoch;
use eotvos_core::error::{Error, Result};

use super::intervals::Intervals;
use super::record::{Record, Term};

const DAYS_A_YEAR: f64 = 365.25;

/// The time-variable lines of one coefficient.
#[derive(Default)]
struct Variation {
    /// The t0 of the `gfct` line that holds at the epoch.
    reference: Option<Epoch>,
    /// The other lines that hold, with their numbers.
    terms: Vec<(usize, Record)>,
    intervals: Intervals,
}

pub(super) struct Coefficients<'a> {
    file: &'a str,
    epoch: Option<Epoch>,
    degree: usize,
    /// By [`triangle_index`]: the `gfc` or `gfct` values, their sigmas, and the line that gave them.
    values: Vec<[f64; 2]>,
    sigmas: Vec<[f64; 2]>,
    lines: Vec<Option<usize>>,
    /// The time-variable lines, by degree and order.
    variations: BTreeMap<(usize, usize), Variation>,
}

impl<'a> Coefficients<'a> {
    pub fn new(file: &'a str, epoch: Option<Epoch>, degree: usize) -> Self {
        let count = triangle_index(degree + 1, 0);
        // Files may leave out degrees 0 and 1, which GM and the centre of mass define.
        let mut values = vec![[0.0; 2]; count];
        values[0] = [1.0, 0.0];
        Self {
            file,
            epoch,
            degree,
            values,
            sigmas: vec![[0.0; 2]; count],
            lines: vec![None; count],
            variations: BTreeMap::new(),
        }
    }

    /// Takes in a line, unless its degree is above the one wanted.
    pub fn add(&mut self, line: usize, record: Record) -> Result<()> {
        let (degree, order) = (record.degree, record.order);
        if degree > self.degree {
            return Ok(());
        }
        let file = self.file;
        let repeated = |earlier: usize| {
            Error::at_line(
                file,
                line,
                format!("line {earlier} already gave this term of degree {degree}, order {order}"),
            )
        };
        if record.term != Term::Static {
            let variation = self.variations.entry((degree, order)).or_default();
            variation.intervals.add(line, &record);
            match self.epoch {
                None if record.end.is_some() => {
                    let cause = "this model changes with time and has no single reference epoch; give a date with --epoch";
                    return Err(Error::at_line(file, line, cause));
                }
                Some(epoch) if !record.holds_at(epoch) => return Ok(()),
                _ if record.term == Term::Reference => variation.reference = record.start,
                _ => {
                    if let Some((earlier, _)) =
                        variation.terms.iter().find(|(_, other)| other.term == record.term)
                    {
                        return Err(repeated(*earlier));
                    }
                    variation.terms.push((line, record));
                    return Ok(());
                }
            }
        }
        let index = triangle_index(degree, order);
        (self.values[index], self.sigmas[index]) = (record.values, record.sigmas);
        self.lines[index].replace(line).map_or(Ok(()), |earlier| Err(repeated(earlier)))
    }

    /// [C, S] and their sigmas by [`triangle_index`], once the file has ended with `last_line`.
    pub fn finish(mut self, last_line: usize) -> Result<[Vec<[f64; 2]>; 2]> {
        for ((degree, order), mut variation) in std::mem::take(&mut self.variations) {
            if let Some((line, fault)) = self.epoch.and_then(|epoch| variation.intervals.fault(epoch)) {
                return Err(Error::at_line(
                    self.file,
                    line,
                    format!("degree {degree}, order {order} {fault}"),
                ));
            }
            self.apply(degree, order, &variation)?;
        }
        let mut all = (2..=self.degree).flat_map(|degree| (0..=degree).map(move |order| (degree, order)));
        match all.find(|&(degree, order)| self.lines[triangle_index(degree, order)].is_none()) {
            None => Ok([self.values, self.sigmas]),
            Some((degree, order)) => {
                let cause = format!(
                    "the file ends without degree {degree}, order {order}: it is cut short, or complete only to degree {}",
                    degree - 1
                );
                Err(Error::at_line(self.file, last_line, cause))
            }
        }
    }

    /// Adds the trend and the periodic terms to one coefficient. Without an epoch they are left out.
    fn apply(&mut self, degree: usize, order: usize, variation: &Variation) -> Result<()> {
        let index = triangle_index(degree, order);
        for (line, record) in &variation.terms {
            let Some(start) = record.start.or(variation.reference) else {
                let cause = format!("this term of degree {degree}, order {order} has no gfct line");
                return Err(Error::at_line(self.file, *line, cause));
            };
            let Some(epoch) = self.epoch else { continue };
            let years = (epoch.utc_mjd() - start.utc_mjd()) / DAYS_A_YEAR;
            let factor = match record.term {
                Term::Static | Term::Reference => 1.0,
                Term::Trend => years,
                Term::Cosine(period) => (TAU * years / period).cos(),
                Term::Sine(period) => (TAU * years / period).sin(),
            };
            for (sum, value) in self.values[index].iter_mut().zip(record.values) {
                *sum += factor * value;
            }
        }
        Ok(())
    }
}
