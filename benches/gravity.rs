//! The time to load EGM96, and to evaluate potential, vector and tensor at scattered points on one thread.
//!
//! Run with `cargo bench --bench gravity`.

use std::f64::consts::PI;
use std::hint::black_box;
use std::time::Instant;

use eotvos::GravityModel;

const POINTS: usize = 256;
const REPEATS: usize = 50;

/// The shortest of many short runs (s), which other work on the machine disturbs least.
fn best_time<T>(work: impl Fn() -> T) -> f64 {
    let time = |_| {
        let start = Instant::now();
        black_box(work());
        start.elapsed().as_secs_f64()
    };
    (0..REPEATS).map(time).fold(f64::INFINITY, f64::min)
}

/// A Fibonacci spiral from pole to pole: no two points share a latitude, a longitude or a height.
fn scattered_point(index: usize) -> [f64; 3] {
    let share = (index as f64 + 0.5) / POINTS as f64;
    let (latitude, longitude) = ((2.0 * share - 1.0).asin(), index as f64 * PI * (3.0 - 5.0_f64.sqrt()));
    let direction = [latitude.cos() * longitude.cos(), latitude.cos() * longitude.sin(), latitude.sin()];
    direction.map(|component| component * (6.62e6 + 3e4 * share))
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global()?;
    let egm96 = GravityModel::load("egm96")?;
    println!("loading EGM96: {:.1} ms", 1e3 * best_time(|| GravityModel::load("egm96")));
    let points: Vec<_> = (0..POINTS).map(scattered_point).collect();
    for degree in [60, 180, 360] {
        let model = egm96.truncated(degree);
        let time = best_time(|| model.evaluate(black_box(&points)));
        println!("degree {degree}: {:.2} µs a point", 1e6 * time / POINTS as f64);
    }
    Ok(())
}
