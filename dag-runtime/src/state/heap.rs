//! Builds a graph's state on the heap one field at a time, so that none passes through the stack.
//!
//! Each `unsafe fn` that takes a `place` needs it to be valid for writes, and to stay so while the
//! [`Written`] lasts.

use alloc::boxed::Box;
use core::mem::ManuallyDrop;
use core::ptr;

use super::cloning::IsCopy;
use super::stack::with_stack_for;
use crate::graph::Graph;

/// The largest value that is made on the caller's stack.
const SMALL: usize = 32 << 10;

/// # Safety
///
/// `fill` writes a whole `T`, unless it panics.
#[inline]
pub unsafe fn boxed<T>(fill: impl FnOnce(*mut T)) -> Box<T> {
    let mut boxed = Box::<T>::new_uninit();
    fill(boxed.as_mut_ptr());
    // SAFETY: the caller's promise.
    unsafe { boxed.assume_init() }
}

/// A guard that drops a field if building a later one panics. The caller forgets it once all are
/// written.
#[must_use]
pub struct Written<T>(*mut T);

impl<T> Drop for Written<T> {
    fn drop(&mut self) {
        // SAFETY: the field was written, and the struct that holds it was never finished.
        unsafe { self.0.drop_in_place() }
    }
}

/// # Safety
///
/// See the module.
#[inline]
pub unsafe fn write<T>(place: *mut T, make: impl FnOnce() -> T) -> Written<T> {
    // SAFETY: the caller's promise.
    with_stack_for(size_of::<T>(), SMALL, || unsafe { place.write(make()) });
    Written(place)
}

/// # Safety
///
/// See the module.
#[inline]
pub unsafe fn write_clone<T: Clone>(place: *mut T, source: &T, is_copy: IsCopy<T>) -> Written<T> {
    // SAFETY: the caller's promise.
    let clone = || unsafe { is_copy.clone_to(place, source) };
    with_stack_for(size_of::<T>(), SMALL, clone);
    Written(place)
}

/// Writes a child whose constructor takes nothing.
///
/// # Safety
///
/// See the module.
#[inline]
pub unsafe fn write_child<G: Graph>(place: *mut G::Detached) -> Written<G::Detached> {
    // SAFETY: the caller's promise.
    unsafe { G::start_in(place) };
    Written(place)
}

/// Writes the undo record of a child that has not run, which has nothing to drop.
///
/// # Safety
///
/// See the module.
#[inline]
pub unsafe fn write_no_undo<G: Graph>(place: *mut G::Undo) {
    // SAFETY: the caller's promise, and `Graph`'s that zeros are such a record.
    unsafe { place.write_bytes(0, 1) }
}

/// Writes `[x; n]` by repeating a seed, which is the same expression with each length capped at 2.
/// rustc accepts a length of 2 only if `x` is `Copy` or a constant, so its bytes may be repeated.
///
/// # Safety
///
/// See the module. `seed` gives such an array.
#[inline]
pub unsafe fn write_array<T, S>(place: *mut T, seed: impl FnOnce() -> S) -> Written<T> {
    with_stack_for(size_of::<S>(), SMALL, || drop(Repeat::new(place, seed())));
    Written(place)
}

/// `*field = make()`.
#[inline]
pub fn assign<T>(field: &mut T, make: impl FnOnce() -> T) {
    with_stack_for(size_of::<T>(), SMALL, || *field = make());
}

/// `*field = [x; n]`.
///
/// # Safety
///
/// `seed` is as for [`write_array`].
#[inline]
pub unsafe fn assign_array<T, S>(field: &mut T, seed: impl FnOnce() -> S) {
    let place = ptr::from_mut(field);
    with_stack_for(size_of::<S>(), SMALL, || {
        let _refill = Repeat::new(place, seed());
        // SAFETY: it is filled again even if this panics.
        unsafe { place.drop_in_place() }
    });
}

/// The length of a seed, for an array of this length.
#[must_use]
pub const fn seed_length(length: usize) -> usize {
    if length < 2 { length } else { 2 }
}

/// Fills an array with copies of its seed when it drops.
struct Repeat<T, S> {
    place: *mut T,
    seed: ManuallyDrop<S>,
}

impl<T, S> Repeat<T, S> {
    fn new(place: *mut T, seed: S) -> Self {
        let seed = ManuallyDrop::new(seed);
        Self { place, seed }
    }
}

impl<T, S> Drop for Repeat<T, S> {
    fn drop(&mut self) {
        let to = self.place.cast::<u8>();
        let bytes = size_of::<T>();
        let mut done = bytes.min(size_of::<S>());
        // SAFETY: both arrays have the same element type, so each copy is of whole elements. The
        // seed is empty only if the array is.
        unsafe {
            to.copy_from_nonoverlapping((&raw const self.seed).cast(), done);
            while done < bytes {
                let more = done.min(bytes - done);
                to.add(done).copy_from_nonoverlapping(to, more);
                done += more;
            }
        }
    }
}
