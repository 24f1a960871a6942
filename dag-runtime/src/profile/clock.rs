//! Where a profile's times come from on the CPU.

/// A counter that times a graph's nodes: the `C` of `#[dag(profile = C)]`.
///
/// It counts up, and may wrap. For one that counts down from all ones, give `!count`.
///
/// ```
/// # fn cycle_count() -> u32 { 0 }
/// struct Cycles;
///
/// impl dag_runtime::Clock for Cycles {
///     const BITS: u32 = 32;
///
///     fn now() -> u64 {
///         cycle_count().into()
///     }
///
///     fn ticks_per_second() -> u64 {
///         168_000_000
///     }
/// }
/// ```
pub trait Clock {
    /// The counter's width, from 1 to 64; higher bits are ignored. It may wrap any number of times
    /// in a run, but a whole period with no node starting or ending is lost.
    const BITS: u32 = 64;

    /// The count now.
    fn now() -> u64;

    /// The counter's rate. It is asked for only when the profile is read.
    fn ticks_per_second() -> u64;
}

/// `Instant`, in nanoseconds: the clock of a plain `#[dag(profile)]`.
#[cfg(feature = "std")]
pub enum HostClock {}

#[cfg(feature = "std")]
impl Clock for HostClock {
    fn now() -> u64 {
        static EPOCH: std::sync::OnceLock<std::time::Instant> = std::sync::OnceLock::new();
        EPOCH
            .get_or_init(std::time::Instant::now)
            .elapsed()
            .as_nanos() as u64
    }

    fn ticks_per_second() -> u64 {
        1_000_000_000
    }
}

#[cfg(feature = "std")]
#[doc(hidden)]
#[macro_export]
macro_rules! __host_clock {
    () => {
        $crate::__private::HostClock
    };
}

#[cfg(not(feature = "std"))]
#[doc(hidden)]
#[macro_export]
macro_rules! __host_clock {
    () => {
        ::core::compile_error!(
            "`profile` needs a clock; enable the feature `std` of dag-runtime, or implement \
             `dag_runtime::Clock` and write `profile = YourClock`"
        )
    };
}
