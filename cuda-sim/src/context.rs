//! Contexts, and what they own.

use std::sync::Arc;

use crate::capture::Mode;
use crate::clock::VectorClock;
use crate::driver::{Driver, thread_id};
use crate::error::{Code, Error, Result};
use crate::handle::Handle;
use crate::ptx::Kernel;
use crate::report::Kind;
use crate::stream::Stream;

pub struct Context {
    pub references: usize,
    /// The error that has made it unusable.
    pub fault: Option<Error>,
    pub legacy: Handle,
    /// All its work, and the part in streams that the legacy stream waits for.
    pub all: VectorClock,
    pub blocking: VectorClock,
}

#[derive(Default)]
pub struct Thread {
    pub contexts: Vec<Handle>,
    pub capture_mode: Mode,
}

pub struct Module {
    pub context: Handle,
    pub functions: Vec<Handle>,
    /// Name, address and size.
    pub globals: Vec<(String, u64, usize)>,
}

pub struct Function {
    pub context: Handle,
    pub kernel: Arc<Kernel>,
    pub target: u32,
    pub max_dynamic_shared: usize,
}

impl Driver {
    pub fn thread(&mut self) -> &mut Thread {
        self.threads.entry(thread_id()).or_default()
    }

    pub fn current(&mut self) -> Result<Handle> {
        match self.thread().contexts.last().copied() {
            Some(context) if self.contexts.items.contains_key(&context) => Ok(context),
            Some(_) => Err(Error::new(
                Code::CONTEXT_IS_DESTROYED,
                "this thread's context has been destroyed",
            )),
            None => Err(Error::new(
                Code::INVALID_CONTEXT,
                "this thread has no current context",
            )),
        }
    }

    pub fn current_mut(&mut self) -> Result<&mut Context> {
        let context = self.current()?;
        self.contexts.get_mut(context)
    }

    pub fn open_context(&mut self, context: Handle) {
        let legacy = self.streams.add(Stream {
            is_implicit: true,
            ..Stream::new(context, true)
        });
        let fresh = Context {
            references: 0,
            fault: None,
            legacy,
            all: VectorClock::default(),
            blocking: VectorClock::default(),
        };
        self.contexts.items.insert(context, fresh);
    }

    /// Destroying a context frees all that it owns, which must not hide that the program forgot to.
    pub fn close_context(&mut self, context: Handle) -> Result {
        if let Some(all) = self
            .contexts
            .items
            .get(&context)
            .map(|context| context.all.clone())
        {
            self.wait_for(&all);
        }
        self.contexts.release(context)?;
        for leak in self.live_in(context) {
            self.reports.add(
                Kind::Leak,
                format!("{leak} was still live when its context went"),
            );
        }
        self.memory
            .abandon(|allocation| allocation.context == context);
        self.captures
            .items
            .retain(|_, capture| capture.context != context);
        self.streams
            .items
            .retain(|_, stream| stream.context != context);
        self.events
            .items
            .retain(|_, event| event.context != context);
        self.modules
            .items
            .retain(|_, module| module.context != context);
        self.functions
            .items
            .retain(|_, function| function.context != context);
        Ok(())
    }

    pub fn live_in(&self, context: Handle) -> Vec<String> {
        (self.memory.list(|allocation| allocation.context == context))
            .chain(
                self.streams
                    .list(|stream| stream.context == context && !stream.is_implicit),
            )
            .chain(self.events.list(|event| event.context == context))
            .chain(self.modules.list(|module| module.context == context))
            .chain(self.captures.list(|capture| capture.context == context))
            .collect()
    }
}
