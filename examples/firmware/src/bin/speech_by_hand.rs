//! The baseline of `speech`.
#![no_std]
#![no_main]

use dag_examples::speech::{Buffers, ByHand};
use dag_firmware::{arena, entry, measure};

#[entry]
fn main() -> ! {
    let buffers = arena!(Buffers);
    let mut speech = ByHand::new();
    measure(|block, out| *out = speech.run(block, buffers))
}
