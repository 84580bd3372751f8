//! The analysis of files that are joined, and its text.

use eotvos_core::measurements::{Measurements, Phase, PhaseKind};
use eotvos_estimation::test_flight::RandomMotion;
use eotvos_io::dataset::{Dataset, DatasetWriter};
use eotvos_io::formats::{Models, json};
use eotvos_simulation::truth::{InstrumentTruth, Truth};

use super::*;
use crate::pipeline::analyse;
use crate::scoring::ReferenceTruth;

fn two_hours() -> (Measurements, InstrumentTruth) {
    let (measurements, errors) = RandomMotion::hours(1, 2).fly();
    let truth = InstrumentTruth {
        bias: errors.bias.into(),
        bias_drift: errors.bias_drift.into(),
        ..InstrumentTruth::steady(errors.matrices.into(), errors.quadratic_factor.into())
    };
    (measurements, truth)
}

fn three_step() -> Analysis {
    Analysis::calibrate("three-step").unwrap()
}

fn write(path: PathBuf, measurements: &Measurements, instrument: &InstrumentTruth) -> PathBuf {
    let mut writer = DatasetWriter::create(&path, measurements, None).unwrap();
    writer.append(measurements).unwrap();
    Truth { instrument: instrument.clone(), others: Vec::new(), events: Vec::new(), star_trackers: 3 }
        .write(&mut writer)
        .unwrap();
    writer.finish().unwrap();
    path
}

fn summary(files: &[&PathBuf]) -> Result<Summary> {
    let (analysis, method) =
        (files.iter().fold(three_step(), |analysis, file| analysis.file(file)), Method::named("three-step"));
    analysis
        .summary(&method, analysis.settings(&method)?, &Control::default(), &mut Outlet::none())
        .map(|found| found.0)
}

#[test]
fn halves_in_any_order_give_the_result_of_the_whole_unless_they_conflict() {
    let folder = tempfile::tempdir().unwrap();
    let (measurements, truth) = two_hours();
    let whole = write(folder.path().join("whole.h5"), &measurements, &truth);
    let [early, mut late] = [0.0..3000.0, 3000.0..7200.0]
        .map(|span| Dataset::open(&whole).unwrap().measurements(Some(span)).unwrap());
    late.phases.push(Phase { kind: PhaseKind::Shaking, start: 3000.0, end: 7200.0 });
    let first = write(folder.path().join("first.h5"), &early, &truth);
    let second = write(folder.path().join("second.h5"), &late, &truth);
    let results = |files: &[&PathBuf]| summary(files).unwrap().results.json();
    let joined = results(&[&second, &first]);
    assert_eq!(joined, results(&[&whole]));
    assert!(joined["three-step"]["gamma"]["36"][2][5].is_f64());

    let refusal = |files: &[&PathBuf]| summary(files).err().unwrap().to_string();
    assert!(refusal(&[&whole, &second]).ends_with("whole.h5: they overlap in time"));
    assert!(refusal(&[&first]).contains("first.h5: too few data"));
    late.layout = eotvos_core::measurements::Layout::of_pairs([0.6; 3]);
    assert!(refusal(&[&first, &write(second, &late, &truth)]).contains("the baselines differ"));
}

#[test]
fn the_text_gives_the_verdict_first_and_marks_what_misses_the_requirement() {
    let (measurements, truth) = two_hours();
    let settings = three_step().set("max_passes", 1).settings(&Method::named("three-step")).unwrap();
    let summary = |instrument| Summary {
        origin: Origin::default(),
        results: analyse(
            &settings,
            (&measurements, &ReferenceTruth { instrument, ..ReferenceTruth::default() }),
            &Models::default(),
            &Control::default(),
            &mut Outlet::none(),
        )
        .map_err(|failure| failure.error)
        .unwrap(),
        warnings: Vec::new(),
    };
    for (summary, has_gamma) in [(summary(Some(truth)), true), (summary(None), false)] {
        let text = summary.text();
        // One star is in the heading.
        let within = 54 - (text.matches('*').count() - 1);
        assert!(text.starts_with(&format!("three-step: NOT CONVERGED; {within} of 54")), "{text}");
        assert_eq!(json::pretty(&summary.stored()).contains("gamma"), has_gamma);
    }
}
