//! The `Send` and `Sync` bounds on values that cross threads. Users see these names in errors.

use core::marker::PhantomData;

/// One thread at a time has the value.
pub fn crosses_threads<T: Send + ?Sized>() {}

/// Several threads may read the value at once.
pub fn shared_by_threads<T: Sync + ?Sized>() {}

/// As [`shared_by_threads`], for an input. The pointer's type supplies the lifetimes.
pub fn shared_input<T: Sync + ?Sized>(_: *mut T) {}

/// A value that the caller keeps, and that other threads read one at a time. Either `Sync` or
/// `Send` allows that. If the type is `Sync`, the inherent method wins over [`NotSync`]'s. Both
/// take `self`, so that no trait of the user's can win over them.
pub struct Lent<T: ?Sized>(pub PhantomData<T>);

impl<T: Sync + ?Sized> Lent<T> {
    /// Always compiles, as the type is `Sync`.
    pub fn read_on_another_thread<U: ?Sized>(self) {}
}

/// The fallback for a type that is not `Sync`.
pub trait NotSync: Sized {
    /// Compiles if the type, given again as `U`, is `Send`.
    fn read_on_another_thread<U: Send + ?Sized>(self) {}
}

impl<T: ?Sized> NotSync for Lent<T> {}
