//! Gives a type's elided lifetimes a meaning outside a function's signature.

/// `T`, given `fn(&'static ()) -> T`. Elision makes each lifetime that `T` omits `'static`.
pub type ElideToStatic<F> = <F as Function>::Result;

/// See [`ElideToStatic`].
pub trait Function {
    /// What it returns.
    type Result: ?Sized;
}

impl<T: ?Sized> Function for fn(&'static ()) -> T {
    type Result = T;
}
