//! Undoing the filters through which a chunk was stored.

use hdf5_reader::FilterRegistry;
use hdf5_reader::filters::{FILTER_DEFLATE, FILTER_SCALEOFFSET, FILTER_SHUFFLE};
use hdf5_reader::messages::HdfMessage;
use hdf5_reader::messages::filter_pipeline::FilterDescription;

use super::{Array, unreadable};

/// The registered number of h5py's own compression.
const LZF: u16 = 32000;

/// The `size` bytes of a chunk. Each bit of `skipped` marks a filter that was not applied to it.
pub(super) fn undo(
    array: &Array,
    mut bytes: Vec<u8>,
    skipped: u32,
    element_size: usize,
    size: usize,
) -> Result<Vec<u8>, String> {
    let pipeline = array.header.messages.iter().find_map(|message| match message {
        HdfMessage::FilterPipeline(pipeline) => Some(&pipeline.filters[..]),
        _ => None,
    });
    // Checksums and headers make the stages before the last a little longer than the chunk.
    let limit = size + size / 8 + 1024;
    let applied = (0..32).zip(pipeline.unwrap_or_default()).filter(|(bit, _)| skipped >> bit & 1 == 0);
    for (_, filter) in applied.rev() {
        bytes = match filter.id {
            FILTER_SHUFFLE => unshuffle(&bytes, element_size),
            LZF => expand_lzf(&bytes, limit).ok_or_else(|| unreadable("a chunk is not valid LZF"))?,
            FILTER_DEFLATE..=FILTER_SCALEOFFSET => FilterRegistry::new()
                .apply_with_limit(filter, &bytes, element_size, Some(limit))
                .map_err(|cause| unreadable(format!("filter {}: {cause}", name(filter))))?,
            _ => {
                return Err(format!(
                    "needs the filter {}, which is not built in; store it with gzip",
                    name(filter)
                ));
            }
        };
    }
    if bytes.len() != size {
        return Err(unreadable(format!("a chunk has {} bytes in place of {size}", bytes.len())));
    }
    Ok(bytes)
}

fn name(filter: &FilterDescription) -> String {
    let known = match filter.id {
        1 => "gzip",
        3 => "fletcher32",
        4 => "szip",
        5 => "nbit",
        6 => "scaleoffset",
        307 => "bzip2",
        32001 => "blosc",
        32004 => "lz4",
        32015 => "zstd",
        _ => filter.name.as_deref().unwrap_or("without a name"),
    };
    format!("{known} ({})", filter.id)
}

/// Shuffling puts the first bytes of all elements first, then the second ones. A remainder stays at the end.
fn unshuffle(shuffled: &[u8], element_size: usize) -> Vec<u8> {
    let count = shuffled.len() / element_size;
    let mut bytes = shuffled.to_vec();
    for index in 0..element_size {
        for (element, &byte) in bytes.chunks_exact_mut(element_size).zip(&shuffled[index * count..]) {
            element[index] = byte;
        }
    }
    bytes
}

/// LZF is a series of literal runs and of references to earlier output. `None` if it is broken or exceeds the `limit`.
fn expand_lzf(mut input: &[u8], limit: usize) -> Option<Vec<u8>> {
    let mut output = Vec::new();
    while let Some(&control) = input.split_off_first() {
        let low_bits = usize::from(control & 0x1f);
        let mut length = usize::from(control >> 5);
        if length == 0 {
            output.extend_from_slice(input.split_off(..low_bits + 1)?);
            continue;
        }
        if length == 7 {
            length += usize::from(*input.split_off_first()?);
        }
        let distance = (low_bits << 8) + usize::from(*input.split_off_first()?) + 1;
        let start = output.len().checked_sub(distance).filter(|_| output.len() < limit)?;
        // A reference may reach into the bytes that it makes itself.
        (start..start + length + 2).for_each(|index| output.push(output[index]));
    }
    Some(output)
}
