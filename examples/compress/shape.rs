//! A grid's dimensions, its blocks, and the axes to predict along.

use anyhow::{Context, Error, Result, ensure};
use std::{fmt, iter, str::FromStr};

/// The lengths along x, y and z. That many `f32`s fit the address space.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shape([usize; 3]);

impl Shape {
    pub fn new(dims: [u64; 3]) -> Result<Self> {
        let bytes = dims
            .iter()
            .try_fold(4_u64, |bytes, &dim| bytes.checked_mul(dim.max(1)));
        ensure!(
            bytes.is_some_and(|bytes| bytes <= isize::MAX as u64),
            "that is more values than this machine can address"
        );
        Ok(Self(dims.map(|dim| dim as usize)))
    }

    pub fn dims(self) -> [usize; 3] {
        self.0
    }

    pub fn len(self) -> usize {
        self.0.iter().product()
    }

    /// Cuts the grid, in order, into whole planes, else whole rows, else parts of a row, so that no
    /// block has more than `most` values.
    pub fn blocks(self, most: usize) -> impl Iterator<Item = Self> {
        let [x, y, z] = self.0;
        let mut done = 0;
        iter::from_fn(move || {
            if done == self.len() {
                return None;
            }
            let block = Self(if x > most {
                [most.min(x - done % x), 1, 1]
            } else if x * y > most {
                [x, (most / x).min(y - done / x % y), 1]
            } else {
                [x, y, (most / (x * y)).min(z - done / (x * y))]
            });
            done += block.len();
            Some(block)
        })
    }

    /// The same values as a grid of 1, 2 or 3 axes.
    pub fn predicted_along(self, axes: u8) -> [usize; 3] {
        let [x, y, z] = self.0;
        match axes {
            1 => [x * y * z, 1, 1],
            2 => [x, y * z, 1],
            _ => [x, y, z],
        }
    }

    /// How many axes leave the fewest bytes, judged from a sample. More axes predict a smooth field
    /// better, but add up the noise of more neighbours.
    pub fn best_axes(self, field: &[f32], bound: f64) -> u8 {
        let code = |i: usize| (f64::from(field[i]) / (2.0 * bound)).round() as i32;
        let groups = field.len().div_ceil(8);
        let cost = |&axes: &u8| -> u32 {
            let dims = self.predicted_along(axes);
            // A prime stride, so that the sample does not alias with the row length.
            let starts = (0..groups.min(4096) as u64)
                .map(|k| (k * 2_654_435_761 % groups as u64) as usize * 8);
            // Eight neighbours share a byte of each bit plane, which is kept if any has that bit.
            let planes = starts.map(|start| {
                let residuals =
                    (start..field.len().min(start + 8)).map(|i| residual(&code, &dims, i));
                residuals.fold(0, |bits, r| bits | (r << 1 ^ r >> 31))
            });
            planes.map(i32::count_ones).sum()
        };
        (1..=3).min_by_key(cost).unwrap_or(1)
    }
}

/// One element of the Lorenzo transform.
fn residual(code: &impl Fn(usize) -> i32, dims: &[usize], i: usize) -> i32 {
    let Some((len, faster)) = dims.split_last() else {
        return code(i);
    };
    let own = residual(code, faster, i);
    let stride = faster.iter().product::<usize>();
    match i / stride % len {
        0 => own,
        _ => own.wrapping_sub(residual(code, faster, i - stride)),
    }
}

impl FromStr for Shape {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let mut dims = [1; 3];
        for (axis, part) in text.split(['x', 'X']).enumerate() {
            let dim = dims
                .get_mut(axis)
                .context("there are at most three axes; multiply the slowest ones together")?;
            *dim = part
                .parse()
                .ok()
                .context("expected whole numbers, such as 128x128x41")?;
        }
        Self::new(dims)
    }
}

impl fmt::Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.0 {
            [x, 1, 1] => write!(f, "{x}"),
            [x, y, 1] => write!(f, "{x}x{y}"),
            [x, y, z] => write!(f, "{x}x{y}x{z}"),
        }
    }
}
