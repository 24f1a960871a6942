//! Measures peak stack use by stack painting: fills the free part, then finds the high-water mark.

const PAINT: u32 = 0xC5AC_CE55;

unsafe extern "C" {
    /// The stack's lowest address, from the linker script.
    static mut _stack_end: u32;
    /// One past its highest.
    static mut _stack_start: u32;
}

pub fn paint() {
    let mut word = &raw mut _stack_end;
    while word.addr() < crate::board::stack_pointer() {
        // SAFETY: nothing lives between the stack's end and the stack pointer: these targets have
        // no red zone, and no interrupt is on.
        unsafe { word.write_volatile(PAINT) };
        word = word.wrapping_add(1);
    }
}

/// In bytes from the top, so it includes the frames that were there before [`paint`].
pub fn peak() -> usize {
    let end = &raw const _stack_end;
    let start = &raw const _stack_start;
    let mut word = end;
    // SAFETY: the word is in the free part of the stack, which `paint` initialised.
    while word.addr() < crate::board::stack_pointer() && unsafe { word.read_volatile() } == PAINT {
        word = word.wrapping_add(1);
    }
    if word == end {
        crate::fail("the stack overflowed\n");
    }
    start.addr() - word.addr()
}
