//! The simulator's controls.

use crate::link::Control;
use crate::{Calls, Report};

/// The simulated driver, from [`Gpu::sim`](crate::Gpu::sim).
///
/// Every `n` counts from 1, from now. Do not use it inside a host function.
pub struct Sim(Control);

impl Sim {
    pub(crate) fn new(control: Control) -> Self {
        control.send("reset", 0);
        Self(control)
    }

    fn number(&self, command: &str) -> u64 {
        self.0.send(command, 0)[0]
            .parse()
            .expect("the simulator answers with a number")
    }

    fn reports(&self, command: &str) -> Vec<Report> {
        self.0
            .send(command, 0)
            .into_iter()
            .map(Report::parse)
            .collect()
    }

    /// The seed of the random orders. It starts as `DAG_SIM_SEED`, or 0.
    pub fn seed(&self) -> u64 {
        self.number("seed")
    }

    /// Sets the seed.
    pub fn set_seed(&self, seed: u64) {
        self.0.send("set-seed", seed);
    }

    /// Sets what `cuDriverGetVersion` gives, which starts as 12090. Later entry points and later
    /// PTX are then refused.
    pub fn set_driver_version(&self, version: u32) {
        self.0.send("set-version", version.into());
    }

    /// Sets the compute capability, which starts as 9.0.
    pub fn set_compute_capability(&self, major: u32, minor: u32) {
        self.0.send("set-capability", (major * 10 + minor).into());
    }

    /// Sets the size of the device's memory, which starts as 4 GiB.
    pub fn set_memory_limit(&self, bytes: usize) {
        self.0.send("set-memory-limit", bytes as u64);
    }

    /// Sets whether the device has memory pools, as it does at first.
    pub fn set_memory_pools(&self, supported: bool) {
        self.0.send("set-memory-pools", supported.into());
    }

    /// Makes the `n`th call return the `CUresult` `code`, once. A code that a kernel's fault gives,
    /// such as 700 or 719, also makes the context unusable.
    pub fn fail_call(&self, n: usize, code: u32) {
        self.fail_named_call("", n, code);
    }

    /// Like [`fail_call`](Self::fail_call), counting only the calls with this exported name.
    pub fn fail_named_call(&self, name: &str, n: usize, code: u32) {
        self.0.send("set-failure", code.into());
        self.0.send(&format!("fail-call {name}"), n as u64);
    }

    /// Makes the `n`th `cuStreamWaitEvent` do nothing.
    pub fn ignore_wait(&self, n: usize) {
        self.0.send("ignore-wait", n as u64);
    }

    /// Makes launches ignore the `n`th dependency that a graph's node is given.
    pub fn ignore_dependency(&self, n: usize) {
        self.0.send("ignore-dependency", n as u64);
    }

    /// Cancels the faults that were asked for. Says whether all had happened, so that a walk over
    /// `n` knows when to stop.
    pub fn disarm(&self) -> bool {
        self.number("disarm") == 1
    }

    /// How many kernels, copies, memsets, host functions, allocations and frees have yet to run.
    pub fn pending(&self) -> usize {
        self.number("pending") as usize
    }

    /// Runs all pending work. Unlike a wait, this orders nothing.
    pub fn drain(&self) {
        self.0.send("drain", 0);
    }

    /// Describes each handle and allocation that has yet to be released, such as `Stream 0x320`,
    /// `Exec 0x780` or `Device allocation 0x100000000100 of 64 bytes`.
    pub fn live(&self) -> Vec<String> {
        self.0.send("live", 0)
    }

    /// How many allocations, on the device or pinned, have yet to be freed.
    pub fn live_allocations(&self) -> usize {
        self.live()
            .iter()
            .filter(|item| item.contains(" allocation "))
            .count()
    }

    /// How many bytes of device memory are allocated.
    pub fn device_bytes(&self) -> usize {
        self.number("device-bytes") as usize
    }

    /// The calls since this was last asked.
    pub fn take_calls(&self) -> Calls {
        Calls(self.0.send("calls", 0))
    }

    /// Each call that returned an error since this was last asked, with the rule that it broke.
    pub fn take_refusals(&self) -> Vec<String> {
        self.0.send("refusals", 0)
    }

    /// The faults found so far. Pending work has not been checked yet.
    pub fn take_reports(&self) -> Vec<Report> {
        self.reports("reports")
    }

    /// Runs all pending work, and gives the reports, with a leak for all that is still live. Then
    /// resets the simulator and its settings, for another life cycle.
    #[must_use]
    pub fn finish(&self) -> Vec<Report> {
        self.drain();
        self.abandon()
    }

    pub(crate) fn abandon(&self) -> Vec<Report> {
        let reports = self.reports("verdict");
        self.0.send("reset", 0);
        reports
    }
}
