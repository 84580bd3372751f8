//! An array, which HDF5 calls a dataset and netCDF a variable.

use std::ops::Range;
use std::sync::Arc;

use hdf5_reader::Datatype;
use hdf5_reader::io::Cursor;
use hdf5_reader::messages::HdfMessage;
use hdf5_reader::messages::layout::DataLayout;
use hdf5_reader::object_header::ObjectHeader;
use hdf5_reader::reference::read_object_references;

use super::attributes::is_letter;
use super::chunks::Chunks;
use super::{Attributes, File, NumberType, unreadable};

/// The most values that are read at once: 16 GB, or three years of a gradiometer.
const MOST_VALUES: f64 = 2e9;

/// The values of a contiguous array that are fetched at a time.
const BLOCK_VALUES: usize = 1 << 16;

/// What stands for the values to which no storage was ever given.
#[derive(Clone, Copy, PartialEq)]
pub enum Unwritten {
    Gap,
    /// The array's fill value, or zero, as h5py reads them.
    Fill,
}

pub struct Array {
    pub(super) file: Arc<File>,
    pub(super) dataset: hdf5_reader::Dataset,
    pub(super) header: Arc<ObjectHeader>,
    pub attributes: Attributes,
    pub shape: Vec<usize>,
}

impl Array {
    pub(super) fn new(file: Arc<File>, dataset: hdf5_reader::Dataset, header: Arc<ObjectHeader>) -> Self {
        let attributes = Attributes(dataset.attributes());
        let shape = dataset.shape().iter().map(|&length| length as usize).collect();
        Self { file, dataset, header, attributes, shape }
    }

    pub fn name(&self) -> &str {
        self.dataset.name()
    }

    pub fn holds_numbers(&self) -> bool {
        NumberType::of(self.dataset.dtype()).is_some()
    }

    pub fn number_type(&self) -> Result<NumberType, String> {
        let number_type = NumberType::of(self.dataset.dtype());
        let number_type = number_type.ok_or("must hold integers, booleans, or floats of up to 64 bits")?;
        if !number_type.is_standard(&self.dataset.raw_datatype().map_err(unreadable)?) {
            return Err("has numbers with an unusual layout of bits; store them as plain integers or floats"
                .to_owned());
        }
        Ok(number_type)
    }

    /// The value and the name of each member, if its type is an enumeration.
    pub fn enumeration(&self) -> Result<Vec<(f64, String)>, String> {
        let Datatype::Enum { members, .. } = self.dataset.dtype() else { return Ok(Vec::new()) };
        let values: Vec<u8> = members.iter().flat_map(|member| member.value.clone()).collect();
        let names = members.iter().map(|member| member.name.clone());
        Ok(self.number_type()?.decode(&values).into_iter().zip(names).collect())
    }

    /// The value with which HDF5 fills its storage, if the writer chose one.
    pub fn fill_value(&self, number_type: NumberType) -> Option<f64> {
        self.header.messages.iter().find_map(|message| match message {
            HdfMessage::FillValue(fill) => number_type.decode(fill.value.as_ref()?).first().copied(),
            _ => None,
        })
    }

    /// Its texts. Each row of a matrix of letters is one, as in netCDF.
    pub fn texts(&self) -> Result<Vec<String>, String> {
        let texts = self.dataset.read_strings().map_err(unreadable)?;
        Ok(match self.shape[..] {
            [_, length] if length > 0 && is_letter(self.dataset.dtype()) => {
                texts.chunks(length).map(<[String]>::concat).collect()
            }
            _ => texts,
        })
    }

    /// The dimension scales that are attached to one of its dimensions.
    pub fn scales(&self, dimension: usize) -> Result<Vec<Self>, String> {
        let Some(list) = self.attributes.get("DIMENSION_LIST") else { return Ok(Vec::new()) };
        let offset_size = self.file.sizes().0;
        let Some(entry) = list.raw_data.chunks(self.dataset.vlen_reference_size()).nth(dimension) else {
            return Ok(Vec::new());
        };
        let references = self.dataset.resolve_vlen_reference_bytes(entry, offset_size.into());
        let addresses = references.and_then(|bytes| read_object_references(&bytes, offset_size));
        let mut scales = Vec::new();
        for address in addresses.map_err(|cause| format!("attribute DIMENSION_LIST {}", unreadable(cause)))? {
            // Another object may have taken the address of a scale that was deleted.
            scales.extend(self.file.referenced(address)?.filter(|scale| scale.attributes.has("CLASS")));
        }
        Ok(scales)
    }

    /// The values in these `rows` of its first dimension, row-major, with their bytes taken as this type.
    pub fn read(
        &self,
        rows: Range<usize>,
        number_type: NumberType,
        unwritten: Unwritten,
    ) -> Result<Vec<f64>, String> {
        let width: f64 = self.shape.iter().skip(1).map(|&length| length as f64).product();
        let count = rows.len() as f64 * width;
        if count > MOST_VALUES {
            return Err(format!("has {count:.1e} values, and the limit is {MOST_VALUES:e}; split the file"));
        }
        if count == 0.0 {
            return Ok(Vec::new());
        }
        let blank = match unwritten {
            Unwritten::Gap => f64::NAN,
            Unwritten::Fill => self.fill_value(number_type).unwrap_or(0.0),
        };
        let mut values = vec![blank; count as usize];
        let first_byte = rows.start.saturating_mul(width as usize).saturating_mul(number_type.size);
        let is_allocated = |address: u64| !Cursor::is_undefined_offset(address, self.file.sizes().0);
        let too_short = || unreadable("its storage is shorter than its shape");
        match self.layout()? {
            DataLayout::Compact { data } => {
                let bytes =
                    data.get(first_byte..).and_then(|rest| rest.get(..values.len() * number_type.size));
                values = number_type.decode(bytes.ok_or_else(too_short)?);
            }
            &DataLayout::Contiguous { address, size } if is_allocated(address) => {
                if first_byte.saturating_add(values.len() * number_type.size) as u64 > size {
                    return Err(too_short());
                }
                let mut address = address.saturating_add(first_byte as u64);
                for block in values.chunks_mut(BLOCK_VALUES) {
                    let bytes = self.file.hdf5.storage().read_range(address, block.len() * number_type.size);
                    let bytes = bytes.map_err(unreadable)?;
                    block.copy_from_slice(&number_type.decode(bytes.as_ref()));
                    address += bytes.len() as u64;
                }
            }
            DataLayout::Chunked { address, dims, chunk_indexing, .. } if is_allocated(*address) => {
                let chunks = Chunks::new(self, dims, number_type)?;
                chunks.read(*address, chunk_indexing.as_ref(), &rows, &mut values)?;
            }
            _ => {}
        }
        Ok(values)
    }

    fn layout(&self) -> Result<&DataLayout, String> {
        let messages = &self.header.messages;
        if messages.iter().any(|message| matches!(message, HdfMessage::ExternalFiles(_))) {
            return Err(
                "has external storage in raw files, which is not read; store a copy of its values".to_owned()
            );
        }
        let layout = messages.iter().find_map(|message| match message {
            HdfMessage::DataLayout(message) => Some(&message.layout),
            _ => None,
        });
        layout.ok_or_else(|| unreadable("it has no layout"))
    }
}
