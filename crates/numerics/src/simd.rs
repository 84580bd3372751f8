//! Kernels that are compiled for each kind of vector register, and chosen at run time.

use std::ops::{Add, Deref, DerefMut, Mul, Neg, Sub};

use pulp::{Simd, bytemuck};

/// Runs plain loops with the widest vectors that the processor has. `kernel`, and all that it calls, must be
/// `#[inline(always)]`. The results do not depend on the choice, since nothing is fused or reordered.
#[inline(always)]
pub fn vectorised<R>(kernel: impl FnMut() -> R) -> R {
    // pulp takes closures too, but calls them through a shim that is compiled without the vectors.
    struct Kernel<F>(F);
    impl<R, F: FnMut() -> R> pulp::WithSimd for Kernel<F> {
        type Output = R;

        #[inline(always)]
        fn with_simd<S: Simd>(mut self, _: S) -> R {
            (self.0)()
        }
    }
    pulp::Arch::new().dispatch(Kernel(kernel))
}

/// Numbers that start on a cache line, and fill whole vector registers if N is a multiple of 8.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub struct Aligned<const N: usize>(pub [f64; N]);

/// Up to 24 numbers that are worked on side by side, such as the gradiometer's channels.
pub type Row = Aligned<24>;

impl<const N: usize> Aligned<N> {
    pub const ZERO: Self = Self([0.0; N]);

    /// Takes the first N `values`, and pads them with zeros.
    pub fn new(values: impl IntoIterator<Item = f64>) -> Self {
        let mut aligned = Self::ZERO;
        aligned.iter_mut().zip(values).for_each(|(slot, value)| *slot = value);
        aligned
    }

    #[inline(always)]
    pub fn first<const COUNT: usize>(&self) -> &[f64; COUNT] {
        const { assert!(COUNT <= N) };
        self.0.first_chunk().expect("it is long enough")
    }
}

impl<const N: usize> Default for Aligned<N> {
    fn default() -> Self {
        Self::ZERO
    }
}

impl<const N: usize> Deref for Aligned<N> {
    type Target = [f64; N];

    #[inline(always)]
    fn deref(&self) -> &[f64; N] {
        &self.0
    }
}

impl<const N: usize> DerefMut for Aligned<N> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f64; N] {
        &mut self.0
    }
}

/// K vector registers that are worked on as one, for kernels that implement [`pulp::WithSimd`]. Where each step waits for the one
/// before, several keep the processor busy. A closure in such a kernel must be `#[inline(always)]` too.
#[derive(Clone, Copy)]
pub struct Registers<S: Simd, const K: usize>(S, [S::f64s; K]);

/// One vector register.
pub type Wide<S> = Registers<S, 1>;

/// The registers that an instruction gives, with the operands' registers in turn.
macro_rules! each {
    ($first:ident, $instruction:ident($($operand:ident),*)) => {{
        let mut result = $first;
        for k in 0..K {
            result.1[k] = $first.0.$instruction($($operand.1[k]),*);
        }
        result
    }};
}

impl<S: Simd, const K: usize> Registers<S, K> {
    const LANES: usize = K * S::F64_LANES;

    #[inline(always)]
    pub fn splat(simd: S, value: f64) -> Self {
        Self(simd, [simd.splat_f64s(value); K])
    }

    /// How many of these so many numbers fill.
    #[inline(always)]
    pub const fn count(numbers: usize) -> usize {
        numbers.div_ceil(Self::LANES)
    }

    /// The numbers that fill those of this `index`.
    #[inline(always)]
    pub fn load<const N: usize>(simd: S, values: &[f64; N], index: usize) -> Self {
        let mut loaded = Self::splat(simd, 0.0);
        bytemuck::cast_slice_mut(&mut loaded.1)
            .copy_from_slice(&values[index * Self::LANES..][..Self::LANES]);
        loaded
    }

    /// Closures for [`Self::splat`], and for [`Self::load`] at one `index`.
    #[inline(always)]
    pub fn makers<const N: usize>(
        simd: S,
        index: usize,
    ) -> (impl Fn(f64) -> Self, impl Fn(&Aligned<N>) -> Self) {
        (
            #[inline(always)]
            move |value| Self::splat(simd, value),
            #[inline(always)]
            move |values: &Aligned<N>| Self::load(simd, values, index),
        )
    }

    #[inline(always)]
    pub fn store<const N: usize>(self, values: &mut [f64; N], index: usize) {
        values[index * Self::LANES..][..Self::LANES].copy_from_slice(bytemuck::cast_slice(&self.1));
    }

    /// `self + a b`, in one instruction where the processor has it. The last bit depends on that.
    #[inline(always)]
    pub fn plus(self, a: Self, b: Self) -> Self {
        each!(self, mul_add_e_f64s(a, b, self))
    }

    /// `self − a b`, fused as in [`Self::plus`].
    #[inline(always)]
    pub fn minus(self, a: Self, b: Self) -> Self {
        each!(self, negate_mul_add_e_f64s(a, b, self))
    }

    /// `self + weight b`, fused as in [`Self::plus`].
    #[inline(always)]
    pub fn plus_times(self, weight: f64, b: Self) -> Self {
        self.plus(Self::splat(self.0, weight), b)
    }

    #[inline(always)]
    pub fn min(self, other: Self) -> Self {
        each!(self, min_f64s(self, other))
    }

    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        each!(self, max_f64s(self, other))
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        each!(self, abs_f64s(self))
    }
}

impl<S: Simd> Wide<S> {
    /// The sum of all lanes.
    #[inline(always)]
    pub fn sum(self) -> f64 {
        self.0.reduce_sum_f64s(self.1[0])
    }
}

/// `Σ weights[k] rows[k]`, computed for at least the first N numbers of the rows.
#[inline]
pub fn weighted_sum<const N: usize, const K: usize>(rows: &[Row; K], weights: &[f64; K]) -> Row {
    struct Sum<'a, const N: usize, const K: usize>(&'a [Row; K], &'a [f64; K], &'a mut Row);
    impl<const N: usize, const K: usize> pulp::WithSimd for Sum<'_, N, K> {
        type Output = ();

        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) {
            let mut sums = [Wide::splat(simd, 0.0); N];
            let sums = &mut sums[..Wide::<S>::count(N)];
            for (row, &weight) in self.0.iter().zip(self.1) {
                for (part, sum) in sums.iter_mut().enumerate() {
                    *sum = sum.plus_times(weight, Wide::load(simd, row, part));
                }
            }
            for (part, sum) in sums.iter().enumerate() {
                sum.store(self.2, part);
            }
        }
    }
    let mut sum = Row::ZERO;
    pulp::Arch::new().dispatch(Sum::<N, K>(rows, weights, &mut sum));
    sum
}

macro_rules! operators {
    ($($name:ident $method:ident $instruction:ident),*) => {$(
        impl<S: Simd, const K: usize> $name for Registers<S, K> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                each!(self, $instruction(self, other))
            }
        }
    )*};
}
operators!(Add add add_f64s, Sub sub sub_f64s, Mul mul mul_f64s);

impl<S: Simd, const K: usize> Neg for Registers<S, K> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        each!(self, neg_f64s(self))
    }
}
