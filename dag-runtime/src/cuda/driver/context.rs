//! What the driver keeps for each thread: its current context, and how it treats captures.

use cudarc::driver::{CudaContext, sys};

use crate::cuda::error::{Doing, Error};

/// Makes `context` current. The user's expressions and op bodies may switch contexts, so this
/// precedes each call that depends on the current one.
///
/// Unlike `bind_to_thread`, this leaves an error that cudarc has stored for the user to find.
pub(crate) fn bind(context: &CudaContext) -> Result<(), Error> {
    // SAFETY: the context is live.
    unsafe { sys::cuCtxSetCurrent(context.cu_ctx()) }.doing("make the context current")
}

/// While it lives, this thread may allocate and wait even if a capture is under way on any thread.
pub(crate) struct RelaxedCapture(sys::CUstreamCaptureMode);

impl RelaxedCapture {
    pub(crate) fn new() -> Result<Self, Error> {
        let mut mode = sys::CUstreamCaptureMode::CU_STREAM_CAPTURE_MODE_RELAXED;
        // SAFETY: the pointer is to a local.
        unsafe { sys::cuThreadExchangeStreamCaptureMode(&raw mut mode) }
            .doing("relax the capture")?;
        Ok(Self(mode))
    }
}

impl Drop for RelaxedCapture {
    fn drop(&mut self) {
        // SAFETY: the pointer is to the mode that the thread had.
        unsafe { sys::cuThreadExchangeStreamCaptureMode(&raw mut self.0) };
    }
}

/// Makes a blocking call. A capture can forbid that, which would leave the work in flight, so after
/// a failure it waits again in relaxed capture mode. If that fails too, the context is lost and
/// runs nothing more.
pub(crate) fn wait_or_retry_relaxed(wait: impl Fn() -> sys::CUresult) -> sys::CUresult {
    let outcome = wait();
    if outcome != sys::CUresult::CUDA_SUCCESS {
        let _relaxed = RelaxedCapture::new();
        wait();
    }
    outcome
}
