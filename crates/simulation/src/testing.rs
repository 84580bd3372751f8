//! The `goce` preset, for the tests of single instruments and actuators.

use eotvos_core::settings::{Draws, Entry, Node, Source};
use eotvos_numerics::random::Streams;

use crate::engine::MissionSettings;
use crate::instruments::bench::ERRORS;
use crate::instruments::gradiometer::Gradiometer;

/// The preset with some `KEY=VALUE` changes, as run 0 of seed 1 draws it.
pub fn preset(changes: &[&str]) -> MissionSettings {
    let mut tree = Node::parse(&Source::named("goce"), include_str!("../../../scenarios/goce.toml")).unwrap();
    changes.iter().for_each(|change| tree.apply(change).unwrap());
    tree.remove("seed");
    Entry::root(&tree).read(&mut Draws::new(Streams::new(1))).unwrap_or_else(|error| panic!("{error}"))
}

/// The preset's gradiometer with only the errors that are `kept` or set in `changes`.
pub(crate) fn gradiometer(kept: &[&str], changes: &[&str]) -> Gradiometer {
    let off = ERRORS.iter().filter(|error| !kept.contains(error)).map(|error| format!("{error}=0"));
    let changes: Vec<_> = off
        .chain(changes.iter().map(ToString::to_string))
        .map(|change| format!("gradiometer.{change}"))
        .collect();
    let settings = preset(&changes.iter().map(String::as_str).collect::<Vec<_>>()).gradiometer.unwrap();
    Gradiometer::new(&settings, Streams::new(1)).unwrap()
}
