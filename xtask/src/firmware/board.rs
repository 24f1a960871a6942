//! The emulated boards.

use crate::{
    install::Unpacked,
    shell::{probe, shell},
};
use anyhow::Result;
use std::path::PathBuf;

/// A board that QEMU emulates. Its memory map is `examples/firmware/memory/TARGET.x`.
#[derive(Clone, Copy)]
pub struct Board {
    /// The processor.
    pub name: &'static str,
    /// Rust's name for it.
    pub target: &'static str,
    pub(super) emulator: &'static str,
    pub(super) machine: &'static [&'static str],
    /// What the firmware's clock counts for each instruction, given the `-icount` in `machine`.
    pub(super) ticks_per_instruction: f64,
    package: &'static str,
}

/// With a floating-point unit. An instruction is 128 ns of a 25 MHz SysTick.
pub const CORTEX_M4: Board = Board {
    name: "Cortex-M4",
    target: "thumbv7em-none-eabihf",
    emulator: "qemu-system-arm",
    machine: &["-M", "mps2-an386", "-icount", "shift=7"],
    ticks_per_instruction: 3.2,
    package: "qemu-system-arm",
};

/// With 16 KiB of RAM and no compare-and-swap. An instruction is 64 ns of a 16 MHz SysTick.
pub const CORTEX_M0: Board = Board {
    name: "Cortex-M0",
    target: "thumbv6m-none-eabi",
    machine: &["-M", "microbit", "-icount", "shift=6"],
    ticks_per_instruction: 1.024,
    ..CORTEX_M4
};

/// With no floating point and no atomics.
pub const RISCV: Board = Board {
    name: "RISC-V",
    target: "riscv32imc-unknown-none-elf",
    emulator: "qemu-system-riscv32",
    machine: &["-M", "virt", "-bios", "none", "-icount", "shift=0"],
    ticks_per_instruction: 1.0,
    package: "qemu-system-misc",
};

/// Every board.
pub const BOARDS: [Board; 3] = [CORTEX_M4, CORTEX_M0, RISCV];

impl Board {
    /// This board's QEMU: the one on the path, or else Debian's.
    pub(super) fn find_emulator(&self) -> Result<PathBuf> {
        if probe(shell().cmd(self.emulator).arg("--version")).is_some() {
            return Ok(self.emulator.into());
        }
        // Installing it would remove a `qemu-utils` from backports.
        let unpacked = Unpacked {
            name: self.package,
            packages: &[self.package],
            version: "",
        };
        let otherwise = "install QEMU (on macOS, `brew install qemu`) and put it on the PATH";
        Ok(unpacked.get(otherwise)?.join("bin").join(self.emulator))
    }
}
