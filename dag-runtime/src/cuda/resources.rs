//! What a graph owns on the device and on the host, and whether a run is still using it.

use core::any::Any;
use std::boxed::Box;
use std::sync::Arc;
use std::vec::Vec;

use cudarc::driver::{CudaContext, CudaEvent, CudaStream, sys};

use super::argument::Slot;
use super::callback::Callback;
use super::error::{Doing, Error};
use super::guards::Watched;
use super::kernel::Packed;
use super::memory::{Allocation, Pool, Side, host_pointer};
use super::modules::Modules;
use super::thread::{bind, insist};
use super::timers::Timers;
use crate::plan::Plan;

/// Bytes at an address, on the device or in pinned memory.
#[derive(Clone, Copy, Default)]
pub(super) struct Region {
    pub(super) address: u64,
    pub(super) bytes: usize,
}

/// A node that can fail, and how its code becomes the graph's error.
pub(super) struct Failure {
    pub(super) node: &'static str,
    /// The id of the outermost node that it is in.
    pub(super) order: usize,
    pub(super) word: usize,
    pub(super) cause: Cause,
}

#[derive(Clone, Copy)]
pub(super) enum Cause {
    /// The op's own error, made from its code.
    Op(fn(u32) -> Box<dyn Any>),
    OutOfBounds(Watched),
}

/// Host data that an op reads on the device, such as a table of weights.
pub(super) struct Constant {
    memory: Allocation,
    /// What `memory` holds.
    bytes: Vec<u8>,
}

/// Fields drop in this order, so the context goes last.
pub(super) struct Resources {
    pub(super) plan: &'static Plan,
    pub(super) driver: i32,
    /// Whether branches are conditional nodes.
    pub(super) uses_conditionals: bool,
    /// Whether the latest recording met work that a CUDA graph cannot safely hold.
    pub(super) needs_streams: bool,
    pub(super) lengths: Vec<usize>,
    pub(super) offsets: Vec<usize>,
    pub(super) sizes: Vec<usize>,
    pub(super) arena: Region,
    pub(super) arena_align: usize,
    pub(super) states: Vec<super::placement::State>,
    /// The one allocation of the arena and the states.
    pub(super) _memory: Allocation,
    pub(super) scratch: Pool,
    pub(super) pinned: Pool,
    pub(super) slots: Vec<Slot>,
    pub(super) constants: Vec<Constant>,
    pub(super) failures: Vec<Failure>,
    /// How many failure words a run needs.
    pub(super) failure_words: usize,
    /// Where they and the outputs are in pinned memory after the latest run.
    pub(super) codes: Region,
    pub(super) outputs: Vec<Region>,
    /// Whether the offsets leave a guard on each side of every buffer.
    pub(super) has_guards: bool,
    /// The buffers of the nodes that are being recorded.
    pub(super) watched: Vec<Watched>,
    pub(super) timers: Option<Timers>,
    pub(super) packed: Packed,
    pub(super) modules: Modules,
    /// What these capture may make another context current as it drops, so they follow our handles.
    pub(super) callbacks: Vec<Callback>,
    pub(super) progress: Progress,
    /// For what is done outside a run's order: uploads, and captures of library calls.
    pub(super) side: Arc<CudaStream>,
    pub(super) context: Arc<CudaContext>,
}

/// Whether the device may still be using the graph's memory.
pub(super) struct Progress {
    pub(super) done: CudaEvent,
    /// Whether `done` marks a run that has not been waited for.
    pub(super) is_running: bool,
}

impl Progress {
    /// Waits for the device. After an error nothing is in flight either.
    pub(super) fn settle(&mut self) -> Result<(), Error> {
        if !core::mem::take(&mut self.is_running) {
            return Ok(());
        }
        // SAFETY: the event is live.
        insist(|| unsafe { sys::cuEventSynchronize(self.done.cu_event()) }).doing("finish the run")
    }
}

// SAFETY: its handles belong to a context that each call makes current, its callbacks are `Send`,
// and the user's memory that it points to is plain data.
unsafe impl Send for Resources {}

impl Resources {
    /// Copies to the device now, after any earlier run.
    pub(super) fn upload(&mut self, to: u64, bytes: &[u8]) -> Result<(), Error> {
        self.progress.settle()?;
        if bytes.is_empty() {
            return Ok(());
        }
        bind(&self.context)?;
        let stream = self.side.cu_stream();
        // SAFETY: `to` has room, no run uses it, and the copy ends before `bytes` is given back.
        unsafe {
            sys::cuMemcpyHtoDAsync_v2(to, bytes.as_ptr().cast(), bytes.len(), stream)
                .doing("copy to the device")?;
            insist(|| sys::cuStreamSynchronize(stream)).doing("copy to the device")
        }
    }

    /// The address of the run's `index`th constant, which is uploaded only when it changes.
    pub(super) fn constant(
        &mut self,
        index: usize,
        bytes: &[u8],
        align: usize,
    ) -> Result<u64, Error> {
        let aligned = |known: &&Constant| known.memory.address % align as u64 == 0;
        let known = self.constants.get(index).filter(aligned);
        if let Some(known) = known.filter(|known| known.bytes == bytes) {
            return Ok(known.memory.address);
        }
        if known.is_none_or(|known| known.memory.bytes < bytes.len()) {
            self.progress.settle()?;
            let constant = Constant {
                memory: Allocation::new(&self.context, Side::Device, bytes.len(), align)?,
                bytes: Vec::new(),
            };
            match self.constants.get_mut(index) {
                Some(slot) => *slot = constant,
                None => self.constants.push(constant),
            }
        }
        let address = self.constants[index].memory.address;
        self.constants[index].bytes.clear();
        self.upload(address, bytes)?;
        self.constants[index].bytes.extend_from_slice(bytes);
        Ok(address)
    }
}

impl Region {
    pub(super) fn new(address: u64, bytes: usize) -> Self {
        Self { address, bytes }
    }

    /// # Safety
    ///
    /// It is pinned memory that stays alive, and that nothing writes, for `'a`.
    pub(super) unsafe fn as_host<'a>(self) -> &'a [u8] {
        match self.bytes {
            0 => &[],
            // SAFETY: the caller's promise; pinned memory is always initialised.
            bytes => unsafe { core::slice::from_raw_parts(host_pointer(self.address), bytes) },
        }
    }
}
