//! A record that tells how far a method has read it, and lets the caller stop the method there.

use std::borrow::Cow;
use std::ops::Range;

use eotvos_core::earth::time::DAY;
use eotvos_core::error::Result;
use eotvos_core::measurements::{Archive, Extent, Measurements, Wanted};

use crate::control::{Control, Event};

/// The time since the epoch (s) from which the progress is told. A shorter record takes only seconds.
const LONG: f64 = 3.0 * DAY;

pub(super) struct Watched<'a> {
    pub archive: &'a dyn Archive,
    pub control: &'a Control,
    pub method: &'a str,
}

impl Archive for Watched<'_> {
    fn instruments(&self) -> &Measurements {
        self.archive.instruments()
    }

    fn extent(&self) -> Cow<'_, Extent> {
        self.archive.extent()
    }

    fn read(&self, span: Range<f64>, wanted: Wanted) -> Result<Cow<'_, Measurements>> {
        self.control.check()?;
        if span.start > LONG {
            self.control.tell(Event::Activity(&format!(
                "{}: day {:.0}",
                self.method,
                span.start / DAY + 1.0
            )));
        }
        self.archive.read(span, wanted)
    }

    fn each_block(&self, wanted: Wanted, take: &mut dyn FnMut(&Measurements) -> Result<()>) -> Result<()> {
        self.archive.each_block(wanted, &mut |block| self.control.check().and_then(|()| take(block)))
    }
}
