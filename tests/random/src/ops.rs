//! Ops whose results depend on every byte that they are given, so that any overlap shows.

use bytemuck::{Pod, Zeroable, bytes_of, bytes_of_mut};
use dag_runtime::Plan;

pub const NOTHING: usize = 0;
pub const TINY: usize = 3;
pub const LARGE: usize = 700;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(32))]
pub struct Wide([u8; 96]);

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Odd([u8; 5]);

pub fn hash(salt: u64, reads: &[&[u8]]) -> u64 {
    let bytes = reads.iter().copied().flatten();
    bytes.fold(stir(salt), |hash, &byte| stir(hash ^ u64::from(byte)))
}

fn stir(x: u64) -> u64 {
    x.wrapping_add(1)
        .wrapping_mul(0x9e37_79b9_7f4a_7c15)
        .rotate_left(29)
}

/// Builds on what the outputs hold. They are changed before anything is read.
pub fn update(salt: u64, reads: &[&[u8]], writes: &mut [&mut [u8]]) {
    for byte in writes.iter_mut().flat_map(|write| write.iter_mut()) {
        *byte = !*byte;
    }
    let mut state = hash(salt, reads);
    for byte in writes.iter_mut().flat_map(|write| write.iter_mut()) {
        state = stir(state ^ u64::from(*byte));
        *byte = state as u8;
    }
}

pub fn overwrite(salt: u64, reads: &[&[u8]], writes: &mut [&mut [u8]]) {
    writes.iter_mut().for_each(|write| write.fill(0x5a));
    update(salt, reads, writes);
}

pub fn advance(state: &mut u64, salt: u64, reads: &[&[u8]]) -> u64 {
    *state = hash(*state ^ salt, reads);
    *state
}

pub fn made<T: Pod>(salt: u64) -> T {
    let mut value = T::zeroed();
    update(salt, &[], &mut [bytes_of_mut(&mut value)]);
    value
}

pub fn copy<T: Pod>(value: &T) -> Vec<u8> {
    bytes_of(value).to_vec()
}

/// What must hold of any plan, as its public functions tell it.
pub fn check_plan(plan: &Plan) {
    assert!(plan.lower_bound_bytes() <= plan.arena_bytes().min(plan.unshared_bytes()));
    let on_streams: usize = (0..plan.streams())
        .map(|stream| plan.stream(stream).count())
        .sum();
    assert_eq!(on_streams, plan.nodes().len());
    for node in plan.nodes() {
        for id in node.predecessors() {
            assert!(id < node.id() && plan.nodes()[id].level() < node.level());
        }
    }
}
