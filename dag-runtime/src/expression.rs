//! What generated code wraps round the value of a user's expression.

/// The index of the body that a condition picks. No `return` inside a macro can give one, and
/// with a second field rustc does not suggest making one.
pub struct Condition(pub usize, pub ());

/// The value of a last expression that does not write `out`, and `out`.
pub struct Last<'a, Value, Out: ?Sized>(pub Value, pub &'a mut Out);

impl<T> Last<'_, T, T> {
    /// A value of the node's own type is the node's value. This wins over [`OtherType`]'s method.
    #[inline(always)]
    pub fn __keep(self) {
        *self.1 = self.0;
    }
}

/// The fallback for a value of any other type.
pub trait OtherType<Value> {
    /// Gives it back, so that rustc still warns of an unused `Result`.
    fn __keep(self) -> Value;
}

impl<Value, Out: ?Sized> OtherType<Value> for Last<'_, Value, Out> {
    #[inline(always)]
    fn __keep(self) -> Value {
        self.0
    }
}
