//! A run that has been issued, and its results once it has finished.

use core::convert::Infallible;
use core::fmt;
use core::marker::PhantomData;

use bytemuck::Pod;

use super::argument::Binding;
use crate::cuda::driver::context::bind;
use crate::cuda::driver::memory::host_pointer;
use crate::cuda::error::{Error, ErrorKind};
use crate::cuda::executor::Executor;
use crate::cuda::executor::resources::{Cause, Resources};
use crate::cuda::ops::convert::Plain;

/// A run that `launch` has issued. `O` is its outputs, and `E` the graph's own `error` type.
///
/// Dropping or forgetting it does not wait. Work on its device arguments, their release and the
/// graph's next run are all ordered after it. Only [`wait`](Self::wait) reports a node's failure,
/// and fills an external value that is in host memory.
///
/// ```no_run
/// # use dag_runtime::{cuda, dag, ops::fill};
/// # dag! { #[dag(run_on(cuda))] graph Ones { node x: [u8; 4] = fill(1, &mut out); output x; } }
/// let context = cuda::context(0)?;
/// let mut graph = Ones::cuda(&context)?;
/// let pending = graph.launch(&context.default_stream())?;
/// println!("the host is free meanwhile");
/// assert_eq!(pending.wait()?.x, &[1; 4]);
/// # Ok::<(), cuda::Error>(())
/// ```
pub struct Pending<'graph, 'external, O, E = Infallible> {
    resources: &'graph mut Resources,
    read: fn(Results<'graph>) -> Result<O, Error>,
    external: PhantomData<&'external mut ()>,
    error: PhantomData<fn() -> E>,
}

impl<G> Executor<G> {
    /// The run that has just been issued.
    ///
    /// # Safety
    ///
    /// Its external values in host memory stay borrowed for `'external`.
    pub unsafe fn pending<'graph, 'external, O, E>(
        &'graph mut self,
        read: fn(Results<'graph>) -> Result<O, Error>,
    ) -> Pending<'graph, 'external, O, E> {
        Pending {
            resources: &mut self.engine.resources,
            read,
            external: PhantomData,
            error: PhantomData,
        }
    }
}

impl<O, E: 'static> Pending<'_, '_, O, E> {
    /// Whether [`wait`](Self::wait) would return at once.
    #[must_use]
    pub fn is_finished(&self) -> bool {
        let completion = &self.resources.completion;
        !completion.is_running
            || bind(&self.resources.context).is_err()
            || completion.done.try_is_complete().unwrap_or(true)
    }

    /// Waits for the run, and gives its outputs.
    ///
    /// # Errors
    ///
    /// The failure of the first node, in serial order, that failed; or a fault on the device.
    pub fn wait(self) -> Result<O, Error<E>> {
        let resources = self.resources;
        let bound = bind(&resources.context);
        resources
            .completion
            .synchronize()
            .and(bound)
            .map_err(Error::widen)?;

        if let Some(timers) = &mut resources.timers {
            // SAFETY: the run has finished, and the context is current.
            unsafe { timers.count() }.map_err(Error::widen)?;
        }

        let panics = resources
            .callbacks
            .iter_mut()
            .filter_map(|callback| callback.take_panic());
        if let Some(node) = panics.reduce(|first, _| first) {
            return Err(
                Error::new(ErrorKind::Callback, "its host callback panicked")
                    .at(node)
                    .widen(),
            );
        }
        // SAFETY: the run has finished.
        let codes: &[[u8; 4]] = bytemuck::cast_slice(unsafe { resources.codes.as_host() });
        let failures = resources
            .failures
            .iter()
            .map(|failure| (failure, u32::from_ne_bytes(codes[failure.word])));
        let first = failures
            .filter(|&(_, code)| code != 0)
            .min_by_key(|(failure, _)| (failure.order, matches!(failure.cause, Cause::Op(_))));
        if let Some((failure, code)) = first {
            crate::logging::node_fails(resources.plan.0.name, failure.node);
            let decode = match failure.cause {
                Cause::Op(decode) => decode,
                Cause::OutOfBounds(buffer) => {
                    return Err(buffer.error(code).at(failure.node).widen());
                }
            };
            return Err(match decode(code).downcast() {
                Ok(error) => Error::failed(failure.node, *error),
                Err(_) => Error::invalid("its error has another type than the graph's")
                    .at(failure.node)
                    .widen(),
            });
        }

        for slot in &resources.slots {
            if let (Binding::Download { to, bytes, .. }, Some((_, pinned))) =
                (slot.binding, &slot.staging)
            {
                // SAFETY: `to` is plain data of this size, and is borrowed for `'external`.
                unsafe { to.copy_from_nonoverlapping(host_pointer(pinned.address), bytes) };
            }
        }
        crate::logging::run_ends(resources.plan.0.name);
        (self.read)(Results(resources)).map_err(Error::widen)
    }
}

impl<O, E> fmt::Debug for Pending<'_, '_, O, E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Pending").finish_non_exhaustive()
    }
}

/// The outputs of a finished run, in pinned memory.
#[derive(Clone, Copy)]
pub struct Results<'a>(&'a Resources);

impl<'a> Results<'a> {
    fn bytes(self, output: usize) -> &'a [u8] {
        // SAFETY: the run has finished, and the next one needs the graph that this borrows.
        unsafe { self.0.outputs[output].as_host() }
    }

    /// A buffer or a state.
    #[must_use]
    pub fn borrowed<T: Pod>(self, output: usize) -> &'a T {
        &self.slice(output, 1)[0]
    }

    /// A buffer of `len` elements.
    #[must_use]
    pub fn slice<T: Pod>(self, output: usize, len: usize) -> &'a [T] {
        let region = self.0.outputs[output];
        let start = host_pointer(region.address).cast::<T>();
        assert!(start.is_aligned() && Some(region.bytes) == len.checked_mul(size_of::<T>()));
        // SAFETY: as in `bytes`; it is aligned, has this size, and any bytes are a `T`.
        unsafe { core::slice::from_raw_parts(start, len) }
    }

    /// Length `index` of the graph.
    #[must_use]
    pub fn length(self, index: usize) -> usize {
        self.0.lengths[index]
    }

    /// A returned value.
    pub fn moved<T: Plain>(self, output: usize) -> Result<T, Error> {
        bytemuck::checked::try_pod_read_unaligned(self.bytes(output)).map_err(|_| {
            Error::invalid(std::format!(
                "a kernel returned an invalid `{}`",
                core::any::type_name::<T>()
            ))
        })
    }
}
