//! The commands of an op's body that set a `__device__` or `__constant__` variable.

use super::handle::Ref;
use crate::cuda::driver::command::Direction;
use crate::cuda::error::Error;
use crate::cuda::kernel::{Argument, Kernel};
use crate::cuda::record::Recorder;

#[allow(clippy::missing_errors_doc)]
impl<'r> Recorder<'r> {
    /// Sets the `__device__` or `__constant__` variable `name` of a kernel's code to `value`, which
    /// must have its size. The value is whatever a kernel can take, from the host or the device.
    ///
    /// The variable keeps its value between runs. Each graph and each `instance()` has its own.
    ///
    /// # Safety
    ///
    /// The kernels that use the variable keep to their handles with this value in it. Every other
    /// node that uses it runs wholly before or after this one: the plan does not see variables, so
    /// order those nodes with `#[after]`.
    ///
    /// ```
    /// # use dag_runtime::cuda::{self, Kernel, Launch};
    /// const GAIN: Kernel = Kernel::source("gain", r#"
    ///     __constant__ float GAIN;
    ///     extern "C" __global__ void gain(float x, float* out) { *out = x * GAIN; }"#);
    ///
    /// cuda::op! {
    ///     // SAFETY: the kernel writes one value, and each graph here has one node of this op.
    ///     unsafe fn amplified(cuda, x: f32, gain: f32) -> f32 {
    ///         cuda.set_variable(GAIN, "GAIN", gain)?;
    ///         cuda.launch(GAIN, Launch::new([1; 3], [1; 3]), (x, result))
    ///     }
    /// }
    /// ```
    pub unsafe fn set_variable(
        &mut self,
        kernel: Kernel,
        name: &'static str,
        value: impl Argument,
    ) -> Result<(), Error> {
        self.pack(&(value,))?;
        let packed = &self.resources.packed;
        let size = packed.sizes[0];
        let capacity = self.resources.modules.variable(&kernel, name)?.bytes;
        let on_device = packed.on_device(0);
        self.require(
            size == capacity,
            format_args!("variable `{name}` has {capacity} bytes, but its value has {size}"),
        )?;
        let address = match on_device {
            Some((address, _)) => address,
            None => {
                let mut bytes = core::mem::take(&mut self.resources.packed.bytes);
                // The constructor lacks an input's value, but still reserves memory for it.
                bytes.resize(size, 0);
                let uploaded = self.constant(&bytes, 1);
                self.resources.packed.bytes = bytes;
                uploaded?.address
            }
        };
        // SAFETY: the caller's promise.
        unsafe { self.copy_to_variable(kernel, name, Ref::<[u8]>::new(address, size)) }
    }

    /// Copies device memory to the start of a variable, such as a table, which may be longer.
    ///
    /// # Safety
    ///
    /// As for [`Self::set_variable`].
    ///
    /// ```
    /// # use dag_runtime::cuda::{self, Kernel};
    /// const TAP: Kernel = Kernel::source("tap", r#"
    ///     __constant__ float TAPS[64];
    ///     extern "C" __global__ void tap(unsigned i, float* out) { *out = TAPS[i % 64]; }"#);
    ///
    /// cuda::op! {
    ///     // SAFETY: any taps will do, and the nodes that read them are `#[after]` this one.
    ///     unsafe fn load_taps(cuda, taps: &[f32]) {
    ///         cuda.copy_to_variable(TAP, "TAPS", taps)
    ///     }
    /// }
    /// ```
    pub unsafe fn copy_to_variable<T: ?Sized>(
        &mut self,
        kernel: Kernel,
        name: &'static str,
        from: Ref<'r, T>,
    ) -> Result<(), Error> {
        let to = self.resources.modules.variable(&kernel, name)?;
        self.require(
            from.bytes <= to.bytes,
            format_args!(
                "cannot copy {} bytes into variable `{name}`, which has {}",
                from.bytes, to.bytes
            ),
        )?;
        self.transfer(Direction::OnDevice, from.address, to.address, from.bytes)
    }
}
