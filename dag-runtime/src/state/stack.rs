//! A temporary stack, for the user's code that gives a large value.
//!
//! Rust does not guarantee that a function's result is built in place. Another thread would also
//! have a large stack, but not the caller's thread-locals, and the value need not be `Send`.

/// Runs `work`, whose values take `bytes` bytes. If that is over `limit`, it runs on a new stack.
#[inline(always)]
pub(crate) fn with_stack_for(bytes: usize, limit: usize, work: impl FnOnce()) {
    if bytes <= limit {
        return work();
    }
    let mut work = Some(work);
    on_new_stack(bytes, &mut || work.take().map_or((), |work| work()));
}

/// `work` is `dyn` so that its frame cannot be inlined into the caller's.
#[inline(never)]
#[allow(unused_variables, reason = "some targets have only the one stack")]
fn on_new_stack(bytes: usize, work: &mut dyn FnMut()) {
    #[cfg(all(feature = "std", not(miri)))]
    #[cfg(any(
        all(any(unix, windows), target_arch = "x86_64"),
        all(unix, any(target_arch = "aarch64", target_arch = "riscv64")),
        all(target_os = "linux", any(target_arch = "x86", target_arch = "arm")),
    ))]
    {
        /// How many copies of the value to make room for, tried in turn. An unoptimised build
        /// copies a value from frame to frame, and unused pages cost nothing.
        const COPIES: [usize; 3] = [32, 8, 2];
        /// Stack for everything else that the user's code does.
        const SPARE: usize = 8 << 20;

        let sizes = COPIES.map(|copies| bytes.checked_mul(copies)?.checked_add(SPARE));
        let mut sizes = sizes.into_iter().flatten();
        if let Some(stack) = sizes.find_map(|size| corosensei::stack::DefaultStack::new(size).ok())
        {
            return corosensei::on_stack(stack, work);
        }
    }
    work();
}
