//! Updates delays, and rolls a child's back if an outer graph then fails.
//!
//! A child may run several times in one run of its parent, and must each time see the delays that
//! its previous run left. So its delays are updated at once, and the parent saves their original
//! values.

use core::mem::{self, ManuallyDrop, MaybeUninit};
use core::ptr;

use super::cloning::IsCopy;
use crate::graph::Graph;

/// The value that a child's delay had when the outermost graph's run began. It is saved when the
/// delay first changes.
///
/// With this `repr`, zeros are `Empty`.
#[repr(u8)]
pub enum Saved<T> {
    /// The delay has not changed.
    Empty = 0,
    /// The delay's original value.
    Full(T) = 1,
}

/// The layout that the `repr` gives [`Saved::Full`], to fill it in place.
#[repr(C)]
struct Full<T> {
    tag: u8,
    value: MaybeUninit<T>,
}

impl<T> Saved<T> {
    /// A pointer to `saved`, if it is still empty.
    #[inline(always)]
    fn vacant(saved: Option<&mut Self>) -> Option<*mut Full<T>> {
        let saved = saved.filter(|saved| matches!(saved, Self::Empty))?;
        Some(ptr::from_mut(saved).cast())
    }

    /// After a successful run, drops the saved value. After any other, restores it and drops the
    /// new one.
    #[inline(always)]
    pub fn settle(&mut self, delay: &mut T, succeeded: bool) {
        let Self::Full(old) = self else { return };
        if !succeeded {
            swap(old, delay);
        }
        let full = ptr::from_mut(self).cast::<Full<T>>();
        // SAFETY: it is `Full`, and is marked `Empty` before a drop that may panic.
        unsafe {
            (*full).tag = 0;
            (*full).value.assume_init_drop();
        }
    }
}

/// Moves `value` into a delay. `saved` is `None` in the outermost graph.
#[inline(always)]
pub fn set<T>(delay: &mut T, value: T, saved: Option<&mut Saved<T>>) {
    let Some(full) = Saved::vacant(saved) else {
        return *delay = value;
    };
    // SAFETY: the old value moves to the empty slot, and nothing here can panic.
    unsafe {
        ptr::copy_nonoverlapping(delay, (*full).value.as_mut_ptr(), 1);
        ptr::write(delay, value);
        (*full).tag = 1;
    }
}

/// As [`set`], with a clone of `source`.
#[inline(always)]
pub fn clone_from<T: Clone>(
    delay: &mut T,
    source: &T,
    saved: Option<&mut Saved<T>>,
    is_copy: IsCopy<T>,
) {
    let Some(full) = Saved::vacant(saved) else {
        return is_copy.clone_from(delay, source);
    };
    // SAFETY: the slot is empty, and stays so if the clone panics.
    unsafe {
        is_copy.clone_to((*full).value.as_mut_ptr(), source);
        swap((*full).value.assume_init_mut(), delay);
        (*full).tag = 1;
    }
}

/// `mem::swap`, without the stack temporary that it uses in an unoptimised build.
#[inline(always)]
pub fn swap<T>(a: &mut T, b: &mut T) {
    if size_of::<T>() <= 256 {
        return mem::swap(a, b);
    }
    let [a, b] = [a, b].map(|value| ptr::from_mut(value).cast::<MaybeUninit<u8>>());
    // SAFETY: the references are distinct, and each ends up with a whole `T`.
    unsafe { ptr::swap_nonoverlapping(a, b, size_of::<T>()) }
}

/// The undo record of a child that has not run.
#[inline(always)]
#[must_use]
pub const fn no_undo<G: Graph>() -> G::Undo {
    // SAFETY: `Graph` promises that zeros are such a record.
    unsafe { mem::zeroed() }
}

/// The state of a graph with children.
pub trait Parent {
    /// Commits the delays of its children, at any depth, if the run has `succeeded`. Otherwise it
    /// rolls them back.
    fn settle(&mut self, succeeded: bool);
}

/// A parent's run, which rolls back its children's delays if it fails, panics or is cancelled.
pub struct Transaction<'a, S: Parent> {
    state: &'a mut S,
    /// Only the outermost graph commits or rolls back.
    is_outermost: bool,
}

impl<'a, S: Parent> Transaction<'a, S> {
    /// Begins the run.
    #[inline(always)]
    pub fn new(state: &'a mut S, is_outermost: bool) -> Self {
        Self {
            state,
            is_outermost,
        }
    }

    /// The state, for the nodes to use.
    #[inline(always)]
    pub fn state(&mut self) -> &mut S {
        self.state
    }

    /// Ends a successful run, and returns the state.
    #[inline(always)]
    #[must_use]
    pub fn commit(self) -> &'a mut S {
        let this = ManuallyDrop::new(self);
        // SAFETY: nothing else uses the reference that is left in `this`.
        let state = unsafe { ptr::read(&raw const this.state) };
        if this.is_outermost {
            state.settle(true);
        }
        state
    }
}

impl<S: Parent> Drop for Transaction<'_, S> {
    #[inline(always)]
    fn drop(&mut self) {
        if self.is_outermost {
            self.state.settle(false);
        }
    }
}

#[cfg(test)]
mod assertions {
    use static_assertions::{assert_eq_align, assert_eq_size, const_assert};

    use super::*;

    /// Whether `Full<$ty>` finds the tag and the value where `Saved::Full` puts them.
    macro_rules! has_the_layout_of_full {
        ($ty:ty) => {{
            // SAFETY: this runs in a constant, where a wrong layout fails the build.
            let (tag, value) = unsafe {
                let full = mem::transmute::<Saved<$ty>, Full<$ty>>(Saved::Full(7));
                (full.tag, full.value.assume_init())
            };
            tag == 1 && value == 7
        }};
    }

    const_assert!(has_the_layout_of_full!(u8));
    const_assert!(has_the_layout_of_full!(u128));
    assert_eq_align!(Saved<u128>, Full<u128>);
    // No niche may hold the tag.
    assert_eq_size!(Saved<&u8>, Full<&u8>);

    // SAFETY: this is a constant, where an invalid value fails the build. `no_undo` relies on it.
    const ZEROED: Saved<&u8> = unsafe { mem::zeroed() };
    const_assert!(matches!(ZEROED, Saved::Empty));
}
