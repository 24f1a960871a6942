//! A kernel, the shape of its launch, and its arguments.

mod compile;
mod module;
pub(super) mod modules;
mod nvrtc;
mod ptx;
mod version;

use std::format;
use std::string::String;
use std::vec::Vec;

use bytemuck::NoUninit;

use super::error::Error;
use super::ops::handle::{Mut, Ref, Scalar, Value};

/// The most arguments that a kernel can take.
pub(crate) const MAX_ARGUMENTS: usize = 32;

// `PackedArguments::indirect` has a bit for each.
#[cfg(test)]
static_assertions::const_assert!(MAX_ARGUMENTS <= u32::BITS as usize);

/// A kernel's name and code. It is compiled when a graph that launches it is built.
///
/// Within one graph, kernels with the same code and options share that code's `__device__` and
/// `__constant__` variables. [`Recorder::set_variable`](crate::cuda::Recorder::set_variable) sets one.
///
/// ```
/// use dag_runtime::cuda::Kernel;
///
/// const NOTHING: Kernel = Kernel::source("nothing", r#"extern "C" __global__ void nothing() {}"#)
///     .options(&["--fmad=false"]);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[must_use]
pub struct Kernel {
    pub(crate) name: &'static str,
    pub(crate) code: &'static str,
    pub(crate) is_ptx: bool,
    pub(crate) options: &'static [&'static str],
}

impl Kernel {
    /// The `extern "C" __global__` function `name` in CUDA C, which NVRTC compiles.
    pub const fn source(name: &'static str, code: &'static str) -> Self {
        Self {
            name,
            code,
            is_ptx: false,
            options: &[],
        }
    }

    /// The `.entry` called `name` in PTX, which needs no NVRTC.
    ///
    /// ```
    /// let code = ".version 7.0 .target sm_50 .address_size 64 .visible .entry nothing() { ret; }";
    /// assert_eq!(dag_runtime::cuda::Kernel::ptx("nothing", code).compile(75)?, code);
    /// # Ok::<(), dag_runtime::cuda::Error>(())
    /// ```
    pub const fn ptx(name: &'static str, code: &'static str) -> Self {
        Self {
            is_ptx: true,
            ..Self::source(name, code)
        }
    }

    /// Options for NVRTC.
    pub const fn options(self, options: &'static [&'static str]) -> Self {
        Self { options, ..self }
    }

    /// Its PTX for a compute capability, such as 75 for 7.5. This needs no driver, so a test can
    /// check a kernel on any machine with NVRTC.
    ///
    /// # Errors
    ///
    /// If NVRTC is missing or the code does not compile.
    pub fn compile(&self, capability: u32) -> Result<String, Error> {
        compile::ptx(self, capability).map(|ptx| String::from(&*ptx))
    }
}

/// The grid, the block and the dynamic shared memory of a launch. An empty grid launches nothing.
///
/// ```
/// use dag_runtime::cuda::Launch;
///
/// assert_eq!(Launch::threads(1000), Launch::new([4, 1, 1], [256, 1, 1]));
/// let tiles = Launch::new([8, 8, 1], [16, 16, 1]).shared_bytes(1024);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[must_use]
pub struct Launch {
    pub(crate) grid: [usize; 3],
    pub(crate) block: [u32; 3],
    pub(crate) shared_bytes: u32,
}

impl Launch {
    pub(crate) const ONE_THREAD: Self = Self::new([1; 3], [1; 3]);

    /// This many blocks, of this many threads.
    pub const fn new(grid: [usize; 3], block: [u32; 3]) -> Self {
        Self {
            grid,
            block,
            shared_bytes: 0,
        }
    }

    /// At least `count` threads along x, in blocks of 256.
    pub const fn threads(count: usize) -> Self {
        Self::new([count.div_ceil(256), 1, 1], [256, 1, 1])
    }

    /// With this much `extern __shared__` memory for each block. Together with the kernel's static
    /// shared memory, it may be all that the device has for a block, which is often above 48 KiB.
    pub const fn shared_bytes(self, shared_bytes: u32) -> Self {
        Self {
            shared_bytes,
            ..self
        }
    }

    pub(crate) fn checked_grid(&self) -> Result<[u32; 3], Error> {
        let [x, y, z] = self.grid;
        if x > i32::MAX as usize || y > 65535 || z > 65535 {
            let message = format!(
                "the grid {:?} is above CUDA's [2147483647, 65535, 65535]",
                self.grid
            );
            return Err(Error::invalid(message));
        }
        Ok([x as u32, y as u32, z as u32])
    }
}

/// Arguments as a kernel gets them.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct PackedArguments {
    pub(crate) bytes: Vec<u8>,
    pub(crate) count: usize,
    /// Where each argument ends in `bytes`.
    pub(crate) ends: [usize; MAX_ARGUMENTS],
    /// The size that the kernel must declare for each.
    pub(crate) sizes: [usize; MAX_ARGUMENTS],
    /// A bit for each scalar that is passed as its address on the device.
    pub(crate) indirect: u32,
    /// Whether a scalar's value is missing.
    pub(crate) has_unknown: bool,
}

impl PackedArguments {
    pub(crate) fn pack(&mut self, arguments: &impl Arguments) {
        let mut bytes = core::mem::take(&mut self.bytes);
        bytes.clear();
        *self = Self {
            bytes,
            ..Self::default()
        };
        arguments.__pack(self);
    }

    /// Like `clone_from`, but reuses the allocation, which the derived one does not.
    pub(crate) fn copy_from(&mut self, other: &Self) {
        let mut bytes = core::mem::take(&mut self.bytes);
        bytes.clone_from(&other.bytes);
        *self = Self { bytes, ..*other };
    }

    fn push(&mut self, bytes: &[u8], size: usize) {
        self.bytes.extend_from_slice(bytes);
        self.ends[self.count] = self.bytes.len();
        self.sizes[self.count] = size;
        self.count += 1;
    }

    /// The address and size of argument `index`, if it is a scalar on the device.
    pub(crate) fn on_device(&self, index: usize) -> Option<(u64, usize)> {
        let address = self.bytes[..self.ends[index]]
            .last_chunk()
            .filter(|_| self.indirect >> index & 1 == 1)?;
        Some((u64::from_ne_bytes(*address), self.sizes[index]))
    }

    /// Changes the address of argument `index`, a scalar on the device.
    pub(crate) fn move_to(&mut self, index: usize, address: u64) {
        self.bytes[self.ends[index] - 8..self.ends[index]].copy_from_slice(&address.to_ne_bytes());
    }

    /// Appends the mask that a flexible entry takes. That entry reads 8 bytes of a shorter argument,
    /// and a value's whole size where there is only its address, so padding follows.
    fn push_mask(&mut self) {
        let padding = self.sizes.into_iter().fold(8, usize::max);
        self.bytes.extend_from_slice(&self.indirect.to_ne_bytes());
        self.bytes.resize(self.bytes.len() + padding, 0);
    }

    /// The array that the driver calls `kernelParams`. It copies from these at any alignment.
    /// The one after the last argument points to the mask, if there is one.
    pub(crate) fn pointers(&self) -> [*mut core::ffi::c_void; MAX_ARGUMENTS + 1] {
        core::array::from_fn(|i| {
            let start = if i == 0 { 0 } else { self.ends[i - 1] };
            self.bytes.as_ptr().wrapping_add(start).cast_mut().cast()
        })
    }
}

/// What a kernel can take: a [`Ref`] or a [`Mut`] as a pointer, and a [`Scalar`] or any plain value
/// by value. `usize` is `size_t`. No other crate can implement it.
///
/// [`Recorder::launch`](crate::cuda::Recorder::launch) has an example.
#[diagnostic::on_unimplemented(message = "`{Self}` cannot be a kernel's argument")]
pub trait Argument {
    #[doc(hidden)]
    fn __push(&self, packed: &mut PackedArguments);
}

impl<T: NoUninit> Argument for T {
    fn __push(&self, packed: &mut PackedArguments) {
        packed.push(bytemuck::bytes_of(self), size_of::<T>());
    }
}

impl<T: ?Sized> Argument for Ref<'_, T> {
    fn __push(&self, packed: &mut PackedArguments) {
        self.address.__push(packed);
    }
}

impl<T: ?Sized> Argument for Mut<'_, T> {
    fn __push(&self, packed: &mut PackedArguments) {
        self.0.__push(packed);
    }
}

impl<T: NoUninit> Argument for Scalar<'_, T> {
    fn __push(&self, packed: &mut PackedArguments) {
        match &self.0 {
            Value::Host(value) => value.__push(packed),
            Value::Unknown => {
                packed.has_unknown = true;
                packed.push(&[], size_of::<T>());
            }
            Value::Device(value) => {
                packed.indirect |= 1 << packed.count;
                packed.push(&value.address.to_ne_bytes(), size_of::<T>());
            }
        }
    }
}

/// A tuple of up to 32 [`Argument`]s, in the kernel's order. No other crate can implement it.
///
/// [`Recorder::launch`](crate::cuda::Recorder::launch) has an example.
#[diagnostic::on_unimplemented(message = "a kernel's arguments are a tuple, of up to 32")]
pub trait Arguments {
    #[doc(hidden)]
    fn __pack(&self, packed: &mut PackedArguments);
}

impl Arguments for () {
    fn __pack(&self, _: &mut PackedArguments) {}
}

macro_rules! tuples {
    () => {};
    ($first:ident $($rest:ident)*) => {
        impl<$first: Argument, $($rest: Argument),*> Arguments for ($first, $($rest),*) {
            #[allow(non_snake_case)]
            fn __pack(&self, packed: &mut PackedArguments) {
                let ($first, $($rest),*) = self;
                $first.__push(packed);
                $($rest.__push(packed);)*
            }
        }
        tuples!($($rest)*);
    };
}

tuples!(A B C D E F G H I J K L M N O P Q R S T U V W X Y Z A1 B1 C1 D1 E1 F1);
