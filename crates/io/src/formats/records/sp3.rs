//! Orbits in the SP3 formats a to d. Only the positions are read; the epochs, and not the header, give the sampling.

use std::fmt::Write;

use eotvos_core::earth::calendar::{MJD_ORIGIN, day_number};
use eotvos_core::earth::time::{DAY, Epoch, TAI_MINUS_GPS, TT_MINUS_TAI};
use eotvos_core::error::{Error, Result};
use eotvos_core::measurements::{Measurements, OrbitSeries};
use nalgebra::Vector3;
use sofars::cal::jd2cal;

use super::{Record, check_order};
use crate::formats::text::{number, quoted};

/// Names of coordinate systems that do not turn with the Earth.
const INERTIAL: [&str; 6] = ["GCRF", "GCRS", "ICRF", "ICRS", "J2000", "EME00"];
/// The MJD of the first GPS week.
const GPS_ORIGIN: f64 = 44_244.0;

fn is_first_line(line: &str) -> bool {
    matches!(
        line.trim_start().to_ascii_lowercase().as_bytes(),
        [b'#', b'a'..=b'd', b'p' | b'v' | b' ', b'1' | b'2', b'0'..=b'9', ..]
    )
}

pub(super) fn is_sp3(text: &str) -> bool {
    text.lines().take(100).any(is_first_line)
}

/// The instant at a day's MJD and the seconds into it, in the time system with this name.
fn instant(system: &str, day: f64, seconds: f64) -> Option<Epoch> {
    Some(match system {
        "GPS" | "GAL" | "QZS" | "IRN" | "CCC" => Epoch::from_tai(day, seconds + TAI_MINUS_GPS),
        "BDT" | "BDS" => Epoch::from_tai(day, seconds + TAI_MINUS_GPS + 14.0),
        "TAI" => Epoch::from_tai(day, seconds),
        "TT" => Epoch::from_tai(day, seconds - TT_MINUS_TAI),
        // The format means UTC as GLONASS keeps it, without the three hours of Moscow.
        "UTC" | "GLO" => Epoch::from_utc(day, seconds),
        _ => return None,
    })
}

fn epoch_line(fields: &str, system: &str) -> Option<Epoch> {
    let numbers: Vec<f64> = fields.split_whitespace().map(number).collect::<Option<_>>()?;
    let &[year @ 1900.0..2200.0, month, day, hour @ 0.0..=24.0, minute @ 0.0..=60.0, second @ 0.0..61.0] =
        numbers.as_slice()
    else {
        return None;
    };
    instant(
        system,
        day_number(year as i32, month as i32, day as i32)?,
        3600.0 * hour + 60.0 * minute + second,
    )
}

/// The position in a line's fields (m); not a number if it is marked as bad. Wide numbers touch, and only
/// their columns part them.
fn position(fields: &str) -> Option<Vector3<f64>> {
    let by_words = || {
        fields
            .split_whitespace()
            .take(3)
            .map(number)
            .collect::<Option<Vec<f64>>>()
            .filter(|all| all.len() == 3)
    };
    let by_columns = || (0..3).map(|n| number(fields.get(14 * n..14 * n + 14)?.trim())).collect();
    let kilometres = Vector3::from_vec(by_words().or_else(by_columns)?);
    let is_bad = kilometres == Vector3::zeros() || kilometres.amax() >= 999_999.0;
    Some(if is_bad { Vector3::repeat(f64::NAN) } else { 1e3 * kilometres })
}

/// A satellite's name in the form "G01". Version a has bare numbers for GPS satellites.
fn satellite_name(id: &str) -> String {
    let id = id.trim().to_uppercase();
    let (system, number) = id.split_at(id.find(|letter: char| !letter.is_alphabetic()).unwrap_or(id.len()));
    format!("{}{:0>2}", if system.is_empty() { "G" } else { system }, number.trim())
}

/// The orbit that is `wanted`, or else the only one, or else that of the only low orbiter.
fn choose(
    mut orbits: Vec<(String, OrbitSeries)>,
    wanted: Option<&str>,
) -> Result<(String, OrbitSeries), String> {
    let names = orbits.iter().map(|orbit| orbit.0.as_str()).collect::<Vec<_>>().join(" ");
    match wanted.map(satellite_name) {
        _ if orbits.is_empty() => return Err("has no positions".to_owned()),
        Some(wanted) => orbits.retain(|orbit| orbit.0 == wanted),
        None if orbits.len() > 1 => orbits.retain(|orbit| orbit.0.starts_with('L')),
        None => {}
    }
    orbits
        .pop()
        .filter(|_| orbits.is_empty())
        .ok_or_else(|| format!("has the satellites {names}; choose one of them with --satellite"))
}

pub(super) fn parse(
    text: &str,
    file: &str,
    satellite: Option<&str>,
    warnings: &mut Vec<String>,
) -> Result<Record> {
    let mut lines = (1..)
        .zip(text.lines())
        .skip_while(|line| !is_first_line(line.1))
        .map(|(line, content)| (line, content.trim().to_uppercase()));
    let (mut last_line, first) = lines.next().unwrap_or_default();
    let declared = first.get(3..).and_then(|rest| rest.split_whitespace().nth(6)?.parse::<usize>().ok());
    let mut system = None;
    let mut start = None;
    let mut times = Vec::new();
    let mut is_ended = false;
    let mut orbits: Vec<(String, OrbitSeries)> = Vec::new();
    for (line, content) in lines.filter(|line| !line.1.is_empty()) {
        let refuse = |cause: String| Error::at_line(file, line, cause);
        last_line = line;
        if is_ended || is_first_line(&content) {
            return Err(refuse("more follows the first orbit; give each SP3 file by itself".to_owned()));
        } else if content.starts_with("%C") && system.is_none() {
            let name = content.split_whitespace().nth(3).unwrap_or("GPS").to_owned();
            instant(&name, 0.0, 0.0).ok_or_else(|| {
                refuse(format!(
                    "the time system {name} is none of GPS, UTC, TAI, TT, GAL, GLO, BDT, QZS and IRN"
                ))
            })?;
            system = Some(name);
        } else if let Some(fields) = content.strip_prefix('*') {
            let epoch = epoch_line(fields, system.as_deref().unwrap_or("GPS"));
            let epoch = epoch.ok_or_else(|| {
                refuse(format!(
                    "expected year, month, day, hour, minute and second, found {}",
                    quoted(fields.trim())
                ))
            })?;
            let time = epoch.since(*start.get_or_insert(epoch));
            check_order(&times, time).map_err(refuse)?;
            times.push(time);
        } else if content.starts_with('P') {
            let found = content.get(1..4).zip(content.get(4..).and_then(position));
            let (id, position) =
                found.ok_or_else(|| refuse("expected a satellite and its x, y and z in km".to_owned()))?;
            let name = satellite_name(id);
            let &time = times.last().ok_or_else(|| refuse("a position comes before any epoch".to_owned()))?;
            let index = orbits.iter().position(|orbit| orbit.0 == name).unwrap_or_else(|| {
                orbits.push((name, OrbitSeries::default()));
                orbits.len() - 1
            });
            let orbit = &mut orbits[index].1;
            check_order(&orbit.time, time)
                .map_err(|_| refuse("this epoch has a position of this satellite already".to_owned()))?;
            orbit.time.push(time);
            orbit.position.push(position);
        } else if content.starts_with("EOF") {
            is_ended = true;
        } else if !["#", "+", "%", "/*", "V", "EP", "EV"].iter().any(|mark| content.starts_with(mark)) {
            return Err(refuse(format!("{} is no line of an SP3 file", quoted(&content))));
        }
    }
    match (is_ended, declared) {
        (false, _) if declared != Some(times.len()) || !text.ends_with('\n') => {
            return Err(Error::at_line(
                file,
                last_line,
                format!("the file is cut short: it ends without EOF, after {} epochs", times.len()),
            ));
        }
        (true, Some(declared)) if declared != times.len() => {
            warnings.push(format!("{file} has {} epochs, and its header says {declared}", times.len()))
        }
        _ => {}
    }
    let (name, orbit) = choose(orbits, satellite).map_err(|cause| Error::input(file, cause))?;
    let epoch = start.expect("a position has an epoch");
    Ok(Record {
        measurements: Measurements { orbit, ..Measurements::empty(epoch, [0.0; 3]) },
        is_celestial: first.split_whitespace().any(|word| INERTIAL.contains(&word)),
        satellite: Some(("SP3", name)),
    })
}

/// The MJD, the seconds into that day and the calendar's fields, in GPS time to 10 ns.
fn calendar(epoch: Epoch) -> (f64, f64, String) {
    let (day, fraction) = epoch.julian_date(-TAI_MINUS_GPS);
    let seconds = (fraction * DAY * 1e8).round() / 1e8;
    let (mjd, seconds) = (day - MJD_ORIGIN + seconds.div_euclid(DAY), seconds.rem_euclid(DAY).abs());
    let (year, month, day, _) = jd2cal(MJD_ORIGIN, mjd).unwrap_or_default();
    let minutes = (seconds / 60.0) as u32;
    (
        mjd,
        seconds,
        format!("{year:4} {month:2} {day:2} {:2} {:2} {:11.8}", minutes / 60, minutes % 60, seconds % 60.0),
    )
}

/// An orbit with at least one position as SP3-d, in GPS time and to the millimetre. The satellite's `id` has three characters.
pub fn text(orbit: &OrbitSeries, epoch: Epoch, id: &str) -> String {
    let (mjd, seconds, start) = calendar(epoch.after(orbit.time[0]));
    let days = mjd - GPS_ORIGIN;
    let interval = orbit.time.windows(2).map(|pair| pair[1] - pair[0]).reduce(f64::min).unwrap_or(0.0);
    let zeros = |count: usize| "  0".repeat(count);
    let mut text = format!(
        "#dP{start} {:7} ORBIT ITRF  FIT EOTV\n## {:4} {:15.8} {interval:14.8} {mjd:5} {:15.13}\n+    1   {id}{}\n{}{}",
        orbit.time.len(),
        (days / 7.0).floor(),
        days % 7.0 * DAY + seconds,
        seconds / DAY,
        zeros(16),
        format!("+        {}\n", zeros(17)).repeat(4),
        format!("++       {}\n", zeros(17)).repeat(5),
    );
    for (kind, system) in [("L ", "GPS"), ("cc", "ccc")] {
        text += &format!("%c {kind} cc {system} ccc cccc cccc cccc cccc ccccc ccccc ccccc ccccc\n");
    }
    text += &"%f  0.0000000  0.000000000  0.00000000000  0.000000000000000\n".repeat(2);
    text += &"%i    0    0    0    0      0      0      0      0         0\n".repeat(2);
    text += "/* Written by eotvos\n/* \n/* \n/* \n";
    for (&time, position) in orbit.time.iter().zip(&orbit.position) {
        let [x, y, z] = if position.norm().is_finite() { (position / 1e3).into() } else { [0.0; 3] };
        writeln!(text, "*  {}\nP{id}{x:14.6}{y:14.6}{z:14.6} 999999.999999", calendar(epoch.after(time)).2)
            .expect("text can grow");
    }
    text + "EOF\n"
}
