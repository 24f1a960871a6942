//! `Debug` for a graph's outputs, whose types need not have it. `unwrap_err` asks for it.

use core::fmt::{self, Debug};

/// An output. Its inherent method wins over [`Opaque`]'s where the type is `Debug`.
pub struct Field<'a, T>(pub &'a T);

impl<T: Debug> Field<'_, T> {
    /// The value.
    #[must_use]
    pub fn shown(&self) -> &dyn Debug {
        self.0
    }
}

/// The fallback for a type that is not `Debug`.
pub trait Opaque {
    /// A placeholder.
    fn shown(&self) -> &dyn Debug {
        &Placeholder
    }
}

impl<T> Opaque for Field<'_, T> {}

struct Placeholder;

impl Debug for Placeholder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("..")
    }
}
