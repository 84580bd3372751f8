//! `eotvos gravity`, run as a user runs it.
//!
//! The ignored tests need files that the project may not distribute, in the folder `$EOTVOS_TEST_DATA`.

use assert_cmd::Command;
use assert_cmd::assert::Assert;
use eotvos::GravityModel;
use nalgebra::Vector3;

use crate::common::{command, root_mean_square, test_data};

const CHARM_POINTS: &str = include_str!("../data/EGM96_charm_points.csv");
const HIGH_POINT: &str = "x,y,z\n4e6,3e6,5e6\n";

fn gravity(arguments: &[&str], points: &str) -> Assert {
    Command::from_std(command(".".as_ref(), &["gravity", "--points", "-"]))
        .args(arguments)
        .write_stdin(points)
        .assert()
}

fn output(run: Assert) -> String {
    String::from_utf8(run.success().get_output().stdout.clone()).unwrap()
}

/// The message of a run that must end with status 2 and print no results.
fn refusal(run: Assert) -> String {
    String::from_utf8(run.code(2).stdout("").get_output().stderr.clone()).unwrap()
}

fn rows(table: &str) -> Vec<Vec<f64>> {
    table.lines().skip(1).map(|line| line.split(',').map(|cell| cell.parse().unwrap()).collect()).collect()
}

/// Potential and vector are held to 1e-14 of their size, some tens of roundings; 1e-6 E is 4e-10 of the tensor.
#[test]
fn tensor_matches_charm_to_a_microeotvos() {
    let table = output(gravity(&[], CHARM_POINTS));
    assert_eq!(table.lines().next(), CHARM_POINTS.lines().next());
    let (found, expected) = (rows(&table), rows(CHARM_POINTS));
    assert_eq!(found.len(), 200);
    let tolerances = [[0.0; 3].as_slice(), &[6e-7], &[1e-13; 3], &[1e-15; 6]].concat();
    for (found, expected) in found.iter().zip(&expected) {
        for (column, tolerance) in tolerances.iter().enumerate() {
            let error = (found[column] - expected[column]).abs();
            assert!(error <= *tolerance, "column {column} is off by {error:e} at {:?}", &expected[..3]);
        }
    }
}

#[test]
fn printed_numbers_are_the_librarys_to_the_last_bit() {
    let model = GravityModel::load("egm96").unwrap().truncated(20);
    for row in rows(&output(gravity(&["EGM96", "--max-degree", "20"], CHARM_POINTS))) {
        let field = model.evaluate(&[[row[0], row[1], row[2]]])[0];
        let [x, y, z] = field.tensor;
        assert_eq!(row[3..], [&[field.potential][..], &field.acceleration, &x, &y[1..], &z[2..]].concat());
    }
}

#[test]
fn interpolated_numbers_are_the_librarys_too() {
    let row = &rows(&output(gravity(&["--interpolate", "--max-degree=60"], "x,y,z\n3e6,4e6,4.4e6\n")))[0];
    let model = eotvos::GravityModel::load("egm96").unwrap().truncated(60);
    assert_eq!(row[7..10], model.interpolate(&[[3e6, 4e6, 4.4e6]])[0].tensor[0]);
}

#[test]
fn many_rows_keep_their_order_and_values_with_one_and_two_threads() {
    let points: String = (0..20_000).map(|index| format!("{index},3e6,6e6\n")).collect();
    let run =
        |threads| output(gravity(&["--max-degree", "30", "--threads", threads], &format!("x,y,z\n{points}")));
    let table = run("2");
    assert!(table == run("1"));
    assert!(rows(&table).iter().map(|row| row[0]).eq((0..20_000).map(f64::from)));
}

/// WGS84 gives 9.8321849 m/s² at the poles, where nothing is centrifugal; anomalies there are below 1e-3.
#[test]
fn the_poles_of_the_ellipsoid_have_normal_gravity() {
    let poles = rows(&output(gravity(&[], "x,y,z\n0,0,6356752.314\n0,0,-6356752.314\n")));
    assert!((poles[0][6] + 9.8321849).abs() < 1e-3 && (poles[1][6] - 9.8321849).abs() < 1e-3, "{poles:?}");
}

#[test]
fn a_bad_point_is_refused_with_its_line_before_any_output() {
    for (point, cause) in
        [("0,0,0", "centre"), ("6633,0,0", "metres"), ("7e6,nan,0", "finite"), ("1e200,0,0", "overflows")]
    {
        let message = refusal(gravity(&[], &format!("{HIGH_POINT}\n{point}\n")));
        assert!(message.contains("standard input:4: ") && message.contains(cause), "{message}");
    }
}

#[test]
fn a_model_file_is_evaluated_at_the_epoch_or_refused_with_its_line() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("growing.gfc");
    let text = "format icgem2.0\ngravity_constant 8\nradius 1\nmax_degree 0\nend_of_head\n\
                gfct 0 0 1 0 20000101 20100101\ntrnd 0 0 0.5 0 20000101 20100101\n";
    std::fs::write(&path, text).unwrap();
    let (path, point) = (path.to_str().unwrap(), "x,y,z\n2,0,0\n");
    // After four Julian years C00 is 3, and GM C00/r is exact in binary.
    assert_eq!(rows(&output(gravity(&[path, "--epoch", "2004-01-01"], point)))[0][3], 12.0);
    assert!(refusal(gravity(&[path], point)).contains("growing.gfc:6: "));
    assert!(refusal(gravity(&[path, "--max-degree", "1"], point)).contains("growing.gfc:4: "));
}

/// The point of the WGS84 ellipsoid at a geodetic longitude and latitude (degrees).
fn on_ellipsoid(longitude: f64, latitude: f64) -> String {
    let (longitude, latitude) = (longitude.to_radians(), latitude.to_radians());
    let axis_ratio_squared = (1.0 - 1.0 / 298.257223563_f64).powi(2);
    let normal = 6378137.0 / (1.0 - (1.0 - axis_ratio_squared) * latitude.sin().powi(2)).sqrt();
    let (equatorial, z) = (normal * latitude.cos(), normal * axis_ratio_squared * latitude.sin());
    format!("{},{},{z}\n", equatorial * longitude.cos(), equatorial * longitude.sin())
}

/// The potential grid is printed with 14 digits. At the poles, where north and east have no meaning,
/// the service's gravitation is the vertical component alone.
/// Along a polar orbit that climbs through several layers, and over the Himalaya, where the short waves are strongest.
#[test]
fn the_interpolated_field_is_that_of_the_direct_sum_to_a_microeotvos() {
    let point = |step: i32| {
        let (share, turn) = (f64::from(step % 1000) / 1000.0, f64::from(step));
        let (latitude, longitude, height) = match step {
            ..1000 => (0.1 * turn, 0.003 * turn, 230e3 + 130e3 * share),
            _ => (0.4 + 0.25 * share, 1.5 + 0.25 * turn.sin(), 240e3 + 10e3 * (0.7 * turn).cos()),
        };
        let direction = [latitude.cos() * longitude.cos(), latitude.cos() * longitude.sin(), latitude.sin()];
        direction.map(|component| component * (6_378_137.0 + height))
    };
    let points: Vec<_> =
        (0..2000).map(point).chain([[0.0, 0.0, 6.63e6], [6.4e6, 0.0, 0.0], [0.0, 4e8, 0.0]]).collect();
    let model = eotvos::GravityModel::load("egm96").unwrap();
    let (quick, exact) = (model.interpolate(&points), model.evaluate(&points));
    let apart = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
    for (quick, exact) in quick.iter().zip(&exact) {
        assert!(apart(quick.tensor.as_flattened(), exact.tensor.as_flattened()) < 1e-15);
        // The shortest wave has 18 km a radian. The potential's last digit is 7e-9.
        assert!(apart(&quick.acceleration, &exact.acceleration) < 1e-15 * 18e3);
        assert!((quick.potential - exact.potential).abs() < 1e-15 * 18e3 * 18e3);
    }
    assert_ne!(quick[0], exact[0]);
    assert_eq!(quick[1500], model.interpolate(&points[1500..=1500])[0]);
}

#[test]
#[ignore = "needs EOTVOS_TEST_DATA"]
fn egm96_matches_the_icgem_service_on_the_ellipsoid() {
    let potential: fn(&[f64]) -> f64 = |row| row[3];
    let milligal: fn(&[f64]) -> f64 = |row| {
        let at_pole = row[0].hypot(row[1]) < 1e-6;
        1e5 * if at_pole { row[6].abs() } else { Vector3::from_row_slice(&row[4..7]).norm() }
    };
    for (file, quantity) in [("potential", potential), ("gravitation", milligal)] {
        let text = std::fs::read_to_string(test_data(&format!("gravity/EGM96_{file}.gdf"))).unwrap();
        let lines = text.split_once("end_of_head").unwrap().1.lines().skip(1);
        let grid: Vec<Vec<f64>> =
            lines.map(|line| line.split_whitespace().map(|word| word.parse().unwrap()).collect()).collect();
        let points: String = grid.iter().map(|node| on_ellipsoid(node[0], node[1])).collect();
        let found = rows(&output(gravity(&[], &format!("x,y,z\n{points}"))));
        assert_eq!(found.len(), 703);
        for (row, node) in found.iter().zip(&grid) {
            let error = quantity(row) / node[2] - 1.0;
            assert!(error.abs() < 1e-12, "{file} is off by {error:e} at {node:?}");
        }
    }
}

/// EGM96's geoid is good to about half a metre, or 5 m²/s², and its errors fade with height.
#[test]
#[ignore = "needs EOTVOS_TEST_DATA"]
fn later_models_differ_from_egm96_by_its_error_in_orbit() {
    for model in ["gravity/GGM05C.gfc.gz", "gravity/ITU_GRACE16.gfc.gz"] {
        let found = rows(&output(gravity(&[&test_data(model)], CHARM_POINTS)));
        let rms =
            root_mean_square(found.iter().zip(rows(CHARM_POINTS)).map(|(row, egm96)| row[3] - egm96[3]));
        assert!((0.1..5.0).contains(&rms), "{model}: {rms} m²/s²");
    }
}

/// `reduced-6-eigen-6s4` is bad despite its name: it is `corrupted-12-eigen-6s4` less one more line.
#[test]
#[ignore = "needs EOTVOS_TEST_DATA"]
fn good_icgem_samples_are_read_and_bad_ones_refused_with_a_line() {
    let bad_marks =
        ["corrupted", "invalid", "unsupported", "missing_mandatory", "no_end", "two_begin", "reduced-6"];
    let mut count = 0;
    for folder in ["", "orekit", "satellitetoolbox", "orekit-nga"] {
        let entries = std::fs::read_dir(test_data(&format!("formats/icgem/{folder}"))).unwrap();
        for path in entries.map(|entry| entry.unwrap().path()).filter(|path| path.is_file()) {
            let name = path.file_name().unwrap().to_str().unwrap();
            let run = gravity(&[path.to_str().unwrap(), "--epoch", "2003-07-01"], HIGH_POINT);
            if bad_marks.iter().any(|mark| name.contains(mark)) {
                let message = refusal(run);
                let place = message.split_once(&format!("{name}:")).unwrap().1;
                assert!(place.starts_with(|first: char| first.is_ascii_digit()), "{message}");
            } else {
                assert_eq!(rows(&output(run)).len(), 1, "{name}");
            }
            count += 1;
        }
    }
    assert!(count >= 50, "only {count} samples were found");
}

#[test]
#[ignore = "needs EOTVOS_TEST_DATA"]
fn ngas_table_of_egm96_gives_what_the_icgem_file_gives() {
    let table = test_data("formats/icgem/orekit-nga/EGM96-truncated-21x21");
    let [own, embedded] =
        [table.as_str(), "egm96"].map(|model| output(gravity(&[model, "--max-degree", "21"], HIGH_POINT)));
    assert_eq!(own, embedded);
}
