//! One piece of work for the device, and how it is issued on a stream.

use core::ffi::c_void;
use core::ptr::null_mut;

use cudarc::driver::sys::{self, CUevent, CUgraph, CUresult, CUstream};

use super::memory::host_pointer;
use crate::cuda::error::{Doing, Error};
use crate::cuda::kernel::PackedArguments;

/// Whoever creates a command guarantees that its handles and addresses stay valid until it has run.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Command {
    Kernel(Call),
    Copy(Memcpy),
    Memset(Memset),
    /// A [`Callback`](super::callback::Callback).
    Host(*mut c_void),
    Record(CUevent),
    Wait(CUevent),
    Child(CUgraph),
    Empty,
}

/// A kernel's launch, without its arguments.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Call {
    pub(crate) function: sys::CUfunction,
    pub(crate) grid: [u32; 3],
    pub(crate) block: [u32; 3],
    pub(crate) shared_bytes: u32,
}

/// A copy of at least one byte. Any host memory in it is pinned.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Memcpy {
    pub(crate) direction: Direction,
    pub(crate) from: u64,
    pub(crate) to: u64,
    pub(crate) bytes: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Direction {
    ToDevice,
    OnDevice,
    ToHost,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Memset {
    pub(crate) to: u64,
    pub(crate) value: u32,
    pub(crate) rows: Rows,
}

/// `height` rows, `pitch` bytes apart, of `width` elements of `element` bytes. In a memset that is
/// 1, 2 or 4.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Rows {
    pub(crate) element: usize,
    pub(crate) width: usize,
    pub(crate) height: usize,
    pub(crate) pitch: usize,
}

impl Command {
    /// Whether an instantiated node of `self` can be updated to `other`.
    pub(crate) fn can_become(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Copy(old), Self::Copy(new)) => old.direction == new.direction,
            // The driver may refuse to change a memset's shape.
            (Self::Memset(old), Self::Memset(new)) => old.rows == new.rows,
            _ => core::mem::discriminant(self) == core::mem::discriminant(other),
        }
    }

    pub(crate) fn issue(
        &self,
        arguments: &PackedArguments,
        stream: CUstream,
        capturing: bool,
    ) -> Result<(), Error> {
        // In a capture, the user's events must become nodes of their graph, not edges of it.
        let external = u32::from(capturing);
        // SAFETY: the command's creator guarantees its handles, and `arguments` match its kernel.
        unsafe {
            match *self {
                Self::Kernel(call) => call.issue(arguments, stream),
                Self::Copy(copy) => copy.issue(stream),
                Self::Memset(memset) => memset.issue(stream),
                Self::Host(data) => {
                    sys::cuLaunchHostFunc(stream, Some(super::callback::enter), data)
                }
                Self::Record(event) => sys::cuEventRecordWithFlags(event, stream, external),
                Self::Wait(event) => sys::cuStreamWaitEvent(stream, event, external),
                Self::Child(_) | Self::Empty => return Ok(()),
            }
        }
        .doing(self.verb())
    }

    pub(crate) fn verb(&self) -> &'static str {
        match self {
            Self::Kernel(_) => "launch a kernel",
            Self::Copy(_) => "copy memory",
            Self::Memset(_) => "set memory",
            Self::Host(_) => "call back to the host",
            Self::Record(_) => "record an event",
            Self::Wait(_) => "wait for an event",
            Self::Child(_) => {
                "add a child graph, which must not allocate (give cuBLAS a workspace)"
            }
            Self::Empty => "join branches",
        }
    }
}

impl Call {
    unsafe fn issue(self, arguments: &PackedArguments, stream: CUstream) -> CUresult {
        let [gx, gy, gz] = self.grid;
        let [bx, by, bz] = self.block;
        let function = self.function;
        let shared = self.shared_bytes;
        let mut pointers = arguments.pointers();
        let params = pointers.as_mut_ptr();
        let extra = null_mut();
        // SAFETY: as in `Command::issue`.
        unsafe {
            sys::cuLaunchKernel(
                function, gx, gy, gz, bx, by, bz, shared, stream, params, extra,
            )
        }
    }
}

impl Memcpy {
    unsafe fn issue(self, stream: CUstream) -> CUresult {
        let Self {
            from, to, bytes, ..
        } = self;
        // SAFETY: as in `Command::issue`.
        unsafe {
            match self.direction {
                Direction::ToDevice => {
                    sys::cuMemcpyHtoDAsync_v2(to, host_pointer(from).cast(), bytes, stream)
                }
                Direction::OnDevice => sys::cuMemcpyDtoDAsync_v2(to, from, bytes, stream),
                Direction::ToHost => {
                    sys::cuMemcpyDtoHAsync_v2(host_pointer(to).cast(), from, bytes, stream)
                }
            }
        }
    }
}

impl Memset {
    unsafe fn issue(self, stream: CUstream) -> CUresult {
        let Self { to, value, rows } = self;
        let Rows {
            element,
            width,
            height,
            pitch,
        } = rows;
        // SAFETY: as in `Command::issue`.
        unsafe {
            match (element, height) {
                (1, 1) => sys::cuMemsetD8Async(to, value as u8, width, stream),
                (2, 1) => sys::cuMemsetD16Async(to, value as u16, width, stream),
                (_, 1) => sys::cuMemsetD32Async(to, value, width, stream),
                (1, _) => sys::cuMemsetD2D8Async(to, pitch, value as u8, width, height, stream),
                (2, _) => sys::cuMemsetD2D16Async(to, pitch, value as u16, width, height, stream),
                (_, _) => sys::cuMemsetD2D32Async(to, pitch, value, width, height, stream),
            }
        }
    }
}
