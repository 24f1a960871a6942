//! Pointer arguments. Only a caller from C can make one, and it vouches that the pointer is null
//! or valid for what `cuda.h` says is done with it.

use std::ffi::{CStr, c_char};

use crate::error::{Result, valid};

#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct In<T>(*const T);

impl<T: Copy> In<T> {
    pub fn is_null(self) -> bool {
        self.0.is_null()
    }

    pub fn cast<U>(self) -> In<U> {
        In(self.0.cast())
    }

    pub fn get(self) -> Result<T> {
        self.at(0)
    }

    pub fn at(self, index: usize) -> Result<T> {
        valid(!self.is_null(), "a pointer is null")?;
        // SAFETY: see the module's documentation.
        Ok(unsafe { self.0.add(index).read_unaligned() })
    }

    pub fn list(self, count: usize) -> Result<Vec<T>> {
        (0..count).map(|index| self.at(index)).collect()
    }
}

impl In<c_char> {
    pub fn text(self) -> Result<String> {
        valid(!self.is_null(), "a string is null")?;
        // SAFETY: see the module's documentation.
        Ok(unsafe { CStr::from_ptr(self.0) }
            .to_string_lossy()
            .into_owned())
    }
}

#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Out<T>(*mut T);

impl<T: Copy> Out<T> {
    pub fn is_null(self) -> bool {
        self.0.is_null()
    }

    /// For an argument that goes both ways.
    pub fn input(self) -> In<T> {
        In(self.0)
    }

    pub fn set(self, value: T) -> Result {
        self.set_at(0, value)
    }

    pub fn set_if_wanted(self, value: T) {
        _ = self.set(value);
    }

    pub fn set_at(self, index: usize, value: T) -> Result {
        valid(!self.is_null(), "a pointer for a result is null")?;
        // SAFETY: see the module's documentation.
        unsafe { self.0.add(index).write_unaligned(value) };
        Ok(())
    }

    /// Makes a resource only if there is somewhere to put it.
    pub fn create(self, make: impl FnOnce() -> Result<T>) -> Result {
        valid(!self.is_null(), "a pointer for a result is null")?;
        self.set(make()?)
    }
}

impl Out<u8> {
    /// Writes as much of a C string as fits, and gives its length.
    pub fn set_text(self, text: &str, capacity: usize) -> Result<usize> {
        let length = text.len().min(capacity.saturating_sub(1));
        let bytes = text.bytes().take(length).chain([0]).take(capacity);
        bytes
            .enumerate()
            .try_for_each(|(index, byte)| self.set_at(index, byte))?;
        Ok(length)
    }
}
