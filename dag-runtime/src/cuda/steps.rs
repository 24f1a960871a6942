//! What generated code calls to record a run, node by node.

use core::marker::PhantomData;
use core::ops::RangeBounds;

use super::child::Raise;
use super::convert::{Fits, Given, Plain, Reads};
use super::error::{DeviceError, Error};
use super::handle::{Mut, Ref, Scalar, Value};
use super::recorder::{Recorder, Sink};
use super::resources::{Cause, Failure, Region};
use crate::logging::emit;

/// Where an op that returns a `T` leaves it.
pub struct Returned<'r, T>(pub Mut<'r, T>);

/// The same for an `Option<T>`, with whether there is one.
pub struct Yielded<'r, T>(pub Mut<'r, T>, pub Mut<'r, bool>);

/// Either of those, from an op that can also fail with an `E`.
pub struct Fallible<R, E> {
    value: R,
    word: usize,
    error: PhantomData<E>,
}

/// Fails the build for an op that CUDA forbids in a conditional body.
#[track_caller]
pub const fn fits_in_body(fits: bool) {
    assert!(
        fits,
        "CUDA allows no host callback, event or uncapturable call in a branch or a loop, or after a \
         filter; move this node out"
    );
}

/// A [`Recorder`]'s functions that are not for an op's body.
pub struct Steps<'a, 'r>(pub &'a mut Recorder<'r>);

impl<'r> Steps<'_, 'r> {
    /// Records node `id` of the current graph's plan.
    ///
    /// # Safety
    ///
    /// Nodes come in the plan's stream order, each once.
    pub unsafe fn node<T>(
        self,
        id: usize,
        work: impl FnOnce(&mut Recorder<'r>) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let cuda = self.0;
        let (node, outer) = (
            &cuda
                .child
                .map_or(cuda.resources.plan, |child| child.plan)
                .nodes()[id],
            cuda.node,
        );
        (cuda.node, cuda.order) = (node.name(), if cuda.nested { cuda.order } else { id });
        let outcome = (|| {
            match &mut cuda.sink {
                Sink::Streams {
                    streams,
                    first,
                    current,
                    ..
                } if !cuda.nested => *current = streams.begin(node, first)?,
                Sink::Build(builder) => builder.begin(node),
                _ => {}
            }
            if !cuda.is_preparing() {
                emit!(trace Trace, "{}: node `{}` is recorded, for stream {}", cuda.graph(), node.name(), node.stream());
            }
            let watched = cuda.resources.watched.len();
            let value = work(cuda)?;
            cuda.stop_timer()?;
            cuda.check_guards(watched)?;
            if let (
                Sink::Streams {
                    streams, current, ..
                },
                false,
            ) = (&cuda.sink, cuda.nested)
            {
                streams.end(node, current)?;
            }
            cuda.finish_step().map(|()| value)
        })();
        cuda.node = outer;
        outcome.map_err(|error| error.at(node.name()))
    }

    /// Records work that is no node of the plan. Only the memory that it uses orders it.
    ///
    /// # Safety
    ///
    /// No op's body calls this.
    pub unsafe fn step(
        self,
        work: &mut dyn FnMut(&mut Recorder<'r>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        work(self.0)?;
        self.0.finish_step()
    }

    /// # Safety
    ///
    /// Buffer `index` was placed as a `T` of this size, and the plan lets the current node use it.
    #[must_use]
    pub unsafe fn buffer<T: ?Sized>(self, index: usize, bytes: usize, write: bool) -> Mut<'r, T> {
        self.0.handle(
            Region {
                address: self.0.address(index),
                bytes,
            },
            write,
        )
    }

    /// # Safety
    ///
    /// State `index` is a `T`, and the plan lets the current node use it.
    #[must_use]
    pub unsafe fn state<T>(self, index: usize, write: bool) -> Mut<'r, T> {
        self.0
            .handle(self.0.resources.states[self.0.first_state() + index], write)
    }

    /// Notes the current step's use of a returned or external value.
    ///
    /// # Safety
    ///
    /// It is a value of the run that is being recorded.
    #[must_use]
    pub unsafe fn value<T: ?Sized>(self, value: Mut<'_, T>, write: bool) -> Mut<'r, T> {
        self.0.handle(value.region(), write)
    }

    /// Notes that the current step reads an input, if that is on the device.
    #[must_use]
    pub fn input<'g, T: ?Sized>(self, input: Given<'g, T>) -> Given<'g, T> {
        self.0.touch(input.device.unwrap_or_default(), false);
        input
    }

    /// Notes that the current step runs a child with these states.
    pub fn child_states(self, first: usize, count: usize) {
        for index in first..first + count {
            self.0
                .touch(self.0.resources.states[self.0.first_state() + index], true);
        }
    }

    /// The scratch of the current node's bodies or child.
    ///
    /// # Safety
    ///
    /// Buffer `index` is that scratch.
    #[must_use]
    pub unsafe fn scratch(self, index: usize) -> Mut<'r, ()> {
        let bytes = self
            .0
            .child
            .map_or_else(|| self.0.resources.sizes[index], |child| child.sizes[index]);
        self.0.handle(
            Region {
                address: self.0.address(index),
                bytes,
            },
            true,
        )
    }

    /// Notes that ops inside the current step may fail.
    pub fn may_fail(self) {
        self.0.touch(self.0.codes, false);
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

    /// Sets every byte.
    pub fn fill<T: ?Sized>(self, out: Mut<'r, T>, byte: u8) -> Result<(), Error> {
        self.0.memset(Mut(out.0.cast()), byte)
    }

    /// Copies a whole value.
    pub fn assign<T: ?Sized>(self, source: impl Reads<'r>, out: Mut<'r, T>) -> Result<(), Error> {
        let source = source.read(self.0)?;
        self.body(|cuda| cuda.copy(source.cast(), out))
    }

    /// A copy of a value, in scratch.
    pub fn copied<T: Plain>(self, value: Mut<'r, T>) -> Result<Mut<'r, T>, Error> {
        let copy = Steps(self.0).returned()?.0;
        self.0.copy(value.as_ref(), copy).map(|()| copy)
    }

    /// A scalar's value on the device.
    ///
    /// # Safety
    ///
    /// It is only read.
    pub unsafe fn store<T: Plain>(self, value: Scalar<'r, T>) -> Result<Returned<'r, T>, Error> {
        let region = match value.0 {
            Value::Device(value) => return Ok(Returned(Mut(value))),
            Value::Host(value) => self
                .0
                .constant(bytemuck::bytes_of(&value), align_of::<T>())?,
            Value::Unknown if self.0.is_preparing() => return self.returned(),
            Value::Unknown => return Err(Error::deferred()),
        };
        Ok(Returned(Mut(Ref::new(region.address, region.bytes))))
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
    pub fn fallible<R, E>(self, value: R) -> Result<(Fallible<R, E>, Mut<'r, u32>), Error> {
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

    /// `?` after an op.
    pub fn question<Up: Raise<E>, R, E: DeviceError>(self, fallible: Fallible<R, E>) -> R {
        let decode = |code| Up::raise(E::from_code(code));
        self.0.resources.failures.push(Failure {
            node: self.0.node,
            order: self.0.order,
            word: fallible.word,
            cause: Cause::Op(decode),
        });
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

    /// Whether the constructor is preparing the graph.
    #[must_use]
    pub fn is_preparing(self) -> bool {
        self.0.is_preparing()
    }

    /// Ends the nodes.
    ///
    /// # Safety
    ///
    /// No op's body calls this.
    pub unsafe fn join(self) -> Result<(), Error> {
        match &mut self.0.sink {
            Sink::Streams {
                streams,
                first,
                current,
                ..
            } if !self.0.nested => {
                *current = first;
                streams.join(first)
            }
            _ => Ok(()),
        }
    }

    /// Brings the next output back to the host, unless a parent takes it. This ends the step.
    ///
    /// # Safety
    ///
    /// No op's body calls this.
    pub unsafe fn output<T: ?Sized>(self, value: Mut<'r, T>, align: usize) -> Result<(), Error> {
        if !self.0.nested {
            let region = self.0.download(value.region(), align)?;
            self.0.resources.outputs.push(region);
        }
        self.0.finish_step()
    }
}

impl<'r> Recorder<'r> {
    /// The name of the graph or child that is being recorded.
    pub(super) fn graph(&self) -> &'static str {
        self.child
            .map_or(self.resources.plan, |child| child.plan)
            .0
            .name
    }

    pub(super) fn first_state(&self) -> usize {
        self.child.map_or(0, |child| child.first_state)
    }

    fn address(&self, buffer: usize) -> u64 {
        match self.child {
            Some(child) => child.arena + child.offsets[buffer] as u64,
            None => self.resources.arena.address + self.resources.offsets[buffer] as u64,
        }
    }

    fn handle<T: ?Sized>(&mut self, region: Region, write: bool) -> Mut<'r, T> {
        self.touch(region, write);
        Mut(Ref::new(region.address, region.bytes))
    }
}
