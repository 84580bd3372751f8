//! Files made here in the layouts of the formats' descriptions. `tests/commands/kinematic.rs` reads real
//! ones.

use eotvos_core::measurements::{Axes, OrbitSeries, StarTrackerSeries, each_axis};
use eotvos_numerics::testing::seeded;
use nalgebra::{UnitQuaternion, Vector3};
use proptest::prelude::*;

use std::path::PathBuf;

use super::*;

pub(super) fn read_all(
    files: &[(&str, &[u8])],
    choices: &Choices,
) -> Result<(Measurements, Vec<String>), String> {
    let folder = tempfile::tempdir().unwrap();
    let mut warnings = Vec::new();
    let paths: Vec<PathBuf> = files.iter().map(|file| folder.path().join(file.0)).collect();
    paths.iter().zip(files).for_each(|(path, file)| std::fs::write(path, file.1).unwrap());
    let found = read(&paths, choices, &mut warnings);
    let short = |message: &String| message.replace(&format!("{}/", folder.path().display()), "");
    found
        .map(|found| (found, warnings.iter().map(short).collect()))
        .map_err(|error| short(&error.to_string()))
}

/// The measurements and the warnings of one file.
pub(super) fn read_warned(text: &str) -> (Measurements, Vec<String>) {
    read_all(&[("a", text.as_bytes())], &Choices::default()).unwrap()
}

pub(super) fn read_one(text: &str) -> Result<Measurements, String> {
    read_all(&[("a", text.as_bytes())], &Choices::default()).map(|found| found.0)
}

const SP3: &str = "#cP2016 12 31 23 59 50.00000000       3 ORBIT IGS14 FIT  XYZ
## 1929 604790.00000000   900.00000000 57753 0.9998842592593
+    2   G01L15
%c M  cc GPS ccc cccc cccc cccc cccc ccccc ccccc ccccc ccccc
*  2016 12 31 23 59 50.00000000
PG01 -11044.805800 -10475.672350  21929.418200    189.163300
PL15-001000.000001-002000.000002   6500.000003 999999.999999
*  2017  1  1  0  0  0.00000000
PL15      0.000000      0.000000      0.000000 999999.999999
*  2017  1  1  0  0 10.00000000
PL15  1000.0000005   2000.000000   6500.000000 999999.999999
VL15-12395.3079485 -2538.6250110-75385.7480502 999999.999999
EOF
";

#[test]
fn sp3_gives_the_low_orbiter_with_its_bad_marks_in_each_time_system() {
    let Measurements { orbit, epoch, .. } = read_one(SP3).unwrap();
    assert_eq!(
        (epoch.to_string().as_str(), &orbit.time[..]),
        ("2016-12-31T23:59:33Z", &[0.0, 10.0, 20.0][..])
    );
    assert!(
        (orbit.position[0] - Vector3::new(-1_000_000.001, -2_000_000.002, 6_500_000.003)).norm() < 1e-8
            && orbit.position[1].x.is_nan()
    );
    for (system, start, last) in [
        ("UTC", "23:59:50", 21.0),
        ("TAI", "23:59:14", 20.0),
        ("BDT", "23:59:47", 20.0),
        ("GLO", "23:59:50", 21.0),
    ] {
        let found = read_one(&SP3.replace("GPS", system)).unwrap();
        assert_eq!((found.epoch.to_string(), found.orbit.time[2]), (format!("2016-12-31T{start}Z"), last));
    }
    let filling = SP3.replace("PL15      0.000000", "PL15   7000.000000");
    let filled =
        read_all(&[("a", SP3.as_bytes()), ("b", filling.as_bytes())], &Choices::default()).unwrap().0.orbit;
    assert_eq!((filled.time.len(), filled.position[1].x), (3, 7e6));
    let choices = Choices { satellite: Some("g1".into()), ..Choices::default() };
    assert_eq!(read_all(&[("a", SP3.as_bytes())], &choices).unwrap().0.orbit.time, [0.0]);
}

#[test]
fn faults_of_sp3_files_name_their_line() {
    for (from, to, expected) in [
        ("GPS", "XYZ", "a:4: the time system XYZ"),
        ("2017  1  1  0  0  0", "2017  2 30  0  0  0", "a:8: expected year"),
        ("0 10.0", "0  0.0", "a:10: the times must rise"),
        ("2000.000000", "2000.0OO000", "a:11: expected a satellite"),
        ("PG01", "PL16", "a: has the satellites L16 L15"),
        ("PG01", "PL15", "a:7: this epoch has a position"),
        ("EOF\n", "EOF\nPL15", "a:14: more follows"),
        (&SP3[SP3.len() - 150..], "\n", "a:10: "),
    ] {
        let message = read_one(&SP3.replace(from, to)).unwrap_err();
        assert!(message.starts_with(expected), "{message}");
    }
    assert!(read_one(&SP3[..SP3.rfind('*').unwrap()]).unwrap_err().contains("cut short"));
}

fn level1b(product: &str, format: u8) -> String {
    format!(
        "PRODUCER AGENCY : NASA\nFILE TYPE ip{product}F : 8\nFILE FORMAT 0=BINARY 1=ASCII : {format}\nNUMBER OF DATA RECORDS : 2\nEND OF HEADER  \n"
    )
}

#[test]
fn level1b_files_are_joined_in_the_order_of_time_unless_they_conflict() {
    let record =
        |time: i32, satellite: char| format!("{time} {satellite} 1e-6 2e-6 3e-6 0 0 0 0 0 0 00000000\n");
    let text = level1b("ACC1B", 1) + &record(116_769_601, 'A') + &record(116_769_602, 'A');
    let mut binary = level1b("ACC1B", 0).into_bytes();
    for time in [116_769_600_i32, 116_769_601] {
        binary.extend(
            [&time.to_be_bytes()[..], b"A", &[4e-6_f64; 9].map(f64::to_be_bytes).concat(), &[0]].concat(),
        );
    }
    let both = |text: &str, binary: &[u8]| {
        read_all(&[("text", text.as_bytes()), ("binary", binary)], &Choices::default())
    };
    let (Measurements { accelerometer, epoch, .. }, warnings) = both(&text, &binary).unwrap();
    assert_eq!(
        (epoch.to_string().as_str(), accelerometer.time),
        ("2003-09-13T23:59:47Z", vec![0.0, 1.0, 2.0])
    );
    assert_eq!(warnings, ["binary, text: 1 of 4 samples are left out, being within 1 ms of another"]);
    assert_eq!(
        accelerometer.acceleration.iter().map(|value| value.y).collect::<Vec<_>>(),
        [4e-6, 4e-6, 2e-6]
    );

    let mut archive = tar::Builder::new(Vec::new());
    for (name, contents) in [
        ("ACC1B_day_A_00.asc", &text),
        ("ACC1B_day_B_00.asc", &text.replace(" A ", " B ")),
        ("ACC1B_day_A_00.rpt", &"report".into()),
    ] {
        let mut header = tar::Header::new_gnu();
        header.set_size(contents.len() as u64);
        archive.append_data(&mut header, name, contents.as_bytes()).unwrap();
    }
    let archive = archive.into_inner().unwrap();
    let unpacked = |satellite: Option<&str>| {
        read_all(
            &[("day.tar", &archive)],
            &Choices { satellite: satellite.map(String::from), ..Choices::default() },
        )
    };
    assert!(
        unpacked(None).unwrap_err().contains("--satellite")
            && unpacked(Some("b")).unwrap().0.accelerometer.time == [0.0, 1.0]
    );

    assert!(both(&text.replace(" A ", " B "), &binary).unwrap_err().contains("two satellites"));
    assert_eq!(
        both(&text, &binary[..binary.len() - 1]).unwrap_err(),
        "binary: record 2: the file is cut short"
    );
    assert!(both(&text[..text.len() - 12], &binary).unwrap_err().starts_with("text:7: the record has"));
    assert!(both(&level1b("ACC1B", 1), &binary).unwrap().1[0].ends_with("text has no records"));
    assert!(both(&level1b("KBR1B", 1), &binary).unwrap_err().contains("another product"));
}

#[test]
fn level1b_flags_are_counted_and_a_voltage_out_of_range_is_a_gap() {
    let records = "1 A 1e-6 0 0 0 0 0 0 0 0 00100001\n2 A 1e-6 0 0 0 0 0 0 0 0 00100000\n";
    let (found, warnings) = read_warned(&(level1b("ACC1B", 1) + records));
    assert!(found.accelerometer.acceleration[0].x.is_nan());
    assert_eq!(found.accelerometer.acceleration[1].x, 1e-6);
    assert_eq!(warnings[0], "a: 2 of 2 records have quality flags (bit 0: 1, bit 5: 2)");
    assert!(warnings[1].starts_with("a: 1 of 2 records are left out"));
}

#[test]
fn a_level1b_header_with_another_time_scale_or_unit_is_refused() {
    for (lines, expected) in [
        ("TIME EPOCH (UTC) : 2000-01-01 12:00:00", "a:5: expected GPS time"),
        ("epoch_time: 1980-01-06T00:00:00.00", "a:5: expected times since 2000"),
        ("PROCESS LEVEL (1A OR 1B) : 1A", "a:5: expected level 1B"),
        ("variables:\n- rcvtime_intg:", "a:6: expected gps_time"),
        ("- lin_accl_x:\n  units: um/s2", "a:6: expected lin_accl_x in m/s2"),
    ] {
        let message = read_one(&level1b("ACC1B", 1).replace("END", &format!("{lines}\nEND"))).unwrap_err();
        assert!(message.starts_with(expected), "{message}");
    }
}

#[test]
fn tables_take_dates_or_seconds_and_say_what_they_lack() {
    let dated = read_one(
        "Orbit\nTime (UTC);X [m];Y [m];Z [m]\n2016-12-31 23:59:59,5;7e6;0,5;0\n2017-01-01T00:00:00Z;;;\n",
    )
    .unwrap();
    assert!(
        dated.orbit.time == [0.0, 1.5]
            && dated.orbit.position[0].y == 0.5
            && dated.orbit.position[1].x.is_nan()
    );
    let counted = "time,qw,qx,qy,qz\n5,1,0,0,0\n6,nan,nan,nan,nan\n";
    assert!(read_one(counted).unwrap_err().contains("a:2: the time \"5\" counts from an unknown epoch"));
    let tracker = read_one(&format!("# epoch = 2010-01-01\n{counted}")).unwrap().star_trackers.remove(0);
    assert_eq!(
        (tracker.name.as_str(), tracker.time, tracker.attitude),
        ("attitude", vec![5.0, 6.0], vec![Some(UnitQuaternion::identity()), None])
    );
    assert!(
        read_one("time,qw,qx,qy,qz\n2010-01-01,2,0,0,0\n").unwrap_err().starts_with("a:2: the quaternion")
    );
    assert!(read_one("time,x,y,z\n2010-01-01,7000,0,0\n").unwrap_err().contains("in metres"));
    assert!(
        read_one("time,x,y,z,ax,ay,a_z\n2010-01-01,7e6,0,0,0,0,0\n").unwrap_err().contains("has ax, but")
    );
    assert!(
        read_one("time,x (kg),y (kg),z (kg)\n2010-01-01,2,0,0\n").unwrap_err().starts_with("a:1: column x")
    );
    assert_eq!(
        read_one("time;x (km);y [km];z_km\n21.10.2010 06:00;7000,5;0;0\n"),
        read_one("time,x,y,z\n2010-10-21T06:00,7000500,0,0\n")
    );
}

proptest! {
    #![proptest_config(seeded(20))]

    #[test]
    fn what_is_exported_reads_back(start in 0.0..9e8_f64, values in prop::array::uniform18(-1.0..1.0_f64)) {
        let mut written = Measurements::empty(Epoch::parse("1995-01-01").unwrap().after((1e3 * start).round() / 1e3), eotvos_core::measurements::Layout::of_pairs([0.5, 0.51, 0.52]));
        let vector = Vector3::from_column_slice(&values[..3]);
        let mounting = UnitQuaternion::new(Vector3::from_column_slice(&values[3..6]));
        written.arm_frames = true;
        written.gradiometer.push(0.0, each_axis(|i, k| values[3 * i + k]), Axes::default());
        written.accelerometer.push(0.0, vector);
        written.orbit = OrbitSeries { time: vec![0.0], position: vec![7e6 * vector] };
        written.star_trackers.push(StarTrackerSeries { time: vec![0.0], attitude: vec![Some(mounting.inverse())], ..StarTrackerSeries::empty("str1", mounting) });
        let tables: Vec<(String, Vec<u8>)> = tables::exports(&written).iter().map(|table| {
            let mut bytes = Vec::new();
            table.write(&mut bytes).unwrap();
            (table.name.clone(), bytes)
        }).collect();
        let files: Vec<(&str, &[u8])> = tables.iter().map(|table| (table.0.as_str(), &table.1[..])).collect();
        let found = read_all(&files, &Choices::default()).unwrap().0;
        prop_assert!(found.epoch.since(written.epoch).abs() < 1e-9);
        prop_assert_eq!(Measurements { epoch: written.epoch, ..found }, written.clone());

        let found = read_one(&sp3::text(&written, "L47")).unwrap();
        prop_assert!(found.epoch.since(written.epoch).abs() < 1e-8 && (found.orbit.position[0] - 7e6 * vector).amax() <= 5.01e-4);
    }

    #[test]
    fn a_damaged_sp3_file_never_panics(index in 0..SP3.len(), length in 0..40_usize, insert in "\\PC{0,3}") {
        let found = read_one(&[&SP3[..index], &insert, &SP3[(index + length).min(SP3.len())..]].concat());
        prop_assert!(found.map_or_else(|message| message.starts_with('a'), |found| found.orbit.time.len() <= 3));
    }
}
