//! The baseline of `flow_inlined`.
#![no_std]
#![no_main]

use dag_examples::flow::{Buffers, inlined::by_hand};
use dag_examples::tiny::seed;
use dag_firmware::{arena, entry, measure};

#[entry]
fn main() -> ! {
    let (buffers, mut previous) = (arena!(Buffers), [0; 4]);
    measure(move |block, out| *out = *by_hand(&seed(block), &mut previous, buffers))
}
