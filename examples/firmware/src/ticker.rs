//! A SysTick interrupt each millisecond, on the micro:bit.

use cortex_m::peripheral::syst::SystClkSource;

const CORE_HZ: u32 = 16_000_000;

/// Starts it. The program defines the handler, and cannot also use [`measure`](crate::measure).
pub fn start() {
    let mut systick = cortex_m::Peripherals::take().unwrap().SYST;
    systick.set_clock_source(SystClkSource::Core);
    systick.set_reload(CORE_HZ / 1000 - 1);
    systick.clear_current();
    systick.enable_interrupt();
    systick.enable_counter();
}
