//! The graph of control flow, with its ops called.
#![no_std]
#![no_main]

use dag_examples::{flow::called::Flow, tiny::seed};
use dag_firmware::{arena, entry, measure};
use dag_runtime::Arena;

#[entry]
fn main() -> ! {
    let mut flow = Flow::new_in(arena!(Arena<{ Flow::PLAN.arena_bytes() }>));
    measure(move |block, out| *out = *flow.run(&seed(block)).hash)
}
