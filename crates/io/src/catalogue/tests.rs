//! A record in parts against the same record in memory.

use eotvos_core::earth::time::Epoch;
use eotvos_core::measurements::{Layout, Needs, Phase, PhaseKind, StarTrackerSeries, each_axis};
use nalgebra::{UnitQuaternion, Vector3};

use super::*;
use crate::dataset::DatasetWriter;
use crate::places::Input;

/// Three days at 5 s, with saturated samples and a blind tracker now and then.
fn record() -> Measurements {
    let mut whole = Measurements::empty(Epoch::parse("2010-01-01").unwrap(), Layout::of_pairs([0.5; 3]));
    whole.star_trackers.push(StarTrackerSeries::empty("str1", UnitQuaternion::identity()));
    for n in 0..3 * 17_280_usize {
        let time = 5.0 * n as f64;
        whole.gradiometer.push(
            time,
            each_axis(|i, k| (n + 3 * i + k) as f64),
            each_axis(|i, k| n % 97 == 3 * i + k),
        );
        whole.orbit.time.push(time);
        whole.orbit.position.push(Vector3::new(7e6, time, 0.0));
        whole.star_trackers[0].time.push(time);
        whole.star_trackers[0]
            .attitude
            .push((n % 50 > 0).then(|| UnitQuaternion::from_euler_angles(0.0, 1e-3 * time, 0.0)));
    }
    whole
}

fn cut(whole: &Measurements, span: &Range<f64>) -> Measurements {
    let mut part = whole.clone();
    part.retain(|time| span.contains(&time));
    part
}

/// A file for each day, in a wrong order.
fn daily_files(whole: &Measurements, folder: &std::path::Path) -> Vec<Input> {
    let write = |day: f64| {
        let (path, mut part) =
            (folder.join(format!("{day}.h5")), cut(whole, &(day * DAY..(day + 1.0) * DAY)));
        part.phases.push(Phase { kind: PhaseKind::Science, start: day * DAY, end: (day + 1.0) * DAY });
        DatasetWriter::write_blind(&path, &part).unwrap();
        path.into()
    };
    [2.0, 0.0, 1.0].map(write).into()
}

#[test]
fn files_and_spooled_blocks_give_any_span_of_the_whole() {
    let (whole, folder) = (record(), tempfile::tempdir().unwrap());
    let files = daily_files(&whole, folder.path());
    let mut spooled = Catalogue::new(&whole);
    (0..6).map(f64::from).for_each(|n| spooled.push(&cut(&whole, &(n * BLOCK..(n + 1.0) * BLOCK))).unwrap());
    let catalogues = [
        Catalogue::of_phases(Needs::QUIET_FLIGHT, &files, None).unwrap(),
        Catalogue::of_records(&files, &Default::default(), Wanted::ALL, &mut Vec::new()).unwrap(),
        spooled,
    ];
    for catalogue in catalogues {
        assert_eq!(catalogue.extent.gradiometer.spans(DAY), whole.extent().gradiometer.spans(DAY));
        for span in [-9.0..7.0, 71_999.0..72_001.0, 80_000.0..180_000.0, 259_000.0..1e7] {
            let found = Measurements {
                phases: Vec::new(),
                ..cut(&catalogue.read(span.clone(), Wanted::ALL).unwrap(), &span)
            };
            assert!(found == cut(&whole, &span), "{span:?}");
        }
        let mut joined = whole.bare();
        let mut take = |block: &Measurements| {
            joined.append(Measurements { phases: Vec::new(), ..block.clone() });
            Ok(())
        };
        catalogue.each_block(Wanted::ALL, &mut take).unwrap();
        assert!(joined == whole);
    }
}

#[test]
fn an_axis_has_failed_only_if_a_whole_file_has_no_number_of_it() {
    let (mut whole, folder) = (record(), tempfile::tempdir().unwrap());
    for (sample, &time) in whole.gradiometer.acceleration.iter_mut().zip(&whole.gradiometer.time) {
        sample[0][0] = if time < 0.9 * DAY { f64::NAN } else { 0.0 };
        sample[4][2] = if time >= 2.0 * DAY { f64::NAN } else { 0.0 };
    }
    let catalogue =
        Catalogue::of_phases(Needs::QUIET_FLIGHT, &daily_files(&whole, folder.path()), None).unwrap();
    assert_eq!(catalogue.instruments.layout.failures(), ["5z"]);
}

#[test]
fn a_file_that_changes_between_two_readings_is_refused() {
    let (whole, folder) = (cut(&record(), &(0.0..100.0)), tempfile::tempdir().unwrap());
    let path = folder.path().join("day.h5");
    DatasetWriter::write_blind(&path, &whole).unwrap();
    let catalogue = Catalogue::of_phases(Needs::QUIET_FLIGHT, &[Input::from(&path)], None).unwrap();
    DatasetWriter::write_blind(&path, &cut(&whole, &(0.0..50.0))).unwrap();
    assert!(
        catalogue
            .whole()
            .unwrap_err()
            .to_string()
            .ends_with("day.h5: has been changed or removed while it was being read")
    );
}
