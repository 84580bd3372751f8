//! Colours that readers with any kind of colour blindness can tell apart.

use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Colour(pub [u8; 3]);

pub const INK: Colour = Colour([34, 34, 34]);
pub const GREY: Colour = Colour([130, 130, 130]);
/// Blue, vermilion, green, orange, sky blue and purple, of Okabe and Ito (2008).
pub const PALETTE: [Colour; 6] = [
    Colour([0, 114, 178]),
    Colour([213, 94, 0]),
    Colour([0, 158, 115]),
    Colour([230, 159, 0]),
    Colour([86, 180, 233]),
    Colour([204, 121, 167]),
];

impl Colour {
    /// The colour at a fraction from 0 to 1 of a scale: from blue over white to red, or else viridis.
    pub(super) fn of_scale(fraction: f64, is_diverging: bool) -> Self {
        let fraction = fraction.clamp(0.0, 1.0);
        Self(
            if is_diverging {
                colorous::RED_BLUE.eval_continuous(1.0 - fraction)
            } else {
                colorous::VIRIDIS.eval_continuous(fraction)
            }
            .into_array(),
        )
    }

    /// The colour in which text is legible on this one.
    pub(super) fn contrast(self) -> Self {
        let [r, g, b] = self.0.map(f64::from);
        if 0.299 * r + 0.587 * g + 0.114 * b > 135.0 { INK } else { Self([255; 3]) }
    }
}

impl fmt::Display for Colour {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "#{:02x}{:02x}{:02x}", self.0[0], self.0[1], self.0[2])
    }
}
