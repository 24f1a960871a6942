//! `speech`, but with a larger arena in a link section of its own. Only the Cortex-M4 has it.
#![no_std]
#![no_main]

use dag_examples::{features, speech::Speech};
use dag_firmware::{entry, measure};
use dag_runtime::Arena;

#[unsafe(link_section = ".bank2")]
static mut ARENA: Arena<32768> = Arena::new();

#[entry]
fn main() -> ! {
    let arena = &raw mut ARENA;
    // SAFETY: `main` runs once, so this is the only borrow. The start-up code does not clear this
    // section, so it is done here: a new arena is all zeros.
    let arena = unsafe {
        arena.write_bytes(0, 1);
        &mut *arena
    };
    let mut speech = Speech::new_in(arena);
    measure(|block, out| *out = features!(speech, block))
}
