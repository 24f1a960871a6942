//! Where a returned value waits for its readers.

use core::mem::{MaybeUninit, needs_drop};

/// An `Option<T>` that starts as `None` only if it must be dropped. Any other is left unwritten,
/// since the write would take its cache line from the thread that is about to fill it.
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

    /// The place, which may be assigned to at any time, and read once it has been.
    #[inline(always)]
    pub fn place(slot: *mut Self) -> *mut Option<T> {
        slot.cast()
    }

    /// The value, if there is one that must be dropped.
    #[inline(always)]
    pub(super) fn take_to_drop(&mut self) -> Option<T> {
        // SAFETY: such a slot is initialised from the start.
        needs_drop::<T>().then(|| unsafe { self.0.assume_init_mut() }.take())?
    }
}

impl<T> Drop for Slot<T> {
    #[inline]
    fn drop(&mut self) {
        drop(self.take_to_drop());
    }
}

/// Asks for the first cache lines of a stream's slots, to write them. Their readers of the last run
/// still share them, and plain stores would win them back one after another.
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
