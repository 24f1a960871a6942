//! The graph of tiny nodes, with its ops called.
#![no_std]
#![no_main]

use dag_examples::tiny::{called::Tiny, seed};
use dag_firmware::{arena, entry, measure};
use dag_runtime::Arena;

#[entry]
fn main() -> ! {
    let mut tiny = Tiny::new_in(arena!(Arena<{ Tiny::PLAN.arena_bytes() }>));
    measure(move |block, out| *out = *tiny.run(&seed(block)).hash)
}
