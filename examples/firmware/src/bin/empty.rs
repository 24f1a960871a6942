//! The harness alone, to show how much of each program's flash and time is its own.
#![no_std]
#![no_main]

use dag_firmware::{entry, measure};

#[entry]
fn main() -> ! {
    measure(|block, out| *out = block[0])
}
