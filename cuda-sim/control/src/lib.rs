//! Controls the simulated CUDA driver from a test. `docs/simulator.md` is its manual.
//!
//! ```no_run
//! let gpu = dag_sim_control::Gpu::lock();
//! // Use cudarc here, and drop all of its objects before `gpu`.
//! if let Some(sim) = gpu.sim() {
//!     assert_eq!(sim.take_calls().count("cuGraphLaunch"), 1);
//! }
//! ```

mod kind;
mod link;
mod report;
mod sim;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub use kind::Kind;
pub use report::{Calls, Report};
pub use sim::Sim;

static DEVICE: Mutex<()> = Mutex::new(());

/// A test's exclusive access to the device, simulated or real.
///
/// Take it before any other CUDA call, and keep no CUDA object beyond it. When dropped it runs the
/// pending work, and panics if there is a leak or a report that the test has not taken.
pub struct Gpu {
    sim: Option<Sim>,
    _guard: MutexGuard<'static, ()>,
}

impl Gpu {
    /// Waits for the other tests of this process, then resets the simulator.
    ///
    /// # Panics
    /// If there is no driver at all, or if `DAG_SIM` is set and the driver is not the simulator.
    pub fn lock() -> Self {
        let guard = DEVICE.lock().unwrap_or_else(PoisonError::into_inner);
        let sim = link::control().map(Sim::new);
        Self { sim, _guard: guard }
    }

    /// The simulator, or `None` on a real device.
    pub fn sim(&self) -> Option<&Sim> {
        self.sim.as_ref()
    }

    /// The simulator, for a test that cannot run without it. Start the test's name with `sim_`,
    /// which `cargo xtask gpu` reports as ignored.
    ///
    /// # Panics
    /// On a real device.
    #[track_caller]
    pub fn require_sim(&self) -> &Sim {
        self.sim()
            .expect("this test needs the simulated driver, so its name must start with `sim_`")
    }
}

impl Drop for Gpu {
    fn drop(&mut self) {
        let Some(sim) = &self.sim else { return };
        let seed = sim.seed();
        let is_unwinding = std::thread::panicking();
        // While unwinding, pending work may point into frames that are gone.
        let reports = if is_unwinding {
            sim.abandon()
        } else {
            sim.finish()
        };
        if reports.is_empty() {
            return;
        }
        let lines: Vec<_> = reports.iter().map(Report::to_string).collect();
        let text = format!(
            "the simulated driver reports, with seed {seed}:\n{}",
            lines.join("\n")
        );
        assert!(is_unwinding, "{text}");
        eprintln!("{text}");
    }
}
