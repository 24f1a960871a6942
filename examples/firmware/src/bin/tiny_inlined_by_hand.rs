//! The baseline of `tiny_inlined`.
#![no_std]
#![no_main]

use dag_examples::tiny::{Buffers, inlined::by_hand, seed};
use dag_firmware::{arena, entry, measure};

#[entry]
fn main() -> ! {
    let buffers = arena!(Buffers);
    measure(move |block, out| *out = *by_hand(&seed(block), buffers))
}
