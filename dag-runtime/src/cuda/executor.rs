//! A graph on a device: what `Frame<Cuda>` holds.

use core::marker::PhantomData;
use std::boxed::Box;
use std::sync::Arc;
use std::vec::Vec;

use bytemuck::Pod;
use cudarc::driver::{CudaContext, CudaStream};

use super::argument::Slot;
use super::child::OnDevice;
use super::conditional::CONDITIONALS;
use super::error::{Doing, Error};
use super::graph::Built;
use super::memory::{Allocation, Pool, Side};
use super::modules::Modules;
use super::native::NativeGraph;
use super::options::{Mode, Options, driver_version};
use super::recorder::{Recorder, Sink};
use super::resources::{Flight, Progress, Region, Resources};
use super::streams::Streams;
use super::thread::bind;
use super::timers::Timers;
use crate::SizeError;
use crate::layout::Placement;
use crate::logging::emit;

/// A graph's sizes and its multi-stream placement.
#[derive(Clone)]
pub struct Memory {
    lengths: Vec<usize>,
    offsets: Vec<usize>,
    sizes: Vec<usize>,
    bytes: usize,
    align: usize,
    states: Vec<StateBytes>,
    arguments: usize,
}

impl Memory {
    /// From the dims and lengths, the placement at those, and how many arguments `pump` takes.
    pub fn new<G: OnDevice, const BUFFERS: usize>(
        lengths: &[usize],
        placement: &Placement<BUFFERS>,
        state: &G::State,
        arguments: usize,
    ) -> Result<Self, Error> {
        if !placement.is_addressable() {
            return Err(SizeError::Overflow.into());
        }
        let mut states = Vec::new();
        G::states(state, true, &mut states);
        let Placement {
            offsets,
            sizes,
            bytes,
            align,
        } = placement;
        Ok(Self {
            lengths: lengths.to_vec(),
            offsets: offsets.to_vec(),
            sizes: sizes.to_vec(),
            bytes: *bytes,
            align: *align,
            states,
            arguments,
        })
    }
}

/// A state's starting value.
#[derive(Clone)]
pub struct StateBytes {
    bytes: Vec<u8>,
    align: usize,
    resettable: bool,
}

impl StateBytes {
    /// The bytes of a state, and whether `reset` restores them.
    pub fn of<T: DeviceState>(state: &T, resettable: bool) -> Self {
        Self {
            bytes: bytemuck::bytes_of(state).to_vec(),
            align: align_of::<T>(),
            resettable,
        }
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
    memory: Memory,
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

impl<G: OnDevice> Executor<G> {
    /// Allocates the graph's memory, and compiles its kernels by recording `nodes` with no inputs.
    ///
    /// # Safety
    ///
    /// The memory is that of `G`, and `nodes` records `G`.
    pub unsafe fn new(
        context: &Arc<CudaContext>,
        mut options: Options,
        memory: Memory,
        nodes: &mut dyn FnMut(&mut Recorder<'_>) -> Result<(), Error>,
    ) -> Result<Box<Self>, Error> {
        let (driver, plan) = (driver_version()?, G::PLAN);
        if G::HAS_CONDITIONS && driver < CONDITIONALS {
            if options.mode == Mode::Graph {
                emit!(warn Warn, "{}: runs in stream mode, as conditional nodes need CUDA 12.4 and the driver has {}.{}", plan.0.name, driver / 1000, driver % 1000 / 10);
            }
            options.mode = Mode::Streams;
        }
        bind(context)?;
        let (major, minor) = context
            .compute_capability()
            .doing("read the compute capability")?;
        let stream = || context.new_stream().doing("create a stream");
        let (allocation, arena, states) = allocate(&memory, options)?;
        let resources = Resources {
            plan,
            driver,
            uses_conditionals: options.mode == Mode::Graph,
            offsets: memory.offsets.clone(),
            sizes: memory.sizes.clone(),
            lengths: memory.lengths.clone(),
            arena,
            arena_align: memory.align,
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
            has_guards: G::HAS_GUARDS,
            watched: Vec::new(),
            timers: G::IS_PROFILED
                .then(|| Timers::new(context, plan))
                .transpose()?,
            packed: Default::default(),
            modules: Modules::new((10 * major + minor) as u32),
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
            memory,
            graph: PhantomData,
        });
        executor.upload_states(true)?;
        let (resources, transient) = (&mut executor.engine.resources, options.transient_arena);
        Recorder::record(resources, Sink::Prepare, transient, nodes)?;
        // Now that the failure words are counted, take their memory too: a capture cannot allocate.
        if resources.failure_words > 0 {
            Recorder::record(resources, Sink::Prepare, transient, nodes)?;
        }
        emit!(info Info, "{}: ready on device {}, with an arena of {} bytes", plan.0.name, context.ordinal(), executor.memory.bytes);
        Ok(executor)
    }

    /// Another executor like this one, from its starting state.
    ///
    /// # Safety
    ///
    /// `nodes` is as for [`Self::new`].
    pub unsafe fn instance(
        &self,
        nodes: &mut dyn FnMut(&mut Recorder<'_>) -> Result<(), Error>,
    ) -> Result<Box<Self>, Error> {
        // SAFETY: the memory is the one that this was made with.
        unsafe {
            Self::new(
                &self.engine.resources.context,
                self.engine.options,
                self.memory.clone(),
                nodes,
            )
        }
    }

    /// Restores the states that have an initial value, once any run has finished.
    pub fn reset(&mut self) -> Result<(), Error> {
        self.upload_states(false)
    }

    fn upload_states(&mut self, all: bool) -> Result<(), Error> {
        let resources = &mut self.engine.resources;
        bind(&resources.context)?;
        let mut states = self
            .memory
            .states
            .iter()
            .enumerate()
            .filter(|(_, state)| all || state.resettable);
        states.try_for_each(|(index, state)| {
            resources.upload(resources.states[index].address, &state.bytes)
        })
    }

    /// The dims, then the lengths.
    #[must_use]
    pub fn lengths(&self) -> &[usize] {
        &self.engine.resources.lengths
    }

    /// The mode that it runs in.
    #[must_use]
    pub fn mode(&self) -> Mode {
        self.engine.options.mode
    }

    /// The CUDA graph that the latest run launched.
    #[must_use]
    pub fn native(&self) -> Option<&NativeGraph> {
        self.engine.built.as_ref().map(|built| &built.native)
    }
}

/// The one allocation: the arena, unless each run allocates that, and then the states.
fn allocate(memory: &Memory, options: Options) -> Result<(Allocation, Region, Vec<Region>), Error> {
    let Memory {
        bytes, mut align, ..
    } = *memory;
    let mut end = if options.transient_arena { 0 } else { bytes };
    let mut place = |&StateBytes {
                         bytes: ref state,
                         align: state_align,
                         ..
                     }: &StateBytes| {
        let offset = end.next_multiple_of(state_align);
        (end, align) = (offset + state.len(), align.max(state_align));
        (offset as u64, state.len())
    };
    let states: Vec<(u64, usize)> = memory.states.iter().map(&mut place).collect();
    let allocation = Allocation::new(Side::Device, end, align)?;
    let address = allocation.address;
    let states = states
        .into_iter()
        .map(|(offset, bytes)| Region::new(address + offset, bytes));
    Ok((allocation, Region { address, bytes }, states.collect()))
}

impl Drop for Engine {
    fn drop(&mut self) {
        let _ = bind(&self.resources.context);
        let _ = self.resources.progress.settle();
    }
}
