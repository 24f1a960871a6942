//! Writes whole buffers in place. An assignment could copy the value through the stack.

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
