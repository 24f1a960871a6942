//! `CUresult` codes, and the reason for a refusal.

use std::ffi::CStr;
use std::fmt::Display;

use crate::report::Kind;

pub type Result<T = ()> = std::result::Result<T, Error>;

#[derive(Clone, Copy, PartialEq)]
pub struct Code(pub u32);

macro_rules! codes {
    ($($name:ident = $value:literal $text:literal,)*) => {
        #[allow(dead_code, reason = "some codes arise only when a test injects them")]
        impl Code {
            $(pub const $name: Self = Self($value);)*
        }

        impl Code {
            /// The name and the description.
            pub fn texts(self) -> Option<[&'static CStr; 2]> {
                let name = |name: &'static str| CStr::from_bytes_until_nul(name.as_bytes()).ok();
                match self.0 {
                    0 => Some([c"CUDA_SUCCESS", c"no error"]),
                    $($value => {
                        Some([name(concat!("CUDA_ERROR_", stringify!($name), "\0"))?, $text])
                    })*
                    _ => None,
                }
            }
        }
    };
}

codes! {
    INVALID_VALUE = 1 c"an argument is not valid",
    OUT_OF_MEMORY = 2 c"out of memory",
    NOT_INITIALIZED = 3 c"the driver is not initialised",
    DEINITIALIZED = 4 c"the driver is shutting down",
    NO_DEVICE = 100 c"there is no device",
    INVALID_DEVICE = 101 c"there is no such device",
    INVALID_IMAGE = 200 c"the module image is not valid",
    INVALID_CONTEXT = 201 c"the context is not valid",
    NO_BINARY_FOR_GPU = 209 c"the module has no code for this device",
    UNSUPPORTED_LIMIT = 215 c"the device has no such limit",
    INVALID_PTX = 218 c"the PTX did not compile",
    UNSUPPORTED_PTX_VERSION = 222 c"the PTX is newer than the driver",
    FILE_NOT_FOUND = 301 c"the file was not found",
    OPERATING_SYSTEM = 304 c"a call to the operating system failed",
    INVALID_HANDLE = 400 c"a handle is not valid",
    ILLEGAL_STATE = 401 c"a resource is in the wrong state",
    NOT_FOUND = 500 c"there is no such symbol",
    NOT_READY = 600 c"the work is not done yet",
    ILLEGAL_ADDRESS = 700 c"an illegal address was used",
    LAUNCH_OUT_OF_RESOURCES = 701 c"the launch needs too many resources",
    LAUNCH_TIMEOUT = 702 c"the launch timed out",
    CONTEXT_IS_DESTROYED = 709 c"the context has been destroyed",
    ASSERT = 710 c"an assertion failed on the device",
    MISALIGNED_ADDRESS = 716 c"a misaligned address was used",
    LAUNCH_FAILED = 719 c"the launch failed",
    NOT_PERMITTED = 800 c"the operation is not permitted",
    NOT_SUPPORTED = 801 c"the operation is not supported",
    STREAM_CAPTURE_UNSUPPORTED = 900 c"the operation is not permitted during capture",
    STREAM_CAPTURE_INVALIDATED = 901 c"an earlier error invalidated the capture",
    STREAM_CAPTURE_MERGE = 902 c"the operation would merge two captures",
    STREAM_CAPTURE_UNMATCHED = 903 c"the capture did not begin in this stream",
    STREAM_CAPTURE_UNJOINED = 904 c"the capture has work that was not joined",
    STREAM_CAPTURE_ISOLATION = 905 c"the dependency would cross the edge of a capture",
    STREAM_CAPTURE_IMPLICIT = 906 c"the legacy stream would depend on a capture",
    CAPTURED_EVENT = 907 c"the event was last recorded in a capture",
    STREAM_CAPTURE_WRONG_THREAD = 908 c"the capture began in another thread",
    GRAPH_EXEC_UPDATE_FAILURE = 910 c"the graph cannot be updated that way",
    UNKNOWN = 999 c"unknown error",
}

impl Code {
    /// Whether the context is unusable afterwards.
    pub fn is_sticky(self) -> bool {
        [
            Self::ILLEGAL_ADDRESS,
            Self::LAUNCH_TIMEOUT,
            Self::ASSERT,
            Self::MISALIGNED_ADDRESS,
            Self::LAUNCH_FAILED,
        ]
        .contains(&self)
    }
}

#[derive(Clone)]
pub struct Error {
    pub code: Code,
    pub why: String,
    /// Set if no correct program can get this error, so that ignoring the code cannot hide it.
    pub report: Option<Kind>,
}

impl Error {
    pub fn new(code: Code, why: impl Into<String>) -> Self {
        Self {
            code,
            why: why.into(),
            report: None,
        }
    }

    pub fn invalid(why: impl Into<String>) -> Self {
        Self::new(Code::INVALID_VALUE, why)
    }

    pub fn reported(self, kind: Kind) -> Self {
        Self {
            report: Some(kind),
            ..self
        }
    }

    pub fn within(self, place: impl Display) -> Self {
        Self {
            why: format!("{place}: {}", self.why),
            ..self
        }
    }
}

impl Display for Error {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        let name = self
            .code
            .texts()
            .map_or(c"an unnamed error", |[name, _]| name);
        write!(out, "{}: {}", name.to_string_lossy(), self.why)
    }
}

/// Refuses with `code` unless the rule holds.
pub fn require(holds: bool, code: Code, rule: &str) -> Result {
    if holds {
        Ok(())
    } else {
        Err(Error::new(code, rule))
    }
}

/// Refuses with `CUDA_ERROR_INVALID_VALUE` unless the rule holds.
pub fn valid(holds: bool, rule: &str) -> Result {
    require(holds, Code::INVALID_VALUE, rule)
}
