//! Ops on integers, so that both sides must agree exactly.

use dag_runtime::cuda::{self, DeviceError, Kernel, Launch};

pub const fn kernel(name: &'static str) -> Kernel {
    Kernel::source(name, include_str!("ops.cu"))
}

#[derive(Debug, PartialEq)]
pub struct Negative(pub i32);

impl DeviceError for Negative {
    fn from_code(code: u32) -> Self {
        Self(-code.cast_signed())
    }
}

impl std::fmt::Display for Negative {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} is negative", self.0)
    }
}

pub fn scale(x: &[i32], gain: i32, out: &mut [i32]) {
    out.iter_mut().zip(x).for_each(|(out, x)| *out = x * gain);
}

pub fn add(a: &[i32], b: &[i32], out: &mut [i32]) {
    out.copy_from_slice(a);
    add_to(b, out);
}

pub fn add_to(x: &[i32], out: &mut [i32]) {
    out.iter_mut().zip(x).for_each(|(out, x)| *out += x);
}

pub fn split<const N: usize>(x: &[i32; N], low: &mut [i32; N], high: &mut [i32; N]) {
    *low = x.map(|x| x & 15);
    *high = x.map(|x| x >> 4);
}

pub fn sum(x: &[i32]) -> i32 {
    x.iter().sum()
}

pub fn checked_sum(x: &[i32]) -> Result<i32, Negative> {
    match x.iter().min() {
        Some(&least) if least < 0 => Err(Negative(least)),
        _ => Ok(sum(x)),
    }
}

pub fn below(value: i32, limit: i32) -> bool {
    value < limit
}

pub fn first_below(x: &[i32], limit: i32) -> bool {
    x[0] < limit
}

pub fn stamp(old: i32, count: &mut i32, out: &mut [i32]) {
    out.fill(old);
    *count = old + 1;
}

pub fn positive(value: i32) -> Option<i32> {
    (value > 0).then_some(value)
}

const ONE_BLOCK: Launch = Launch::new([1; 3], [32, 1, 1]).shared_bytes(128);

// SAFETY: each kernel keeps to the first `n` elements, and every slice has at least so many.
cuda::op! {
    pub unsafe twin fn scale(cuda, x: &[i32], gain: i32, out: &mut [i32]) {
        cuda.require(x.len() == out.len(), "the lengths differ")?;
        cuda.launch(kernel("scale"), Launch::threads(x.len()), (x, gain, out, x.len()))
    }

    pub unsafe twin fn add(cuda, a: &[i32], b: &[i32], out: &mut [i32]) {
        let n = a.len().min(b.len()).min(out.len());
        cuda.launch(kernel("add"), Launch::threads(n), (a, b, out, n))
    }

    pub unsafe twin fn add_to(cuda, x: &[i32], out: &mut [i32]) {
        let n = x.len().min(out.len());
        cuda.launch(kernel("add"), Launch::threads(n), (x, out, out, n))
    }

    pub unsafe twin fn split<const N: usize>(cuda, x: &[i32; N], low: &mut [i32; N], high: &mut [i32; N]) {
        cuda.launch(kernel("split"), Launch::threads(N), (x, low, high, N))
    }

    pub unsafe twin fn sum(cuda, x: &[i32]) -> i32 {
        cuda.launch(kernel("sum"), ONE_BLOCK, (x, result, x.len()))
    }

    pub unsafe twin fn checked_sum(cuda, x: &[i32]) -> Result<i32, Negative> {
        cuda.launch(kernel("refuse_negative"), Launch::threads(x.len()), (x, failure, x.len()))?;
        cuda.launch(kernel("sum"), ONE_BLOCK, (x, result, x.len()))
    }

    pub unsafe twin fn positive(cuda, value: i32) -> Option<i32> {
        cuda.launch(kernel("positive"), Launch::new([1; 3], [1; 3]), (value, result, found))
    }

    pub unsafe twin fn first_below(cuda, x: &[i32], limit: i32) -> bool {
        cuda.launch(kernel("first_below"), Launch::new([1; 3], [1; 3]), (x.slice(..1)?, limit, result))
    }

    pub unsafe twin fn stamp(cuda, old: i32, count: &mut i32, out: &mut [i32]) {
        cuda.launch(kernel("stamp"), Launch::threads(out.len()), (old, count, out, out.len()))
    }

    pub unsafe twin fn below(cuda, value: i32, limit: i32) -> bool {
        cuda.launch(kernel("below"), Launch::new([1; 3], [1; 3]), (value, limit, result))
    }
}
