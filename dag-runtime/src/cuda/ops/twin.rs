//! How a call in a graph finds its op's twin.

/// What `op!` makes of an op.
#[diagnostic::on_unimplemented(
    message = "this function has no CUDA twin",
    label = "a graph with `run_on(cuda)` calls it here",
    note = "declare one beside it with `dag_runtime::cuda::op!`, or remove `cuda` from `run_on`"
)]
pub trait Twin {
    /// The type whose `record` adds the op's work to a run.
    type Op;
    /// `Op` as a value, so that rustc reports a missing twin only once.
    const OP: Self::Op;
}

/// A stub twin for a function that has none, so that there is only one error.
#[allow(non_upper_case_globals)]
pub mod no_twin {
    pub enum __Op {}

    pub const __FITS_IN_BODY: bool = true;

    pub struct AnyFunction;

    pub const __function: AnyFunction = AnyFunction;

    impl AnyFunction {
        pub fn __same_as<F>(self, function: F) -> F {
            function
        }
    }
}

/// Fails the build if a name gives one op's function and another's twin.
pub trait Function: Sized {
    /// Gives `function`, which must be this one.
    fn __same_as<F: SameFunction<Self>>(self, function: F) -> F {
        function
    }
}

impl<F> Function for F {}

#[diagnostic::on_unimplemented(
    message = "this function is not the one that its CUDA twin was declared for",
    label = "a local function hides the imported one, but not its twin",
    note = "rename the local function, or declare a twin for it"
)]
pub trait SameFunction<F> {}

#[diagnostic::do_not_recommend]
impl<F> SameFunction<F> for F {}
