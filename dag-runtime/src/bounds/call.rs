//! A node's checks as one expression around its call, which rustc compiles faster than statements.

use super::watch::{Checks, Digests};
use crate::memory::Memory;

/// The check of a node that is running.
pub struct Watch<'a> {
    checks: &'a Checks,
    memory: &'a Memory<'a>,
    lengths: Option<&'a [usize]>,
    site: usize,
    digests: Digests,
}

impl Checks {
    /// Calls [`Self::before`], and keeps what [`Self::after`] needs.
    ///
    /// # Safety
    ///
    /// As for [`Self::before`].
    #[must_use]
    pub unsafe fn watch<'a>(
        &'a self,
        memory: &'a Memory<'a>,
        lengths: Option<&'a [usize]>,
        site: usize,
    ) -> Watch<'a> {
        // SAFETY: the caller's promise.
        let digests = unsafe { self.before(memory, lengths, site) };
        Watch {
            checks: self,
            memory,
            lengths,
            site,
            digests,
        }
    }
}

impl Watch<'_> {
    /// [`Checks::after`], for the call that gave `value`.
    ///
    /// # Safety
    ///
    /// As for [`Checks::before`].
    pub unsafe fn end<T>(self, value: T) -> T {
        // SAFETY: the caller's promise.
        unsafe {
            self.checks
                .after(self.memory, self.lengths, self.site, self.digests)
        };
        value
    }
}

/// Replaces [`Checks`] when bounds checks are off.
pub struct NoChecks;

#[cfg(test)]
static_assertions::assert_eq_size!(NoChecks, ());

#[allow(missing_docs)]
impl NoChecks {
    #[must_use]
    #[inline(always)]
    pub fn watch(self, _: &Memory<'_>, _: Option<&[usize]>, _: usize) -> Self {
        self
    }

    #[inline(always)]
    pub fn end<T>(self, value: T) -> T {
        value
    }
}
