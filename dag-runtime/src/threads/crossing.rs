//! What a type must be for the way that its value crosses threads. These names show in errors.

use core::marker::PhantomData;

/// One thread at a time has the value.
pub fn crosses_threads<T: Send + ?Sized>() {}

/// Several threads may read the value at once.
pub fn shared_by_threads<T: Sync + ?Sized>() {}

/// The same of an input, with the lifetimes that the pointer's type has.
pub fn shared_input<T: Sync + ?Sized>(_: *mut T) {}

/// A value that stays the caller's, and that other threads read one at a time. `Sync` and `Send`
/// each allow that: the inherent method wins over [`NotSync`]'s where the type is `Sync`. Both
/// take `self`, as a trait of the user's could otherwise win over either.
pub struct Lent<T: ?Sized>(pub PhantomData<T>);

impl<T: Sync + ?Sized> Lent<T> {
    /// Compiles.
    pub fn read_on_another_thread<U: ?Sized>(self) {}
}

/// The fallback for a type that is not `Sync`.
pub trait NotSync: Sized {
    /// Compiles if the type, given again as `U`, is `Send`.
    fn read_on_another_thread<U: Send + ?Sized>(self) {}
}

impl<T: ?Sized> NotSync for Lent<T> {}
