//! The 18 main waves of the ocean tides, from FES2004 (section 6.3). The minor waves between them are left out.

use std::sync::LazyLock;

use super::{Arguments, add};
use crate::earth::embedded::rows;

/// The rows of each wave, by rising degree.
static WAVES: LazyLock<Vec<Vec<[f64; 7]>>> = LazyLock::new(|| {
    let packed = flate2::read::GzDecoder::new(&include_bytes!("../../../data/fes2004.txt.gz")[..]);
    let mut all: Vec<[f64; 7]> = rows(&std::io::read_to_string(packed).expect("the embedded table is whole"));
    all.sort_by(|a, b| a[0].total_cmp(&b[0]).then(a[1].total_cmp(&b[1])));
    all.chunk_by(|a, b| a[0] == b[0]).map(<[_]>::to_vec).collect()
});

/// Adds the ocean tides up to a `degree` to [C, S], by equation 6.15.
pub(super) fn add_waves(sums: &mut [[f64; 2]], degree: usize, arguments: &Arguments) {
    for wave in WAVES.iter() {
        let (sine, cosine) = arguments.of_wave(wave[0][0]);
        for &[_, n, m, c_ahead, s_ahead, c_back, s_back] in
            wave.iter().take_while(|row| row[1] as usize <= degree)
        {
            let c = (c_ahead + c_back) * cosine + (s_ahead + s_back) * sine;
            let s = (s_ahead - s_back) * cosine - (c_ahead - c_back) * sine;
            add(sums, n as usize, m as usize, [1e-11 * c, 1e-11 * s]);
        }
    }
}
