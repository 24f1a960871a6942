//! The harness that every program here runs in.
//!
//! It streams `input.bin` from the host through a step function, one block of samples at a time,
//! and writes the results to `output.bin` and its measurements to `counts.bin`.
#![no_std]

#[cfg_attr(target_arch = "arm", path = "board/cortex_m.rs")]
#[cfg_attr(target_arch = "riscv32", path = "board/riscv.rs")]
mod board;
mod program;
mod stack;
#[cfg(feature = "interrupts")]
pub mod ticker;

use bytemuck::{Pod, bytes_of, bytes_of_mut};
use core::{ffi::CStr, hint::black_box};
use dag_examples::speech::Block;
use semihosting::{
    fs::File,
    io::{Read, Write},
    process::exit,
};

pub use board::entry;

/// Declares a static called `ARENA` and borrows it for `'static`. Running it twice panics.
#[macro_export]
macro_rules! arena {
    ($type:ty) => {{
        use core::sync::atomic::{AtomicBool, Ordering::Relaxed};
        static TAKEN: AtomicBool = AtomicBool::new(false);
        static mut ARENA: $type = <$type>::new();
        assert!(!TAKEN.load(Relaxed));
        TAKEN.store(true, Relaxed);
        let arena = &raw mut ARENA;
        // SAFETY: these programs use one core and no interrupt, so `TAKEN` admits one borrow.
        unsafe { &mut *arena }
    }};
}

/// Calls `step` on each block of the input, counting only the time inside it, and exits.
#[inline(always)]
pub fn measure<T: Pod>(mut step: impl FnMut(&Block, &mut T)) -> ! {
    let mut harness = Harness::start();
    let mut block: Block = bytemuck::Zeroable::zeroed();
    let mut result = T::zeroed();
    while harness.read(bytes_of_mut(&mut block)) {
        let start = board::start_clock();
        // The barriers keep the work between the two readings of the clock.
        call(&mut step, black_box(&block), &mut result);
        black_box(&mut result);
        harness.write(board::ticks_since(start), bytes_of(&result));
    }
    harness.finish()
}

/// Gives the graph and its baseline one function boundary, whatever the inliner decides.
#[inline(never)]
fn call<T>(step: &mut impl FnMut(&Block, &mut T), block: &Block, result: &mut T) {
    step(block, result);
}

struct Harness {
    input: File,
    output: File,
    ticks: u64,
}

// Never inlined, so that the harness is the same code in every program.
impl Harness {
    #[inline(never)]
    fn start() -> Self {
        stack::paint();
        board::init();
        Self {
            input: File::open(c"input.bin").unwrap_or_else(|_| fail("cannot open input.bin\n")),
            output: create(c"output.bin"),
            ticks: 0,
        }
    }

    #[inline(never)]
    fn read(&mut self, block: &mut [u8]) -> bool {
        self.input.read_exact(block).is_ok()
    }

    #[inline(never)]
    fn write(&mut self, ticks: u32, result: &[u8]) {
        self.ticks += u64::from(ticks);
        write(&mut self.output, result);
    }

    /// Writes the ticks in `step`, the ticks of a million instructions, and the peak stack.
    #[inline(never)]
    fn finish(&mut self) -> ! {
        let start = board::start_clock();
        board::run_instructions(1_000_000);
        let million = board::ticks_since(start);
        let counts = [self.ticks, million.into(), stack::peak() as u64];
        write(&mut create(c"counts.bin"), bytes_of(&counts));
        exit(0)
    }
}

fn create(name: &CStr) -> File {
    File::create(name).unwrap_or_else(|_| fail("cannot create a file on the host\n"))
}

fn write(file: &mut File, bytes: &[u8]) {
    file.write_all(bytes)
        .unwrap_or_else(|_| fail("cannot write to the host\n"));
}

fn fail(message: &str) -> ! {
    if let Ok(mut stderr) = semihosting::io::stderr() {
        let _ = stderr.write_all(message.as_bytes());
    }
    exit(1)
}

/// Formatting the message would add kilobytes to every program, and blur the comparison.
#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    fail("the firmware panicked\n")
}
