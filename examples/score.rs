//! Scores an estimator of one's own: `cargo run --release --example score -- output/goce-shaking/dataset.h5`.
//!
//! Under shaking, a pair's differential mode along its own arm should not follow its common mode. The share that does
//! is the difference of the two scale factors. This estimator finds those three elements, and leaves the others ideal.

use eotvos::{GradiometerRecord, Matrices};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let record = GradiometerRecord::open(std::env::args().nth(1).ok_or("name a dataset")?)?;
    let samples: Vec<_> = record.samples().map(|(_, accelerations)| accelerations).collect();

    let mut icm = Matrices::default();
    for (pair, rows) in icm.iter_mut().enumerate() {
        (0..3).for_each(|axis| rows[axis][3 + axis] = 1.0);
        let (mut product, mut square) = (0.0, 0.0);
        for [a, b, c] in samples.array_windows() {
            // Second differences leave the shaking, and take out gravity and the biases.
            let [near, far] =
                [pair, pair + 3].map(|sensor| a[sensor][pair] - 2.0 * b[sensor][pair] + c[sensor][pair]);
            product += (near - far) * (near + far);
            square += (near + far) * (near + far);
        }
        rows[pair][pair] = -product / square;
    }

    let score = record.score(&icm)?;
    for (pair, name) in ["14", "25", "36"].iter().enumerate() {
        println!("pair {name}: gamma {:.3}", score.gamma[pair][pair][pair]);
    }
    println!("{} of 54 elements within the requirement", score.within_requirement);
    Ok(())
}
