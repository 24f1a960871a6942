//! Detects interior mutability. Nothing here ever runs: it only triggers a warning.
//!
//! Stable Rust has no trait for that. Cells are detected by not being `RefUnwindSafe`. Locks and
//! atomics are `RefUnwindSafe`, so they are listed. The macro handles a struct that holds one of
//! those.

use core::marker::PhantomData;
use core::panic::RefUnwindSafe;

/// The type to test.
pub struct Probe<T: ?Sized>(pub PhantomData<T>);

/// The verdict for a type with interior mutability.
pub struct Mutable;

/// The verdict for a `T` in which no trait reveals interior mutability.
pub struct Plain<T: ?Sized>(pub(super) PhantomData<T>);

impl Mutable {
    /// A placeholder value that triggers no second warning.
    pub fn value(&self) -> &u8 {
        unreachable!()
    }
}

impl<T: ?Sized> Plain<T> {
    /// A placeholder value.
    pub fn value(&self) -> &T {
        unreachable!()
    }
}

impl<T: Container + ?Sized> Probe<T> {
    /// Looks inside a pointer or a collection.
    pub fn contents(self) -> Probe<T::Item> {
        Probe(PhantomData)
    }
}

impl<T: Synchronised + ?Sized> Probe<T> {
    /// A lock, an atomic or a channel.
    pub fn mutability(self) -> Mutable {
        Mutable
    }
}

/// The fallback for a type that is no [`Container`].
pub trait Opaque: Sized {
    /// Returns the probe unchanged.
    fn contents(self) -> Self {
        self
    }
}

impl<T: ?Sized> Opaque for Probe<T> {}

/// The fallback for a type with no cell in it.
pub trait NoCell<T: ?Sized>: Sized {
    /// It seems plain.
    fn mutability(self) -> Plain<T> {
        Plain(PhantomData)
    }
}

impl<T: Sync + RefUnwindSafe + ?Sized> NoCell<T> for Probe<T> {}

/// The fallback for a generic type whose bounds say only `Copy`, as those of numbers do.
pub trait Copied<T> {
    /// It seems plain.
    fn mutability(&self) -> Plain<T> {
        Plain(PhantomData)
    }
}

impl<T: Copy> Copied<T> for Probe<T> {}

/// The last fallback.
pub trait MayHaveCell {
    /// It may be mutable.
    fn mutability(&mut self) -> Mutable {
        Mutable
    }
}

impl<T: ?Sized> MayHaveCell for Probe<T> {}

/// What a parent on CUDA asks of a child graph.
pub trait HostCalls {
    /// Holds a cell if a node of the graph, or of a child, makes a call on the host.
    type Marker;
}

/// A type that is as mutable behind a `&` as its items are.
pub trait Container {
    /// Their type.
    type Item: ?Sized;
}

macro_rules! containers {
    ($([$($bound:tt)*] $ty:ty,)*) => {
        $(impl<T: $($bound)*> Container for $ty { type Item = T; })*
    };
}

containers! { [?Sized] &T, [?Sized] &mut T, [] [T], [] Option<T>, [] core::pin::Pin<T>, }

impl<T, const N: usize> Container for [T; N] {
    type Item = T;
}

#[cfg(feature = "alloc")]
containers! {
    [?Sized] alloc::boxed::Box<T>, [?Sized] alloc::rc::Rc<T>, [?Sized] alloc::rc::Weak<T>,
    [] alloc::vec::Vec<T>, [] alloc::collections::VecDeque<T>, [] alloc::collections::LinkedList<T>,
    [Sized, K] alloc::collections::BTreeMap<K, T>,
}

#[cfg(feature = "std")]
containers! { [Sized, K, S] std::collections::HashMap<K, T, S>, }

#[cfg(all(feature = "alloc", target_has_atomic = "ptr"))]
containers! { [?Sized] alloc::sync::Arc<T>, [?Sized] alloc::sync::Weak<T>, }

/// A type that changes behind a `&`, though it is `Sync` and `RefUnwindSafe`.
pub trait Synchronised {}

macro_rules! atomics {
    ($($width:literal: $($name:ident)*,)*) => {
        $($(#[cfg(target_has_atomic = $width)] impl Synchronised for core::sync::atomic::$name {})*)*
    };
}

atomics! {
    "8": AtomicBool AtomicI8 AtomicU8,
    "16": AtomicI16 AtomicU16,
    "32": AtomicI32 AtomicU32,
    "64": AtomicI64 AtomicU64,
    "ptr": AtomicIsize AtomicUsize,
}

#[cfg(feature = "std")]
const _: () = {
    use std::sync::{Mutex, OnceLock, RwLock, mpsc};

    impl<T: ?Sized> Synchronised for Mutex<T> {}
    impl<T: ?Sized> Synchronised for RwLock<T> {}
    impl<T> Synchronised for OnceLock<T> {}
    impl<T> Synchronised for mpsc::Sender<T> {}
    impl<T> Synchronised for mpsc::SyncSender<T> {}
};
