//! What decides which body of a branch runs.

use core::marker::PhantomData;

use crate::cuda::driver::memory::Region;
use crate::cuda::error::Error;
use crate::cuda::kernel::{Kernel, Launch};
use crate::cuda::ops::convert::Plain;
use crate::cuda::ops::handle::{Scalar, Value};
use crate::cuda::record::Recorder;
use crate::cuda::record::nodes::GraphRecorder;

/// What the `select` kernel stores when no body runs. It is therefore also the limit on bodies.
pub(crate) const NONE: u32 = 255;

const SELECT: Kernel = Kernel::ptx("select", include_str!("control.ptx"));

/// What can end a loop besides its condition.
#[derive(Clone, Copy, Default)]
pub(crate) struct Stop {
    pub(crate) codes: Region,
    pub(crate) passes: u64,
    pub(crate) limit: u64,
}

/// A body's index, or how the device will find it.
#[derive(Clone, Copy)]
pub struct Selection(pub(crate) Picked);

#[derive(Clone, Copy)]
pub(crate) enum Picked {
    Host(Option<usize>),
    Device {
        value: Region,
        flip: u64,
        cases: Region,
    },
}

/// A type that the device can branch on.
#[diagnostic::on_unimplemented(
    message = "on CUDA a branch cannot depend on a `{Self}` that lies on the device",
    note = "use a `bool` or an integer, or make the value an input"
)]
pub trait Key: Plain {
    /// The sign bit, if it has one.
    const FLIP: u64;

    /// Its bytes, as the low ones of a number.
    fn bits(self) -> u64;
}

macro_rules! keys {
    ($($unsigned:ty, $signed:ty;)*) => {$(
        impl Key for $unsigned {
            const FLIP: u64 = 0;

            fn bits(self) -> u64 {
                self as u64
            }
        }

        impl Key for $signed {
            const FLIP: u64 = 1 << (Self::BITS - 1);

            fn bits(self) -> u64 {
                (self as $unsigned).bits()
            }
        }
    )*};
}

keys! { u8, i8; u16, i16; u32, i32; u64, i64; usize, isize; }

impl Key for bool {
    const FLIP: u64 = 0;

    fn bits(self) -> u64 {
        self.into()
    }
}

/// The lowest and highest key that pick a body, and that body, as the `select` kernel reads them.
type CaseRow = [u64; 3];

/// One pattern of a `match` on a `T`.
pub struct Case<T>(CaseRow, PhantomData<T>);

impl<T: Key> Case<T> {
    /// From a pattern's bounds.
    pub fn new(low: Option<T>, high: Option<T>, high_is_included: bool, body: u64) -> Self {
        let key = |value: T| value.bits() ^ T::FLIP;
        let high = high.map_or(Some(u64::MAX), |high| {
            key(high).checked_sub(u64::from(!high_is_included))
        });
        Self(
            high.map_or([1, 0, body], |high| [low.map_or(0, key), high, body]),
            PhantomData,
        )
    }
}

impl<'r> GraphRecorder<'_, 'r> {
    /// The host has picked a body; `None` if that needs an input that it does not have.
    #[must_use]
    pub fn picked(self, body: Option<usize>) -> Selection {
        Selection(Picked::Host(body))
    }

    /// The first case that holds `value` picks the body.
    pub fn compared<T: Key, const N: usize>(
        self,
        value: Scalar<'r, T>,
        cases: [Case<T>; N],
    ) -> Result<Selection, Error> {
        let cases = cases.map(|case| case.0);
        Ok(Selection(match value.0 {
            Value::Unknown => Picked::Host(None),
            Value::Host(value) => {
                let key = value.bits() ^ T::FLIP;
                let case = cases
                    .iter()
                    .find(|&&[low, high, _]| (low..=high).contains(&key));
                Picked::Host(Some(
                    case.map_or(NONE as usize, |&[.., body]| body as usize),
                ))
            }
            Value::Device(value) => {
                let cases = self
                    .0
                    .constant(bytemuck::cast_slice(cases.as_flattened()), 8)?;
                Picked::Device {
                    value: value.region(),
                    flip: T::FLIP,
                    cases,
                }
            }
        }))
    }
}

impl Recorder<'_> {
    /// Launches the kernel that stores the index of the body to run in the byte at `picked`.
    pub(crate) fn select(
        &mut self,
        selection: Selection,
        stop: Stop,
        picked: u64,
    ) -> Result<(), Error> {
        let (value, flip, cases, otherwise) = match selection.0 {
            Picked::Device { value, flip, cases } => (value, flip, cases, NONE),
            Picked::Host(None) if !self.is_preparing() => return Err(Error::deferred()),
            Picked::Host(index) => (
                Region::default(),
                0,
                Region::default(),
                index.unwrap_or(0) as u32,
            ),
        };
        let Stop {
            codes,
            passes,
            limit,
        } = stop;
        let arguments = (
            value.address,
            value.bytes as u32,
            flip,
            cases.address,
            cases.bytes / size_of::<CaseRow>(),
            otherwise,
            codes.address,
            codes.bytes / 4,
            passes,
            limit,
            picked,
        );
        // SAFETY: the kernel reads each region within its size, and writes only this node's scratch.
        unsafe { self.launch(SELECT, Launch::ONE_THREAD, arguments) }
    }
}

/// Makes rustc type-check a `match` on a scalar. The closure never runs.
pub fn check_arms<T>(_: &Scalar<'_, T>, _: impl FnOnce(T) -> usize) {}

#[cfg(test)]
mod assertions {
    use static_assertions::const_assert_eq;

    use super::{CaseRow, NONE};
    use crate::cuda::control::conditional::INDEX;

    // control.ptx and conditional.ptx have these numbers as literals.
    const_assert_eq!(size_of::<CaseRow>(), 24);
    const_assert_eq!(NONE, u8::MAX as u32);
    const_assert_eq!(INDEX, 256);
}
