//! Clones that keep a large value off the caller's stack.

use core::marker::PhantomData;
use core::ptr;

use super::stack::with_stack_for;

/// The largest value that is cloned on the caller's stack. It is generous because a run may clone,
/// and allocating another stack costs system calls.
const LARGE: usize = 256 << 10;

/// A `Copy` value above this size is copied in place, without calling its `clone`.
const SMALL: usize = 64;

/// Whether `T` is `Copy`. `IsCopy::<T>::KNOWN` finds the inherent constant if so, and else
/// [`NotCopy`]'s.
pub struct IsCopy<T>(bool, PhantomData<*mut T>);

impl<T: Copy> IsCopy<T> {
    /// `T` is `Copy`.
    pub const KNOWN: Self = Self(true, PhantomData);
}

/// See [`IsCopy`].
pub trait NotCopy {
    /// `T` is not known to be `Copy`.
    const KNOWN: Self;
}

impl<T> NotCopy for IsCopy<T> {
    const KNOWN: Self = Self(false, PhantomData);
}

impl<T: Clone> IsCopy<T> {
    #[inline(always)]
    fn copies_bytes(&self) -> bool {
        self.0 && size_of::<T>() > SMALL
    }

    #[inline(always)]
    pub(crate) fn clone_from(self, target: &mut T, source: &T) {
        if self.copies_bytes() {
            // SAFETY: it is `Copy`, and the references are distinct.
            unsafe { ptr::copy_nonoverlapping(source, target, 1) }
        } else {
            with_stack_for(size_of::<T>(), LARGE, || target.clone_from(source));
        }
    }

    /// # Safety
    ///
    /// `place` may be written, and is not `source`.
    #[inline(always)]
    pub(crate) unsafe fn clone_to(self, place: *mut T, source: &T) {
        if self.copies_bytes() {
            // SAFETY: it is `Copy`, and the caller's promise.
            unsafe { ptr::copy_nonoverlapping(source, place, 1) }
        } else {
            // SAFETY: the caller's promise.
            let clone = || unsafe { place.write(source.clone()) };
            with_stack_for(size_of::<T>(), LARGE, clone);
        }
    }
}

#[cfg(test)]
mod assertions {
    use static_assertions::const_assert;

    use super::*;

    // A type that is wrongly taken for `Copy` would be duplicated byte by byte.
    const_assert!(IsCopy::<[u8; 100]>::KNOWN.0);
    const_assert!(!IsCopy::<core::ops::Range<u8>>::KNOWN.0);
}
