//! The commands of an op's body that run on the device: launches and copies.

use core::fmt::Display;

use bytemuck::Pod;

use super::handle::{Mut, Ref};
use crate::cuda::driver::command::{Call, Command, Direction};
use crate::cuda::error::Error;
use crate::cuda::executor::resources::Resources;
use crate::cuda::kernel::{Arguments, Kernel, Launch};
use crate::cuda::record::Recorder;

#[allow(clippy::missing_errors_doc)]
impl<'r> Recorder<'r> {
    /// Launches a kernel. The number and sizes of its arguments are checked against its PTX.
    ///
    /// # Safety
    ///
    /// Whatever its memory holds, the kernel reads only within the handles that it is given, and
    /// writes only within the [`Mut`] ones.
    ///
    /// ```
    /// # use dag_runtime::cuda::{self, Kernel, Launch};
    /// const COUNT: Kernel = Kernel::source("count", r#"
    ///     extern "C" __global__ void count(unsigned first, unsigned* out, size_t n) {
    ///         size_t i = blockIdx.x * (size_t)blockDim.x + threadIdx.x;
    ///         if (i < n) out[i] = first + i;
    ///     }"#);
    ///
    /// cuda::op! {
    ///     // SAFETY: the kernel writes the first `n` elements of `out`.
    ///     unsafe fn count(cuda, first: u32, out: &mut [u32]) {
    ///         cuda.launch(COUNT, Launch::threads(out.len()), (first, out, out.len()))
    ///     }
    /// }
    /// ```
    pub unsafe fn launch(
        &mut self,
        kernel: Kernel,
        launch: Launch,
        arguments: impl Arguments,
    ) -> Result<(), Error> {
        self.pack(&arguments)?;
        self.align_scalars()?;
        let Resources {
            modules, packed, ..
        } = self.resources;
        let grid = launch.checked_grid()?;
        let block = launch.block;
        let shared_bytes = launch.shared_bytes;
        let function = modules.function(&kernel, packed, shared_bytes)?;
        match grid.contains(&0) {
            true => Ok(()),
            false => self.submit(Command::Kernel(Call {
                function,
                grid,
                block,
                shared_bytes,
            })),
        }
    }

    /// Copies each misaligned device scalar to aligned scratch. A kernel loads a scalar with the
    /// alignment of its C type, which may exceed the Rust type's, as with `size_t` and `[u32; 2]`.
    fn align_scalars(&mut self) -> Result<(), Error> {
        for index in 0..self.resources.packed.count {
            let Some((address, bytes)) = self.resources.packed.on_device(index) else {
                continue;
            };
            // An alignment divides its type's size, and no load is wider than 16 bytes.
            let align = 1 << bytes.trailing_zeros().min(4);
            if address % align as u64 != 0 {
                let copy = self.resources.scratch.take(bytes, align)?;
                self.transfer(Direction::OnDevice, address, copy, bytes)?;
                self.resources.packed.move_to(index, copy);
            }
        }
        Ok(())
    }

    /// Copies between two parts of device memory that have the same size and do not overlap.
    pub fn copy<T: ?Sized>(&mut self, from: Ref<'r, T>, to: Mut<'r, T>) -> Result<(), Error> {
        let bytes = from.bytes;
        let capacity = to.0.bytes;
        self.require(
            bytes == capacity,
            format_args!("cannot copy {bytes} bytes into {capacity}"),
        )?;
        self.require(
            from.address.abs_diff(to.address()) >= bytes as u64,
            "a copy cannot overlap its source",
        )?;
        self.transfer(Direction::OnDevice, from.address, to.address(), bytes)
    }

    /// Device memory for this op alone. What it holds is unspecified.
    ///
    /// ```
    /// dag_runtime::cuda::op! {
    ///     fn swap(cuda, a: &mut [u32], b: &mut [u32]) {
    ///         let old = cuda.scratch(a.len())?;
    ///         cuda.copy(a.as_ref(), old)?;
    ///         cuda.copy(b.as_ref(), a)?;
    ///         cuda.copy(old.as_ref(), b)
    ///     }
    /// }
    /// ```
    pub fn scratch<T: Pod>(&mut self, len: usize) -> Result<Mut<'r, [T]>, Error> {
        let bytes = len.saturating_mul(size_of::<T>());
        Ok(Mut(Ref::new(
            self.resources.scratch.take(bytes, align_of::<T>())?,
            bytes,
        )))
    }

    /// Fails the run with this message unless `holds`.
    pub fn require(&self, holds: bool, message: impl Display) -> Result<(), Error> {
        if holds {
            Ok(())
        } else {
            Err(Error::invalid(message))
        }
    }
}
