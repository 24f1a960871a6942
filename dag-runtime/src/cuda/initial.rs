//! The starting values of a graph's states, as bytes.

use std::vec::Vec;
use std::{format, panic, thread};

use bytemuck::Pod;

use super::child::OnDevice;
use super::error::{Error, ErrorKind};

/// The most bytes of states that are built on the caller's stack.
const SMALL: usize = 64 << 10;
/// An unoptimised build copies them from frame to frame, up to this often.
const COPIES: usize = 16;
/// The stack for all else that their expressions do.
const SPARE: usize = 8 << 20;

/// The states that `make` gives. Large ones are made on a thread whose stack has room for them.
///
/// # Safety
///
/// `make` holds only the graph's states, which are plain bytes, and its dims.
pub unsafe fn initial_states<G: OnDevice>(
    make: impl FnOnce() -> G::State,
) -> Result<Vec<StateBytes>, Error> {
    struct Maker<F>(F);

    // SAFETY: the caller's promise. Any thread could make the same bytes for itself.
    unsafe impl<F> Send for Maker<F> {}

    // Inlined, it would take its stack whichever way is chosen.
    #[inline(never)]
    fn bytes<G: OnDevice>(maker: Maker<impl FnOnce() -> G::State>) -> Vec<StateBytes> {
        let mut states = Vec::new();
        G::states(&(maker.0)(), true, &mut states);
        states
    }

    let (maker, size) = (Maker(make), size_of::<G::State>());
    if size <= SMALL {
        return Ok(bytes::<G>(maker));
    }
    let builder =
        thread::Builder::new().stack_size(size.saturating_mul(COPIES).saturating_add(SPARE));
    thread::scope(
        |scope| match builder.spawn_scoped(scope, || bytes::<G>(maker)) {
            Ok(thread) => Ok(thread
                .join()
                .unwrap_or_else(|panic| panic::resume_unwind(panic))),
            Err(error) => {
                let message =
                    format!("the host has no room to make {size} bytes of states: {error}");
                Err(Error::new(ErrorKind::OutOfMemory, message))
            }
        },
    )
}

/// A state's starting value.
#[derive(Clone)]
pub struct StateBytes {
    pub(super) bytes: Vec<u8>,
    pub(super) align: usize,
    pub(super) resettable: bool,
}

impl StateBytes {
    /// The bytes of a state, and whether `reset` restores them.
    pub fn of<T: DeviceState>(state: &T, resettable: bool) -> Self {
        Self {
            bytes: bytemuck::bytes_of(state).to_vec(),
            align: align_of::<T>(),
            resettable,
        }
    }
}

#[diagnostic::on_unimplemented(
    message = "a state of type `{Self}` cannot lie on the device, as it is not `bytemuck::Pod`",
    note = "pass what stays on the host as an input"
)]
pub trait DeviceState: Pod {}

#[diagnostic::do_not_recommend]
impl<T: Pod> DeviceState for T {}
