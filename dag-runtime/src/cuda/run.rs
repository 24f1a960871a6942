//! One run: issues its work, and tells cudarc what it is using.

use std::sync::Arc;

use cudarc::driver::{CudaStream, sys};

use super::argument::Bound;
use super::error::{Doing, Error, ErrorKind};
use super::executor::{Engine, Executor};
use super::graph::Builder;
use super::recorder::{Recorder, Sink};
use super::resources::Flight;
use super::streams::{record, wait};
use super::thread::{Relaxed, bind};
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

pub struct Run<'a> {
    pub(super) engine: &'a mut Engine,
    pub(super) stream: Arc<CudaStream>,
    target: Target<'a>,
    /// Whether work may have been issued that no event marks the end of.
    loose: bool,
    _relaxed: Option<Relaxed>,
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
    pub(super) fn is_capture(&self) -> bool {
        matches!(self.target, Target::Capture(_))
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
