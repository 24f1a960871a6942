//! The tail value of a node that fills `out`. It is stored in `out` if it has that type, ignored if
//! it is `()`, and otherwise reported.

use core::borrow::Borrow;
use core::marker::PhantomData;
use core::ops::{Deref, DerefMut};

use bytemuck::NoUninit;

/// The type of `out`, with no borrow of it.
pub struct Target<Out: ?Sized>(PhantomData<fn(&Out)>);

/// Captures the type of `out`.
#[inline(always)]
pub fn target<Out: ?Sized>(_: &Out) -> Target<Out> {
    Target(PhantomData)
}

impl<Out: ?Sized> Target<Out> {
    /// Pairs it with the value.
    #[inline(always)]
    pub fn of<V>(&self, value: V) -> Last<V, Out> {
        Last(value, PhantomData)
    }
}

/// A last value, and the type of `out`.
pub struct Last<V, Out: ?Sized>(V, PhantomData<fn(&Out)>);

/// A value that is yet to be stored. Unlike an arbitrary tail value, it borrows nothing.
pub struct Value<T>(T);

/// There is nothing to store.
pub struct Nothing;

impl<T> Last<T, T> {
    /// A value of the node's own type is the node's value.
    #[inline(always)]
    pub fn last_value(self) -> Value<T> {
        Value(self.0)
    }

    /// As [`Self::last_value`], where any other type but `()` is an error.
    #[inline(always)]
    pub fn only_value(self) -> Value<T> {
        Value(self.0)
    }
}

/// An array or a `Vec` can be the value of a slice.
macro_rules! owned_slices {
    ($($(#[$cfg:meta])? [$($more:tt)*] $ty:ty,)*) => {$(
        $(#[$cfg])?
        impl<T, $($more)*> Last<$ty, [T]> {
            /// As for a value of the node's own type.
            #[inline(always)]
            pub fn last_value(self) -> Value<$ty> {
                Value(self.0)
            }
        }

        $(#[$cfg])?
        impl<T: Copy, $($more)*> Store<[T]> for Value<$ty> {
            #[inline(always)]
            fn store(self, out: &mut [T]) {
                out.copy_from_slice(&self.0);
            }
        }
    )*};
}

owned_slices! {
    [const N: usize] [T; N],
    #[cfg(feature = "alloc")] [] alloc::vec::Vec<T>,
}

impl<'a, T: ?Sized> Last<&'a T, T> {
    /// As [`Last::last_value`], by reference, which saves two stack copies in a debug build.
    #[inline(always)]
    pub fn source(self) -> Option<&'a T> {
        Some(self.0)
    }
}

impl<'a, V: Borrow<[T]> + ?Sized, T> Last<&'a V, [T]> {
    /// A slice's value may be an array or a `Vec`.
    #[inline(always)]
    pub fn last_slice(self) -> Option<&'a [T]> {
        Some(self.0.borrow())
    }
}

/// The fallback for `()`.
pub trait Unit: Sized {
    /// Does nothing.
    #[inline(always)]
    fn last_value(self) -> Nothing {
        Nothing
    }

    /// Does nothing.
    #[inline(always)]
    fn only_value(self) -> Nothing {
        Nothing
    }
}

impl<Out: ?Sized> Unit for Last<(), Out> {}

/// The fallback for `&()`.
pub trait UnitRef<'a, Out: ?Sized>: Sized {
    /// Gives nothing.
    #[inline(always)]
    fn source(self) -> Option<&'a Out> {
        None
    }

    /// Gives nothing.
    #[inline(always)]
    fn last_slice(self) -> Option<&'a Out> {
        None
    }
}

impl<'a, Out: ?Sized> UnitRef<'a, Out> for Last<&'a (), Out> {}

/// The fallback for any other type.
pub trait OtherType<V, Out: ?Sized> {
    /// Warns.
    #[deprecated = "this value is not of the node's type, so it is dropped and `out` does not get \
                    it; convert it, or end the expression with `;`"]
    #[inline(always)]
    fn last_value(&self) -> Nothing {
        Nothing
    }

    /// Warns.
    #[deprecated = "this value is no slice of the node's elements, so it is dropped and `out` does \
                    not get it; convert it, or end the expression with `;`"]
    #[inline(always)]
    fn last_slice<'a>(&self) -> Option<&'a Out> {
        None
    }

    /// Fails the build.
    fn only_value(&self) -> Nothing
    where
        V: ValueOf<Out>,
    {
        Nothing
    }

    /// Gives the value, which may still coerce to a slice.
    fn source(&self) -> Option<V>
    where
        V: Copy;
}

impl<V, Out: ?Sized> OtherType<V, Out> for Last<V, Out> {
    #[inline(always)]
    fn source(&self) -> Option<V>
    where
        V: Copy,
    {
        Some(self.0)
    }
}

/// Type equality, with its own error message.
#[diagnostic::on_unimplemented(
    message = "mismatched types: this node's value is `{Out}`, not `{Self}`",
    label = "expected `{Out}`, found `{Self}`",
    note = "convert the value; or, if it is not the node's, end the expression with `;`"
)]
pub trait ValueOf<Out: ?Sized> {
    /// Copies it to `out`, with no temporary on the stack.
    fn copy_to(&self, out: &mut Out);
}

#[diagnostic::do_not_recommend]
impl<T: Copy> ValueOf<T> for T {
    #[inline(always)]
    fn copy_to(&self, out: &mut T) {
        crate::memory::take_port(out, self);
    }
}

/// Copies `value` to `out`, which comes first so that an error names its type as the expected one.
#[inline(always)]
pub fn assign<Out, V: ValueOf<Out>>(out: &mut Out, value: &V) {
    value.copy_to(out);
}

/// A [`Value`] or [`Nothing`].
pub trait Store<Out: ?Sized> {
    /// Assigns it to `out`, if there is something.
    fn store(self, out: &mut Out);
}

impl<T> Store<T> for Value<T> {
    #[inline(always)]
    fn store(self, out: &mut T) {
        *out = self.0;
    }
}

impl<Out: ?Sized> Store<Out> for Nothing {
    #[inline(always)]
    fn store(self, _: &mut Out) {}
}

impl<S: Store<Out>, Out: ?Sized> Store<Out> for Option<S> {
    #[inline(always)]
    fn store(self, out: &mut Out) {
        if let Some(value) = self {
            value.store(out);
        }
    }
}

/// Stands in for `out` in a method call, and records whether the method takes `&mut self`.
pub struct WriteProbe<'a, Out>(pub &'a mut Out, pub &'a mut bool);

impl<Out> Deref for WriteProbe<'_, Out> {
    type Target = Out;

    #[inline(always)]
    fn deref(&self) -> &Out {
        self.0
    }
}

impl<Out> DerefMut for WriteProbe<'_, Out> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Out {
        *self.1 = true;
        self.0
    }
}

impl<T> Value<T> {
    /// Needs a `mut` variable, unlike [`Nothing::touch`], so that a lint can tell the two apart.
    #[inline(always)]
    pub fn touch(&mut self) {}
}

impl Nothing {
    /// Needs no `mut` variable.
    #[inline(always)]
    pub fn touch(&self) {}
}

/// A last value that is not stored.
pub struct Dropped<V> {
    /// The value.
    pub value: V,
}

impl Dropped<()> {
    /// Does nothing.
    #[inline(always)]
    pub fn may_write_out(self) {}

    /// Does nothing.
    #[inline(always)]
    pub fn not_stored(self) {}
}

/// The fallback for a dropped value that is not `()`.
pub trait NotUnit: Sized {
    /// Warns.
    #[deprecated = "this call may write `out` itself, so its value is dropped; assign the value to \
                    `out` to keep it, or end the call with `;`"]
    #[inline(always)]
    fn may_write_out(self) {}

    /// Warns.
    #[deprecated = "this value is dropped, and `out` does not get it; write it to `out`, or end \
                    the expression with `;`"]
    #[inline(always)]
    fn not_stored(self) {}
}

impl<V> NotUnit for Dropped<V> {}

/// The result of a tail call, and a local that the call names and that was derived from `out`.
pub struct Overwrite<'a, Kept, Local>(pub &'a Kept, pub &'a Local);

impl<Kept, Local: NoUninit> Overwrite<'_, Kept, Local> {
    /// Plain data borrows nothing.
    pub fn overwrites_out(self) {}
}

/// The fallback for a value that is stored.
pub trait Alias: Sized {
    /// Warns.
    #[deprecated = "this may borrow `out`, and the call's value then replaces whatever the call \
                    wrote there; end the call with `;` to keep what it wrote, or write `out = ..`"]
    fn overwrites_out(self) {}
}

impl<T, Local> Alias for Overwrite<'_, Value<T>, Local> {}

/// The fallback where nothing is stored.
pub trait NoAlias {
    /// Does nothing.
    fn overwrites_out(&self) {}
}

impl<Kept, Local> NoAlias for Overwrite<'_, Kept, Local> {}
