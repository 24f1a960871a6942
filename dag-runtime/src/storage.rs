//! Where a graph keeps its arena: the type parameter of every generated graph.

#[cfg(feature = "alloc")]
use alloc::boxed::Box;
use core::marker::PhantomData;

use crate::arena::{Align, Alignment, Arena, Lent};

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
    /// What holds its state.
    #[doc(hidden)]
    type State<T>;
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
    type State<T> = T;
}

#[cfg(feature = "alloc")]
impl Sealed for Boxed {}
#[cfg(feature = "alloc")]
impl Storage for Boxed {
    type Held<G: Graph> = Box<<G::Block as Block>::Heap>;
    type OnHost<T> = T;
    type State<T> = Box<T>;
}

impl Sealed for Borrowed<'_> {}
impl<'a> Storage for Borrowed<'a> {
    type Held<G: Graph> = <G::Block as Block>::Lent<'a>;
    type OnHost<T> = T;
    type State<T> = T;
}

impl Sealed for Detached {}
impl Storage for Detached {
    type Held<G: Graph> = ();
    type OnHost<T> = T;
    type State<T> = T;
}

/// The [`Storage`] of `stepped(&mut arena)`: the arena is the caller's, who runs one node at a time.
/// `H` is the type of the [`Hooks`](crate::steps::Hooks).
///
/// ```
/// # dag_runtime::dag! { #[dag(run_on(steps))] graph Ones { node x: [u8; 4] = out.fill(1); output x; } }
/// let mut arena = dag_runtime::Arena::<4>::new();
/// let graph: Ones<dag_runtime::Stepped<'_>> = Ones::stepped(&mut arena);
/// assert!(!graph.is_running());
/// ```
#[derive(Debug)]
pub struct Stepped<'a, H = ()>(PhantomData<(&'a mut (), H)>);

impl<H> Sealed for Stepped<'_, H> {}
impl<'a, H> Storage for Stepped<'a, H> {
    type Held<G: Graph> = crate::steps::Steps<'a, G, H>;
    type OnHost<T> = T;
    type State<T> = T;
}

/// The [`Storage`] of `threaded()`: as [`Boxed`], and each stream has a thread.
///
/// ```
/// use dag_runtime::{Threaded, dag};
///
/// dag! {
///     #[dag(run_on(threads))]
///     graph Spread {
///         input x: [u32; 4];
///         node low: u32 = x.iter().copied().fold(u32::MAX, u32::min);
///         node high: u32 = x.iter().copied().fold(0, u32::max);
///         node spread: u32 = high - low;
///         output spread;
///     }
/// }
///
/// let mut graph: Spread<Threaded> = Spread::threaded();
/// assert_eq!(graph.run(&[3, 9, 4, 5]).spread, 6);
/// ```
#[cfg(all(feature = "std", target_has_atomic = "64"))]
#[derive(Debug)]
pub enum Threaded {}

#[cfg(all(feature = "std", target_has_atomic = "64"))]
impl Sealed for Threaded {}
#[cfg(all(feature = "std", target_has_atomic = "64"))]
impl Storage for Threaded {
    type Held<G: Graph> = crate::threads::Threads<G>;
    type OnHost<T> = T;
    type State<T> = Box<T>;
}

/// The [`Storage`] of `cuda(&context)`: the arena and the state are on a GPU.
///
/// ```no_run
/// # use dag_runtime::{cuda, dag, ops::fill};
/// # dag! { #[dag(run_on(cuda))] graph Ones { node x: [u8; 4] = fill(1, &mut out); output x; } }
/// let mut graph: Ones<dag_runtime::Cuda> = Ones::cuda(&cuda::context(0)?)?;
/// assert_eq!(graph.run()?.x, &[1; 4]);
/// # Ok::<(), cuda::Error>(())
/// ```
#[cfg(feature = "cuda-unpinned")]
#[derive(Debug)]
pub enum Cuda {}

#[cfg(feature = "cuda-unpinned")]
impl Sealed for Cuda {}
#[cfg(feature = "cuda-unpinned")]
impl Storage for Cuda {
    type Held<G: Graph> = Box<crate::cuda::private::Executor<G>>;
    type OnHost<T> = ();
    type State<T> = ();
}

/// How a graph's struct names types that are generated out of the user's sight.
///
/// # Safety
///
/// Only `dag!` implements it, as a parent graph relies on its child's [`Block`], and on zeros
/// being an empty `Undo`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a graph",
    label = "`graph` runs a type that `dag!` declares"
)]
pub unsafe trait Graph {
    /// The same graph with no arena, which is how a parent holds it.
    type Detached;
    /// The struct of its states.
    type State;
    /// Its [`Sizes`](crate::sizes::Sizes) if it has a dim, else `()`.
    type Sizes;
    /// The [`Arena`] that fits it exactly, a `Room` if its size is generic, or [`Dynamic`] if it has a dim.
    type Block: Block;
    /// Its tables if it has `run_on(steps)`, else `()`.
    type Steps: crate::steps::program::Program;
    /// What a parent keeps in order to restore its delays.
    type Undo;

    /// Ends the outermost graph's run, as [`Parent::settle`](crate::delay::Parent::settle) does.
    fn settle(child: &mut Self::Detached, undo: &mut Self::Undo, succeeded: bool);

    /// `detached()` in place, for a parent on the heap.
    ///
    /// # Safety
    ///
    /// `place` is valid for writes.
    #[cfg(feature = "alloc")]
    unsafe fn start_in(place: *mut Self::Detached);

    /// `reset`, for such a parent.
    #[cfg(feature = "alloc")]
    fn reset_on_heap(child: &mut Self::Detached);
}

/// What each storage holds.
pub trait Block {
    /// For `new`.
    type Inline;
    /// For `boxed`, in a `Box`.
    type Heap: ?Sized;
    /// For `new_in`.
    type Lent<'a>;
    /// A type with no padding that is as large as the arena, for a parent's [`Room`](crate::room::Room).
    type Bytes;
    /// The same of the most bytes that aligning the arena can skip.
    type Gap;
}

impl<const BYTES: usize, const ALIGN: usize> Block for Arena<BYTES, ALIGN>
where
    Align<ALIGN>: Alignment,
{
    type Inline = Self;
    type Heap = Self;
    type Lent<'a> = Lent<'a, BYTES, ALIGN>;
    type Bytes = [u8; BYTES];
    type Gap = [u8; ALIGN];
}

/// An arena whose size is known only at run time.
pub enum Dynamic {}

impl Block for Dynamic {
    type Inline = ();
    type Heap = [u8];
    type Lent<'a> = &'a mut [u8];
    type Bytes = ();
    type Gap = ();
}

/// An arena that never passes through the stack.
#[cfg(feature = "alloc")]
#[must_use]
pub fn heap_arena<A: bytemuck::Zeroable>() -> Box<A> {
    bytemuck::zeroed_box()
}

/// Room for `bytes` bytes that are aligned to `align`, wherever the allocator puts it.
#[cfg(feature = "alloc")]
pub fn heap_bytes(bytes: usize, align: usize) -> Result<Box<[u8]>, crate::SizeError> {
    bytemuck::try_zeroed_slice_box(bytes.saturating_add(align - 1))
        .map_err(|()| crate::SizeError::OutOfMemory { bytes })
}

/// For a graph whose constructors give no `Result`.
#[cfg(feature = "alloc")]
#[track_caller]
pub fn or_panic<T>(made: Result<T, crate::SizeError>) -> T {
    made.unwrap_or_else(|error| panic!("{error}"))
}
