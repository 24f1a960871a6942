//! What an op's body can ask the device to do.

use core::fmt::{self, Display};
use core::slice;
use std::sync::Arc;

use bytemuck::{NoUninit, Pod};
use cudarc::driver::{CudaEvent, CudaStream, sys};

use super::callback::Callback;
use super::command::{Command, Direction};
use super::error::{Doing, Error, ErrorKind};
use super::graph::Builder;
use super::handle::{Mut, Ref};
use super::kernel::{Arguments, Kernel, Launch};
use super::memory::host_pointer;
use super::native::NativeGraph;
use super::resources::{Region, Resources};
use super::streams::Streams;
use super::update::Updater;

/// Takes the work of one op, which then runs in the order given: the `cuda` in an [`op!`](super::op).
///
/// An op's body runs on the host for every run of its graph, and once before, to compile its
/// kernels. It should be quick, and do nothing but describe work. Each method fails if its
/// arguments do not fit or the driver refuses.
///
/// ```
/// dag_runtime::cuda::op! {
///     fn pad(cuda, x: &[u32], out: &mut [u32]) {
///         cuda.require(x.len() <= out.len(), "`out` is shorter than `x`")?;
///         cuda.copy(x, out.slice(..x.len())?)?;
///         cuda.memset(out.slice(x.len()..)?, 0)
///     }
/// }
/// ```
pub struct Recorder<'r> {
    pub(super) resources: &'r mut Resources,
    pub(super) sink: Sink<'r>,
    pub(super) node: &'static str,
    /// The id of the outermost node that is being recorded.
    pub(super) order: usize,
    pub(super) child: Option<super::child::Scope>,
    /// Whether this is inside a body or a child, where nodes stay on the outer node's stream.
    pub(super) nested: bool,
    pub(super) in_body: bool,
    pub(super) in_child_node: bool,
    /// Whether an argument of the current op is not known yet.
    pub(super) deferred: bool,
    /// How many of each the run has used.
    pub(super) constants: usize,
    pub(super) callbacks: usize,
    pub(super) failure_words: usize,
    /// The failure words, on the device.
    pub(super) codes: Region,
}

/// Where commands go.
#[allow(clippy::large_enum_variant, reason = "there is one, on the stack")]
pub(super) enum Sink<'r> {
    /// Nowhere: the constructor is compiling kernels and finding what memory a run needs.
    Prepare,
    Streams {
        streams: &'r Streams,
        first: &'r Arc<CudaStream>,
        current: &'r Arc<CudaStream>,
        capturing: bool,
    },
    Build(Builder),
    Update(Updater<'r>),
}

#[allow(clippy::missing_errors_doc)]
impl<'r> Recorder<'r> {
    /// Launches a kernel. The number and sizes of its arguments are checked against its PTX.
    ///
    /// # Safety
    ///
    /// Whatever its memory holds, the kernel reads only within the handles that it is given, and
    /// writes only within the [`Mut`] ones.
    pub unsafe fn launch(
        &mut self,
        kernel: Kernel,
        launch: Launch,
        arguments: impl Arguments,
    ) -> Result<(), Error> {
        self.pack(&arguments)?;
        let Resources {
            modules, packed, ..
        } = self.resources;
        let (grid, block, shared_bytes) =
            (launch.checked_grid()?, launch.block, launch.shared_bytes);
        let function = modules.function(&kernel, packed, shared_bytes)?;
        match grid.contains(&0) {
            true => Ok(()),
            false => self.submit(Command::Kernel {
                function,
                grid,
                block,
                shared_bytes,
            }),
        }
    }

    /// Copies between two parts of device memory that have the same size and do not overlap.
    pub fn copy<T: ?Sized>(&mut self, from: Ref<'r, T>, to: Mut<'r, T>) -> Result<(), Error> {
        let (bytes, room) = (from.bytes, to.0.bytes);
        self.require(
            bytes == room,
            format_args!("cannot copy {bytes} bytes into {room}"),
        )?;
        self.require(
            from.address.abs_diff(to.address()) >= bytes as u64,
            "a copy cannot overlap its source",
        )?;
        self.transfer(Direction::OnDevice, from.address, to.address(), bytes)
    }

    /// Sets every element of a slice.
    pub fn memset<T: NoUninit>(&mut self, to: Mut<'r, [T]>, value: T) -> Result<(), Error> {
        self.memset_rows(to, value, to.len(), to.len())
    }

    /// Sets the first `width` elements of each row, where rows start `pitch` elements apart and the
    /// last may be short of a whole pitch.
    pub fn memset_rows<T: NoUninit>(
        &mut self,
        to: Mut<'r, [T]>,
        value: T,
        width: usize,
        pitch: usize,
    ) -> Result<(), Error> {
        self.require(
            width <= pitch,
            format_args!("rows of {width} elements cannot be {pitch} apart"),
        )?;
        let (value, size) = (bytemuck::bytes_of(&value), size_of::<T>());
        let Some(spare) = to.len().checked_sub(width).filter(|_| width > 0) else {
            return Ok(());
        };
        let height = spare / pitch + 1;
        let pitch = if height == 1 { width } else { pitch } * size;
        // The driver sets elements of 1, 2 or 4 bytes, each at a multiple of its size.
        let divides = |element: &usize| size % element == 0 && to.address() % *element as u64 == 0;
        let element = [4, 2].into_iter().find(divides).unwrap_or(1);
        let mut set = |offset: usize, piece: &[u8], width, height, pitch| {
            let value = piece
                .iter()
                .rev()
                .fold(0, |value, &byte| value << 8 | u32::from(byte));
            let (to, element) = (to.address() + offset as u64, element as u32);
            self.submit(Command::Memset {
                to,
                value,
                element,
                width,
                height,
                pitch,
            })
        };
        if size == element {
            return set(0, value, width, height, pitch);
        }
        // A wider value is set piece by piece, each as a column.
        for (index, piece) in value.chunks(element).enumerate() {
            for row in 0..height {
                set(row * pitch + index * element, piece, 1, width, size)?;
            }
        }
        Ok(())
    }

    /// Device memory for this op alone. What it holds is unspecified.
    pub fn scratch<T: Pod>(&mut self, len: usize) -> Result<Mut<'r, [T]>, Error> {
        let bytes = len.saturating_mul(size_of::<T>());
        Ok(Mut(Ref::new(
            self.resources.scratch.take(bytes, align_of::<T>())?,
            bytes,
        )))
    }

    /// Calls `function` on the host, in stream order. It must make no CUDA call. A panic in it
    /// becomes the run's error.
    pub fn callback(&mut self, function: impl FnMut() + Send + 'static) -> Result<(), Error> {
        if self.is_preparing() {
            return Ok(());
        }
        // An earlier run may still be about to call what this replaces.
        self.resources.progress.settle()?;
        let callbacks = &mut self.resources.callbacks;
        if self.callbacks == callbacks.len() {
            callbacks.push(Callback::new());
        }
        let data = callbacks[self.callbacks].set(self.node, function);
        self.callbacks += 1;
        self.submit(Command::Host(data))
    }

    /// Copies `from` to the host, calls `function` there as [`Self::callback`] does, and copies
    /// what it writes to `to`.
    pub fn on_host<T: Pod, U: Pod>(
        &mut self,
        from: Ref<'r, [T]>,
        to: Mut<'r, [U]>,
        mut function: impl FnMut(&[T], &mut [U]) + Send + 'static,
    ) -> Result<(), Error> {
        let input = self
            .download(
                Region {
                    address: from.address,
                    bytes: from.bytes,
                },
                align_of::<T>(),
            )?
            .address;
        let output = self.resources.pinned.take(to.0.bytes, align_of::<U>())?;
        let (reads, writes) = (from.len(), to.len());
        self.callback(move || {
            // SAFETY: both are aligned, initialised, pinned memory of this op alone, and the copies
            // to and from them run before and after this call.
            unsafe {
                let input = slice::from_raw_parts(host_pointer(input).cast(), reads);
                function(
                    input,
                    slice::from_raw_parts_mut(host_pointer(output).cast(), writes),
                );
            }
        })?;
        self.transfer(Direction::ToDevice, output, to.address(), to.0.bytes)
    }

    /// Records one of the user's events.
    pub fn record_event(&mut self, event: &CudaEvent) -> Result<(), Error> {
        self.require(
            *event.context() == self.resources.context,
            "the event belongs to another context",
        )?;
        self.submit(Command::Record(event.cu_event()))
    }

    /// Waits for what one of the user's events has last recorded when the run is launched.
    pub fn wait_event(&mut self, event: &CudaEvent) -> Result<(), Error> {
        self.submit(Command::Wait(event.cu_event()))
    }

    /// Has a library such as cuBLAS put its work on a stream. Graph mode captures that work as a
    /// child graph, and calls `issue` again only when `arguments` change. A child graph cannot
    /// allocate, so give cuBLAS its memory with `cublasSetWorkspace`.
    ///
    /// # Safety
    ///
    /// The work keeps to its handles as a kernel must, and all of it ends in stream order.
    /// `arguments` hold everything that it depends on, and what else it uses outlives the graph.
    pub unsafe fn library<E: Display>(
        &mut self,
        arguments: impl Arguments,
        issue: impl FnOnce(&Arc<CudaStream>) -> Result<(), E>,
    ) -> Result<(), Error> {
        self.pack(&arguments)?;
        let issue = |stream: &Arc<CudaStream>| {
            issue(stream).map_err(|error| Error::new(ErrorKind::Callback, error))
        };
        // A library needs values, not the addresses that a kernel is rewritten to take.
        self.require(
            self.resources.packed.indirect == 0,
            "a library call's scalars must be on the host",
        )?;
        if let Sink::Streams { current, .. } = self.sink {
            return issue(current);
        }
        if self.keeps_child() {
            return Ok(());
        }
        let child = NativeGraph::capture(&self.resources.side, issue)?;
        self.submit(Command::Child(child.as_raw()))
    }

    /// As [`Self::library`], for work that cannot be captured, such as a call that waits for the
    /// device. Graph mode and captures refuse the op.
    ///
    /// # Safety
    ///
    /// As for [`Self::library`].
    pub unsafe fn uncapturable<E: Display>(
        &mut self,
        issue: impl FnOnce(&Arc<CudaStream>) -> Result<(), E>,
    ) -> Result<(), Error> {
        match self.sink {
            Sink::Prepare => Ok(()),
            Sink::Streams {
                capturing: false, ..
            } => {
                // SAFETY: the caller's promise.
                unsafe { self.library((), issue) }
            }
            _ => Err(Error::new(
                ErrorKind::NotCapturable,
                "this op cannot be part of a CUDA graph; use `Mode::Streams`, outside any capture",
            )),
        }
    }

    /// Runs a CUDA graph from elsewhere: as a child node, or in stream mode by launching it.
    ///
    /// # Safety
    ///
    /// The graph's memory is valid until the run ends, and nothing else uses it meanwhile.
    pub unsafe fn child(&mut self, graph: &NativeGraph) -> Result<(), Error> {
        self.resources.packed.pack(&(graph.id,));
        if let Sink::Streams { .. } = self.sink {
            let exec = graph.as_raw_exec()?;
            // SAFETY: the caller's promise, and the instantiation is live.
            return unsafe {
                self.uncapturable(|stream| {
                    sys::cuGraphLaunch(exec, stream.cu_stream()).doing("launch a graph")
                })
            };
        }
        if self.keeps_child() {
            Ok(())
        } else {
            self.submit(Command::Child(graph.as_raw()))
        }
    }

    fn pack(&mut self, arguments: &impl Arguments) -> Result<(), Error> {
        self.resources.packed.pack(arguments);
        if self.resources.packed.has_unknown && !self.is_preparing() {
            Err(Error::deferred())
        } else {
            Ok(())
        }
    }

    /// Whether the child that the packed arguments describe need not be made.
    fn keeps_child(&mut self) -> bool {
        match &mut self.sink {
            Sink::Update(updater) => updater.keep_child(&self.resources.packed),
            sink => matches!(sink, Sink::Prepare),
        }
    }

    /// Fails the run with this message unless `holds`.
    pub fn require(&self, holds: bool, message: impl Display) -> Result<(), Error> {
        if holds {
            Ok(())
        } else {
            Err(Error::invalid(message))
        }
    }

    pub(super) fn submit(&mut self, command: Command) -> Result<(), Error> {
        if self.in_body
            && matches!(
                command,
                Command::Host(_) | Command::Record(_) | Command::Wait(_)
            )
        {
            let message =
                "CUDA allows no host callback or event in a branch or a loop, or after a filter";
            return Err(Error::new(ErrorKind::NotCapturable, message));
        }
        let arguments = &self.resources.packed;
        match &mut self.sink {
            Sink::Prepare => {}
            Sink::Streams {
                current, capturing, ..
            } => command.issue(arguments, current.cu_stream(), *capturing)?,
            Sink::Build(builder) => builder.add(command, arguments)?,
            Sink::Update(updater) => updater.update(command, arguments),
        }
        Ok(())
    }

    pub(super) fn transfer(
        &mut self,
        direction: Direction,
        from: u64,
        to: u64,
        bytes: usize,
    ) -> Result<(), Error> {
        match bytes {
            0 => Ok(()),
            _ => self.submit(Command::Copy {
                direction,
                from,
                to,
                bytes,
            }),
        }
    }

    /// Copies to new pinned memory.
    pub(super) fn download(&mut self, from: Region, align: usize) -> Result<Region, Error> {
        let address = self.resources.pinned.take(from.bytes, align)?;
        self.transfer(Direction::ToHost, from.address, address, from.bytes)?;
        Ok(Region { address, ..from })
    }

    pub(super) fn constant(&mut self, bytes: &[u8], align: usize) -> Result<Region, Error> {
        let address = self.resources.constant(self.constants, bytes, align)?;
        self.constants += 1;
        Ok(Region {
            address,
            bytes: bytes.len(),
        })
    }

    /// Notes that the current step uses this memory, from its next command on.
    pub(super) fn touch(&mut self, region: Region, write: bool) {
        if let Sink::Build(builder) = &mut self.sink {
            builder.touch(region.address, region.bytes, write);
        }
    }

    /// Stands in for an argument that is not known yet, and keeps the op's body from running.
    pub(super) fn defer(&mut self) -> Region {
        self.deferred = true;
        Region::default()
    }

    pub(super) fn is_capturing(&self) -> bool {
        matches!(
            self.sink,
            Sink::Streams {
                capturing: true,
                ..
            }
        )
    }

    pub(super) fn is_preparing(&self) -> bool {
        matches!(self.sink, Sink::Prepare)
    }
}

impl fmt::Debug for Recorder<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Recorder")
            .field("node", &self.node)
            .finish_non_exhaustive()
    }
}
