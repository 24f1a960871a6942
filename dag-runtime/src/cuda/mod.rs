//! Runs a graph on a CUDA device, as one native CUDA graph or on streams.
//!
//! Add `cuda` to the graph's `run_on`, and give each function that it calls a twin with [`op!`].
//! The driver and NVRTC are loaded at run time, so building needs no toolkit.
//!
//! ```no_run
//! use dag_runtime::cuda::{self, Kernel, Launch};
//!
//! fn scale(x: &[f32], gain: f32, out: &mut [f32]) {
//!     out.iter_mut().zip(x).for_each(|(out, x)| *out = x * gain);
//! }
//!
//! const SCALE: Kernel = Kernel::source("scale", r#"
//!     extern "C" __global__ void scale(const float* x, float gain, float* out, size_t n) {
//!         size_t i = blockIdx.x * (size_t)blockDim.x + threadIdx.x;
//!         if (i < n) out[i] = x[i] * gain;
//!     }"#);
//!
//! cuda::op! {
//!     // SAFETY: the kernel touches the first `n` elements of `x` and `out`, and writes only `out`.
//!     unsafe twin fn scale(cuda, x: &[f32], gain: f32, out: &mut [f32]) {
//!         let n = x.len().min(out.len());
//!         cuda.launch(SCALE, Launch::threads(n), (x, gain, out, n))
//!     }
//! }
//!
//! dag_runtime::dag! {
//!     #[dag(run_on(cpu, cuda))]
//!     graph Louder {
//!         input x: [f32; 4];
//!         node y: [f32; 4] = scale(&x, 2.0, &mut out);
//!         output y;
//!     }
//! }
//!
//! fn main() -> Result<(), cuda::Error> {
//!     let mut gpu = Louder::cuda(&cuda::context(0)?)?;
//!     assert_eq!(gpu.run(&[1.0; 4])?.y, Louder::new().run(&[1.0; 4]).y);
//!     Ok(())
//! }
//! ```

// What users name.
mod argument;
mod error;
mod handle;
mod initial;
mod interop;
mod kernel;
mod native;
mod options;
mod pending;
pub(crate) mod storage;
mod work;

// What generated code calls to build a graph, start a run and record its nodes.
mod binding;
mod child;
mod control;
#[allow(missing_docs)]
mod convert;
mod executor;
mod guards;
mod run;
mod select;
mod steps;
mod timers;
mod tracking;
#[allow(missing_docs)]
mod twin;
mod values;

// Where recorded commands go: to streams, into a new CUDA graph, or into the one that is built.
mod command;
mod conditional;
mod graph;
mod hazards;
mod level;
mod params;
mod pass;
mod recorder;
mod streams;
mod update;

// What a graph owns.
mod callback;
mod compile;
mod memory;
mod modules;
mod placement;
mod ptx;
mod resources;
mod thread;

pub use argument::{External, Input};
/// The version of cudarc whose contexts, streams, events and slices a graph takes.
pub use cudarc;
#[doc(inline)]
pub use dag_macros::cuda_op as op;
pub use error::{DeviceError, Error, ErrorKind};
pub use handle::{Mut, Ref, Scalar};
pub use kernel::{Argument, Arguments, Kernel, Launch};
pub use native::NativeGraph;
pub use options::{Mode, Options, context};
pub use pending::Pending;
pub use recorder::Recorder;

/// What only generated code calls.
pub(crate) mod private {
    pub use super::binding::Expected;
    pub use super::child::{ChildPlace, OnDevice, Outermost, Raise, Through};
    pub use super::convert::{
        Fits, Given, Gives, Host, Plain, Reads, Writes, device_scalar, fit, fit_mut, host_scalar,
    };
    pub use super::executor::Executor;
    pub use super::guards::Guarded;
    pub use super::initial::{Owner, StateBytes, initial_states};
    pub use super::pending::Results;
    pub use super::placement::Memory;
    pub use super::run::Target;
    pub use super::select::{Case, Selection, check_arms};
    pub use super::steps::{Fallible, Returned, Steps, Yielded, fits_in_body};
    pub use super::twin::{Function, Twin, no_twin};
    pub use bytemuck::Pod;
    pub use cudarc::driver::{CudaContext, CudaStream};
    pub use std::boxed::Box;
    pub use std::sync::Arc;
    pub use std::vec::Vec;
}
