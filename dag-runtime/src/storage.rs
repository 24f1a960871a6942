//! Where a graph keeps its arena: the type parameter of every generated graph.

#[cfg(feature = "alloc")]
use alloc::boxed::Box;
use core::marker::PhantomData;

use crate::graph::Graph;
use crate::memory::Block;

/// Where a graph keeps its arena. Each constructor gives one kind, and no other crate can add any.
///
/// ```
/// use dag_runtime::{Borrowed, Detached, Storage, dag};
///
/// dag! {
///     graph Counter {
///         state count: u32 = 0;
///         node tick = count += 1;
///     }
/// }
///
/// struct App<'a> {
///     inline: Counter,
///     borrowed: Counter<Borrowed<'a>>,
///     detached: Counter<Detached>,
/// }
///
/// let mut arena = dag_runtime::Arena::<0>::new();
/// let app = App {
///     inline: Counter::new(),
///     borrowed: Counter::new_in(&mut arena),
///     detached: Counter::detached(),
/// };
/// ```
pub trait Storage: Sealed {
    #[doc(hidden)]
    type Held<G: Graph>;
    /// `T` where the graph's value holds its sizes, else nothing.
    #[doc(hidden)]
    type OnHost<T>;
    /// What holds the graph's state, a `T`.
    #[doc(hidden)]
    type State<G: Graph>;
}

pub trait Sealed {}

/// The [`Storage`] of `new()`, and the default: the arena is part of the graph's value.
#[derive(Debug)]
pub enum Inline {}

/// The [`Storage`] of `boxed()`: the arena and the state are on the heap.
///
/// ```
/// # dag_runtime::dag! { graph Ones { node x: [u8; 4] = out.fill(1); output x; } }
/// let mut graph: Ones<dag_runtime::Boxed> = Ones::boxed();
/// assert_eq!(graph.run().x, &[1; 4]);
/// ```
#[cfg(feature = "alloc")]
#[derive(Debug)]
pub enum Boxed {}

/// The [`Storage`] of `new_in(&mut arena)`: the arena is the caller's.
#[derive(Debug)]
pub struct Borrowed<'a>(PhantomData<&'a mut ()>);

/// The [`Storage`] of `detached()`: the caller lends an arena to each `run_in`.
#[derive(Debug)]
pub enum Detached {}

impl Sealed for Inline {}
impl Storage for Inline {
    type Held<G: Graph> = <G::Block as Block>::Inline;
    type OnHost<T> = T;
    type State<G: Graph> = G::State;
}

#[cfg(feature = "alloc")]
impl Sealed for Boxed {}
#[cfg(feature = "alloc")]
impl Storage for Boxed {
    type Held<G: Graph> = ();
    type OnHost<T> = T;
    type State<G: Graph> = Box<crate::memory::Allocation<G::State, <G::Block as Block>::Heap>>;
}

impl Sealed for Borrowed<'_> {}
impl<'a> Storage for Borrowed<'a> {
    type Held<G: Graph> = <G::Block as Block>::Lent<'a>;
    type OnHost<T> = T;
    type State<G: Graph> = G::State;
}

impl Sealed for Detached {}
impl Storage for Detached {
    type Held<G: Graph> = ();
    type OnHost<T> = T;
    type State<G: Graph> = G::State;
}
