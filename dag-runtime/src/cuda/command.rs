//! One piece of work for the device, and the three things done with it: issue it on a stream, add
//! it to a CUDA graph, or update its node in an instantiated one.

use core::ffi::c_void;
use core::ptr::{null, null_mut};

use cudarc::driver::sys::{self, CUcontext, CUevent, CUgraph, CUgraphExec, CUgraphNode, CUstream};

use super::error::{Doing, Error};
use super::kernel::Packed;
use super::memory::host_pointer;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Direction {
    ToDevice,
    OnDevice,
    ToHost,
}

/// Whoever makes one vouches that its handles and addresses stay valid until it has run.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Command {
    Kernel {
        function: sys::CUfunction,
        grid: [u32; 3],
        block: [u32; 3],
        shared_bytes: u32,
    },
    /// Never empty, and the host's side is pinned.
    Copy {
        direction: Direction,
        from: u64,
        to: u64,
        bytes: usize,
    },
    /// `height` rows of `width` elements, `pitch` bytes apart.
    Memset {
        to: u64,
        value: u32,
        element: u32,
        width: usize,
        height: usize,
        pitch: usize,
    },
    /// A [`Callback`](super::callback::Callback).
    Host(*mut c_void),
    Record(CUevent),
    Wait(CUevent),
    Child(CUgraph),
    Empty,
}

impl Command {
    /// Whether an instantiated node of `self` can be updated to `other`.
    pub(super) fn can_become(&self, other: &Self) -> bool {
        match (*self, *other) {
            (Self::Copy { direction: a, .. }, Self::Copy { direction: b, .. }) => a == b,
            // The driver may refuse to change a memset's shape.
            (
                Self::Memset {
                    element,
                    width,
                    height,
                    pitch,
                    ..
                },
                Self::Memset { to, value, .. },
            ) => {
                *other
                    == Self::Memset {
                        to,
                        value,
                        element,
                        width,
                        height,
                        pitch,
                    }
            }
            _ => core::mem::discriminant(self) == core::mem::discriminant(other),
        }
    }

    pub(super) fn issue(
        &self,
        arguments: &Packed,
        stream: CUstream,
        capturing: bool,
    ) -> Result<(), Error> {
        // In a capture, the user's events must become nodes of their graph, not edges of it.
        let external = u32::from(capturing);
        // SAFETY: the command's maker vouches for it, and `arguments` fit its kernel.
        unsafe {
            match *self {
                Self::Kernel {
                    function,
                    grid: [gx, gy, gz],
                    block: [bx, by, bz],
                    shared_bytes,
                } => {
                    let mut params = arguments.pointers();
                    sys::cuLaunchKernel(
                        function,
                        gx,
                        gy,
                        gz,
                        bx,
                        by,
                        bz,
                        shared_bytes,
                        stream,
                        params.as_mut_ptr(),
                        null_mut(),
                    )
                }
                Self::Copy {
                    direction,
                    from,
                    to,
                    bytes,
                } => match direction {
                    Direction::ToDevice => {
                        sys::cuMemcpyHtoDAsync_v2(to, host_pointer(from).cast(), bytes, stream)
                    }
                    Direction::OnDevice => sys::cuMemcpyDtoDAsync_v2(to, from, bytes, stream),
                    Direction::ToHost => {
                        sys::cuMemcpyDtoHAsync_v2(host_pointer(to).cast(), from, bytes, stream)
                    }
                },
                Self::Memset {
                    to,
                    value,
                    element,
                    width,
                    height,
                    pitch,
                } => match (element, height) {
                    (1, 1) => sys::cuMemsetD8Async(to, value as u8, width, stream),
                    (2, 1) => sys::cuMemsetD16Async(to, value as u16, width, stream),
                    (_, 1) => sys::cuMemsetD32Async(to, value, width, stream),
                    (1, _) => sys::cuMemsetD2D8Async(to, pitch, value as u8, width, height, stream),
                    (2, _) => {
                        sys::cuMemsetD2D16Async(to, pitch, value as u16, width, height, stream)
                    }
                    (_, _) => sys::cuMemsetD2D32Async(to, pitch, value, width, height, stream),
                },
                Self::Host(data) => {
                    sys::cuLaunchHostFunc(stream, Some(super::callback::enter), data)
                }
                Self::Record(event) => sys::cuEventRecordWithFlags(event, stream, external),
                Self::Wait(event) => sys::cuStreamWaitEvent(stream, event, external),
                Self::Child(_) | Self::Empty => return Ok(()),
            }
        }
        .doing(self.verb())
    }

    pub(super) fn add(
        &self,
        arguments: &Packed,
        graph: CUgraph,
        after: &[CUgraphNode],
        context: CUcontext,
    ) -> Result<CUgraphNode, Error> {
        let (mut handle, mut params) = (null_mut(), arguments.pointers());
        let (node, count) = (&raw mut handle, after.len());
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
        arguments: &Packed,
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
    pub(super) fn set(&self, arguments: &Packed, node: CUgraphNode) -> bool {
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

    fn verb(&self) -> &'static str {
        match self {
            Self::Kernel { .. } => "launch a kernel",
            Self::Copy { .. } => "copy memory",
            Self::Memset { .. } => "set memory",
            Self::Host(_) => "call back to the host",
            Self::Record(_) => "record an event",
            Self::Wait(_) => "wait for an event",
            Self::Child(_) => {
                "add a child graph, which must not allocate (give cuBLAS a workspace)"
            }
            Self::Empty => "join branches",
        }
    }

    fn params(&self, arguments: &mut [*mut c_void]) -> Params {
        match *self {
            Self::Kernel {
                function,
                grid,
                block,
                shared_bytes,
            } => Params::Kernel(sys::CUDA_KERNEL_NODE_PARAMS {
                func: function,
                gridDimX: grid[0],
                gridDimY: grid[1],
                gridDimZ: grid[2],
                blockDimX: block[0],
                blockDimY: block[1],
                blockDimZ: block[2],
                sharedMemBytes: shared_bytes,
                kernelParams: arguments.as_mut_ptr(),
                extra: null_mut(),
                kern: null_mut(),
                ctx: null_mut(),
            }),
            Self::Copy {
                direction,
                from,
                to,
                bytes,
            } => Params::Copy(copy_params(direction, from, to, bytes)),
            Self::Memset {
                to,
                value,
                element,
                width,
                height,
                pitch,
            } => Params::Memset(sys::CUDA_MEMSET_NODE_PARAMS {
                dst: to,
                pitch,
                value,
                elementSize: element,
                width,
                height,
            }),
            Self::Host(data) => Params::Host(sys::CUDA_HOST_NODE_PARAMS {
                fn_: Some(super::callback::enter),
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

fn copy_params(direction: Direction, from: u64, to: u64, bytes: usize) -> sys::CUDA_MEMCPY3D {
    let side = |address, on_host| match on_host {
        true => (
            sys::CUmemorytype::CU_MEMORYTYPE_HOST,
            host_pointer(address).cast::<c_void>(),
            0,
        ),
        false => (sys::CUmemorytype::CU_MEMORYTYPE_DEVICE, null_mut(), address),
    };
    let (from, to) = (
        side(from, direction == Direction::ToDevice),
        side(to, direction == Direction::ToHost),
    );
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
        WidthInBytes: bytes,
        Height: 1,
        Depth: 1,
    }
}
