//! Holds a node's returned value until its readers have run.

use core::mem::{MaybeUninit, needs_drop};

/// An `Option<T>` that is initialised to `None` only if `T` needs dropping. Otherwise it starts
/// uninitialised, since the write would take its cache line from the thread that is about to fill
/// it.
#[repr(transparent)]
pub struct Slot<T>(MaybeUninit<Option<T>>);

impl<T> Slot<T> {
    /// A slot with no value.
    #[inline(always)]
    #[must_use]
    pub fn empty() -> Self {
        Self(match needs_drop::<T>() {
            true => MaybeUninit::new(None),
            false => MaybeUninit::uninit(),
        })
    }

    /// A pointer to the value. It may be assigned to at any time, and read after that.
    #[inline(always)]
    pub fn place(slot: *mut Self) -> *mut Option<T> {
        slot.cast()
    }

    /// The value, if there is one that must be dropped.
    #[inline(always)]
    pub(super) fn take_to_drop(&mut self) -> Option<T> {
        // SAFETY: `empty` initialises the slot if `T` needs dropping.
        needs_drop::<T>().then(|| unsafe { self.0.assume_init_mut() }.take())?
    }
}

impl<T> Drop for Slot<T> {
    #[inline]
    fn drop(&mut self) {
        drop(self.take_to_drop());
    }
}

/// Prefetches the first cache lines of a stream's slots for writing. The previous run's readers
/// still share those lines, and plain stores would regain them one at a time.
#[inline(always)]
pub fn prefetch_for_write<T>(slots: *mut T) {
    const LINE: usize = 64;
    const MAX_LINES: usize = 16;
    for line in 0..(size_of::<T>() / LINE).min(MAX_LINES) {
        let _address = slots.wrapping_byte_add(line * LINE);
        // SAFETY: a prefetch changes no memory, and faults at no address.
        #[cfg(all(target_arch = "x86_64", not(miri)))]
        unsafe {
            core::arch::asm!("prefetchw [{}]", in(reg) _address.cast::<u8>(), options(readonly, nostack, preserves_flags));
        }
    }
}
