//! What generated code wraps round parts of a user's expression, where only types can tell what
//! they mean.
//!
//! Most of these choose by method lookup, which tries an inherent method first, then a trait's
//! method that takes `self`, and last one that takes `&self`. No safety rests on the choice.

pub mod exit;
pub mod last;
pub mod sharing;

/// The index of the body that a condition picks. No `return` inside a macro can give one, and
/// with a second field rustc does not suggest making one.
pub struct Condition(pub usize, pub ());

/// The fallbacks, with no name that could hide one of the user's.
pub mod fallbacks {
    pub use super::exit::{NotOption as _, NotResult as _};
    pub use super::last::{
        Alias as _, NoAlias as _, NotUnit as _, OtherType as _, Unit as _, UnitRef as _,
    };
}
