//! Dataflow graphs that are checked and planned at build time, and run with no allocation.
//!
//! Write the nodes as ordinary calls inside [`dag!`]. The macro refuses cycles, orders the nodes
//! and decides which buffers share bytes.
//!
//! ```
//! use dag_runtime::dag;
//!
//! fn scale(x: &[f32; 64], gain: f32, out: &mut [f32; 64]) {
//!     *out = x.map(|x| x * gain);
//! }
//!
//! dag! {
//!     graph Meter {
//!         input samples: [f32; 64];
//!         node louder: [f32; 64] = scale(&samples, 2.0, &mut out);
//!         node peak: f32 = louder.iter().copied().fold(0.0, f32::max);
//!         output peak;
//!     }
//! }
//!
//! assert_eq!(Meter::new().run(&[0.25; 64]).peak, 0.5);
//! assert_eq!(Meter::PLAN.arena_bytes(), 256);
//! ```
//!
//! The crate is `no_std` and needs no allocator. The feature `alloc` adds `boxed()` to every
//! graph, `std` also adds `Running` and `threaded()`, and `cuda` adds the module of that name.
//! `cuda-unpinned` adds it too, and leaves the choice of cudarc's `cuda-*` feature to you.
//! With `log` or `defmt`, graphs log what they do.
#![no_std]
#![cfg_attr(docsrs, feature(doc_cfg))]

#[cfg(feature = "alloc")]
extern crate alloc;
#[cfg(feature = "std")]
extern crate std;
// The built-in ops are declared with the same macro as users' ops.
#[cfg(feature = "cuda-unpinned")]
extern crate self as dag_runtime;

mod arena;
mod bounds;
mod buffer;
mod cloning;
#[cfg(feature = "cuda-unpinned")]
pub mod cuda;
mod debug;
mod delay;
mod error;
mod expression;
mod footprint;
#[cfg(feature = "alloc")]
mod heap;
mod layout;
mod lifetime;
pub mod links;
mod logging;
mod memory;
mod message;
pub mod ops;
mod overlap;
mod plan;
mod profile;
mod room;
#[cfg(feature = "std")]
mod running;
mod sizes;
mod stack;
pub mod steps;
mod storage;
#[cfg(all(feature = "std", target_has_atomic = "64"))]
mod threads;
mod words;

pub use arena::Arena;
/// The version of bytemuck whose `Pod` a buffer must be.
pub use bytemuck;
pub use dag_macros::dag;
pub use error::{NodeError, RunError, SizeError};
pub use footprint::Footprint;
#[cfg(feature = "defmt")]
pub use logging::filter::{DefmtLevel, set_defmt_level};
pub use plan::{Node, Plan, Port};
pub use profile::{Clock, Profile, Timing};
#[cfg(feature = "std")]
pub use running::Running;
#[cfg(feature = "alloc")]
pub use storage::Boxed;
#[cfg(feature = "cuda-unpinned")]
pub use storage::Cuda;
#[cfg(all(feature = "std", target_has_atomic = "64"))]
pub use storage::Threaded;
pub use storage::{Borrowed, Detached, Inline, Stepped, Storage};

/// What only generated code calls. It may change in any release.
#[doc(hidden)]
pub mod __private {
    pub use crate::__host_clock as host_clock;
    pub use crate::__if_threads as if_threads;
    pub use crate::arena::{Align, Alignment, Lent, lend, lend_all, require};
    pub use crate::bounds::{Checks, NoChecks, checked, unchecked};
    pub use crate::buffer::{Buffer, placed_as, same_type, start_as, take_port, zero};
    pub use crate::cloning::{IsCopy, NotCopy};
    pub use crate::debug::{Field, Opaque};
    pub use crate::error::{check_length, node_error};
    pub use crate::expression::{Condition, exit, fallbacks, last, sharing};
    pub use crate::footprint::footprint;
    pub use crate::layout::{
        Extent, Life, Peak, Placement, Shape, fits_arena, fits_stream_arena, pick,
    };
    pub use crate::lifetime::Lasting;
    pub use crate::memory::{Memory, Scratch};
    pub use crate::overlap::{Progress, Turns};
    pub use crate::plan::{
        Child, NeedsNoState, Outputs, Paths, PlanData, Proof, Size, Unsized, no_error, node, plan,
        port, running_counts, with_children,
    };
    #[cfg(feature = "std")]
    pub use crate::profile::HostClock;
    pub use crate::profile::Profiler;
    pub use crate::room::{Gap, Packed, Room, buffer_of, gap, require_room};
    pub use crate::sizes::{Sizes, div_ceil, shift_left, shift_right, typical};
    pub use crate::steps::driver::Driver;
    pub use crate::steps::program::{Accepts, Layout, Lends, Program, StepRow, ValueRow};
    pub use crate::steps::step::named;
    pub use crate::steps::turn::Turn;
    pub use crate::storage::{Block, Dynamic, Graph};
    #[cfg(feature = "alloc")]
    pub use crate::storage::{heap_arena, heap_bytes, or_panic};
    pub use crate::words::{flatten, table, words};
    pub use crate::{__if_alloc as if_alloc, __if_cuda as if_cuda};
    pub use core::option::Option::{self, None, Some};
    pub use core::primitive::usize;
    pub use core::result::Result::{self, Err, Ok};

    /// The CUDA executor.
    #[cfg(feature = "cuda-unpinned")]
    pub mod cuda {
        pub use crate::cuda::private::*;
    }

    /// The end of a run.
    pub mod delay {
        pub use crate::delay::*;
    }

    /// State on the heap.
    #[cfg(feature = "alloc")]
    pub mod heap {
        pub use crate::heap::*;
    }

    /// The threaded executor.
    #[cfg(all(feature = "std", target_has_atomic = "64"))]
    pub mod threads {
        pub use crate::threads::*;
    }

    /// What a run logs.
    pub mod logging {
        pub use crate::logging::{
            buffer, node_fails, node_is_skipped, node_runs, run_ends, run_starts,
        };
    }

    /// A node's read-only parameter. For a plain `&`, rustc's errors would point at the macro.
    pub type Shared<'a, T> = &'a T;
}

// Generated code cannot test this crate's features, so it asks through a macro.
#[cfg(feature = "alloc")]
#[doc(hidden)]
#[macro_export]
macro_rules! __if_alloc {
    ($($item:tt)*) => { $($item)* };
}

#[cfg(not(feature = "alloc"))]
#[doc(hidden)]
#[macro_export]
macro_rules! __if_alloc {
    ($($item:tt)*) => {};
}

#[cfg(feature = "cuda-unpinned")]
#[doc(hidden)]
#[macro_export]
macro_rules! __if_cuda {
    ({ $($with:tt)* } else { $($without:tt)* }) => { $($with)* };
}

#[cfg(not(feature = "cuda-unpinned"))]
#[doc(hidden)]
#[macro_export]
macro_rules! __if_cuda {
    ({ $($with:tt)* } else { $($without:tt)* }) => { $($without)* };
}

#[cfg(all(feature = "std", target_has_atomic = "64"))]
#[doc(hidden)]
#[macro_export]
macro_rules! __if_threads {
    ({ $($with:tt)* } else { $($without:tt)* }) => { $($with)* };
}

#[cfg(not(all(feature = "std", target_has_atomic = "64")))]
#[doc(hidden)]
#[macro_export]
macro_rules! __if_threads {
    ({ $($with:tt)* } else { $($without:tt)* }) => { $($without)* };
}
