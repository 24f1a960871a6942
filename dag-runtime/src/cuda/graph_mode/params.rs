//! A command as a node of a CUDA graph: adding it, and changing it.

use core::ffi::c_void;
use core::ptr::{null, null_mut};

use cudarc::driver::sys::{self, CUcontext, CUevent, CUgraph, CUgraphExec, CUgraphNode};

use crate::cuda::driver::callback;
use crate::cuda::driver::command::{Command, Direction, Memcpy, Memset};
use crate::cuda::driver::memory::host_pointer;
use crate::cuda::error::{Doing, Error};
use crate::cuda::kernel::PackedArguments;

impl Command {
    pub(super) fn add(
        &self,
        arguments: &PackedArguments,
        graph: CUgraph,
        after: &[CUgraphNode],
        context: CUcontext,
    ) -> Result<CUgraphNode, Error> {
        let mut handle = null_mut();
        let mut params = arguments.pointers();
        let node = &raw mut handle;
        let count = after.len();
        let after = if count == 0 { null() } else { after.as_ptr() };
        // SAFETY: as in `issue`; `after` are nodes of `graph`, and the driver copies the parameters.
        unsafe {
            match self.params(&mut params) {
                Params::Kernel(p) => {
                    sys::cuGraphAddKernelNode_v2(node, graph, after, count, &raw const p)
                }
                Params::Copy(p) => {
                    sys::cuGraphAddMemcpyNode(node, graph, after, count, &raw const p, context)
                }
                Params::Memset(p) => {
                    sys::cuGraphAddMemsetNode(node, graph, after, count, &raw const p, context)
                }
                Params::Host(p) => sys::cuGraphAddHostNode(node, graph, after, count, &raw const p),
                Params::Record(event) => {
                    sys::cuGraphAddEventRecordNode(node, graph, after, count, event)
                }
                Params::Wait(event) => {
                    sys::cuGraphAddEventWaitNode(node, graph, after, count, event)
                }
                Params::Child(child) => {
                    sys::cuGraphAddChildGraphNode(node, graph, after, count, child)
                }
                Params::Empty => sys::cuGraphAddEmptyNode(node, graph, after, count),
            }
        }
        .doing(self.verb())?;
        Ok(handle)
    }

    /// False if the driver refuses.
    pub(super) fn update(
        &self,
        arguments: &PackedArguments,
        exec: CUgraphExec,
        node: CUgraphNode,
        context: CUcontext,
    ) -> bool {
        let mut params = arguments.pointers();
        // SAFETY: as in `add`; `node` is of this kind, in the live graph that `exec` was made from.
        unsafe {
            match self.params(&mut params) {
                Params::Kernel(p) => {
                    sys::cuGraphExecKernelNodeSetParams_v2(exec, node, &raw const p)
                }
                Params::Copy(p) => {
                    sys::cuGraphExecMemcpyNodeSetParams(exec, node, &raw const p, context)
                }
                Params::Memset(p) => {
                    sys::cuGraphExecMemsetNodeSetParams(exec, node, &raw const p, context)
                }
                Params::Host(p) => sys::cuGraphExecHostNodeSetParams(exec, node, &raw const p),
                Params::Record(event) => sys::cuGraphExecEventRecordNodeSetEvent(exec, node, event),
                Params::Wait(event) => sys::cuGraphExecEventWaitNodeSetEvent(exec, node, event),
                Params::Child(child) => sys::cuGraphExecChildGraphNodeSetParams(exec, node, child),
                Params::Empty => return true,
            }
        }
        .result()
        .is_ok()
    }

    /// Changes a node of a graph that is not instantiated itself; false if the driver refuses.
    pub(super) fn set(&self, arguments: &PackedArguments, node: CUgraphNode) -> bool {
        let mut params = arguments.pointers();
        // SAFETY: as in `update`.
        unsafe {
            match self.params(&mut params) {
                Params::Kernel(p) => sys::cuGraphKernelNodeSetParams_v2(node, &raw const p),
                Params::Copy(p) => sys::cuGraphMemcpyNodeSetParams(node, &raw const p),
                Params::Memset(p) => sys::cuGraphMemsetNodeSetParams(node, &raw const p),
                Params::Host(p) => sys::cuGraphHostNodeSetParams(node, &raw const p),
                Params::Record(event) => sys::cuGraphEventRecordNodeSetEvent(node, event),
                Params::Wait(event) => sys::cuGraphEventWaitNodeSetEvent(node, event),
                Params::Child(_) | Params::Empty => return false,
            }
        }
        .result()
        .is_ok()
    }

    fn params(&self, arguments: &mut [*mut c_void]) -> Params {
        match *self {
            Self::Kernel(call) => Params::Kernel(sys::CUDA_KERNEL_NODE_PARAMS {
                func: call.function,
                gridDimX: call.grid[0],
                gridDimY: call.grid[1],
                gridDimZ: call.grid[2],
                blockDimX: call.block[0],
                blockDimY: call.block[1],
                blockDimZ: call.block[2],
                sharedMemBytes: call.shared_bytes,
                kernelParams: arguments.as_mut_ptr(),
                extra: null_mut(),
                kern: null_mut(),
                ctx: null_mut(),
            }),
            Self::Copy(copy) => Params::Copy(copy_params(copy)),
            Self::Memset(Memset { to, value, rows }) => {
                Params::Memset(sys::CUDA_MEMSET_NODE_PARAMS {
                    dst: to,
                    pitch: rows.pitch,
                    value,
                    elementSize: rows.element as u32,
                    width: rows.width,
                    height: rows.height,
                })
            }
            Self::Host(data) => Params::Host(sys::CUDA_HOST_NODE_PARAMS {
                fn_: Some(callback::enter),
                userData: data,
            }),
            Self::Record(event) => Params::Record(event),
            Self::Wait(event) => Params::Wait(event),
            Self::Child(graph) => Params::Child(graph),
            Self::Empty => Params::Empty,
        }
    }
}

/// A command in the form that a graph node takes.
enum Params {
    Kernel(sys::CUDA_KERNEL_NODE_PARAMS),
    Copy(sys::CUDA_MEMCPY3D),
    Memset(sys::CUDA_MEMSET_NODE_PARAMS),
    Host(sys::CUDA_HOST_NODE_PARAMS),
    Record(CUevent),
    Wait(CUevent),
    Child(CUgraph),
    Empty,
}

fn copy_params(copy: Memcpy) -> sys::CUDA_MEMCPY3D {
    let side = |address, on_host| match on_host {
        true => (
            sys::CUmemorytype::CU_MEMORYTYPE_HOST,
            host_pointer(address).cast::<c_void>(),
            0,
        ),
        false => (sys::CUmemorytype::CU_MEMORYTYPE_DEVICE, null_mut(), address),
    };
    let from = side(copy.from, copy.direction == Direction::ToDevice);
    let to = side(copy.to, copy.direction == Direction::ToHost);
    sys::CUDA_MEMCPY3D {
        srcXInBytes: 0,
        srcY: 0,
        srcZ: 0,
        srcLOD: 0,
        srcMemoryType: from.0,
        srcHost: from.1,
        srcDevice: from.2,
        srcArray: null_mut(),
        reserved0: null_mut(),
        srcPitch: 0,
        srcHeight: 0,
        dstXInBytes: 0,
        dstY: 0,
        dstZ: 0,
        dstLOD: 0,
        dstMemoryType: to.0,
        dstHost: to.1,
        dstDevice: to.2,
        dstArray: null_mut(),
        reserved1: null_mut(),
        dstPitch: 0,
        dstHeight: 0,
        WidthInBytes: copy.bytes,
        Height: 1,
        Depth: 1,
    }
}
