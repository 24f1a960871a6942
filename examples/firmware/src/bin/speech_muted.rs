//! `speech` with `log` and `defmt` enabled, to show that levels which are cut leave nothing.
#![no_std]
#![no_main]

use dag_examples::{features, speech::Speech};
use dag_firmware::{arena, entry, measure};
use dag_runtime::Arena;

#[entry]
fn main() -> ! {
    let mut speech = Speech::new_in(arena!(Arena<{ Speech::PLAN.arena_bytes() }>));
    measure(|block, out| *out = features!(speech, block))
}
