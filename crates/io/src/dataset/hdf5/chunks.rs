//! Assembling rows of an array from those of its chunks that hold them.

use std::ops::Range;

use hdf5_reader::btree_v1::{BTreeV1Key, collect_btree_v1_leaves_storage};
use hdf5_reader::chunk_index::{self, ChunkEntry};
use hdf5_reader::extensible_array::collect_extensible_array_chunk_entries_storage;
use hdf5_reader::fixed_array::collect_fixed_array_chunk_entries_storage;
use hdf5_reader::messages::layout::ChunkIndexing;

use super::{Array, NumberType, filters, unreadable};

/// The most bytes of one chunk, as in the HDF5 library.
const MOST_BYTES: f64 = u32::MAX as f64;

pub(super) struct Chunks<'a> {
    array: &'a Array,
    /// The lengths of one chunk.
    shape: &'a [u32],
    /// The bytes of one chunk without its filters.
    size: usize,
    number_type: NumberType,
}

impl<'a> Chunks<'a> {
    /// Takes the `lengths` of the layout message, which has the size of an element after those of a chunk.
    pub fn new(array: &'a Array, lengths: &'a [u32], number_type: NumberType) -> Result<Self, String> {
        let shape = lengths.get(..array.shape.len()).unwrap_or_default();
        let size = shape.iter().map(|&length| f64::from(length)).product::<f64>() * number_type.size as f64;
        if shape.is_empty() || !(1.0..=MOST_BYTES).contains(&size) {
            return Err(unreadable(format!("its chunks have the shape {lengths:?}")));
        }
        Ok(Self { array, shape, size: size as usize, number_type })
    }

    /// Copies what was written of these `rows` into `values`. The chunks' index is at `address`.
    pub fn read(
        &self,
        address: u64,
        indexing: Option<&ChunkIndexing>,
        rows: &Range<usize>,
        values: &mut [f64],
    ) -> Result<(), String> {
        let mut wanted: Vec<_> = self.array.shape.iter().map(|&length| 0..length).collect();
        wanted[0] = rows.clone();
        for entry in self.entries(address, indexing, &wanted).map_err(unreadable)? {
            let extent = |(&offset, &length): (&u64, &u32)| {
                offset as usize..offset.saturating_add(length.into()) as usize
            };
            let held: Vec<_> = entry.offsets.iter().zip(self.shape).map(extent).collect();
            if held.len() != wanted.len() {
                return Err(unreadable("its index of chunks has another rank"));
            }
            if held
                .iter()
                .zip(&wanted)
                .all(|(held, wanted)| held.start < wanted.end && wanted.start < held.end)
            {
                let stored_size = if entry.size == 0 { self.size } else { entry.size as usize };
                let stored = self.array.file.hdf5.storage().read_range(entry.address, stored_size);
                let stored = stored.map_err(unreadable)?.to_vec();
                let bytes =
                    filters::undo(self.array, stored, entry.filter_mask, self.number_type.size, self.size)?;
                copy_overlap(&self.number_type.decode(&bytes), &held, values, &wanted);
            }
        }
        Ok(())
    }

    /// At least the written chunks that reach into the `wanted` ranges.
    fn entries(
        &self,
        address: u64,
        indexing: Option<&ChunkIndexing>,
        wanted: &[Range<usize>],
    ) -> hdf5_reader::error::Result<Vec<ChunkEntry>> {
        let Array { file, dataset, .. } = self.array;
        let storage = file.hdf5.storage();
        let (offset_size, length_size) = file.sizes();
        let rank = self.shape.len();
        let (first, last): (Vec<u64>, Vec<u64>) = (wanted.iter().zip(self.shape))
            .map(|(range, &length)| {
                (range.start as u64 / u64::from(length), (range.end - 1) as u64 / u64::from(length))
            })
            .unzip();
        let bounds = Some((&first[..], &last[..]));
        // Indices of fixed size number the chunks within the largest shape that the array may take.
        let largest = dataset.max_dims().unwrap_or(dataset.shape());
        match indexing {
            None => {
                let leaves = collect_btree_v1_leaves_storage(
                    storage,
                    address,
                    offset_size,
                    length_size,
                    Some(rank as u32),
                    self.shape,
                    bounds,
                )?;
                let entry = |(key, address)| match key {
                    BTreeV1Key::RawData { chunk_size, filter_mask, offsets } => Some(ChunkEntry {
                        address,
                        size: chunk_size.into(),
                        filter_mask,
                        offsets: offsets.into_iter().take(rank).collect(),
                    }),
                    _ => None,
                };
                Ok(leaves.into_iter().filter_map(entry).collect())
            }
            Some(&ChunkIndexing::SingleChunk { filtered_size, filters }) => {
                Ok(vec![chunk_index::single_chunk_entry(address, filtered_size, filters, rank)])
            }
            Some(ChunkIndexing::Implicit) => chunk_index::collect_implicit_chunk_entries(
                address,
                largest,
                self.shape,
                self.number_type.size,
                bounds,
                storage.len(),
            ),
            Some(ChunkIndexing::FixedArray { .. }) => collect_fixed_array_chunk_entries_storage(
                storage,
                address,
                offset_size,
                length_size,
                largest,
                self.shape,
                bounds,
            ),
            Some(ChunkIndexing::ExtensibleArray { .. }) => collect_extensible_array_chunk_entries_storage(
                storage,
                address,
                offset_size,
                length_size,
                dataset.shape(),
                dataset.max_dims(),
                self.shape,
                bounds,
            ),
            Some(ChunkIndexing::BTreeV2) => chunk_index::collect_v2_chunk_entries_storage(
                storage,
                address,
                offset_size,
                length_size,
                rank as u32,
                self.shape,
                bounds,
            ),
        }
    }
}

/// Copies what two overlapping row-major blocks have in common. Each covers its ranges of one array.
fn copy_overlap(source: &[f64], held: &[Range<usize>], target: &mut [f64], wanted: &[Range<usize>]) {
    let common = held[0].start.max(wanted[0].start)..held[0].end.min(wanted[0].end);
    let source_width = source.len() / held[0].len();
    let target_width = target.len() / wanted[0].len();
    let source = &source[(common.start - held[0].start) * source_width..][..common.len() * source_width];
    let target =
        &mut target[(common.start - wanted[0].start) * target_width..][..common.len() * target_width];
    if held[1..] == wanted[1..] {
        return target.copy_from_slice(source);
    }
    for (source, target) in source.chunks(source_width).zip(target.chunks_mut(target_width)) {
        copy_overlap(source, &held[1..], target, &wanted[1..]);
    }
}
