//! Discrete Fourier transforms of real series.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};

pub type Complex = nalgebra::Complex<f64>;

/// The sum of the lengths whose plans are kept, in each direction. A plan takes about 12 bytes a sample.
const KEPT: usize = 1 << 21;

type Plans<Plan> = Mutex<BTreeMap<usize, Arc<Plan>>>;

static FORWARD: Plans<dyn RealToComplex<f64>> = Mutex::new(BTreeMap::new());
static INVERSE: Plans<dyn ComplexToReal<f64>> = Mutex::new(BTreeMap::new());

/// The plan for a `length`. Each comes from a new planner: a used one builds on its earlier plans, so that the rounding would depend on
/// what else has been transformed.
fn plan<Plan: ?Sized>(
    plans: &Plans<Plan>,
    length: usize,
    make: fn(&mut RealFftPlanner<f64>, usize) -> Arc<Plan>,
) -> Arc<Plan> {
    let mut plans = plans.lock().unwrap_or_else(PoisonError::into_inner);
    if !plans.contains_key(&length) && plans.keys().sum::<usize>() > KEPT {
        plans.clear();
    }
    plans.entry(length).or_insert_with(|| make(&mut RealFftPlanner::new(), length)).clone()
}

thread_local! {
    static SCRATCH: RefCell<Vec<Complex>> = const { RefCell::new(Vec::new()) };
}

/// The least length from `count` on that transforms quickly: even, with no prime factor above 5.
pub fn smooth_length(count: usize) -> usize {
    let without = |mut rest: usize, prime| {
        while rest.is_multiple_of(prime) {
            rest /= prime;
        }
        rest
    };
    let half = (count.div_ceil(2).max(1)..).find(|&half| [2, 3, 5].into_iter().fold(half, without) == 1);
    2 * half.expect("powers of two go on for ever")
}

/// Lends room for this many values, which need not be cleared each time.
fn with_scratch<R>(length: usize, work: impl FnOnce(&mut [Complex]) -> R) -> R {
    SCRATCH.with_borrow_mut(|scratch| {
        scratch.resize(length.max(scratch.len()), Complex::ZERO);
        work(&mut scratch[..length])
    })
}

/// The n/2 + 1 coefficients `X[k] = Σ x[j] exp(-2πi jk/n)`.
pub fn forward(mut series: Vec<f64>) -> Vec<Complex> {
    let plan = plan(&FORWARD, series.len(), RealFftPlanner::plan_fft_forward);
    let mut spectrum = plan.make_output_vec();
    with_scratch(plan.get_scratch_len(), |scratch| {
        plan.process_with_scratch(&mut series, &mut spectrum, scratch)
    })
    .expect("the plan is made for these lengths");
    spectrum
}

/// The real series of `length` samples whose [`forward`] transform is `spectrum`.
///
/// Missing coefficients count as zero, and those above the Nyquist frequency are dropped.
pub fn inverse(mut spectrum: Vec<Complex>, length: usize) -> Vec<f64> {
    let plan = plan(&INVERSE, length, RealFftPlanner::plan_fft_inverse);
    spectrum.resize(length / 2 + 1, Complex::ZERO);
    spectrum[0].im = 0.0;
    if length.is_multiple_of(2) {
        spectrum[length / 2].im = 0.0;
    }
    let mut series = plan.make_output_vec();
    with_scratch(plan.get_scratch_len(), |scratch| {
        plan.process_with_scratch(&mut spectrum, &mut series, scratch)
    })
    .expect("the plan is made for these lengths");
    let scale = 1.0 / length as f64;
    series.iter_mut().for_each(|sample| *sample *= scale);
    series
}

/// The `2 half + 1` taps, centred, of the filter with this `response` to frequency in cycles per
/// sample. Tap `half + j` weighs the input j samples in the past. The response must be smooth
/// enough for the taps to have died out at `half`.
pub fn taps_of(response: impl Fn(f64) -> Complex, half: usize) -> Vec<f64> {
    let length = (2 * half + 1).next_power_of_two();
    let mut taps = inverse((0..=length / 2).map(|k| response(k as f64 / length as f64)).collect(), length);
    taps.rotate_right(half);
    taps.truncate(2 * half + 1);
    taps
}

/// The response at `frequency` (cycles per sample) of a filter whose first tap has no delay.
pub fn response_of(taps: &[f64], frequency: f64) -> Complex {
    let delay = Complex::cis(-std::f64::consts::TAU * frequency);
    taps.iter().rev().fold(Complex::ZERO, |sum, tap| sum * delay + tap)
}
