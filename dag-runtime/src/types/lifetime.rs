//! Elided lifetimes in a type that outlasts the function which gives it.

/// The result of a `fn(&'static ()) -> T`. Elision makes each lifetime that `T` leaves out `'static`.
pub type ElideToStatic<F> = <F as Function>::Result;

/// See [`ElideToStatic`].
pub trait Function {
    /// What it returns.
    type Result: ?Sized;
}

impl<T: ?Sized> Function for fn(&'static ()) -> T {
    type Result = T;
}
