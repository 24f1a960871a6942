//! The bytes of an allocation, and whether each has been written.

use std::alloc::{Layout, alloc, dealloc};
use std::ops::{Deref, DerefMut};
use std::ptr::NonNull;

use crate::error::{Code, Error, Result};

#[derive(Clone, Copy, PartialEq)]
#[repr(u8)]
pub enum State {
    Unwritten,
    Written,
    /// Between two shared variables.
    Gap,
}

pub struct Storage {
    pub bytes: Bytes,
    pub states: Vec<State>,
}

impl Storage {
    pub fn new(size: usize, poison: u8) -> Result<Self> {
        let exhausted = || Error::new(Code::OUT_OF_MEMORY, "the host has no room for it");
        let layout = Layout::from_size_align(size.max(1), 256).map_err(|_| exhausted())?;
        // SAFETY: the layout's size is not zero.
        let start = NonNull::new(unsafe { alloc(layout) }).ok_or_else(exhausted)?;
        // SAFETY: at least `size` bytes were just allocated.
        unsafe { start.write_bytes(poison, size) };
        Ok(Self {
            bytes: Bytes {
                start,
                size,
                layout,
            },
            states: vec![State::Unwritten; size],
        })
    }
}

/// Not a `Box`, because the program holds pointers into pinned memory.
pub struct Bytes {
    start: NonNull<u8>,
    size: usize,
    layout: Layout,
}

impl Bytes {
    pub fn address(&self) -> u64 {
        self.start.as_ptr() as u64
    }
}

// SAFETY: it owns plain bytes.
unsafe impl Send for Bytes {}

impl Deref for Bytes {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        // SAFETY: they are initialised, and the program may not touch them while work does.
        unsafe { std::slice::from_raw_parts(self.start.as_ptr(), self.size) }
    }
}

impl DerefMut for Bytes {
    fn deref_mut(&mut self) -> &mut [u8] {
        // SAFETY: as for `deref`.
        unsafe { std::slice::from_raw_parts_mut(self.start.as_ptr(), self.size) }
    }
}

impl Drop for Bytes {
    fn drop(&mut self) {
        // SAFETY: they were allocated with this layout.
        unsafe { dealloc(self.start.as_ptr(), self.layout) }
    }
}
