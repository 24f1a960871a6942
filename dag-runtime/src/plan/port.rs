//! The description of one input or output.

use core::marker::PhantomData;

/// One of a [`Plan`](crate::Plan)'s inputs or outputs.
///
/// ```
/// dag_runtime::dag! {
///     graph Total {
///         #[tags(money)] input prices: [f32; 4];
///         node total: f32 = prices.iter().sum();
///         output total;
///     }
/// }
///
/// let prices = &Total::PLAN.inputs()[0];
/// assert_eq!((prices.name(), prices.type_name()), ("prices", "[f32; 4]"));
/// assert_eq!((prices.bytes(), prices.tags()), (Some(16), &["money"][..]));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Port {
    name: &'static str,
    type_name: &'static str,
    bytes: Option<usize>,
    tags: &'static [&'static str],
    is_optional: bool,
    /// The indices of the inputs that reach an output.
    pub(super) lineage: &'static [usize],
}

/// Makes a port.
#[must_use]
pub const fn port(
    name: &'static str,
    type_name: &'static str,
    bytes: Option<usize>,
    tags: &'static [&'static str],
    is_optional: bool,
    lineage: &'static [usize],
) -> Port {
    Port {
        name,
        type_name,
        bytes,
        tags,
        is_optional,
        lineage,
    }
}

impl Port {
    /// Its name, with no `r#`.
    #[must_use]
    pub const fn name(&self) -> &'static str {
        self.name
    }

    /// Its type, as the graph spells it.
    #[must_use]
    pub const fn type_name(&self) -> &'static str {
        self.type_name
    }

    /// Its size, at the typical value of any dim; `None` if its type has none, as with `str`.
    #[must_use]
    pub const fn bytes(&self) -> Option<usize> {
        self.bytes
    }

    /// Its tags, in alphabetical order, with those that came to it along `>>`.
    #[must_use]
    pub const fn tags(&self) -> &'static [&'static str] {
        self.tags
    }

    /// Whether it is an output that a filter may skip, which `run` gives as an `Option`.
    #[must_use]
    pub const fn is_optional(&self) -> bool {
        self.is_optional
    }
}

/// `Size::<T>::BYTES` finds the inherent constant if `T` is sized, and else [`Unsized`]'s.
pub struct Size<T: ?Sized>(PhantomData<T>);

impl<T> Size<T> {
    /// The size of `T`.
    pub const BYTES: Option<usize> = Some(size_of::<T>());
    /// Its alignment.
    pub const ALIGN: usize = align_of::<T>();
}

/// See [`Size`].
pub trait Unsized {
    /// No size.
    const BYTES: Option<usize> = None;
    /// That of `str`.
    const ALIGN: usize = 1;
}

impl<T: ?Sized> Unsized for Size<T> {}
