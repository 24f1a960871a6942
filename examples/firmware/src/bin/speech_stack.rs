//! `speech`, but with the arena inside the graph, on the stack.
#![no_std]
#![no_main]

use dag_examples::{features, speech::Speech};
use dag_firmware::{entry, measure};

#[entry]
fn main() -> ! {
    let mut speech = Speech::new();
    measure(|block, out| *out = features!(speech, block))
}
