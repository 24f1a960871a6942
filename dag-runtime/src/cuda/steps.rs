//! What generated code calls to record a run, node by node.

use core::any::Any;
use core::marker::PhantomData;
use core::ops::RangeBounds;
use std::boxed::Box;

use super::argument::Bound;
use super::command::{Command, Direction};
use super::convert::{Fits, Plain, Reads};
use super::error::{DeviceError, Doing, Error};
use super::handle::{Mut, Ref};
use super::memory::padded;
use super::recorder::{Recorder, Sink};
use super::resources::{Failure, Region, Resources};

/// Where an op that returns a `T` leaves it.
pub struct Returned<'r, T>(Mut<'r, T>);

/// The same, for an op that can also fail with an `E`.
#[must_use = "this op can fail; follow its call with `?`"]
pub struct Fallible<'r, T, E> {
    value: Returned<'r, T>,
    word: usize,
    error: PhantomData<E>,
}

impl<'r, T> Returned<'r, T> {
    /// The value's memory.
    #[must_use]
    pub fn handle(&self) -> Mut<'r, T> {
        self.0
    }
}

/// A [`Recorder`]'s functions that are not for an op's body.
pub struct Steps<'a, 'r>(pub &'a mut Recorder<'r>);

impl<'r> Steps<'_, 'r> {
    /// Records the plan's node `id`.
    ///
    /// # Safety
    ///
    /// Nodes come in the plan's stream order, each once.
    pub unsafe fn node<T>(
        self,
        id: usize,
        work: impl FnOnce(&mut Recorder<'r>) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let (node, cuda) = (&self.0.resources.plan.nodes()[id], self.0);
        cuda.node = Some(node);
        let outcome = (|| {
            match &mut cuda.sink {
                Sink::Streams {
                    streams,
                    first,
                    current,
                    ..
                } => *current = streams.begin(node, first)?,
                Sink::Build(builder) => builder.begin(node),
                Sink::Prepare | Sink::Update(_) => {}
            }
            let value = work(cuda)?;
            if let Sink::Streams {
                streams, current, ..
            } = &cuda.sink
            {
                streams.end(node, current)?;
            }
            cuda.finish_step().map(|()| value)
        })();
        outcome.map_err(|error| error.at(node.name()))
    }

    /// # Safety
    ///
    /// Buffer `index` was placed as a `T` of this size, and the plan lets the current node use it.
    #[must_use]
    pub unsafe fn buffer<T: ?Sized>(self, index: usize, bytes: usize, write: bool) -> Mut<'r, T> {
        let Resources { arena, offsets, .. } = &*self.0.resources;
        let address = arena.address + offsets[index] as u64;
        self.0.handle(Region { address, bytes }, write)
    }

    /// # Safety
    ///
    /// State `index` is a `T`, and the plan lets the current node use it.
    #[must_use]
    pub unsafe fn state<T>(self, index: usize, write: bool) -> Mut<'r, T> {
        self.0.handle(self.0.resources.states[index], write)
    }

    /// Notes the current node's use of a returned or external value.
    ///
    /// # Safety
    ///
    /// It is a value of the run that is being recorded.
    #[must_use]
    pub unsafe fn value<T: ?Sized>(self, value: Mut<'_, T>, write: bool) -> Mut<'r, T> {
        self.0.handle(
            Region {
                address: value.0.address,
                bytes: value.0.bytes,
            },
            write,
        )
    }

    /// `&value[range]`. The range is `None` if it needs an input while the graph is being prepared.
    pub fn range<E, V: Reads<'r, Target: Fits<[E]>>>(
        self,
        value: V,
        range: Option<impl RangeBounds<usize>>,
    ) -> Result<Ref<'r, [E]>, Error> {
        let all: Ref<'r, [E]> = value.read(self.0)?.cast();
        match range.filter(|_| !self.0.deferred) {
            Some(range) => all.slice(range),
            None => Ok(Ref::new(self.0.defer().address, 0)),
        }
    }

    /// `&mut value[range]`.
    pub fn range_mut<E, T: Fits<[E]> + ?Sized>(
        self,
        value: Mut<'r, T>,
        range: Option<impl RangeBounds<usize>>,
    ) -> Result<Mut<'r, [E]>, Error> {
        self.range(value, range).map(Mut)
    }

    /// `#[zeroed]`.
    pub fn zero<T: ?Sized>(self, out: Mut<'r, T>) -> Result<(), Error> {
        self.0.memset(Mut(out.0.cast()), 0_u8)
    }

    /// `#[in_place]`, where the bytes are not shared.
    pub fn start_as<T: ?Sized>(self, source: impl Reads<'r>, out: Mut<'r, T>) -> Result<(), Error> {
        let source = source.read(self.0)?;
        if self.0.deferred {
            Ok(())
        } else {
            self.0.copy(source.cast(), out)
        }
    }

    /// Memory for what an op returns.
    pub fn returned<T: Plain>(self) -> Result<Returned<'r, T>, Error> {
        let bytes = size_of::<T>();
        let address = if bytes == 0 {
            0
        } else {
            self.0.resources.scratch.take(bytes, align_of::<T>())?
        };
        Ok(Returned(self.0.handle(Region { address, bytes }, true)))
    }

    /// Adds a failure word, which is 0 when the run starts.
    pub fn fallible<T, E>(
        self,
        value: Returned<'r, T>,
    ) -> Result<(Fallible<'r, T, E>, Mut<'r, u32>), Error> {
        let (word, cuda) = (self.0.failure_words, self.0);
        cuda.failure_words += 1;
        let known = cuda.is_preparing() || word < cuda.resources.failure_words;
        cuda.require(
            known,
            "an op's body cannot call a fallible op on some runs only",
        )?;
        // Only a read, so that ops with words of their own stay parallel.
        cuda.touch(cuda.codes, false);
        let failure = Mut(Ref::new(cuda.codes.address + 4 * word as u64, 4));
        Ok((
            Fallible {
                value,
                word,
                error: PhantomData,
            },
            failure,
        ))
    }

    /// `?` after an op, in a graph whose error is `G`.
    pub fn question<T, E: DeviceError, G: From<E> + 'static>(
        self,
        fallible: Fallible<'r, T, E>,
    ) -> Returned<'r, T> {
        let decode = |code| Box::new(G::from(E::from_code(code))) as Box<dyn Any>;
        let failure = self.0.node.map(|node| Failure {
            node,
            word: fallible.word,
            decode,
        });
        self.0.resources.failures.extend(failure);
        fallible.value
    }

    /// Runs an op's body, unless it must wait for the first run.
    pub fn body(
        self,
        body: impl FnOnce(&mut Recorder<'r>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let outcome = match core::mem::take(&mut self.0.deferred) {
            true => Err(Error::deferred()),
            false => body(self.0),
        };
        outcome.or_else(|error| {
            if error.is_deferred() && self.0.is_preparing() {
                Ok(())
            } else {
                Err(error)
            }
        })
    }

    /// Ends the nodes. The outputs follow, in order.
    pub fn join(self) -> Result<(), Error> {
        self.0.node = None;
        match &mut self.0.sink {
            Sink::Streams {
                streams,
                first,
                current,
                ..
            } => {
                *current = first;
                streams.join(first)
            }
            _ => Ok(()),
        }
    }

    /// Brings the next output back to the host.
    pub fn output<T: ?Sized>(self, value: Mut<'r, T>, align: usize) -> Result<(), Error> {
        let region = self.0.download(
            Region {
                address: value.0.address,
                bytes: value.0.bytes,
            },
            align,
        )?;
        self.0.resources.outputs.push(region);
        self.0.finish_step()
    }
}

impl<'r> Recorder<'r> {
    /// Records a whole run around `nodes`, and gives the sink back.
    pub(super) fn record(
        resources: &'r mut Resources,
        sink: Sink<'r>,
        transient_arena: bool,
        nodes: &mut dyn FnMut(&mut Recorder<'_>) -> Result<(), Error>,
    ) -> Result<Sink<'r>, Error> {
        resources.scratch.rewind();
        resources.pinned.rewind();
        resources.failures.clear();
        resources.outputs.clear();
        let bytes = 4 * resources.failure_words;
        let address = if bytes == 0 {
            0
        } else {
            resources.scratch.take(bytes, 4)?
        };
        let codes = Region { address, bytes };
        let mut cuda = Self {
            resources,
            sink,
            node: None,
            deferred: false,
            constants: 0,
            callbacks: 0,
            failure_words: 0,
            codes,
        };

        let allocated = if transient_arena {
            cuda.allocate_arena()?
        } else {
            None
        };
        let outcome = cuda
            .prologue()
            .and_then(|()| nodes(&mut cuda))
            .and_then(|()| cuda.epilogue());
        let freed = allocated.map_or(Ok(()), |arena| cuda.free_arena(arena, outcome.is_ok()));
        outcome.and(freed)?;
        if cuda.is_preparing() {
            cuda.resources.failure_words = cuda.failure_words;
        }
        Ok(cuda.sink)
    }

    fn prologue(&mut self) -> Result<(), Error> {
        self.transfer_arguments(Direction::ToDevice)?;
        if self.codes.bytes > 0 {
            let Region { address: to, bytes } = self.codes;
            self.touch(self.codes, true);
            self.submit(Command::Memset {
                to,
                value: 0,
                element: 4,
                width: bytes / 4,
                height: 1,
                pitch: bytes,
            })?;
        }
        self.finish_step()?;
        match &self.sink {
            Sink::Streams { streams, first, .. } => streams.fork(first),
            _ => Ok(()),
        }
    }

    fn epilogue(&mut self) -> Result<(), Error> {
        self.transfer_arguments(Direction::ToHost)?;
        // As a write, to follow every op that has a word.
        self.touch(self.codes, true);
        if self.codes.bytes > 0 {
            self.resources.codes = self.download(self.codes, 4)?;
        }
        self.finish_step()
    }

    /// Copies the arguments that are in host memory, each as a step of its own.
    fn transfer_arguments(&mut self, direction: Direction) -> Result<(), Error> {
        for index in 0..self.resources.slots.len() {
            let slot = &self.resources.slots[index];
            let ends = slot
                .staging
                .as_ref()
                .map(|(device, pinned)| (device.address, pinned.address));
            match (slot.bound, direction, ends) {
                (Bound::Upload(bytes), Direction::ToDevice, Some((address, pinned))) => {
                    self.touch(Region { address, bytes }, true);
                    self.transfer(direction, pinned, address, bytes)?;
                }
                (Bound::Download(_, bytes), Direction::ToHost, Some((address, pinned))) => {
                    self.touch(Region { address, bytes }, false);
                    self.transfer(direction, address, pinned, bytes)?;
                }
                _ => {}
            }
            self.finish_step()?;
        }
        Ok(())
    }

    fn allocate_arena(&mut self) -> Result<Option<Region>, Error> {
        let Resources {
            arena,
            arena_align,
            context,
            ..
        } = &mut *self.resources;
        let (mut address, bytes) = (0, padded(arena.bytes, *arena_align));
        match &mut self.sink {
            Sink::Prepare => return Ok(None),
            // SAFETY: the pointer is to a local, and the stream is live.
            Sink::Streams { first, .. } => unsafe {
                cudarc::driver::sys::cuMemAllocAsync(&raw mut address, bytes, first.cu_stream())
                    .doing("allocate the arena")?;
            },
            Sink::Build(builder) => address = builder.allocate(bytes, context.ordinal())?,
            Sink::Update(updater) => address = updater.built.arena.unwrap_or_default(),
        }
        arena.address = address.next_multiple_of(*arena_align as u64);
        self.finish_step().map(|()| Some(Region { address, bytes }))
    }

    fn free_arena(&mut self, arena: Region, joined: bool) -> Result<(), Error> {
        match &mut self.sink {
            // SAFETY: this run allocated it, and every stream that used it has joined or is idle.
            Sink::Streams {
                first, capturing, ..
            } => unsafe {
                if !joined && !*capturing {
                    cudarc::driver::sys::cuCtxSynchronize();
                }
                cudarc::driver::sys::cuMemFreeAsync(arena.address, first.cu_stream())
                    .doing("free the arena")
            },
            Sink::Build(builder) if joined => builder.free(arena.address, arena.bytes),
            _ => Ok(()),
        }
    }

    fn handle<T: ?Sized>(&mut self, region: Region, write: bool) -> Mut<'r, T> {
        self.touch(region, write);
        Mut(Ref::new(region.address, region.bytes))
    }

    fn finish_step(&mut self) -> Result<(), Error> {
        match &mut self.sink {
            Sink::Build(builder) => builder.finish_step()?,
            Sink::Update(updater) => updater.finish_step(),
            Sink::Prepare | Sink::Streams { .. } => {}
        }
        Ok(())
    }
}
