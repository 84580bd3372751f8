use std::path::Path;

use eotvos_core::earth::time::Epoch;
use eotvos_core::measurements::{Axes, Measurements, Phase, PhaseKind, StarTrackerSeries};
use eotvos_numerics::random::Streams;
use nalgebra::{UnitQuaternion, Vector3};

use super::*;
use crate::staging::Staging;

/// Random measurements of `count` seconds from `start`.
fn block(start: u32, count: u32) -> Measurements {
    let mut stream = Streams::new(start.into()).named("block");
    let mut block = Measurements::empty(Epoch::parse("2010-03-04T05:06:07Z").unwrap(), [0.5, 0.6, 0.7]);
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
        blocks[0].epoch,
        Some(&Provenance { scenario: "seed = 1".into(), seed: 1 }),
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
    let file = rust_hdf5::H5File::create(&path).unwrap();
    file.set_attr_string("format", "eotvos-dataset").unwrap();
    file.set_attr_numeric("format_version", &2_i32).unwrap();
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
