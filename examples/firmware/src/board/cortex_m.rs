//! Cortex-M: the clock is SysTick, which QEMU advances by a fixed step for each instruction.

use cortex_m::peripheral::{SYST, syst::SystClkSource};
use cortex_m_rt::{ExceptionFrame, exception};

pub use cortex_m_rt::entry;

const MASK: u32 = 0x00FF_FFFF;

fn systick() -> SYST {
    // SAFETY: only this module touches SysTick, and never from an interrupt.
    unsafe { cortex_m::Peripherals::steal() }.SYST
}

pub fn init() {
    let mut systick = systick();
    systick.set_clock_source(SystClkSource::Core);
    systick.set_reload(MASK);
    systick.enable_counter();
}

#[inline(never)]
pub fn start_clock() -> u32 {
    systick().clear_current();
    // Until the counter has reloaded, a wrap could not be told from the restart.
    while SYST::get_current() == 0 {}
    systick().has_wrapped();
    SYST::get_current()
}

#[inline(never)]
pub fn ticks_since(start: u32) -> u32 {
    let now = SYST::get_current();
    if systick().has_wrapped() {
        crate::fail("one block took longer than SysTick can count\n");
    }
    start - now
}

pub fn run_instructions(count: u32) {
    // SAFETY: the loop changes only its own register and the flags.
    unsafe { core::arch::asm!("2: subs {0}, #1", "bne 2b", inout(reg) count / 2 => _) };
}

#[inline(always)]
pub fn stack_pointer() -> usize {
    cortex_m::register::msp::read() as usize
}

#[exception]
unsafe fn HardFault(_: &ExceptionFrame) -> ! {
    crate::fail("hard fault\n")
}
