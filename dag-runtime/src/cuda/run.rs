//! One run: takes its arguments, issues its work, and tells cudarc what it is using.

use std::format;
use std::sync::Arc;

use cudarc::driver::{CudaStream, sys};

use super::argument::{Bound, External, Input, Located, OnDevice};
use super::convert::Given;
use super::error::{Doing, Error, ErrorKind};
use super::executor::{Engine, Executor};
use super::graph::Builder;
use super::handle::{Mut, Ref};
use super::memory::{Allocation, Side, host_pointer};
use super::native::bind;
use super::recorder::{Recorder, Sink};
use super::resources::{Flight, Region};
use super::streams::{record, wait};
use super::update::Updater;
use crate::logging::emit;

/// Where a run's work goes.
#[derive(Clone, Copy)]
pub enum Target<'a> {
    /// The graph's own stream, for a run that is waited for at once.
    Own,
    /// The user's stream.
    Stream(&'a Arc<CudaStream>),
    /// The user's stream, which is being captured.
    Capture(&'a Arc<CudaStream>),
}

/// An argument of `run`, as the graph declares it.
#[derive(Clone, Copy)]
pub struct Expected {
    /// Its place among the arguments.
    pub slot: usize,
    /// Its name in the graph.
    pub name: &'static str,
    /// `None` for an unsized type, which may have any size.
    pub bytes: Option<usize>,
    /// The size of what its length is counted in.
    pub element: usize,
    /// Its type's alignment.
    pub align: usize,
    /// Whether it is an external value that keeps none of its bytes, whatever its op writes.
    pub is_overwritten: bool,
}

pub struct Run<'a> {
    engine: &'a mut Engine,
    stream: Arc<CudaStream>,
    target: Target<'a>,
    /// Whether work may have been issued that no event marks the end of.
    loose: bool,
    _relaxed: Option<Relaxed>,
}

/// Lets this thread allocate and wait during the user's capture, outside the stream captured.
struct Relaxed(sys::CUstreamCaptureMode);

impl Relaxed {
    fn new() -> Result<Self, Error> {
        let mut mode = sys::CUstreamCaptureMode::CU_STREAM_CAPTURE_MODE_RELAXED;
        // SAFETY: the pointer is to a local.
        unsafe { sys::cuThreadExchangeStreamCaptureMode(&raw mut mode) }
            .doing("relax the capture")?;
        Ok(Self(mode))
    }
}

impl Drop for Relaxed {
    fn drop(&mut self) {
        // SAFETY: the pointer is to the mode that the thread had.
        unsafe { sys::cuThreadExchangeStreamCaptureMode(&raw mut self.0) };
    }
}

impl<G> Executor<G> {
    /// Starts a run.
    ///
    /// # Safety
    ///
    /// Each argument is bound as `G` declares it, and stays borrowed until [`Run::issue`] returns,
    /// or for an external value until the run is waited for. A capture has its own contract.
    pub unsafe fn start<'a>(&'a mut self, target: Target<'a>) -> Result<Run<'a>, Error> {
        let engine = &mut self.engine;
        bind(&engine.resources.context)?;
        let stream = match target {
            Target::Own => engine.stream.clone(),
            Target::Stream(stream) | Target::Capture(stream) => {
                engine.check_stream(stream, matches!(target, Target::Capture(_)))?;
                stream.clone()
            }
        };
        let relaxed = matches!(target, Target::Capture(_))
            .then(Relaxed::new)
            .transpose()?;
        let progress = &mut engine.resources.progress;
        match (progress.flight, target) {
            (Flight::Running, Target::Own | Target::Stream(_)) => {
                wait(stream.cu_stream(), progress.done.cu_event())?
            }
            _ => progress.settle()?,
        }
        engine
            .resources
            .slots
            .iter_mut()
            .for_each(|slot| slot.bound = Bound::Unused);
        Ok(Run {
            engine,
            stream,
            target,
            loose: false,
            _relaxed: relaxed,
        })
    }
}

impl Engine {
    fn check_stream(&self, stream: &CudaStream, for_capture: bool) -> Result<(), Error> {
        if !Arc::ptr_eq(stream.context(), &self.resources.context) {
            return Err(Error::invalid(
                "the stream is of another `CudaContext` value than the graph; share one `Arc`",
            ));
        }
        let idle = sys::CUstreamCaptureStatus::CU_STREAM_CAPTURE_STATUS_NONE;
        let mut status = idle;
        // SAFETY: the stream is live, and the pointer is to a local.
        unsafe { sys::cuStreamIsCapturing(stream.cu_stream(), &raw mut status) }
            .doing("query the stream")?;
        let problem = match (status != idle, for_capture, &self.streams) {
            (true, false, _) => "the stream is being captured; use `capture` in place of `launch`",
            (false, true, _) => {
                "the stream is not being captured; begin a capture first, or use `launch`"
            }
            (true, true, None) => {
                "only stream mode can be captured; build the graph with `Mode::Streams`"
            }
            _ => return Ok(()),
        };
        Err(Error::new(ErrorKind::NotCapturable, problem))
    }
}

impl Run<'_> {
    fn is_capture(&self) -> bool {
        matches!(self.target, Target::Capture(_))
    }

    /// The stream that cudarc should put behind a slice's earlier work. A capture cannot wait for
    /// work outside it.
    fn waiter(&self) -> &CudaStream {
        if self.is_capture() {
            &self.engine.resources.side
        } else {
            &self.stream
        }
    }

    /// Binds an input.
    pub fn input<'g, T: ?Sized>(
        &mut self,
        expected: Expected,
        value: &'g (impl Input<T> + ?Sized),
    ) -> Result<Given<'g, T>, Error> {
        let (mut host, mut device) = (None, None);
        match value.locate(self.waiter()) {
            Located::Misfit(bytes) => expected.check(bytes)?,
            Located::Device(slice) => device = Some(self.device(expected, &slice)?),
            Located::Host(value) => {
                let bytes = size_of_val(value);
                expected.check(bytes)?;
                host = Some(value);
                if self.engine.resources.slots[expected.slot].on_device {
                    // An earlier run may not have read the pinned copy yet.
                    self.engine.resources.progress.settle()?;
                    let (region, pinned) = self.stage(expected, Bound::Upload(bytes), bytes)?;
                    // SAFETY: the type is plain data, and the pinned copy is idle and large enough.
                    unsafe {
                        host_pointer(pinned)
                            .copy_from_nonoverlapping((&raw const *value).cast(), bytes)
                    };
                    device = Some(region);
                }
            }
        }
        Ok(Given {
            name: expected.name,
            slot: Some(expected.slot),
            is_bound: true,
            host,
            device,
        })
    }

    /// Binds an external value.
    pub fn external<'g, T: ?Sized>(
        &mut self,
        expected: Expected,
        value: &'g mut (impl External<T> + ?Sized),
    ) -> Result<Mut<'g, T>, Error> {
        let region = match value.locate(self.waiter()) {
            Located::Misfit(bytes) => return Err(expected.misfit(bytes)),
            Located::Device(slice) => self.device(expected, &slice)?,
            Located::Host(_) if self.is_capture() => {
                let message = format!("in a capture `{}` must be in device memory", expected.name);
                return Err(Error::new(ErrorKind::NotCapturable, message));
            }
            Located::Host(value) => {
                let bytes = size_of_val(value);
                expected.check(bytes)?;
                let (to, uploaded) = ((&raw mut *value).cast(), !expected.is_overwritten);
                let (region, pinned) = self.stage(
                    expected,
                    Bound::Download {
                        to,
                        bytes,
                        uploaded,
                    },
                    bytes,
                )?;
                if uploaded {
                    self.engine.resources.progress.settle()?;
                    // SAFETY: the type is plain data, and the pinned copy is idle and large enough.
                    unsafe { host_pointer(pinned).copy_from_nonoverlapping(to, bytes) };
                }
                region
            }
        };
        Ok(Mut(Ref::new(region.address, region.bytes)))
    }

    fn device(&mut self, expected: Expected, slice: &OnDevice) -> Result<Region, Error> {
        let resources = &mut self.engine.resources;
        if !Arc::ptr_eq(&slice.context, &resources.context) {
            return Err(Error::invalid(format!(
                "`{}` is of another `CudaContext` value than the graph; share one `Arc`",
                expected.name
            )));
        }
        // cudarc stores the failure of the waits that it has just made.
        resources
            .context
            .check_err()
            .doing("wait for earlier work on an argument")?;
        expected.check(slice.region.bytes)?;
        resources.slots[expected.slot].bound = Bound::Device(slice.tracking);
        Ok(slice.region)
    }

    /// The device's copy of an argument in host memory, and the address of the pinned one.
    fn stage(
        &mut self,
        expected: Expected,
        bound: Bound,
        bytes: usize,
    ) -> Result<(Region, u64), Error> {
        let resources = &mut self.engine.resources;
        let slot = &mut resources.slots[expected.slot];
        let (device, pinned) = match &mut slot.staging {
            Some(staging) if staging.0.bytes >= bytes => staging,
            staging => {
                resources.progress.settle()?;
                let allocate = |side| Allocation::new(side, bytes, expected.align);
                staging.insert((allocate(Side::Device)?, allocate(Side::Pinned)?))
            }
        };
        slot.bound = bound;
        Ok((
            Region {
                address: device.address,
                bytes,
            },
            pinned.address,
        ))
    }

    /// Issues the work that `nodes` records.
    pub fn issue(
        mut self,
        nodes: &mut dyn FnMut(&mut Recorder<'_>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let capturing = self.is_capture();
        let Engine {
            built,
            streams,
            options,
            resources,
            ..
        } = &mut *self.engine;
        let (transient, first) = (options.transient_arena, &self.stream);
        let graph = resources.plan.0.name;
        crate::logging::run_starts(graph);
        if let Some(streams) = streams {
            self.loose = !capturing;
            Recorder::record(
                resources,
                Sink::Streams {
                    streams,
                    first,
                    current: first,
                    capturing,
                },
                transient,
                nodes,
            )?;
        } else {
            let was_built = built.is_some();
            // An update that breaks off leaves nodes half changed, so the graph is then dropped.
            if let Some(mut old) = built.take() {
                let sink = Recorder::record(
                    resources,
                    Sink::Update(Updater::new(&mut old)?),
                    transient,
                    nodes,
                )?;
                let current = matches!(&sink, Sink::Update(updater) if updater.is_current());
                drop(sink);
                *built = current.then_some(old);
            }
            if built.is_none() {
                if was_built {
                    emit!(warn Warn, "{}: the CUDA graph is built again, as it could not be updated to this run's work", graph);
                } else {
                    emit!(info Info, "{}: the CUDA graph is built", graph);
                }
                let builder = Builder::new(&resources.context)?;
                if let Sink::Build(builder) =
                    Recorder::record(resources, Sink::Build(builder), transient, nodes)?
                {
                    *built = Some(builder.finish());
                }
            }
            if let Some(built) = built {
                let exec = built.native.as_raw_exec()?;
                self.loose = true;
                // SAFETY: every node has just been checked against this run's arguments.
                unsafe { sys::cuGraphLaunch(exec, first.cu_stream()) }.doing("launch the graph")?;
            }
        }
        if capturing { Ok(()) } else { self.mark_end() }
    }

    fn mark_end(&mut self) -> Result<(), Error> {
        let (resources, stream) = (&mut self.engine.resources, self.stream.cu_stream());
        let done = resources.progress.done.cu_event();
        record(done, stream)?;
        if let Target::Stream(_) = self.target {
            for slot in &resources.slots {
                let Bound::Device(tracking) = slot.bound else {
                    continue;
                };
                // A slice has one read event, so keep what it already stands for.
                if let Some(event) = tracking.event {
                    wait(stream, event)?;
                    record(event, stream)?;
                }
                // A later read would overwrite that event, and then not even a free would wait.
                if tracking.home != stream {
                    wait(tracking.home, done)?;
                }
            }
        }
        (resources.progress.flight, self.loose) = (Flight::Running, false);
        Ok(())
    }
}

impl Drop for Run<'_> {
    /// After an error or a panic, the arguments may be freed as soon as this returns.
    fn drop(&mut self) {
        if self.loose {
            self.engine.resources.progress.flight = Flight::Unknown;
            let _ = self.engine.resources.progress.settle();
        }
    }
}

impl Expected {
    fn check(self, bytes: usize) -> Result<(), Error> {
        if self.bytes.is_none_or(|expected| expected == bytes) {
            Ok(())
        } else {
            Err(self.misfit(bytes))
        }
    }

    fn misfit(self, bytes: usize) -> Error {
        let count = |bytes: usize| bytes / self.element.max(1);
        let (name, expected, found) = (self.name, count(self.bytes.unwrap_or(0)), count(bytes));
        crate::SizeError::WrongLength {
            name,
            expected,
            found,
        }
        .into()
    }

    /// Stands for an input while the graph is being prepared.
    ///
    /// # Safety
    ///
    /// No command that names it reaches the device.
    #[must_use]
    pub unsafe fn absent<'r, T: ?Sized>(self) -> Given<'r, T> {
        let device = self.bytes.map(|bytes| self.nowhere(bytes));
        Given {
            name: self.name,
            slot: Some(self.slot),
            is_bound: false,
            host: None,
            device,
        }
    }

    /// Stands for an external value then.
    ///
    /// # Safety
    ///
    /// As for [`Self::absent`].
    #[must_use]
    pub unsafe fn absent_external<'r, T: ?Sized>(self) -> Mut<'r, T> {
        let region = self.nowhere(self.bytes.unwrap_or(0));
        Mut(Ref::new(region.address, region.bytes))
    }

    /// An address far from real ones and from other arguments', so that nothing seems to overlap.
    fn nowhere(self, bytes: usize) -> Region {
        Region {
            address: 1 << 62 | (self.slot as u64) << 44,
            bytes,
        }
    }
}
