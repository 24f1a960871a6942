//! Streams and events. Each has a vector clock of the work that precedes its current point.

use crate::capture::Position;
use crate::clock::VectorClock;
use crate::driver::{Driver, thread_id};
use crate::error::{Code, Error, Result, require};
use crate::graph::Action;
use crate::handle::Handle;
use crate::work::Work;

const LEGACY: Handle = 1;
const PER_THREAD: Handle = 2;

pub struct Stream {
    pub context: Handle,
    /// Whether it synchronises with the legacy stream.
    pub is_blocking: bool,
    /// A default stream, which the program does not destroy.
    pub is_implicit: bool,
    /// The thread whose default stream it is.
    pub thread: Option<u64>,
    pub clock: VectorClock,
    pub capture: Option<Position>,
}

impl Stream {
    pub fn new(context: Handle, is_blocking: bool) -> Self {
        Self {
            context,
            is_blocking,
            is_implicit: false,
            thread: None,
            clock: VectorClock::default(),
            capture: None,
        }
    }

    pub fn is_legacy(&self) -> bool {
        self.is_implicit && self.thread.is_none()
    }
}

pub struct Event {
    pub context: Handle,
    pub is_timed: bool,
    pub record: Record,
}

#[derive(Clone)]
pub enum Record {
    Never,
    Work(VectorClock),
    Captured(Position),
}

impl Driver {
    /// Checks a stream, and turns the names of the default streams into handles.
    pub fn resolve(&mut self, stream: Handle) -> Result<Handle> {
        match stream {
            0 | LEGACY => Ok(self.current_mut()?.legacy),
            PER_THREAD => {
                let context = self.current()?;
                let thread = Some(thread_id());
                let found = self
                    .streams
                    .items
                    .iter()
                    .find(|(_, stream)| (stream.context, stream.thread) == (context, thread));
                let found = found.map(|(&handle, _)| handle);
                Ok(found.unwrap_or_else(|| {
                    self.streams.add(Stream {
                        is_implicit: true,
                        thread,
                        ..Stream::new(context, true)
                    })
                }))
            }
            _ => self.streams.get(stream).map(|_| stream),
        }
    }

    pub fn is_capturing(&self, stream: Handle) -> bool {
        self.streams
            .items
            .get(&stream)
            .is_some_and(|stream| stream.capture.is_some())
    }

    /// What the next operation in a stream comes after.
    pub fn tail(&mut self, handle: Handle) -> Result<VectorClock> {
        self.check_uncaptured(handle)?;
        let stream = self.streams.get(handle)?;
        let context = self.contexts.get(stream.context)?;
        let mut clock = stream.clock.clone();
        if stream.is_legacy() {
            clock.join(&context.blocking);
        } else if stream.is_blocking {
            clock.join(&self.streams.get(context.legacy)?.clock);
        }
        Ok(clock)
    }

    /// Lets `issue` add to a stream that is not capturing. It gets the stream's context too.
    pub fn extend(
        &mut self,
        handle: Handle,
        issue: impl FnOnce(&mut Self, Handle, &mut VectorClock) -> Result,
    ) -> Result {
        let mut clock = self.tail(handle)?;
        issue(self, self.streams.get(handle)?.context, &mut clock)?;
        let stream = self.streams.get_mut(handle)?;
        let context = self.contexts.get_mut(stream.context)?;
        context.all.join(&clock);
        if stream.is_blocking {
            context.blocking.join(&clock);
        }
        stream.clock = clock;
        Ok(())
    }

    /// Issues work, or captures it.
    pub fn submit(&mut self, stream: Handle, work: Work) -> Result {
        if self.is_capturing(stream) {
            return self.capture(stream, Action::Work(work));
        }
        let place = match self.streams.get(stream)?.is_legacy() {
            true => "default stream".into(),
            false => format!("stream {stream:#x}"),
        };
        self.extend(stream, |driver, context, clock| {
            driver.queue.push(work, context, &place, clock);
            Ok(())
        })
    }

    pub fn synchronize(&mut self, stream: Handle) -> Result {
        let tail = self.tail(stream)?;
        self.wait_for(&tail);
        Ok(())
    }

    pub fn record(&mut self, event: Handle, stream: Handle, is_external: bool) -> Result {
        let same_context = self.events.get(event)?.context == self.streams.get(stream)?.context;
        require(
            same_context,
            Code::INVALID_HANDLE,
            "the event and the stream are in different contexts",
        )?;
        let record = match (self.is_capturing(stream), is_external) {
            (true, true) => return self.capture(stream, Action::Record(event)),
            (true, false) => Record::Captured(self.position(stream)?),
            (false, true) => {
                return Err(Error::new(
                    Code::ILLEGAL_STATE,
                    "only a capture can record an external event",
                ));
            }
            (false, false) => {
                self.extend(stream, |_, _, _| Ok(()))?;
                Record::Work(self.tail(stream)?)
            }
        };
        self.events.get_mut(event)?.record = record;
        Ok(())
    }

    pub fn wait(&mut self, stream: Handle, event: Handle, is_external: bool) -> Result {
        match (
            self.events.get(event)?.record.clone(),
            self.is_capturing(stream),
            is_external,
        ) {
            (_, true, true) => self.capture(stream, Action::Wait(event)),
            (_, false, true) => Err(Error::new(
                Code::ILLEGAL_STATE,
                "only a capture can wait for an external event",
            )),
            (Record::Never, ..) => Ok(()),
            (Record::Captured(position), ..) => self.join_capture(stream, position),
            (Record::Work(_), true, _) => {
                let capture = self.position(stream)?.capture;
                Err(self.invalidate(
                    capture,
                    Code::STREAM_CAPTURE_ISOLATION,
                    "the event was recorded outside the capture",
                ))
            }
            (Record::Work(recorded), ..) => self.extend(stream, |_, _, clock| {
                clock.join(&recorded);
                Ok(())
            }),
        }
    }

    /// The work that an event stands for.
    pub fn recorded(&mut self, event: Handle) -> Result<VectorClock> {
        match self.events.get(event)?.record.clone() {
            Record::Never => Ok(VectorClock::default()),
            Record::Work(clock) => Ok(clock),
            Record::Captured(position) => {
                self.check_ongoing(&position)?;
                Err(self.invalidate(
                    position.capture,
                    Code::CAPTURED_EVENT,
                    "the event was last recorded in a capture",
                ))
            }
        }
    }
}
