use std::path::Path;

use eotvos_core::earth::time::Epoch;
use eotvos_core::measurements::{Axes, Layout, Measurements, Phase, PhaseKind, StarTrackerSeries};
use eotvos_numerics::random::Streams;
use hdf5_reader::btree_v1::collect_btree_v1_leaves_storage;
use hdf5_reader::messages::HdfMessage;
use hdf5_reader::messages::layout::{DataLayout, DataLayoutMessage};
use nalgebra::{UnitQuaternion, Vector3};
use rust_hdf5::{H5Dataset, H5File};

use super::*;
use crate::staging::Staging;

/// Random measurements of `count` seconds from `start`.
fn block(start: u32, count: u32) -> Measurements {
    let mut stream = Streams::new(start.into()).named("block");
    let mut block =
        Measurements::empty(Epoch::parse("2010-03-04T05:06:07Z").unwrap(), Layout::of_pairs([0.5, 0.6, 0.7]));
    let time: Vec<f64> = (start..start + count).map(f64::from).collect();
    let mut attitude = Vec::new();
    for &time in &time {
        let acceleration: Axes = std::array::from_fn(|_| stream.normal_vector().into());
        block.gradiometer.push(time, acceleration, acceleration.map(|row| row.map(|value| value > 2.0)));
        block.orbit.position.push(stream.normal_vector());
        attitude.push((stream.uniform() > 0.1).then(|| UnitQuaternion::new(stream.normal_vector())));
    }
    block.orbit.time = time.clone();
    block.star_trackers.push(StarTrackerSeries {
        name: "str2".into(),
        mounting: UnitQuaternion::new(Vector3::x()),
        time,
        attitude,
    });
    block.phases.push(Phase { kind: PhaseKind::Shaking, start: start.into(), end: (start + count).into() });
    block
}

fn write(path: &Path, blocks: &[Measurements]) {
    let mut writer = DatasetWriter::create(
        path,
        &blocks[0],
        Some(&Provenance { scenario: "seed = 1".into(), seed: 1, assumptions: None }),
    )
    .unwrap();
    blocks.iter().for_each(|block| writer.append(block).unwrap());
    writer.finish().unwrap();
}

#[test]
fn blocks_of_any_size_read_back_whole_or_by_span() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.h5");
    let blocks = [block(0, 1000), block(1000, 5000), block(6000, 1)];
    write(&path, &blocks);
    let mut whole = blocks[0].clone();
    blocks[1..].iter().for_each(|block| whole.append(block.clone()));
    let dataset = Dataset::open(&path).unwrap();
    assert!(dataset.measurements(None).unwrap() == whole);
    assert!(dataset.measurements(Some(1000.0..6000.0)).unwrap() == blocks[1]);
}

/// The measurements of a `block` as those of three accelerometers with angular outputs.
fn of_three_units(mut block: Measurements) -> Measurements {
    let six = std::mem::take(&mut block.gradiometer);
    for (sample, saturated) in six.acceleration.iter().zip(six.saturated.iter()) {
        block.gradiometer.acceleration.push(&sample[..3]);
        block.gradiometer.saturated.push(&saturated[..3]);
        block.gradiometer.angular_acceleration.push(&sample[3..]);
    }
    block.gradiometer.time = six.time;
    block.layout =
        Layout::new(vec![Vector3::x() * 0.3, Vector3::zeros(), Vector3::new(-0.2, 0.1, 0.4)], true);
    block
}

#[test]
fn goces_layout_is_written_as_version_1_and_any_other_as_version_2() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.h5");
    for (measurements, version) in [(block(0, 100), 1), (of_three_units(block(0, 100)), 2)] {
        write(&path, std::slice::from_ref(&measurements));
        let dataset = Dataset::open(&path).unwrap();
        assert_eq!(
            H5File::open(&path).unwrap().attr("format_version").unwrap().read_numeric::<i64>().unwrap(),
            version
        );
        assert!(dataset.measurements(None).unwrap() == measurements);
    }
}

#[test]
fn an_axis_without_any_number_is_read_as_failed_and_one_with_a_gap_is_not() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.h5");
    for mut measurements in [block(0, 100), of_three_units(block(0, 100))] {
        measurements.gradiometer.acceleration.iter_mut().for_each(|sample| sample[1][2] = f64::NAN);
        measurements.gradiometer.acceleration.iter_mut().take(99).for_each(|sample| sample[0][0] = f64::NAN);
        write(&path, &[measurements]);
        assert_eq!(Dataset::open(&path).unwrap().measurements(None).unwrap().layout.failures(), ["2z"]);
    }
}

#[test]
fn broken_files_are_refused_with_their_cause() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.h5");
    let cause =
        || Dataset::open(&path).and_then(|dataset| dataset.measurements(None)).err().unwrap().to_string();
    assert!(cause().contains("a.h5: cannot be read"));
    write(&path, &[block(10, 10), block(0, 10)]);
    assert!(cause().contains("/gradiometer/time: times must rise, but row 10 has 0"), "{}", cause());
    write(&path, &[block(0, 5000)]);
    let bytes = std::fs::read(&path).unwrap();
    std::fs::write(&path, &bytes[..bytes.len() / 2]).unwrap();
    assert!(cause().contains("not a whole HDF5 file"), "{}", cause());
    let file = H5File::create(&path).unwrap();
    file.set_attr_string("format", "eotvos-dataset").unwrap();
    file.set_attr_numeric("format_version", &3_i32).unwrap();
    file.close().unwrap();
    assert!(cause().contains("newer release"));
}

#[test]
fn an_earlier_result_stands_until_the_new_one_is_published() {
    let folder = tempfile::tempdir().unwrap();
    let result = folder.path().join("result");
    std::fs::write(&result, "old").unwrap();
    for (publish, expected) in [(false, "old"), (true, "new")] {
        let mut staging = Staging::new(folder.path()).unwrap();
        staging.stage_text("result", "new").unwrap();
        assert!(Staging::new(folder.path()).is_err());
        assert_eq!(std::fs::read_to_string(&result).unwrap(), "old");
        if publish {
            staging.publish().unwrap()
        } else {
            drop(staging)
        }
        assert_eq!(std::fs::read_to_string(&result).unwrap(), expected);
        assert!(!folder.path().join("result.partial").exists());
    }
}

/// A file whose group `accelerometer` has three times and nine stored bytes, which `state` gives their attributes.
fn foreign(state: impl Fn(&H5File, &H5Dataset, &H5Dataset)) -> eotvos_core::error::Result<Measurements> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.h5");
    let file = create_file(&path, layout::FORMAT, 1).unwrap();
    file.set_attr_string("epoch", "2016-12-31T23:59:50Z").unwrap();
    let group = file.create_group("accelerometer").unwrap();
    let time = group.new_dataset::<i16>().shape([3]).create("time").unwrap();
    time.write_raw(&[0_i16, 10, 20]).unwrap();
    let acceleration = group.new_dataset::<i8>().shape([3, 3]).create("acceleration").unwrap();
    acceleration.write_raw(&[-3_i8, 2, 1, 4, 5, 6, 7, 8, 9]).unwrap();
    state(&file, &time, &acceleration);
    file.close().unwrap();
    Dataset::open(&path)?.measurements(None)
}

fn set_number(dataset: &H5Dataset, name: &str, number: i32) {
    dataset.new_attr::<i32>().shape(()).create(name).unwrap().write_numeric(&number).unwrap();
}

/// The first acceleration of a [`foreign`] file whose accelerations have an attribute with this text.
fn first_with(name: &str, text: &str) -> eotvos_core::error::Result<[f64; 3]> {
    let read = foreign(|_, _, acceleration| set_text(acceleration, name, text).unwrap());
    read.map(|measurements| measurements.accelerometer.acceleration[0].into())
}

#[test]
fn bytes_are_signed_unless_they_say_otherwise() {
    assert_eq!(first_with("long_name", "bytes").unwrap(), [-3.0, 2.0, 1.0]);
    assert_eq!(first_with("_Unsigned", "true").unwrap(), [253.0, 2.0, 1.0]);
}

#[test]
fn labels_give_the_order_of_the_axes() {
    assert_eq!(first_with("components", "z, x, y").unwrap(), [2.0, 1.0, -3.0]);
}

#[test]
fn another_frame_is_refused_with_file_and_variable() {
    let cause = first_with("frame", "RTN").unwrap_err().to_string();
    assert!(cause.contains("a.h5: /accelerometer/acceleration: is in the frame \"RTN\""), "{cause}");
}

#[test]
fn the_valid_range_applies_before_unpacking() {
    let read = foreign(|_, _, acceleration| {
        set_number(acceleration, "scale_factor", 10);
        set_number(acceleration, "valid_max", 8);
    });
    let last = read.unwrap().accelerometer.acceleration[2];
    assert_eq!(last.y, 80.0);
    assert!(last.z.is_nan());
}

#[test]
fn packed_times_without_leap_seconds_gain_the_one_that_ended_2016() {
    let read = foreign(|_, time, _| {
        set_number(time, "add_offset", 5);
        set_text(time, "units_metadata", "leap_seconds: none").unwrap();
    });
    assert_eq!(read.unwrap().accelerometer.time, [5.0, 16.0, 26.0]);
}

#[test]
fn a_dangling_link_is_refused_and_not_taken_as_absent() {
    let cause =
        foreign(|file, _, _| file.create_soft_link("orbit", "/gone").unwrap()).err().unwrap().to_string();
    assert!(cause.contains("/orbit: \"orbit\" links to /gone, which is not there"), "{cause}");
}

#[test]
fn a_span_is_read_without_the_chunks_beyond_it() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.h5");
    let blocks = [block(0, 3600), block(3600, 3600)];
    write(&path, &blocks);
    let file = hdf5_reader::Hdf5File::open(&path).unwrap();
    let address = file.dataset("gradiometer/acceleration").unwrap().address();
    let header = file.get_or_parse_header(address).unwrap();
    let index = header.messages.iter().find_map(|message| match message {
        HdfMessage::DataLayout(DataLayoutMessage { layout: DataLayout::Chunked { address, .. } }) => {
            Some(*address)
        }
        _ => None,
    });
    let chunks =
        collect_btree_v1_leaves_storage(file.storage(), index.unwrap(), 8, 8, Some(3), &[3600, 6, 3], None);
    let mut bytes = std::fs::read(&path).unwrap();
    bytes[chunks.unwrap()[1].1 as usize] ^= 0xff;
    std::fs::write(&path, bytes).unwrap();
    let dataset = Dataset::open(&path).unwrap();
    assert!(dataset.measurements(Some(0.0..3600.0)).unwrap() == blocks[0]);
    let cause = dataset.measurements(None).err().unwrap().to_string();
    assert!(cause.contains("/gradiometer/acceleration: cannot be read (filter gzip"), "{cause}");
}

fn create_file(path: &Path, format: &str, version: i64) -> rust_hdf5::Result<H5File> {
    let file = H5File::options().libver(rust_hdf5::LibverBound::Earliest).create(path)?;
    file.set_attr_string("format", format)?;
    file.set_attr_numeric("format_version", &version).map(|()| file)
}

fn set_text(dataset: &rust_hdf5::H5Dataset, name: &str, text: &str) -> rust_hdf5::Result<()> {
    dataset.new_attr::<rust_hdf5::VarLenUnicode>().shape(()).create(name)?.write_string(text)
}
