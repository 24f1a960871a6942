//! What every op computes. The generator's naive evaluation uses this file too.

/// A hash of everything given, which also fills `outs`, so that any overlap shows.
///
/// Bit `i` of `keeps` says whether `outs[i]` is built on. All are changed before anything is read.
pub fn work(salt: u32, word: u32, reads: [&[u8]; 2], keeps: u32, outs: &mut [&mut [u8]]) -> u32 {
    for (index, out) in outs.iter_mut().enumerate() {
        for byte in &mut **out {
            *byte = if keeps >> index & 1 == 1 {
                !*byte
            } else {
                0x5a
            };
        }
    }
    let mut hash = stir(stir(salt) ^ word);
    for &byte in reads.into_iter().flatten() {
        hash = stir(hash ^ u32::from(byte));
    }
    for byte in outs.iter_mut().flat_map(|out| out.iter_mut()) {
        hash = stir(hash ^ u32::from(*byte));
        *byte = hash as u8;
    }
    hash
}

fn stir(x: u32) -> u32 {
    x.wrapping_add(1).wrapping_mul(0x9e37_79b9).rotate_left(13)
}

/// What a condition or a filter makes of a hash.
pub fn holds(hash: u32) -> bool {
    !hash.is_multiple_of(3)
}

pub fn fails(hash: u32) -> bool {
    hash.is_multiple_of(11)
}

/// Fills the argument of a run that has this index.
pub fn argument(round: usize, index: usize, bytes: &mut [u8]) {
    work(round as u32, index as u32, [&[], &[]], 0, &mut [bytes]);
}

/// What is compared of a value.
pub fn checksum(bytes: &[u8]) -> u32 {
    work(0, 0, [bytes, &[]], 0, &mut [])
}
