//! Owned handles of CUDA graphs.

use core::cell::OnceCell;
use core::ptr::null_mut;
use core::sync::atomic::{AtomicU64, Ordering};
use std::ffi::CString;
use std::format;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::path::Path;
use std::sync::Arc;

use cudarc::driver::sys::{self, CUgraph, CUgraphExec};
use cudarc::driver::{CudaContext, CudaStream};

use super::context::bind;
use crate::cuda::error::{Doing, Error, ErrorKind};

/// A `CUgraph` and its instantiation, each destroyed once.
///
/// A graph's `native()` lends the one that it launches. [`from_raw`](Self::from_raw) adopts one from
/// elsewhere, which [`Recorder::child`](crate::cuda::Recorder::child) makes part of a graph.
///
/// ```no_run
/// # use dag_runtime::{cuda, dag, ops::fill};
/// # dag! { #[dag(run_on(cuda))] graph Ones { node x: [u8; 4] = fill(1, &mut out); output x; } }
/// let mut graph = Ones::cuda(&cuda::context(0)?)?;
/// graph.run()?;
/// let native = graph.native().expect("the first run has built it");
/// println!("{} nodes", native.node_count()?);
/// native.write_dot("ones.dot")?;
/// # Ok::<(), cuda::Error>(())
/// ```
#[derive(Debug)]
pub struct NativeGraph {
    graph: CUgraph,
    exec: OnceCell<CUgraphExec>,
    /// A unique id. The driver may reuse a handle for another graph.
    pub(crate) id: u64,
    pub(crate) context: Arc<CudaContext>,
}

// SAFETY: graph objects may move between threads; they are only not safe to share.
unsafe impl Send for NativeGraph {}

impl NativeGraph {
    pub(crate) fn new(context: &Arc<CudaContext>) -> Result<Self, Error> {
        let mut graph = null_mut();
        // SAFETY: the pointer is to a local, and the new graph has no other owner.
        unsafe {
            sys::cuGraphCreate(&raw mut graph, 0).doing("create a CUDA graph")?;
            Ok(Self::from_raw(context, graph))
        }
    }

    /// Captures the work that `issue` puts on `stream`, without running it.
    pub(crate) fn capture(
        stream: &Arc<CudaStream>,
        issue: impl FnOnce(&Arc<CudaStream>) -> Result<(), Error>,
    ) -> Result<Self, Error> {
        let raw = stream.cu_stream();
        let mut graph = null_mut();
        // A library may allocate when it is first called, which the stricter modes forbid.
        let mode = sys::CUstreamCaptureMode::CU_STREAM_CAPTURE_MODE_RELAXED;
        // SAFETY: the stream is live.
        unsafe { sys::cuStreamBeginCapture_v2(raw, mode) }.doing("begin a capture")?;
        // The capture must end even after a panic, or the stream stays unusable.
        let issued = catch_unwind(AssertUnwindSafe(|| issue(stream)));
        // SAFETY: the stream is live, and the pointer is to a local.
        let ended = unsafe { sys::cuStreamEndCapture(raw, &raw mut graph) };
        // SAFETY: the graph is new, or null after a failure, which `drop` allows for.
        let graph = unsafe { Self::from_raw(stream.context(), graph) };
        let issued = issued.unwrap_or_else(|panic| resume_unwind(panic));
        if ended == sys::CUresult::CUDA_ERROR_STREAM_CAPTURE_INVALIDATED {
            let message = "this library call cannot be captured; declare it `uncapturable`, and use `Mode::Streams`";
            return Err(Error::new(ErrorKind::NotCapturable, message));
        }
        issued.and(ended.doing("end a capture")).map(|()| graph)
    }

    /// Takes ownership of a graph.
    ///
    /// # Safety
    ///
    /// `graph` is a live graph of this context, which nothing else changes or destroys.
    #[must_use]
    pub unsafe fn from_raw(context: &Arc<CudaContext>, graph: CUgraph) -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        Self {
            graph,
            exec: OnceCell::new(),
            id: NEXT.fetch_add(1, Ordering::Relaxed),
            context: context.clone(),
        }
    }

    /// Gives the graph up, for the caller to destroy.
    #[must_use]
    pub fn into_raw(mut self) -> CUgraph {
        core::mem::replace(&mut self.graph, null_mut())
    }

    /// The handle, which stays this value's. Its nodes have the arguments that it was built with.
    #[must_use]
    pub fn as_raw(&self) -> CUgraph {
        self.graph
    }

    /// The handle of its instantiation, which is made on first use and stays this value's. Its
    /// nodes have the arguments of the latest run.
    ///
    /// # Errors
    ///
    /// If the driver cannot instantiate the graph.
    pub fn as_raw_exec(&self) -> Result<CUgraphExec, Error> {
        if let Some(&exec) = self.exec.get() {
            return Ok(exec);
        }
        bind(&self.context)?;
        let mut exec = null_mut();
        // SAFETY: the graph is live, and the pointer is to a local.
        unsafe { sys::cuGraphInstantiateWithFlags(&raw mut exec, self.graph, 0) }
            .doing("instantiate the CUDA graph")?;
        Ok(*self.exec.get_or_init(|| exec))
    }

    /// The number of nodes, not counting those inside others.
    ///
    /// # Errors
    ///
    /// If the driver refuses.
    pub fn node_count(&self) -> Result<usize, Error> {
        let mut count = 0;
        bind(&self.context)?;
        // SAFETY: the graph is live; with no array, the driver writes only the count.
        unsafe { sys::cuGraphGetNodes(self.graph, null_mut(), &raw mut count) }
            .doing("count the nodes")?;
        Ok(count)
    }

    /// Has the driver write its own DOT picture of the graph to a file.
    ///
    /// # Errors
    ///
    /// If the file cannot be written.
    pub fn write_dot(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let path = path.as_ref();
        let name = CString::new(path.as_os_str().as_encoded_bytes()).map_err(Error::invalid)?;
        bind(&self.context)?;
        // SAFETY: the graph is live, and the name ends in a NUL.
        unsafe { sys::cuGraphDebugDotPrint(self.graph, name.as_ptr(), 0) }
            .doing(&format!("write {}", path.display()))
    }
}

impl Drop for NativeGraph {
    fn drop(&mut self) {
        let _ = bind(&self.context);
        // SAFETY: both handles are ours. The driver keeps a launch in flight alive until it ends.
        unsafe {
            if let Some(exec) = self.exec.take() {
                sys::cuGraphExecDestroy(exec);
            }
            if !self.graph.is_null() {
                sys::cuGraphDestroy(self.graph);
            }
        }
    }
}
