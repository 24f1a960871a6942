//! What can go wrong on a device.

use core::convert::Infallible;
use core::fmt::{self, Debug, Display};
use std::format;
use std::string::{String, ToString};

use cudarc::driver::DriverError;
use cudarc::driver::sys::CUresult;

const DEFERRED: &str =
    "the host needs a value that a parent graph has on the device; pass an input or a constant";

/// An error from building or running a graph on CUDA. `E` is the graph's own `error` type.
///
/// ```no_run
/// use dag_runtime::cuda::{self, ErrorKind};
///
/// match cuda::context(0) {
///     Ok(_) => println!("using the GPU"),
///     Err(error) if error.kind() == ErrorKind::NoDriver => println!("using the CPU: {error}"),
///     Err(error) => eprintln!("{error}"),
/// }
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error<E = Infallible> {
    kind: ErrorKind,
    node: Option<String>,
    message: String,
    inner: Option<E>,
}

/// The kind of an [`Error`], which has an example.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// No CUDA driver is installed, or it finds no device.
    NoDriver,
    /// The driver is older than CUDA 12.0, or than an instruction in a kernel's PTX.
    OldDriver,
    /// A kernel is CUDA C, and NVRTC is not installed, or is older than 11.2.
    NoNvrtc,
    /// A kernel did not compile or load. The message has the log.
    Compile,
    /// There is not enough memory: on the device, pinned, or on the host for the states' first values.
    OutOfMemory,
    /// A length, a range, a context or a kernel's argument is wrong.
    InvalidArgument,
    /// Work that cannot be part of a CUDA graph was put in one.
    NotCapturable,
    /// A node failed with the graph's own error, which [`Error::into_inner`] gives.
    Node,
    /// A bounds check found that a node wrote outside its buffers.
    OutOfBounds,
    /// A library call failed, or a host callback panicked.
    Callback,
    /// The driver refused a call, or work failed on the device.
    Driver,
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, message: impl Display) -> Self {
        Self {
            kind,
            node: None,
            message: message.to_string(),
            inner: None,
        }
    }

    pub(crate) fn invalid(message: impl Display) -> Self {
        Self::new(ErrorKind::InvalidArgument, message)
    }

    /// An input is not available on the host. While the graph is being prepared, this only ends the
    /// op's body early.
    pub(crate) fn deferred() -> Self {
        Self::invalid(DEFERRED)
    }

    pub(crate) fn is_deferred(&self) -> bool {
        self.message == DEFERRED
    }

    /// Whether the driver refused a call's arguments.
    pub(crate) fn is_invalid_value(&self) -> bool {
        self.kind == ErrorKind::Driver && self.message.ends_with("CUDA_ERROR_INVALID_VALUE")
    }

    pub(crate) fn driver(doing: &str, error: DriverError) -> Self {
        let kind = match error.0 {
            CUresult::CUDA_ERROR_OUT_OF_MEMORY => ErrorKind::OutOfMemory,
            CUresult::CUDA_ERROR_NO_DEVICE | CUresult::CUDA_ERROR_STUB_LIBRARY => {
                ErrorKind::NoDriver
            }
            _ => ErrorKind::Driver,
        };
        // Print the raw code, since formatting a `DriverError` calls the driver again.
        Self::new(kind, format!("could not {doing}: {:?}", error.0))
    }

    /// The same error, as one of a graph with `error = E`. A constructor's error has no `E`, so this
    /// lets one function return both.
    ///
    /// ```no_run
    /// use dag_runtime::cuda::{self, Error};
    ///
    /// let context = cuda::context(0).map_err(Error::widen)?;
    /// # Ok::<(), Error<std::io::Error>>(())
    /// ```
    #[must_use]
    pub fn widen<E>(self) -> Error<E> {
        Error {
            kind: self.kind,
            node: self.node,
            message: self.message,
            inner: None,
        }
    }
}

impl<E> Error<E> {
    pub(crate) fn failed(node: &str, inner: E) -> Self {
        Self {
            inner: Some(inner),
            ..Error::new(ErrorKind::Node, "").widen()
        }
        .at(node)
    }

    pub(crate) fn at(mut self, node: &str) -> Self {
        self.node.get_or_insert_with(|| node.into());
        self
    }

    /// The same error, from the child that the node `parent` runs.
    pub(crate) fn within(mut self, parent: &str) -> Self {
        self.node = self.node.map(|node| format!("{parent}.{node}"));
        self
    }

    /// What went wrong.
    #[must_use]
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The node that it went wrong in. A fault that the device reports later has none.
    #[must_use]
    pub fn node(&self) -> Option<&str> {
        self.node.as_deref()
    }

    /// The node's own error, if the kind is [`ErrorKind::Node`].
    #[must_use]
    pub fn into_inner(self) -> Option<E> {
        self.inner
    }
}

impl From<crate::error::SizeError> for Error {
    fn from(error: crate::error::SizeError) -> Self {
        Self::invalid(error)
    }
}

impl<E: Display> Display for Error<E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(node) = &self.node {
            write!(f, "node `{node}` failed: ")?;
        }
        match &self.inner {
            Some(inner) => inner.fmt(f),
            None => f.write_str(&self.message),
        }
    }
}

impl<E: Debug + Display> core::error::Error for Error<E> {}

/// An error that a kernel reports by storing a code other than 0 in its op's `failure` word.
///
/// ```
/// struct Overflow;
///
/// impl dag_runtime::cuda::DeviceError for Overflow {
///     fn from_code(_: u32) -> Self {
///         Overflow
///     }
/// }
/// ```
pub trait DeviceError: 'static {
    /// The error that `code` stands for.
    fn from_code(code: u32) -> Self;
}

/// Turns a driver call's outcome into a `Result` that says what was being done.
pub(crate) trait Doing<T> {
    fn doing(self, what: &str) -> Result<T, Error>;
}

impl Doing<()> for CUresult {
    fn doing(self, what: &str) -> Result<(), Error> {
        self.result().doing(what)
    }
}

impl<T> Doing<T> for Result<T, DriverError> {
    fn doing(self, what: &str) -> Result<T, Error> {
        self.map_err(|error| Error::driver(what, error))
    }
}
