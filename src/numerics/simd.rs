//! Plain loops, compiled for each kind of vector register and chosen at run time.

/// Runs `kernel` with the widest vectors that the processor has. It, and all that it calls, must be
/// `#[inline(always)]`. The results do not depend on the choice, since nothing is fused or reordered.
#[inline(always)]
pub(crate) fn vectorised<R>(kernel: impl FnMut() -> R) -> R {
    // pulp takes closures too, but calls them through a shim that is compiled without the vectors.
    struct Kernel<F>(F);
    impl<R, F: FnMut() -> R> pulp::WithSimd for Kernel<F> {
        type Output = R;

        #[inline(always)]
        fn with_simd<S: pulp::Simd>(mut self, _: S) -> R {
            (self.0)()
        }
    }
    pulp::Arch::new().dispatch(Kernel(kernel))
}
