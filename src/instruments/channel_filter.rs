//! A filter on all 18 channels, with one response for the ultra-sensitive axes and one for the less sensitive.

use super::CHANNELS;
use crate::dataset::LESS_SENSITIVE_AXIS;
use crate::numerics::decimation::Decimator;

/// The twelve ultra-sensitive channels, then the six less sensitive.
const ORDER: [usize; CHANNELS] = {
    let (mut order, mut accelerometer) = ([0; CHANNELS], 0);
    while accelerometer < 6 {
        let (first, less) = (3 * accelerometer, LESS_SENSITIVE_AXIS[accelerometer % 3]);
        order[2 * accelerometer] = first + (less + 1) % 3;
        order[2 * accelerometer + 1] = first + (less + 2) % 3;
        order[12 + accelerometer] = first + less;
        accelerometer += 1;
    }
    order
};

pub(super) struct ChannelFilter<const FACTOR: usize>(Decimator<12, FACTOR>, Decimator<6, FACTOR>);

impl<const FACTOR: usize> ChannelFilter<FACTOR> {
    /// `taps` is asked for one channel of each kind, and gives the same number for both.
    pub fn new(taps: impl Fn(usize) -> Vec<f64>) -> Self {
        Self(Decimator::new(&taps(ORDER[0])), Decimator::new(&taps(ORDER[12])))
    }

    #[inline]
    pub fn push(&mut self, input: &[f64; CHANNELS]) -> Option<[f64; CHANNELS]> {
        let (mut ultra, mut less, mut output) = ([0.0; 12], [0.0; 6], [0.0; CHANNELS]);
        for place in 0..6 {
            (ultra[place], ultra[6 + place], less[place]) =
                (input[ORDER[place]], input[ORDER[6 + place]], input[ORDER[12 + place]]);
        }
        let (ultra, less) = self.0.push(ultra).zip(self.1.push(less))?;
        for place in 0..6 {
            (output[ORDER[place]], output[ORDER[6 + place]], output[ORDER[12 + place]]) =
                (ultra[place], ultra[6 + place], less[place]);
        }
        Some(output)
    }
}
