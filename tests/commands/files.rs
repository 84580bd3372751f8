//! What files say of themselves, through `import`, `export`, `gravity` and `info`.

use std::fs;
use std::path::Path;

use crate::common::{eotvos, json, test_data};

/// A folder with these files.
fn folder_with(files: &[(&str, &str)]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, text)| fs::write(folder.path().join(name), text).unwrap());
    folder
}

fn run(folder: &Path, line: &str) -> std::process::Output {
    eotvos(folder, &Vec::from_iter(line.split(' ')))
}

#[test]
fn exported_files_state_frame_unit_and_time_system() {
    let table =
        "# earth_rotation = modelled\ntime,x,y,z,ax,ay,az,qw,qx,qy,qz\n2040-01-01,7e6,0,0,1e-7,0,0,1,0,0,0\n";
    let folder = folder_with(&[("all.csv", table)]);
    json(&run(folder.path(), "import all.csv --output a.h5 --json"));
    let summary = json(&run(folder.path(), "export a.h5 --output . --json"));
    assert!(summary["warnings"][0].as_str().unwrap().contains("earth_rotation = modelled"));
    for (name, frame, unit) in
        [("orbit", "ITRS", "m"), ("accelerometer", "body", "m/s2"), ("attitude-1", "GCRS", "1")]
    {
        let text = fs::read_to_string(folder.path().join(format!("{name}.csv"))).unwrap();
        assert!(
            text.starts_with(&format!("# time_system = UTC\n# units = {unit}\n# frame = {frame}\n")),
            "{text}"
        );
    }
    json(&run(folder.path(), "import orbit.sp3 --output b.h5 --json"));
    json(&run(folder.path(), "export b.h5 --output again --json"));
    let [first, second] =
        ["orbit.csv", "again/orbit.csv"].map(|name| fs::read(folder.path().join(name)).unwrap());
    assert_eq!(first, second);
}

#[test]
fn points_are_read_in_their_unit_and_refused_in_an_inertial_frame() {
    let folder = folder_with(&[
        ("model.txt", "0.3986004418E15 6378137.0\n2 0 -4.84165e-4 0\n"),
        ("km.csv", "# units = km\nx,y,z\n7000,0,0\n"),
        ("inertial.csv", "# frame = GCRS\nx,y,z\n7e6,0,0\n"),
    ]);
    let output = String::from_utf8(run(folder.path(), "gravity model.txt --points km.csv").stdout).unwrap();
    let potential: f64 = output.lines().nth(1).unwrap().split(',').nth(3).unwrap().parse().unwrap();
    // On the equator the normalised P20 is -√5/2.
    let expected =
        3.986004418e14 / 7e6 * (1.0 + (6378137.0_f64 / 7e6).powi(2) * 4.84165e-4 * 5.0_f64.sqrt() / 2.0);
    assert!((potential / expected - 1.0).abs() < 1e-14, "{potential}");

    let refused = run(folder.path(), "gravity model.txt --points inertial.csv");
    assert_eq!(refused.status.code(), Some(2));
    assert!(
        String::from_utf8(refused.stderr)
            .unwrap()
            .contains("inertial.csv:1: frame: the points must be Earth-fixed")
    );
}

#[test]
fn a_level_2_field_is_known_by_its_rows() {
    let folder =
        folder_with(&[("gsm", "EARTH 0.3986004415E+15 0.6378136300E+07\nGRCOF2 2 0 -4.84e-4 0 0 0\n")]);
    let message = String::from_utf8(run(folder.path(), "info gsm").stderr).unwrap();
    assert!(
        message.contains("gsm:2: the header of this Level-2 field lacks the highest degree"),
        "{message}"
    );
}

#[test]
#[ignore = "needs EOTVOS_TEST_DATA"]
fn the_quality_flags_of_a_real_accelerometer_are_counted_alike_in_binary_and_text() {
    let folder = folder_with(&[]);
    let [text, binary] = ["asc", "dat"].map(|ending| {
        let file = test_data(&format!("formats/grace-l1b/ACC1B_2003-09-14_A_00.{ending}"));
        let summary = json(&eotvos(folder.path(), &["info", &file, "--json"]));
        summary["warnings"][0].as_str().unwrap().replace(&file, "")
    });
    assert!(text.contains("of 60 records have quality flags (bit 5: "), "{text}");
    assert_eq!(text, binary);
}
