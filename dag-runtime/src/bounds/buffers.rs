//! The commonest call, `op(&a, &b, &mut out)` on buffers alone, as one function.
//!
//! rustc checks that in a quarter of the time of a borrow for each buffer, which counts in a long run.

/// Declares `call0` to `call4`, for a node that reads so many buffers.
macro_rules! calls_on_buffers {
    ($checks:ty) => {
        calls_on_buffers!($checks; call0(), call1(a: A), call2(a: A, b: B), call3(a: A, b: B, c: C), call4(a: A, b: B, c: C, d: D));
    };
    ($checks:ty; $($name:ident($($read:ident: $ty:ident),*)),*) => {$(
        /// Calls `node` on the buffers with these indices, between the checks of `site`.
        ///
        /// # Safety
        ///
        /// As for `Checks::before`, [`Memory::read`] and [`Memory::write`].
        #[allow(clippy::too_many_arguments)]
        #[inline(always)]
        pub unsafe fn $name<$($ty,)* Out, R>(
            checks: $checks,
            memory: Memory<'_>,
            site: usize,
            node: fn($(&$ty,)* &mut Out) -> R,
            $($read: usize,)*
            out: usize,
        ) -> R {
            // SAFETY: the caller's promise.
            unsafe { checks.watch(&memory, None, site).end(node($(memory.read($read),)* memory.write(out))) }
        }
    )*};
}
