//! Rows of numbers that are put aside: in memory while they are few, and else in a temporary file.
//!
//! The file has no name, so nothing is left of it however the process ends. It lies in `TMPDIR`.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use eotvos_core::error::{Error, Result};

/// The most numbers that stay in memory: 10 MB, which hold the true motion of a day.
const MOST_HELD: usize = 1_250_000;
/// The numbers that go to or from the file at a time.
const BUFFER: usize = 1 << 16;

fn failure(cause: io::Error) -> Error {
    Error::output(
        &std::env::temp_dir(),
        format!("{cause}; long records need room there, or set TMPDIR to another folder"),
    )
}

#[derive(Debug, Default)]
pub struct Spool {
    /// All numbers, until there is a file.
    held: Vec<f64>,
    file: Option<Mutex<File>>,
    count: usize,
}

/// Where some rows lie in a [`Spool`]. Each row begins with its time, and the times rise.
#[derive(Clone, Copy, Debug, Default)]
pub struct Block {
    first: usize,
    rows: usize,
    pub width: usize,
    /// The first and the last time.
    times: [f64; 2],
}

fn append(file: &mut File, values: &[f64]) -> io::Result<()> {
    file.seek(SeekFrom::End(0))?;
    let bytes = |values: &[f64]| Vec::from_iter(values.iter().map(|value| value.to_le_bytes()));
    values.chunks(BUFFER).try_for_each(|values| file.write_all(bytes(values).as_flattened()))
}

impl Spool {
    /// Adds the row-major `values` of rows of a `width`.
    pub fn push(&mut self, values: &[f64], width: usize) -> Result<Block> {
        let Some(last) = values.len().checked_sub(width) else {
            return Ok(Block { width, ..Block::default() });
        };
        if self.file.is_none() && self.count + values.len() > MOST_HELD {
            let mut file = tempfile::tempfile().map_err(failure)?;
            append(&mut file, &std::mem::take(&mut self.held)).map_err(failure)?;
            self.file = Some(file.into());
        }
        match &mut self.file {
            Some(file) => {
                append(file.get_mut().unwrap_or_else(PoisonError::into_inner), values).map_err(failure)?
            }
            None => self.held.extend(values),
        }
        let first = self.count;
        self.count += values.len();
        Ok(Block { first, rows: values.len() / width, width, times: [values[0], values[last]] })
    }

    fn values(&self, indices: Range<usize>) -> Result<Vec<f64>> {
        let Some(file) = &self.file else { return Ok(self.held[indices].to_vec()) };
        let mut file = file.lock().unwrap_or_else(PoisonError::into_inner);
        file.seek(SeekFrom::Start(8 * indices.start as u64)).map_err(failure)?;
        let (mut values, mut buffer) =
            (Vec::with_capacity(indices.len()), vec![[0; 8]; indices.len().min(BUFFER)]);
        while values.len() < indices.len() {
            let bytes = &mut buffer[..(indices.len() - values.len()).min(BUFFER)];
            file.read_exact(bytes.as_flattened_mut()).map_err(failure)?;
            values.extend(bytes.iter().copied().map(f64::from_le_bytes));
        }
        Ok(values)
    }

    /// The index of the first number of a block's first row from a `time` on.
    fn start_of(&self, block: &Block, time: f64) -> Result<usize> {
        let index = |row: usize| block.first + row * block.width;
        let mut rows = if time > block.times[1] { block.rows } else { 0 }..if time <= block.times[0] {
            0
        } else {
            block.rows
        };
        while !rows.is_empty() {
            let middle = rows.start.midpoint(rows.end);
            let is_earlier = self.values(index(middle)..index(middle) + 1)?[0] < time;
            rows = if is_earlier { middle + 1..rows.end } else { rows.start..middle };
        }
        Ok(index(rows.start))
    }

    /// The rows of a block that lie in a span of time, row-major.
    pub fn read(&self, block: &Block, span: &Range<f64>) -> Result<Vec<f64>> {
        match self.start_of(block, span.start)?..self.start_of(block, span.end)? {
            indices if indices.is_empty() => Ok(Vec::new()),
            indices => self.values(indices),
        }
    }
}

/// Rows of N numbers, of which the first is the time, in a spool of their own.
#[derive(Debug, Default)]
pub struct SpooledRows<const N: usize> {
    spool: Spool,
    blocks: Vec<Block>,
}

impl<const N: usize> SpooledRows<N> {
    /// Adds a block of rows with rising times.
    pub fn push(&mut self, rows: impl IntoIterator<Item = [f64; N]>) -> Result<()> {
        let block = self.spool.push(Vec::from_iter(rows).as_flattened(), N)?;
        self.blocks.extend((block.rows > 0).then_some(block));
        Ok(())
    }

    pub fn is_empty(&self) -> bool {
        self.blocks.is_empty()
    }

    /// The rows in a span of time, block by block in the order in which they were added.
    pub fn blocks<'a>(&'a self, span: &'a Range<f64>) -> impl Iterator<Item = Result<Vec<[f64; N]>>> + 'a {
        self.blocks.iter().map(|block| Ok(self.spool.read(block, span)?.as_chunks().0.to_vec()))
    }

    /// The rows in a span of time, by rising time.
    pub fn between(&self, span: &Range<f64>) -> Result<Vec<[f64; N]>> {
        let mut rows = self.blocks(span).collect::<Result<Vec<_>>>()?.concat();
        rows.sort_by(|a, b| a[0].total_cmp(&b[0]));
        Ok(rows)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_span_comes_back_the_same_from_memory_and_from_the_file() {
        let row = |n: usize| [n as f64, -0.1 * n as f64];
        let mut rows = SpooledRows::default();
        for (block, is_on_disk) in [(400_000..800_000, false), (0..400_000, true)] {
            rows.push(block.clone().map(row)).unwrap();
            assert_eq!(rows.spool.file.is_some(), is_on_disk);
            for (span, first, end) in [
                (-5.0..0.5, 0, 1),
                (399_998.5..470_000.0, 399_999, 470_000),
                (799_999.0..1e9, 799_999, 800_000),
                (9e5..1e6, 0, 0),
            ] {
                assert_eq!(
                    rows.between(&span).unwrap(),
                    Vec::from_iter((first.max(block.start)..end).map(row))
                );
            }
        }
    }
}
