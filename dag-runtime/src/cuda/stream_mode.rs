//! Stream mode: the plan's streams, and an event for each node that another stream waits for.

use std::sync::Arc;
use std::vec::Vec;

use cudarc::driver::sys::{self, CUevent, CUstream};
use cudarc::driver::{CudaContext, CudaEvent, CudaStream};

use super::driver::context::{RelaxedCapture, bind};
use super::error::{Doing, Error};
use crate::plan::{Node, Plan};

pub(crate) struct Streams {
    /// The plan's streams after the first, which is the caller's.
    others: Vec<SideStream>,
    fork: CudaEvent,
    /// By node id.
    finished: Vec<Option<CudaEvent>>,
}

struct SideStream {
    stream: Arc<CudaStream>,
    /// Its first node, unless a wait already orders that after the start of the run.
    forks_at: Option<usize>,
    /// Its last node, if no other stream waits for that.
    joins_at: Option<usize>,
}

impl Streams {
    pub(crate) fn new(context: &Arc<CudaContext>, plan: &Plan) -> Result<Self, Error> {
        let mut awaited = std::vec![false; plan.nodes().len()];
        for on in plan.nodes().iter().flat_map(Node::waits) {
            awaited[on] = true;
        }
        let mut others = Vec::new();
        for index in 1..plan.streams() {
            let joins_at = plan
                .outermost_on(index)
                .last()
                .map(Node::id)
                .filter(|&last| !awaited[last]);
            joins_at.into_iter().for_each(|last| awaited[last] = true);
            others.push(SideStream {
                stream: context.new_stream().doing("create a stream")?,
                forks_at: plan
                    .outermost_on(index)
                    .next()
                    .filter(|first| first.waits().next().is_none())
                    .map(Node::id),
                joins_at,
            });
        }
        let event = || context.new_event(None).doing("create an event");
        let finished = awaited
            .into_iter()
            .map(|awaited| awaited.then(event).transpose());
        Ok(Self {
            others,
            finished: finished.collect::<Result<_, _>>()?,
            fork: event()?,
        })
    }

    /// Marks the point on the first stream that the others start from.
    pub(crate) fn fork(&self, first: &CudaStream) -> Result<(), Error> {
        match self.others.iter().any(|other| other.forks_at.is_some()) {
            true => record(self.fork.cu_event(), first.cu_stream()),
            false => Ok(()),
        }
    }

    /// Issues the node's waits, and gives its stream.
    pub(crate) fn begin<'a>(
        &'a self,
        node: &Node,
        first: &'a Arc<CudaStream>,
    ) -> Result<&'a Arc<CudaStream>, Error> {
        let other = node
            .stream()
            .checked_sub(1)
            .map(|index| &self.others[index]);
        let stream = other.map_or(first, |other| &other.stream);
        let fork = other
            .filter(|other| other.forks_at == Some(node.id()))
            .map(|_| &self.fork);
        for event in node.waits().flat_map(|on| &self.finished[on]).chain(fork) {
            wait(stream.cu_stream(), event.cu_event())?;
        }
        Ok(stream)
    }

    pub(crate) fn end(&self, node: &Node, stream: &CudaStream) -> Result<(), Error> {
        self.finished[node.id()]
            .iter()
            .try_for_each(|event| record(event.cu_event(), stream.cu_stream()))
    }

    /// Makes the first stream wait for the end of every other.
    pub(crate) fn join(&self, first: &CudaStream) -> Result<(), Error> {
        let ends = self
            .others
            .iter()
            .filter_map(|other| self.finished[other.joins_at?].as_ref());
        ends.into_iter()
            .try_for_each(|event| wait(first.cu_stream(), event.cu_event()))
    }
}

/// Waits for all the work of a run that broke off before recording its final event.
///
/// `cuCtxSynchronize` would not do: while any stream is being captured, it fails and does not wait.
pub(crate) fn drain(first: &CudaStream, streams: Option<&Streams>) {
    let _ = bind(first.context());
    let _relaxed = RelaxedCapture::new();
    let others = streams.into_iter().flat_map(|streams| &streams.others);
    for stream in others.map(|other| &*other.stream).chain([first]) {
        // SAFETY: the stream is live. If this fails, the context is lost and runs nothing more.
        unsafe { sys::cuStreamSynchronize(stream.cu_stream()) };
    }
}

/// The handles come from cudarc values that the caller keeps alive.
pub(crate) fn record(event: CUevent, stream: CUstream) -> Result<(), Error> {
    // SAFETY: both handles are live.
    unsafe { sys::cuEventRecord(event, stream) }.doing("record an event")
}

/// The handles come from cudarc values that the caller keeps alive.
pub(crate) fn wait(stream: CUstream, event: CUevent) -> Result<(), Error> {
    // SAFETY: both handles are live.
    unsafe { sys::cuStreamWaitEvent(stream, event, 0) }.doing("wait for an event")
}
