//! The links of a group, from its index alone: the heap beside the index also holds what was renamed or deleted.

use std::collections::{BTreeMap, HashMap, VecDeque};

use hdf5_reader::btree_v1::collect_btree_v1_leaves_storage;
use hdf5_reader::btree_v2::{BTreeV2Header, BTreeV2Record, collect_btree_v2_records_storage};
use hdf5_reader::error::Result;
use hdf5_reader::fractal_heap::FractalHeap;
use hdf5_reader::io::Cursor;
use hdf5_reader::local_heap::LocalHeap;
use hdf5_reader::messages::HdfMessage;
use hdf5_reader::messages::link::{self, LinkTarget};
use hdf5_reader::messages::link_info::LinkInfoMessage;
use hdf5_reader::messages::symbol_table_msg::SymbolTableMessage;
use hdf5_reader::symbol_table::SymbolTableNode;

use super::File;

type Links = BTreeMap<String, LinkTarget>;

/// The cache type of an entry in a symbol table that is a soft link.
const SOFT_LINK: u32 = 2;

/// The links of the object at an address, in whichever of the three ways it stores them; none unless it is a group.
pub(super) fn of_group(file: &File, address: u64) -> Result<Links> {
    let mut links = Links::new();
    for message in &file.hdf5.get_or_parse_header(address)?.messages {
        match message {
            HdfMessage::Link(link) => links.extend([(link.name.clone(), link.target.clone())]),
            HdfMessage::SymbolTable(table) => links.extend(in_symbol_table(file, table)?),
            HdfMessage::LinkInfo(info) => links.extend(in_dense_storage(file, info)?),
            _ => {}
        }
    }
    Ok(links)
}

fn in_symbol_table(file: &File, table: &SymbolTableMessage) -> Result<Links> {
    let storage = file.hdf5.storage();
    let (offset_size, length_size) = file.sizes();
    let heap = LocalHeap::parse_at_storage(storage, table.heap_address, offset_size, length_size)?;
    let leaves = collect_btree_v1_leaves_storage(
        storage,
        table.btree_address,
        offset_size,
        length_size,
        None,
        &[],
        None,
    )?;
    let mut links = Links::new();
    for (_, address) in leaves {
        // A node has 8 bytes that end with the number of its entries. An entry has two addresses and 24 bytes.
        let count = Cursor::new(&storage.read_range(address, 8)?.as_ref()[6..]).read_u16_le()?;
        let bytes =
            storage.read_range(address, 8 + usize::from(count) * (2 * usize::from(offset_size) + 24))?;
        for entry in
            SymbolTableNode::parse(&mut Cursor::new(bytes.as_ref()), offset_size, length_size)?.entries
        {
            let target = if entry.cache_type == SOFT_LINK {
                let offset = Cursor::new(&entry.scratch).read_u32_le()?;
                LinkTarget::Soft { path: heap.get_string_storage(offset.into(), storage)? }
            } else {
                LinkTarget::Hard { address: entry.object_header_address }
            };
            links.insert(heap.get_string_storage(entry.link_name_offset, storage)?, target);
        }
    }
    Ok(links)
}

fn in_dense_storage(file: &File, info: &LinkInfoMessage) -> Result<Links> {
    let storage = file.hdf5.storage();
    let (offset_size, length_size) = file.sizes();
    let mut links = Links::new();
    if Cursor::is_undefined_offset(info.fractal_heap_address, offset_size) {
        return Ok(links);
    }
    let heap = FractalHeap::parse_at_storage(storage, info.fractal_heap_address, offset_size, length_size)?;
    let index =
        BTreeV2Header::parse_at_storage(storage, info.btree_name_index_address, offset_size, length_size)?;
    for record in
        collect_btree_v2_records_storage(storage, &index, offset_size, length_size, None, &[], None)?
    {
        if let BTreeV2Record::LinkNameHash { heap_id, .. } = record {
            let bytes = heap.get_object_storage(&heap_id, storage, offset_size, length_size)?;
            let link = link::parse(&mut Cursor::new(&bytes), offset_size, length_size, bytes.len())?;
            links.insert(link.name, link.target);
        }
    }
    Ok(links)
}

/// The shortest path of hard links to each object below the `root`, by the object's address.
pub(super) fn paths(file: &File, root: u64) -> HashMap<u64, String> {
    let mut paths = HashMap::from([(root, String::new())]);
    let mut unvisited = VecDeque::from([root]);
    while let Some(parent) = unvisited.pop_front() {
        // An object that cannot be parsed is refused when it is asked for, and should not spoil the others.
        for (name, target) in of_group(file, parent).unwrap_or_default() {
            if let LinkTarget::Hard { address } = target
                && !paths.contains_key(&address)
            {
                paths.insert(address, format!("{}/{name}", paths[&parent]));
                unvisited.push_back(address);
            }
        }
    }
    paths
}
