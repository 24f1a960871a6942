//! What graphs log, through `log` or `defmt`.
//!
//! With neither feature the macro writes no call of these, and `emit!` expands to nothing that runs.

use crate::memory::Memory;

/// Logs to each enabled back end. The format may hold only `{}`, which both understand.
macro_rules! emit {
    ($level:ident $filter:ident, $format:literal $(, $argument:expr)* $(,)?) => {{
        #[cfg(feature = "log")]
        ::log::$level!($format $(, $argument)*);
        // A host has no global logger to link to.
        #[cfg(all(feature = "defmt", target_os = "none"))]
        if $crate::logging::filter::passes($crate::logging::filter::DefmtLevel::$filter) {
            ::defmt::$level!($format $(, $argument)*);
        }
        let _ = || { $(let _ = &$argument;)* };
    }};
}
#[cfg(feature = "cuda-unpinned")]
pub(crate) use emit;

#[cfg(feature = "defmt")]
pub(crate) mod filter {
    use core::sync::atomic::{AtomicU8, Ordering};

    /// How much graphs log through `defmt`: what [`set_defmt_level`] takes. Each level includes those above it.
    #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
    #[cfg_attr(target_os = "none", derive(defmt::Format))]
    #[non_exhaustive]
    pub enum DefmtLevel {
        /// Nothing.
        Off,
        /// Fallbacks.
        Warn,
        /// The start and end of each run.
        Info,
        /// Each buffer that is filled.
        Debug,
        /// Each node.
        Trace,
    }

    static LEVEL: AtomicU8 = AtomicU8::new(DefmtLevel::Trace as u8);

    /// Filters, at run time, the levels that `DEFMT_LOG` has compiled in. At first all pass.
    ///
    /// ```
    /// dag_runtime::set_defmt_level(dag_runtime::DefmtLevel::Info);
    /// ```
    pub fn set_defmt_level(level: DefmtLevel) {
        LEVEL.store(level as u8, Ordering::Relaxed);
    }

    #[cfg(target_os = "none")]
    #[inline(always)]
    pub(crate) fn passes(level: DefmtLevel) -> bool {
        level as u8 <= LEVEL.load(Ordering::Relaxed)
    }
}

/// Before a run's first node.
#[inline]
pub fn run_starts(graph: &str) {
    emit!(info Info, "{}: run starts", graph);
}

/// After a run's last node.
#[inline]
pub fn run_ends(graph: &str) {
    emit!(info Info, "{}: run ends", graph);
}

/// The error itself goes to the caller.
#[inline]
pub fn node_fails(graph: &str, node: &str) {
    emit!(info Info, "{}: node `{}` fails, which ends the run", graph, node);
}

/// Before a node's work.
#[inline]
pub fn node_runs(graph: &str, node: &str) {
    emit!(trace Trace, "{}: node `{}` runs", graph, node);
}

/// In place of a node's work, if a filter has not yielded.
#[inline]
pub fn node_is_skipped(graph: &str, node: &str) {
    emit!(trace Trace, "{}: node `{}` is skipped", graph, node);
}

/// Before a node fills buffer `index`.
#[inline]
pub fn buffer(graph: &str, name: &str, memory: Memory<'_>, index: usize, bytes: usize) {
    emit!(debug Debug, "{}: buffer `{}` takes {} bytes at offset {}", graph, name, bytes, memory.offsets[index]);
}
