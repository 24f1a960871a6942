//! A profile on the device: an event on each side of a node's work.
//!
//! CUDA allows no event in a conditional body, so only the outermost nodes are timed.

use std::sync::Arc;
use std::vec::Vec;

use cudarc::driver::{CudaContext, CudaEvent, result, sys};

use super::Recorder;
use super::child::OnDevice;
use super::nodes::GraphRecorder;
use crate::cuda::driver::command::Command;
use crate::cuda::driver::memory::Region;
use crate::cuda::error::{Doing, Error, ErrorKind};
use crate::cuda::executor::Executor;
use crate::cuda::ops::handle::Mut;
use crate::plan::Plan;
use crate::profile::{Call, Profile, Record};

pub(crate) struct Timers {
    plan: &'static Plan,
    /// The id of each outermost node, in order, and its start and end.
    events: Vec<(usize, [CudaEvent; 2])>,
    /// For the latest run, a node's id and where in pinned memory one of its filters' flags is.
    pub(crate) flags: Vec<(usize, Region)>,
    records: Vec<Record>,
    runs: u64,
}

impl Timers {
    pub(crate) fn new(
        context: &Arc<CudaContext>,
        plan: &'static Plan,
        driver: i32,
    ) -> Result<Self, Error> {
        // With its CUDA 13 features cudarc has only `cuEventElapsedTime_v2`, and panics without it.
        if driver < const { if sys::CUDA_VERSION >= 13000 { 12080 } else { 0 } } {
            let message =
                "with cudarc's CUDA 13 features a profile needs CUDA 12.8; update the driver";
            return Err(Error::new(ErrorKind::OldDriver, message));
        }
        let timed = Some(sys::CUevent_flags::CU_EVENT_DEFAULT);
        let event = || context.new_event(timed).doing("create an event");
        let mut ids = plan.0.stream_order.to_vec();
        ids.sort_unstable();
        let events = ids.into_iter().map(|id| Ok((id, [event()?, event()?])));
        Ok(Self {
            plan,
            events: events.collect::<Result<_, Error>>()?,
            flags: Vec::new(),
            records: std::vec![Record::EMPTY; plan.nodes().len()],
            runs: 0,
        })
    }

    /// Counts the latest run.
    ///
    /// # Safety
    ///
    /// It has finished, and the context is current.
    pub(crate) unsafe fn count(&mut self) -> Result<(), Error> {
        self.runs += 1;
        let Some((_, [reference, _])) = self.events.first() else {
            return Ok(());
        };
        let nanos = |from: &CudaEvent, to: &CudaEvent| {
            // SAFETY: both events are live.
            let millis = unsafe { result::event::elapsed(from.cu_event(), to.cu_event()) };
            millis
                .map(|millis| (f64::from(millis) * 1e6) as i64)
                .doing("read a node's time")
        };
        // The first node in serial order need not be the first to start.
        let mut earliest = 0;
        for (_, [start, _]) in &self.events {
            earliest = nanos(reference, start)?.min(earliest);
        }
        self.flags.sort_unstable_by_key(|&(id, _)| id);
        for (id, [start, end]) in &self.events {
            let flags = &self.flags[self.flags.partition_point(|(node, _)| node < id)..];
            let mut flags = flags.iter().take_while(|(node, _)| node == id);
            // SAFETY: the run has finished, so nothing writes the pinned bytes.
            if flags.any(|(_, flag)| unsafe { flag.as_host() } == [0]) {
                continue;
            }
            let since = nanos(reference, start)?.abs_diff(earliest);
            self.records[*id].add(Call {
                run: self.runs,
                stream: self.plan.nodes()[*id].stream(),
                start: since,
                end: since + nanos(start, end)?.max(0).unsigned_abs(),
            });
        }
        Ok(())
    }
}

impl<'r> GraphRecorder<'_, 'r> {
    /// Starts to time the current node, which runs if all these filters have yielded. Call it after
    /// the node has taken its handles, so that the event follows all of the node's dependencies.
    pub fn start_timer(self, filters: &[Mut<'r, bool>]) -> Result<(), Error> {
        let cuda = self.0;
        let Some([start, _]) = cuda.timer() else {
            return Ok(());
        };
        for filter in filters {
            let flag = (cuda.order, cuda.download(filter.region(), 1)?);
            cuda.resources
                .timers
                .iter_mut()
                .for_each(|timers| timers.flags.push(flag));
        }
        cuda.submit(Command::Record(start))
    }
}

impl Recorder<'_> {
    /// The current node's events, if it is timed. A capture is never waited for, so it is never
    /// timed.
    fn timer(&self) -> Option<[sys::CUevent; 2]> {
        let timers = self
            .resources
            .timers
            .as_ref()
            .filter(|_| !self.nested && !self.is_capturing())?;
        let index = timers
            .events
            .binary_search_by_key(&self.order, |(id, _)| *id)
            .ok()?;
        Some(timers.events[index].1.each_ref().map(CudaEvent::cu_event))
    }

    pub(crate) fn stop_timer(&mut self) -> Result<(), Error> {
        self.timer()
            .map_or(Ok(()), |[_, end]| self.submit(Command::Record(end)))
    }
}

impl<G: OnDevice> Executor<G> {
    /// The times of the runs that have been waited for.
    pub fn profile(&mut self) -> Profile<'_> {
        let timers = self.engine.resources.timers.as_mut();
        let timers = timers.expect("only a profiled graph asks for its profile");
        Profile::new(
            G::PLAN,
            &mut timers.records,
            timers.runs,
            1_000_000_000,
            false,
        )
    }

    /// Resets the times.
    pub fn reset_profile(&mut self) {
        if let Some(timers) = &mut self.engine.resources.timers {
            timers.records.fill(Record::EMPTY);
            timers.runs = 0;
        }
    }
}
