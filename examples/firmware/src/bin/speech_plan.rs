//! `speech`, but it prints its plan first, and so has it in flash.
#![no_std]
#![no_main]

use dag_examples::{features, speech::Speech};
use dag_firmware::{arena, entry, measure};
use dag_runtime::Arena;

#[entry]
fn main() -> ! {
    semihosting::print!("{}", Speech::PLAN);
    let mut speech = Speech::new_in(arena!(Arena<{ Speech::PLAN.arena_bytes() }>));
    measure(|block, out| *out = features!(speech, block))
}
