//! RISC-V: the clock is the count of retired instructions.

use core::arch::asm;
use riscv::register::minstret;

pub use riscv_rt::entry;

pub fn init() {}

#[inline(never)]
pub fn start_clock() -> u32 {
    minstret::read() as u32
}

#[inline(never)]
pub fn ticks_since(start: u32) -> u32 {
    (minstret::read() as u32).wrapping_sub(start)
}

pub fn run_instructions(count: u32) {
    // SAFETY: the loop changes only its own register.
    unsafe { asm!("2: addi {0}, {0}, -1", "bnez {0}, 2b", inout(reg) count / 2 => _) };
}

#[inline(always)]
pub fn stack_pointer() -> usize {
    let pointer;
    // SAFETY: this only reads a register.
    unsafe { asm!("mv {}, sp", out(reg) pointer, options(nomem, nostack)) };
    pointer
}

#[unsafe(export_name = "ExceptionHandler")]
extern "C" fn trap(_: &riscv_rt::TrapFrame) -> ! {
    crate::fail("trap\n")
}
