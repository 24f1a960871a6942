//! The kinds of fault. The driver compiles this file too.

macro_rules! kinds {
    ($($(#[$doc:meta])* $kind:ident,)*) => {
        /// A kind of fault.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum Kind {
            $($(#[$doc])* $kind,)*
        }

        /// From the name that `Debug` gives.
        impl std::str::FromStr for Kind {
            type Err = ();

            fn from_str(name: &str) -> Result<Self, ()> {
                match name {
                    $(stringify!($kind) => Ok(Self::$kind),)*
                    _ => Err(()),
                }
            }
        }
    };
}

kinds! {
    /// Two accesses conflict, and nothing orders them.
    Race,
    /// A kernel read memory that nothing had written.
    Unwritten,
    /// An access lay outside its allocation or variable.
    Overrun,
    /// An address was not a multiple of the size accessed.
    Misaligned,
    /// Memory or a handle was used after its release.
    UseAfterFree,
    /// Memory was freed with no order after the work that uses it.
    FreeInFlight,
    /// Memory or a handle was released twice.
    DoubleRelease,
    /// Memory or a handle was never released.
    Leak,
    /// The threads of a kernel wait for something that cannot happen.
    Deadlock,
    /// Another call that no correct program makes.
    Misuse,
}
