//! A graph on a device: what `Frame<Cuda>` holds.

use core::marker::PhantomData;
use std::boxed::Box;
use std::sync::Arc;
use std::vec::Vec;

use bytemuck::Pod;
use cudarc::driver::{CudaContext, CudaStream};

use super::argument::Slot;
use super::error::{Doing, Error};
use super::graph::Built;
use super::memory::{Allocation, Pool, Side};
use super::modules::Modules;
use super::native::{NativeGraph, bind};
use super::options::{Mode, Options, driver_version};
use super::recorder::{Recorder, Sink};
use super::resources::{Flight, Progress, Region, Resources};
use super::streams::Streams;
use crate::layout::Placement;
use crate::{Plan, SizeError};

/// A graph's sizes and its multi-stream placement.
pub struct Memory<'a, const BUFFERS: usize> {
    /// The dims, then the lengths.
    pub lengths: &'a [usize],
    /// The placement at those lengths.
    pub placement: &'a Placement<BUFFERS>,
    /// Each state's starting value.
    pub states: &'a [StateBytes<'a>],
    /// How many arguments `run` takes.
    pub arguments: usize,
}

/// A state's value, and its alignment.
pub struct StateBytes<'a>(&'a [u8], usize);

impl<'a> StateBytes<'a> {
    /// The bytes of a state.
    pub fn of<T: DeviceState>(state: &'a T) -> Self {
        Self(bytemuck::bytes_of(state), align_of::<T>())
    }
}

#[diagnostic::on_unimplemented(
    message = "a state of type `{Self}` cannot lie on the device, as it is not `bytemuck::Pod`",
    note = "pass what stays on the host as an input"
)]
pub trait DeviceState: Pod {}

#[diagnostic::do_not_recommend]
impl<T: Pod> DeviceState for T {}

/// The user's module can reach a graph's fields. `G` keeps one graph from taking another's.
pub struct Executor<G> {
    pub(super) engine: Engine,
    graph: PhantomData<fn() -> G>,
}

pub(super) struct Engine {
    pub(super) built: Option<Built>,
    /// In stream mode.
    pub(super) streams: Option<Streams>,
    /// The stream of `run`.
    pub(super) stream: Arc<CudaStream>,
    pub(super) options: Options,
    pub(super) resources: Resources,
}

// SAFETY: its handles belong to a context that each call makes current, and its callbacks are `Send`.
unsafe impl Send for Engine {}

impl<G> Executor<G> {
    /// Allocates the graph's memory, and compiles its kernels by recording `nodes` with no inputs.
    ///
    /// # Safety
    ///
    /// The plan and the memory are those of `G`.
    pub unsafe fn new<const BUFFERS: usize>(
        context: &Arc<CudaContext>,
        options: Options,
        plan: &'static Plan,
        memory: &Memory<'_, BUFFERS>,
        nodes: &mut dyn FnMut(&mut Recorder<'_>) -> Result<(), Error>,
    ) -> Result<Box<Self>, Error> {
        driver_version()?;
        bind(context)?;
        let (major, minor) = context
            .compute_capability()
            .doing("read the compute capability")?;
        let stream = || context.new_stream().doing("create a stream");
        let (allocation, arena, states) = allocate(memory, options)?;
        let resources = Resources {
            plan,
            lengths: memory.lengths.to_vec(),
            offsets: memory.placement.offsets.to_vec(),
            arena,
            arena_align: memory.placement.align,
            states,
            _memory: allocation,
            scratch: Pool::new(Side::Device),
            pinned: Pool::new(Side::Pinned),
            slots: (0..memory.arguments).map(|_| Slot::default()).collect(),
            constants: Vec::new(),
            callbacks: Vec::new(),
            failures: Vec::new(),
            failure_words: 0,
            codes: Region::default(),
            outputs: Vec::new(),
            packed: Default::default(),
            modules: Modules::new((10 * major + minor).cast_unsigned()),
            progress: Progress {
                done: context.new_event(None).doing("create an event")?,
                flight: Flight::Idle,
            },
            side: stream()?,
            context: context.clone(),
        };
        let streams = (options.mode == Mode::Streams)
            .then(|| Streams::new(context, plan))
            .transpose()?;
        let engine = Engine {
            built: None,
            streams,
            stream: stream()?,
            options,
            resources,
        };
        let mut executor = Box::new(Self {
            engine,
            graph: PhantomData,
        });
        for (index, state) in memory.states.iter().enumerate() {
            executor.set_state(index, state)?;
        }
        Recorder::record(
            &mut executor.engine.resources,
            Sink::Prepare,
            options.transient_arena,
            nodes,
        )?;
        Ok(executor)
    }

    /// Overwrites a state, once any run has finished.
    pub fn set_state(&mut self, index: usize, value: &StateBytes<'_>) -> Result<(), Error> {
        let resources = &mut self.engine.resources;
        let state = resources.states[index];
        assert_eq!(state.bytes, value.0.len());
        bind(&resources.context)?;
        resources.upload(state.address, value.0)
    }

    /// The dims, then the lengths.
    #[must_use]
    pub fn lengths(&self) -> &[usize] {
        &self.engine.resources.lengths
    }

    /// What the graph was built with.
    pub fn settings(&self) -> (&Arc<CudaContext>, Options) {
        (&self.engine.resources.context, self.engine.options)
    }

    /// The CUDA graph that the latest run launched.
    #[must_use]
    pub fn native(&self) -> Option<&NativeGraph> {
        self.engine.built.as_ref().map(|built| &built.native)
    }
}

/// The one allocation: the arena, unless each run allocates that, and then the states.
fn allocate<const BUFFERS: usize>(
    memory: &Memory<'_, BUFFERS>,
    options: Options,
) -> Result<(Allocation, Region, Vec<Region>), Error> {
    let Placement {
        bytes, mut align, ..
    } = *memory.placement;
    if !memory.placement.is_addressable() {
        return Err(SizeError::Overflow.into());
    }
    let mut end = if options.transient_arena { 0 } else { bytes };
    let mut place = |&StateBytes(state, state_align): &StateBytes<'_>| {
        let offset = end.next_multiple_of(state_align);
        (end, align) = (offset + state.len(), align.max(state_align));
        (offset as u64, state.len())
    };
    let states: Vec<(u64, usize)> = memory.states.iter().map(&mut place).collect();
    let allocation = Allocation::new(Side::Device, end, align)?;
    let address = allocation.address;
    let states = states.into_iter().map(|(offset, bytes)| Region {
        address: address + offset,
        bytes,
    });
    Ok((allocation, Region { address, bytes }, states.collect()))
}

impl Drop for Engine {
    fn drop(&mut self) {
        let _ = bind(&self.resources.context);
        let _ = self.resources.progress.settle();
    }
}
