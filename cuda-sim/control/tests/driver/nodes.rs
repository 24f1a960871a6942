//! Shorthands for building graphs node by node.

use std::ptr::null_mut;

use cudarc::driver::sys::*;
use cudarc::driver::{CudaFunction, CudaStream};

use crate::support::{cu, make, try_cu};

pub struct Graph(pub CUgraph);
pub struct Exec(pub CUgraphExec);

/// Adds a node to a [`Graph`], after a list of nodes.
macro_rules! add {
    ($graph:expr, $after:expr, $name:ident($($argument:expr),*)) => {{
        let after: &[cudarc::driver::sys::CUgraphNode] = &$after;
        let node: cudarc::driver::sys::CUgraphNode =
            $crate::support::make!($name($graph.0, after.as_ptr(), after.len(), $($argument),*));
        node
    }};
}

pub(crate) use add;

impl Graph {
    pub fn new() -> Self {
        Self(make!(cuGraphCreate(0)))
    }

    /// Adds one thread of a kernel that takes two addresses.
    pub fn kernel(
        &self,
        after: &[CUgraphNode],
        kernel: &CudaFunction,
        addresses: [u64; 2],
    ) -> CUgraphNode {
        with_kernel(kernel, addresses, |parameters| {
            add!(self, after, cuGraphAddKernelNode_v2(parameters))
        })
    }

    pub fn instantiate(&self) -> Exec {
        Exec(make!(cuGraphInstantiateWithFlags(self.0, 0)))
    }

    fn nodes(&self) -> Vec<CUgraphNode> {
        let mut nodes = [null_mut(); 32];
        let mut count = 32;
        cu!(cuGraphGetNodes(self.0, nodes.as_mut_ptr(), &mut count));
        nodes[..count].to_vec()
    }

    pub fn kinds(&self) -> Vec<u32> {
        let kind = |node| {
            let mut kind = CUgraphNodeType::CU_GRAPH_NODE_TYPE_EMPTY;
            cu!(cuGraphNodeGetType(node, &mut kind));
            kind as u32
        };
        self.nodes().into_iter().map(kind).collect()
    }

    pub fn edges(&self) -> Vec<(usize, usize)> {
        let mut from = [null_mut(); 32];
        let mut to = [null_mut(); 32];
        let mut count = 32;
        cu!(cuGraphGetEdges(
            self.0,
            from.as_mut_ptr(),
            to.as_mut_ptr(),
            &mut count
        ));
        let index = |node| {
            self.nodes()
                .iter()
                .position(|&other| other == node)
                .unwrap()
        };
        let mut edges: Vec<_> = (0..count)
            .map(|at| (index(from[at]), index(to[at])))
            .collect();
        edges.sort();
        edges
    }
}

impl Exec {
    pub fn launch(&self, stream: &CudaStream) -> CUresult {
        try_cu!(cuGraphLaunch(self.0, stream.cu_stream()))
    }

    pub fn run(&self, stream: &CudaStream) {
        assert_eq!(self.launch(stream), CUresult::CUDA_SUCCESS);
    }
}

impl Drop for Graph {
    fn drop(&mut self) {
        try_cu!(cuGraphDestroy(self.0));
    }
}

impl Drop for Exec {
    fn drop(&mut self) {
        try_cu!(cuGraphExecDestroy(self.0));
    }
}

pub fn with_kernel<T>(
    kernel: &CudaFunction,
    mut addresses: [u64; 2],
    call: impl FnOnce(&CUDA_KERNEL_NODE_PARAMS) -> T,
) -> T {
    let mut arguments = addresses
        .each_mut()
        .map(|address| (address as *mut u64).cast());
    call(&CUDA_KERNEL_NODE_PARAMS {
        func: kernel.cu_function(),
        gridDimX: 1,
        gridDimY: 1,
        gridDimZ: 1,
        blockDimX: 1,
        blockDimY: 1,
        blockDimZ: 1,
        sharedMemBytes: 0,
        kernelParams: arguments.as_mut_ptr(),
        extra: null_mut(),
        kern: null_mut(),
        ctx: null_mut(),
    })
}

pub fn memset(dst: u64, value: u32, [width, height]: [usize; 2]) -> CUDA_MEMSET_NODE_PARAMS {
    CUDA_MEMSET_NODE_PARAMS {
        dst,
        pitch: 8,
        value,
        elementSize: 4,
        width,
        height,
    }
}

/// A copy of one word.
pub fn memcpy(from: u64, to: u64) -> CUDA_MEMCPY3D {
    let unified = CUmemorytype::CU_MEMORYTYPE_UNIFIED;
    CUDA_MEMCPY3D {
        srcXInBytes: 0,
        srcY: 0,
        srcZ: 0,
        srcLOD: 0,
        srcMemoryType: unified,
        srcHost: null_mut(),
        srcDevice: from,
        srcArray: null_mut(),
        reserved0: null_mut(),
        srcPitch: 0,
        srcHeight: 0,
        dstXInBytes: 0,
        dstY: 0,
        dstZ: 0,
        dstLOD: 0,
        dstMemoryType: unified,
        dstHost: null_mut(),
        dstDevice: to,
        dstArray: null_mut(),
        reserved1: null_mut(),
        dstPitch: 0,
        dstHeight: 0,
        WidthInBytes: 4,
        Height: 1,
        Depth: 1,
    }
}

/// Adds an alloc node, and gives its address too.
pub fn alloc(graph: &Graph, bytes: usize) -> (CUgraphNode, u64) {
    // SAFETY: zero is a value of every field, the enumerations included.
    let mut parameters: CUDA_MEM_ALLOC_NODE_PARAMS = unsafe { std::mem::zeroed() };
    parameters.poolProps.allocType = CUmemAllocationType::CU_MEM_ALLOCATION_TYPE_PINNED;
    parameters.poolProps.location.type_ = CUmemLocationType::CU_MEM_LOCATION_TYPE_DEVICE;
    parameters.bytesize = bytes;
    (
        add!(graph, [], cuGraphAddMemAllocNode(&mut parameters)),
        parameters.dptr,
    )
}
