//! What a table can say of itself.

use eotvos_core::earth::time::Epoch;
use eotvos_numerics::testing::seeded;
use proptest::prelude::*;

use super::super::tests::{read_all, read_one, read_warned};
use super::*;

const ROWS: &str = "time,x,y,z\n2011-04-12T00:00:00,3e6,1e6,6e6\n";

fn start(found: &Measurements) -> String {
    found.epoch.after(found.orbit.time[0]).to_string()
}

/// GPS time was 15 s ahead of UTC then, and TAI 34 s. 2011-04-12 is MJD 55663.
#[test]
fn every_way_to_state_the_time_gives_one_instant() {
    for (head, time) in [
        ("timestamp", "2011-04-12T06:00:00"),
        ("# time_system = GPS\ntime", "2011-04-12T06:00:15"),
        ("Time scale: TAI\ntime", "2011-04-12 06:00:34"),
        ("# time = GPS\ntime", "2011-04-12T06:00:15"),
        ("gps_time", "2011-04-12T06:00:15"),
        ("Time (TT)", "2011-04-12T06:01:06.184"),
        ("date,time", "2011-04-12,06:00:00"),
        ("time_system,time", "GPS,2011-04-12T06:00:15"),
        ("MJD", "55663.25"),
        ("time (MJD)", "55663.25"),
        ("jd_tai", "2455663.750393518519"),
        ("# epoch = 1858-11-17\ntime (d)", "55663.25"),
        ("# epoch = 2000-01-01\ntime [days]", "4119.25"),
        ("# epoch = 1970-01-01\ntime", "1302588000"),
        ("unix_time_ms", "1302588000000"),
        ("# time_units = hours since 2011-04-12\ntime", "6"),
        ("# epoch = 2000-01-01T12:00\n# time_system = GPS\ntime", "355860015"),
    ] {
        let (found, warnings) = read_warned(&format!("{head},x,y,z\n{time},7e6,0,0\n"));
        assert_eq!((start(&found).as_str(), warnings), ("2011-04-12T06:00:00Z", Vec::new()), "{head}");
    }
}

#[test]
fn a_row_of_units_a_remark_and_a_date_apart_from_its_clock_are_read() {
    let found = read_one("time x y z\nGPS km km km\n#remark\n2011-04-12 06:00:15 7000 0 0\n").unwrap();
    assert_eq!((start(&found).as_str(), found.orbit.position[0].x), ("2011-04-12T06:00:00Z", 7e6));
}

/// The position is ERFA's, with Bulletin B; C04 differs by a centimetre.
#[test]
fn an_inertial_orbit_is_turned_wherever_the_table_says_so() {
    for text in [
        format!("# frame = GCRS\n{ROWS}"),
        format!("REF_FRAME = GCRF\n{ROWS}"),
        format!("\"# frame = GCRS, units = m\",,,\n{ROWS}"),
        format!("{ROWS}#frame: icrf\n"),
        ROWS.replace("z\n", "z,frame\n").replace("6e6", "6e6,GCRS"),
    ] {
        let position = read_one(&text).unwrap().orbit.position[0];
        assert!((position - Vector3::new(-3_155_135.52, 67_731.01, 6_003_376.75)).norm() < 0.03, "{text}");
    }
}

#[test]
fn what_cannot_be_honoured_is_refused_with_its_line() {
    for (note, expected) in [
        ("# frame = TEME", "a:1: frame: \"TEME\" names no frame"),
        ("# frame = GCRS\n# frame = ITRS", "a:2: frame: line 1 says otherwise"),
        ("# farme = GCRS", "a:1: unknown key \"farme\"; did you mean \"frame\""),
        ("# scale_factor = 1e3", "a:1: unknown key \"scale_factor\""),
        ("# time_system = TDB", "a:1: the time: \"TDB\""),
        ("# center = Moon", "a:1: center:"),
        ("# Orbit in the J2000 frame", "a:1: the title speaks of J2000"),
    ] {
        let message = read_one(&format!("{note}\n{ROWS}")).unwrap_err();
        assert!(message.starts_with(expected), "{message}");
    }
    for (text, expected) in [
        ("gps_time,x,y,z\n2011-04-12T00:00Z,7e6,0,0", "a:2: \"2011-04-12T00:00Z\" has a time zone"),
        ("# time_system = GPS\ntime (UTC),x,y,z\n2011-04-12,7e6,0,0", "a:1: the time: another time system"),
        ("# frame = GCRS\ntime,ax,ay,az\n2011-04-12,0,0,0", "a:1: frame: accelerations must"),
        ("# Accelerations in um/s^2.\ntime,ax,ay,az\n2011-04-12,0,0,0", "a:1: the title speaks of um/s^2"),
        ("# frame = ITRS\ntime,qw,qx,qy,qz\n2011-04-12,1,0,0,0", "a:1: frame: attitudes must"),
        ("# rotation = GCRS to body\ntime,qw,qx,qy,qz\n2011-04-12,1,0,0,0", "a:1: rotation:"),
    ] {
        let message = read_one(text).unwrap_err();
        assert!(message.starts_with(expected), "{message}");
    }
}

#[test]
fn days_that_are_not_called_so_are_refused_and_never_merged() {
    for (epoch, first, second) in [
        ("1858-11-17", "55663.0", "55663.0001"),
        ("2000-01-01", "4119.0", "4119.0001"),
        ("2000-01-01", "4119.0", "4119.002"),
    ] {
        let text = format!("time,x,y,z\n{first},7e6,0,0\n{second},6.9e6,1.2e6,0\n");
        let choices = Choices { epoch: Epoch::parse(epoch).ok(), ..Choices::default() };
        let message = read_all(&[("a", text.as_bytes())], &choices).unwrap_err();
        assert!(message.ends_with(time_column::STATE_UNIT), "{message}");
    }
}

#[test]
fn what_is_not_used_gets_a_warning() {
    for (text, expected) in [
        (format!("# pilot = me\n# Made by: a script\n{ROWS}"), "a:1: the key \"pilot\" is not known"),
        (format!("Epochs are in GPS time\n{ROWS}"), "a:1: the title speaks of GPS"),
        (
            "time,x,y,z,flag\n2011-04-12,7e6,0,0,0\n2011-04-13,7e6,0,0,4\n".into(),
            "a: the column \"flag\" flags 1 of 2",
        ),
        (
            "# epoch = 2000-01-01\ntime,x,y,z\n3.6e8,7e6,0,0\n".into(),
            "a: the times are taken as elapsed seconds, which include 2",
        ),
    ] {
        let warnings = read_warned(&text).1;
        assert!(warnings.len() == 1 && warnings[0].starts_with(expected), "{warnings:?}");
    }
}

proptest! {
    #![proptest_config(seeded(50))]

    /// Times in days are rounded to a microsecond.
    #[test]
    fn a_julian_date_keeps_the_microseconds_of_its_digits(day in 0..10_000_u32, fraction in 0.5..0.999_f64) {
        let digits = &format!("{fraction:.14}")[1..];
        let found = read_one(&format!("jd,x,y,z\n{}{digits},7e6,0,0\n", 2_450_000 + day)).unwrap();
        let expected = Epoch::from_utc(f64::from(50_000 + day), (fraction - 0.5) * 86400.0);
        prop_assert!(found.epoch.since(expected).abs() < 1e-6);
    }
}

#[test]
fn a_column_of_manoeuvres_ends_the_arc_and_one_of_satellites_must_name_only_one() {
    let table = |head: &str, cell: &dyn Fn(usize) -> &'static str| {
        let rows = (0..100).map(|row| format!("{},7e6,0,0,{}\n", 10 * row, cell(row)));
        format!("# epoch = 2011-04-12\ntime,x,y,z,{head}\n") + &rows.collect::<String>()
    };
    let (found, warnings) = read_warned(&table("maneuver", &|row| if row == 50 { "1" } else { "0" }));
    let lost: Vec<usize> = (0..100).filter(|&row| found.orbit.position[row].x.is_nan()).collect();
    assert_eq!(lost, Vec::from_iter(34..65));
    assert!(warnings[0].contains("flags 1 of 100 rows, each of which ends"), "{warnings:?}");

    assert_eq!(read_warned(&table("sat_id", &|_| "A")).0.orbit.time.len(), 100);
    let two = read_one(&table("sat_id", &|row| if row < 50 { "A" } else { "B" }));
    assert!(two.unwrap_err().to_string().contains(":53: this row is of the satellite \"B\""));
}
