//! What a buffer's type must be, and how `out` gets its starting value.

use bytemuck::Pod;

/// A type that any bytes are a value of, so that it can follow another in the arena.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be a buffer, as it is not `bytemuck::Pod`",
    label = "a node that names `out` fills a buffer of this type",
    note = "a buffer starts as whatever bytes were left there, so every bit pattern must be valid",
    note = "derive `bytemuck::Pod` for the type, or have the node return its value instead"
)]
pub trait Buffer: Pod {}

#[diagnostic::do_not_recommend]
impl<T: Pod> Buffer for T {}

/// Holds for a type and itself only.
#[diagnostic::on_unimplemented(
    message = "`out` is `{Out}`, so it cannot start as a `{Self}`",
    label = "`#[in_place]` needs a value of the node's own type"
)]
pub trait StartOf<Out: ?Sized> {}

#[diagnostic::do_not_recommend]
impl<T: ?Sized> StartOf<T> for T {}

/// Fails the build unless both types are the same.
pub const fn same_type<Source: StartOf<Out> + ?Sized, Out: ?Sized>() {}

/// Holds for a type and itself only.
#[diagnostic::on_unimplemented(
    message = "this type is `{Self}` to the nodes, but `{Placed}` to the arena's layout",
    label = "the layout cannot see a generic parameter that only a macro names",
    note = "pass the parameter to the macro, or write the type out"
)]
pub trait PlacedAs<Placed: ?Sized> {}

#[diagnostic::do_not_recommend]
impl<T: ?Sized> PlacedAs<T> for T {}

/// Fails the build unless both types are the same.
pub fn placed_as<T: PlacedAs<Placed> + ?Sized, Placed: ?Sized>() {}

/// Copies `source` to `out` with no temporary on the stack.
///
/// # Safety
///
/// Both are the same `Pod` type, or slices of it.
#[inline(always)]
pub unsafe fn start_as<Source: ?Sized, Out: ?Sized>(source: &Source, out: &mut Out) {
    let bytes = size_of_val(out);
    assert!(bytes == size_of_val(source));
    // SAFETY: both have `bytes` plain bytes, and a `&mut` overlaps no other reference.
    unsafe { core::ptr::copy_nonoverlapping((&raw const *source).cast(), start(out), bytes) }
}

/// Copies a child's output to its port.
#[inline(always)]
pub fn take_port<T: Copy>(port: &mut T, output: &T) {
    // SAFETY: both are a `T`, which is `Copy`. An assignment could go through the stack.
    unsafe { core::ptr::copy_nonoverlapping(output, port, 1) }
}

/// Fills `out` with zeros with no temporary on the stack.
///
/// # Safety
///
/// It is a `Pod` type or a slice of one.
#[inline(always)]
pub unsafe fn zero<Out: ?Sized>(out: &mut Out) {
    let bytes = size_of_val(out);
    // SAFETY: `out` has `bytes` bytes, and zeros are a value of any `Pod` type.
    unsafe { start(out).write_bytes(0, bytes) }
}

#[inline(always)]
fn start<Out: ?Sized>(out: &mut Out) -> *mut u8 {
    (&raw mut *out).cast()
}
