//! `return` and `?`, whose meaning depends on whether a type is a `Result` or an `Option`.

use core::convert::Infallible;
use core::marker::PhantomData;

use super::sharing::{Mutable, Plain};

/// The type of a node that says `return Ok(..)` or `return Err(..)`.
pub struct Returns<T>(pub PhantomData<fn() -> T>);

impl<T, E> Returns<Result<T, E>> {
    /// In a node whose own type is a `Result`, that is the node's value.
    #[inline(always)]
    pub fn returned<Failure>(self, value: Result<T, E>) -> Result<Result<T, E>, Failure> {
        Ok(value)
    }

    /// The verdict that triggers a warning.
    pub fn ambiguity(self) -> Mutable {
        Mutable
    }
}

/// The fallback for any other node.
pub trait NotResult: Sized {
    /// The `Result` is the outcome of the node.
    #[inline(always)]
    fn returned<Outcome>(self, outcome: Outcome) -> Outcome {
        outcome
    }

    /// The verdict that triggers no warning.
    fn ambiguity(self) -> Plain<()> {
        Plain(PhantomData)
    }
}

impl<T> NotResult for Returns<T> {}

/// The operand of a `?`, in a graph with an error type.
pub struct Question<V>(pub V);

impl<T> Question<Option<T>> {
    /// `None` ends the node. Anything else goes on to the `?`.
    #[inline(always)]
    pub fn split<Failure>(self) -> Result<Result<T, Failure>, Option<Infallible>> {
        self.0.map(Ok).ok_or(None)
    }
}

/// The fallback for a `Result`.
pub trait NotOption<V> {
    /// It goes on to the `?`.
    fn split<Failure>(self) -> Result<V, Infallible>;
}

impl<V> NotOption<V> for Question<V> {
    #[inline(always)]
    fn split<Failure>(self) -> Result<V, Infallible> {
        Ok(self.0)
    }
}

/// `core::ops::Try`, which is unstable, for a graph with no error type.
#[diagnostic::on_unimplemented(message = "`?` needs a `Result` or an `Option`, not `{Self}`")]
pub trait Try {
    /// What `?` gives.
    type Output;
    /// What it ends the node with.
    type Residual;

    /// `Ok` to continue, or `Err` to end the node.
    fn branch(self) -> Result<Self::Output, Self::Residual>;
}

impl<T> Try for Option<T> {
    type Output = T;
    type Residual = Option<Infallible>;

    #[inline(always)]
    fn branch(self) -> Result<T, Self::Residual> {
        self.ok_or(None)
    }
}

impl<T, E> Try for Result<T, E> {
    type Output = T;
    type Residual = Result<Infallible, E>;

    #[inline(always)]
    fn branch(self) -> Result<T, Self::Residual> {
        self.map_err(Err)
    }
}

/// A residual that can end a node of type `T`.
#[diagnostic::on_unimplemented(
    message = "this `?` cannot end a node of type `{T}`",
    note = "`?` on a `Result` needs an error type; add `#[dag(error = YourError)]` to the graph",
    note = "`?` on an `Option` needs a `#[filter]` or a node of type `Option`; or use `.ok_or(..)?`"
)]
pub trait EndsNode<T> {
    /// The node's value.
    fn end(self) -> T;
}

#[diagnostic::do_not_recommend]
impl<T> EndsNode<Option<T>> for Option<Infallible> {
    #[inline(always)]
    fn end(self) -> Option<T> {
        None
    }
}

#[diagnostic::do_not_recommend]
impl<T, E, F: From<E>> EndsNode<Result<T, F>> for Result<Infallible, E> {
    #[inline(always)]
    fn end(self) -> Result<T, F> {
        let Err(error) = self;
        Err(error.into())
    }
}

#[diagnostic::do_not_recommend]
impl<T> EndsNode<T> for Infallible {
    #[inline(always)]
    fn end(self) -> T {
        match self {}
    }
}

/// A residual that can end a filter, which gives an `Option` or a `bool`.
#[diagnostic::on_unimplemented(
    message = "`?` on a `Result` needs an error type; add `#[dag(error = YourError)]` to the graph",
    note = "to yield nothing on an error, write `.ok()?`"
)]
pub trait EndsFilter<T> {
    /// `None` or `false`.
    fn end(self) -> T;
}

#[diagnostic::do_not_recommend]
impl<T: Default> EndsFilter<T> for Option<Infallible> {
    #[inline(always)]
    fn end(self) -> T {
        T::default()
    }
}

#[diagnostic::do_not_recommend]
impl<T> EndsFilter<T> for Infallible {
    #[inline(always)]
    fn end(self) -> T {
        match self {}
    }
}
