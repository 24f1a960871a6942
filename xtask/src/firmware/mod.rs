//! Building the firmware, running it in QEMU, and measuring it.

mod board;
mod build;
mod elf;
mod qemu;
mod report;
mod workload;

pub use board::{BOARDS, Board, CORTEX_M0, CORTEX_M4, RISCV};
pub use build::{BUILDS, Build, Programs, clippy, interrupts};
pub use elf::Image;
pub use qemu::Run;
pub use report::report;
pub use workload::{Comparison, SPEECH, WORKLOADS, Workload};
