//! A graph that is bounds-checked, profiled by SysTick, and logged through `defmt`. Cortex-M only.
#![no_std]
#![no_main]

use cortex_m::asm::delay;
use cortex_m::peripheral::{SYST, syst::SystClkSource};
use dag_firmware::{entry, measure};
use dag_runtime::{Clock, DefmtLevel, dag, set_defmt_level};
use semihosting::{print, println};

struct SysTick;

impl Clock for SysTick {
    const BITS: u32 = 24;

    fn now() -> u64 {
        (!SYST::get_current()).into()
    }

    fn ticks_per_second() -> u64 {
        25_000_000
    }
}

dag! {
    #[dag(profile = SysTick, bounds_checks)]
    graph Settle {
        #[zeroed]
        node passes: u32 = while passes < 8 {
            // Together the passes take longer than SysTick can count.
            node wait = delay(1_000_000);
            out += 1
        };
        output passes;
    }
}

/// Prints each frame as a line of hexadecimal. A real program would use `defmt-rtt`.
#[defmt::global_logger]
struct Console;

// SAFETY: this program has one core and no interrupt, and printing logs nothing.
unsafe impl defmt::Logger for Console {
    fn acquire() {
        print!("frame ");
    }

    unsafe fn flush() {}

    unsafe fn release() {
        println!();
    }

    unsafe fn write(bytes: &[u8]) {
        bytes.iter().for_each(|byte| print!("{byte:02x}"));
    }
}

#[entry]
fn main() -> ! {
    let mut systick = cortex_m::Peripherals::take().unwrap().SYST;
    systick.set_clock_source(SystClkSource::Core);
    systick.set_reload(0x00FF_FFFF);
    systick.enable_counter();

    let mut graph = Settle::new();
    for level in [DefmtLevel::Trace, DefmtLevel::Info, DefmtLevel::Off] {
        set_defmt_level(level);
        graph.reset_profile();
        println!("passes {}", graph.run().passes);
    }
    let profile = graph.profile();
    println!("{profile}\n{}", profile.costs());
    measure(|_, _: &mut u8| ())
}
