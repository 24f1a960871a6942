//! Wrappers for the parts of a user's expression whose meaning depends on their types.
//!
//! Most of these choose by method lookup, which tries an inherent method first, then a trait's
//! method that takes `self`, and last one that takes `&self`. No safety rests on the choice.

pub mod exit;
pub mod last;
pub mod sharing;

/// The index of the body that a condition picks. It is a newtype so that a `return` inside a macro
/// cannot produce one. The second field stops rustc from suggesting its constructor.
pub struct Condition(pub usize, pub ());

/// The fallback traits, imported as `_` so that they cannot shadow the user's names.
pub mod fallbacks {
    pub use super::exit::{NotOption as _, NotResult as _};
    pub use super::last::{
        Alias as _, NoAlias as _, NotUnit as _, OtherType as _, Unit as _, UnitRef as _,
    };
}
