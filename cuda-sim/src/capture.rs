//! Stream capture.

use crate::driver::{Driver, thread_id};
use crate::error::{Code, Error, Result, require, valid};
use crate::graph::{Action, Graph};
use crate::handle::Handle;

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Mode {
    #[default]
    Global,
    ThreadLocal,
    Relaxed,
}

impl Mode {
    pub fn new(raw: u32) -> Result<Self> {
        let modes = [Self::Global, Self::ThreadLocal, Self::Relaxed];
        modes
            .get(raw as usize)
            .copied()
            .ok_or_else(|| Error::invalid("there is no such capture mode"))
    }
}

pub struct Capture {
    pub context: Handle,
    pub graph: Handle,
    pub is_invalid: bool,
    origin: Handle,
    mode: Mode,
    thread: u64,
}

/// A point in a capture: the nodes that the next one will depend on.
#[derive(Clone)]
pub struct Position {
    pub capture: Handle,
    pub nodes: Vec<Handle>,
}

impl Driver {
    pub fn begin_capture(&mut self, origin: Handle, mode: Mode) -> Result {
        let stream = self.streams.get_mut(origin)?;
        require(
            !stream.is_legacy(),
            Code::STREAM_CAPTURE_UNSUPPORTED,
            "the legacy stream cannot be captured",
        )?;
        require(
            stream.capture.is_none(),
            Code::ILLEGAL_STATE,
            "the stream is already capturing",
        )?;
        let graph = self.graphs.add(Graph::default());
        let capture = Capture {
            context: stream.context,
            graph,
            is_invalid: false,
            origin,
            mode,
            thread: thread_id(),
        };
        stream.capture = Some(Position {
            capture: self.captures.add(capture),
            nodes: Vec::new(),
        });
        Ok(())
    }

    /// Gives the graph.
    pub fn end_capture(&mut self, stream: Handle) -> Result<Handle> {
        let end = self.streams.get(stream)?.capture.clone();
        let end =
            end.ok_or_else(|| Error::new(Code::ILLEGAL_STATE, "the stream is not capturing"))?;
        if self.captures.get(end.capture)?.origin != stream {
            return Err(self.invalidate(
                end.capture,
                Code::STREAM_CAPTURE_UNMATCHED,
                "the capture began in another stream",
            ));
        }
        let capture = self.captures.release(end.capture)?;
        for stream in self.streams.items.values_mut() {
            stream
                .capture
                .take_if(|position| position.capture == end.capture);
        }
        let graph = self.graphs.release(capture.graph)?;
        let right_thread = capture.mode == Mode::Relaxed || capture.thread == thread_id();
        require(
            right_thread,
            Code::STREAM_CAPTURE_WRONG_THREAD,
            "the capture began in another thread",
        )?;
        require(
            !capture.is_invalid,
            Code::STREAM_CAPTURE_INVALIDATED,
            "an earlier call invalidated the capture",
        )?;
        require(
            graph.leaves().all(|leaf| end.nodes.contains(&leaf)),
            Code::STREAM_CAPTURE_UNJOINED,
            "a forked stream was not joined",
        )?;
        self.graphs.items.insert(capture.graph, graph);
        Ok(capture.graph)
    }

    /// A capturing stream's position, if its capture is still valid.
    pub fn position(&self, stream: Handle) -> Result<Position> {
        let position = self
            .streams
            .get(stream)?
            .capture
            .clone()
            .ok_or_else(|| Error::invalid("the stream is not capturing"))?;
        let is_valid = !self.captures.get(position.capture)?.is_invalid;
        require(
            is_valid,
            Code::STREAM_CAPTURE_INVALIDATED,
            "an earlier call invalidated the capture",
        )?;
        Ok(position)
    }

    pub fn capture(&mut self, stream: Handle, action: Action) -> Result {
        let Position { capture, nodes } = self.position(stream)?;
        let node = self.add_node(self.captures.get(capture)?.graph, &nodes, action)?;
        self.streams.get_mut(stream)?.capture = Some(Position {
            capture,
            nodes: vec![node],
        });
        Ok(())
    }

    /// Makes a stream wait for a point in a capture, which joins it to that capture.
    pub fn join_capture(&mut self, handle: Handle, point: Position) -> Result {
        self.check_ongoing(&point)?;
        let stream = self.streams.get_mut(handle)?;
        if stream.is_legacy() {
            return Err(self.invalidate(
                point.capture,
                Code::STREAM_CAPTURE_IMPLICIT,
                "the legacy stream cannot join a capture",
            ));
        }
        let position = stream.capture.get_or_insert_with(|| point.clone());
        if position.capture != point.capture {
            let own = position.capture;
            self.invalidate(own, Code::STREAM_CAPTURE_MERGE, "");
            return Err(self.invalidate(
                point.capture,
                Code::STREAM_CAPTURE_MERGE,
                "the event belongs to another capture",
            ));
        }
        for node in point.nodes {
            if !position.nodes.contains(&node) {
                position.nodes.push(node);
            }
        }
        self.position(handle).map(drop)
    }

    pub fn check_ongoing(&self, point: &Position) -> Result {
        valid(
            self.captures.items.contains_key(&point.capture),
            "the event was last recorded in a capture that has ended",
        )
    }

    /// Invalidates a capture, and gives the error for the call that did it.
    pub fn invalidate(&mut self, capture: Handle, code: Code, why: &str) -> Error {
        if let Ok(capture) = self.captures.get_mut(capture) {
            capture.is_invalid = true;
        }
        Error::new(code, why)
    }

    /// The capture that a use of this stream would depend on, if it is the legacy stream.
    pub fn implicit_capture(&self, stream: Handle) -> Option<Handle> {
        let legacy = self
            .streams
            .items
            .get(&stream)
            .filter(|stream| stream.is_legacy())?;
        let mut blocking = self
            .streams
            .items
            .values()
            .filter(|other| other.is_blocking && other.context == legacy.context);
        blocking.find_map(|other| Some(other.capture.as_ref()?.capture))
    }

    /// For a call on a stream that cannot be captured.
    pub fn check_uncaptured(&mut self, stream: Handle) -> Result {
        if self.is_capturing(stream) {
            let capture = self.position(stream)?.capture;
            return Err(self.invalidate(
                capture,
                Code::STREAM_CAPTURE_UNSUPPORTED,
                "this call cannot be captured",
            ));
        }
        match self.implicit_capture(stream) {
            Some(capture) => Err(self.invalidate(
                capture,
                Code::STREAM_CAPTURE_IMPLICIT,
                "a blocking stream is capturing",
            )),
            None => Ok(()),
        }
    }

    /// For the calls that `cuda.h` names potentially unsafe: those that allocate, free or block.
    pub fn check_unsafe_call(&mut self) -> Result {
        let mode = self.thread().capture_mode;
        self.forbid_during(|capture| match mode {
            Mode::Relaxed => false,
            _ if capture.thread == thread_id() => capture.mode != Mode::Relaxed,
            _ => mode == Mode::Global && capture.mode == Mode::Global,
        })
    }

    /// Refuses the call, and invalidates each capture that `forbids` it.
    pub fn forbid_during(&mut self, forbids: impl Fn(&Capture) -> bool) -> Result {
        let mut is_allowed = true;
        for capture in self
            .captures
            .items
            .values_mut()
            .filter(|capture| forbids(capture))
        {
            (capture.is_invalid, is_allowed) = (true, false);
        }
        require(
            is_allowed,
            Code::STREAM_CAPTURE_UNSUPPORTED,
            "this call is not allowed during a capture",
        )
    }
}
